#pragma once

#include <algorithm>
#include <initializer_list>

#include "anabranch/store.h"

namespace anabranch::fuzz {

/// A small graph, declared and schemaless, partly compacted. Tight limits keep each input quick.
inline GraphStore make_playground(const Location& where = Location::memory()) {
  GraphStore store = GraphStore::create(where, R"(
      CREATE NODE TABLE Part(sku STRING PRIMARY KEY, grams INT32 DEFAULT 10, name STRING, made DATE,
                             price DECIMAL(9, 2), tags STRING[], seen TIMESTAMP_TZ, ratio DOUBLE, ok BOOL);
      CREATE REL TABLE HAS(FROM Part TO Part, quantity INT64))",
                                        {.threads = 1, .memory_limit = 32 << 20, .chunk_size = 4});
  store.execute(R"(CREATE (b:Part {sku: 'bike', grams: 9000, tags: ['a']})-[:HAS {quantity: 2}]->
                          (w:Part {sku: 'wheel', price: 9.5})-[:HAS]->(:Part {sku: 'spoke', made: date('2024-02-29')}))");
  store.compact();
  store.execute(R"(CREATE (a:A {x: 1, name: 'a'})-[:R {w: 1.5}]->(b:B {x: 'two'})-[:R]->(a), (b)-[:S]->(b), (:A:B))");
  return store;
}

/// Whether the call succeeds. An error of any kind but these is passed on.
template <class Call>
bool succeeds(std::initializer_list<ErrorKind> deserved, const Call& call) {
  try {
    call();
    return true;
  } catch (const Error& error) {
    if (std::ranges::find(deserved, error.kind()) == deserved.end()) throw;
    return false;
  }
}

}  // namespace anabranch::fuzz

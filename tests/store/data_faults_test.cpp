#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>
#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "anabranch/store.h"

namespace anabranch {
namespace {

using testing::ElementsAre;

constexpr const char* kJarTable = R"(
  CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, grams INT64, name STRING, fill DOUBLE);
  CREATE REL TABLE NEAR(FROM Jar TO Jar))";

TEST(DataFaults, AFailedInsertLeavesTheFirstNode) {
  GraphStore store = GraphStore::create(Location::memory(), kJarTable);
  store.execute("CREATE (:Jar {id: 4, grams: 1})");
  EXPECT_THROW(store.execute("CREATE (:Jar {id: 5}), (:Jar {id: 4, grams: 2})"), Error);
  EXPECT_THAT(store.execute("MATCH (j:Jar {id: 4}) RETURN j.grams").rows, ElementsAre(List{1}));
  EXPECT_THAT(store.execute("MATCH (j:Jar) RETURN j.grams").rows, ElementsAre(List{1}));
}

TEST(DataFaults, ToAndFromNullAreChanges) {
  GraphStore store = GraphStore::create(Location::memory(), kJarTable);
  std::string before = store.upsert_nodes("Jar", {{{"id", 1}}}).ref;
  for (const Value& grams : {Value(250), Value()}) {
    const std::string after = store.upsert_nodes("Jar", {{{"id", 1}, {"grams", grams}}}).ref;
    EXPECT_EQ(store.changes(before, after).nodes.at(0).updated.at(0).after.at("grams"), grams);
    before = after;
  }
}

TEST(DataFaults, CompactionKeepsEachValueAndItsType) {
  const Location place = Location::memory();
  GraphStore store = GraphStore::create(place, kJarTable, {.chunk_size = 3});
  const std::vector<List> jars{{1, 0, "", 0.0}, {2, {}, {}, {}}, {3, -5, "0", -0.0}, {4, {}, "", std::nan("")}};
  const List loose{1, 1.0, {}, -0.0, std::nan(""), "", 0, -1, List{}, List{1, 2.0}, false};
  store.execute("UNWIND $jars AS j CREATE (:Jar {id: j[0], grams: j[1], name: j[2], fill: j[3]})",
                {{"jars", List(jars.begin(), jars.end())}});
  store.execute("UNWIND range(0, size($values) - 1) AS i CREATE (:Loose {i: i, v: $values[i]})", {{"values", loose}});
  store.compact();
  GraphStore reopened(place);
  EXPECT_EQ(reopened.execute("MATCH (j:Jar) RETURN j.id, j.grams, j.name, j.fill ORDER BY j.id").rows, jars);
  List read;
  for (const List& row : reopened.execute("MATCH (n:Loose) RETURN n.v ORDER BY n.i").rows) read.push_back(row[0]);
  EXPECT_EQ(read, loose);
}

TEST(DataFaults, ACascadeShowsInTheFeedAndIsNotUndone) {
  GraphStore store = GraphStore::create(Location::memory(), kJarTable);
  const std::string linked = store.execute("CREATE (a:Jar {id: 1})-[:NEAR]->(:Jar {id: 2})-[:NEAR]->(a)").ref;
  store.compact();
  const std::vector<Map> edges{{{"src", 1}, {"dst", 2}}, {{"src", 2}, {"dst", 1}}};
  store.delete_nodes("Jar", {2});
  EXPECT_EQ(store.changes(linked).edges.at(0).removed, edges);
  store.upsert_nodes("Jar", {{{"id", 2}}});
  EXPECT_EQ(store.changes(linked).edges.at(0).removed, edges);
  EXPECT_THAT(store.execute("MATCH ()-[e]-() RETURN count(e)").rows, ElementsAre(List{0}));
}

struct Usage {
  double memory_bytes = 0;
  double stored_bytes = 0;
};

/// 0 where the allocator does not tell.
double allocated_bytes() {
#ifdef __GLIBC__
  const auto usage = mallinfo2();
  return static_cast<double>(usage.uordblks + usage.hblkhd);
#else
  return 0;
#endif
}

/// Of 100,000 nodes and 20,000 edges, compacted, once all have been read.
Usage usage_with_types(int type_count) {
  const Location place = Location::memory();
  {
    GraphStore store = GraphStore::open(place);
    Transaction transaction = store.transaction();
    for (int type = 0; type < type_count; ++type) {
      transaction.execute(
          fmt::format("UNWIND range(1, {0}) AS i CREATE (:T{1} {{v: i}})-[:R{1}]->(:T{1} {{v: i}}), "
                      "(:T{1} {{v: i}}), (:T{1} {{v: i}}), (:T{1} {{v: i}})",
                      20'000 / type_count, type));
    }
    transaction.commit();
    store.compact();
  }
  const double before = allocated_bytes();
  GraphStore store(place);
  EXPECT_THAT(store.execute("MATCH (n) OPTIONAL MATCH (n)-[e]-() RETURN count(n.v), count(DISTINCT id(e))").rows,
              ElementsAre(List{100'000, 20'000}));
  return {allocated_bytes() - before, static_cast<double>(store.verify().bytes)};
}

TEST(DataFaults, ATypeCostsLittleMemoryAndStorage) {
  constexpr int kTypeCount = 2000;
  constexpr double kAllowedBytes = 32 * 1024;
  const Usage one = usage_with_types(1);
  const Usage many = usage_with_types(kTypeCount);
  const Usage each{(many.memory_bytes - one.memory_bytes) / kTypeCount,
                   (many.stored_bytes - one.stored_bytes) / kTypeCount};
  RecordProperty("bytes_per_type",
                 fmt::format("{:.0f} in memory, {:.0f} stored", each.memory_bytes, each.stored_bytes));
  EXPECT_LT(each.memory_bytes, kAllowedBytes);
  EXPECT_LT(each.stored_bytes, kAllowedBytes);
}

}  // namespace
}  // namespace anabranch

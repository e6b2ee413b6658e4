// Queries whose answers were recorded from Neo4j.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>

#include "anabranch/store.h"
#include "anabranch/text.h"

namespace anabranch::queries {
namespace {

const std::string kData = "../shared/data/";

std::vector<Value> read_cases(const std::string& path) {
  std::vector<Value> cases;
  std::ifstream in(kData + path);
  for (std::string line; std::getline(in, line);) cases.push_back(parse_argument(line));
  return cases;
}

// Floats were recorded to ten digits.
bool agrees(const Value& actual, const Value& recorded) {
  if (actual.kind() != recorded.kind()) return false;
  if (actual.is(ValueKind::kFloat)) {
    return std::abs(actual.as_float() - recorded.as_float()) <= 1e-9 * std::abs(recorded.as_float());
  }
  if (actual.is(ValueKind::kList)) return std::ranges::equal(actual.as_list(), recorded.as_list(), agrees);
  return actual == recorded;
}

void check(GraphStore& store, const Map& recorded) {
  const std::string query(recorded.at("query").as_string());
  const std::vector<List> rows = store.execute(query).rows;
  // Through JSON, as the recorded rows went.
  const Value actual = parse_argument(to_json(List(rows.begin(), rows.end())));
  const List& expected = recorded.at("rows").as_list();
  const bool is_right = query.find("ORDER BY") != std::string::npos
                            ? agrees(actual, expected)
                            : std::ranges::is_permutation(actual.as_list(), expected, agrees);
  EXPECT_TRUE(is_right) << query << "\nexpected " << to_json(expected) << "\nbut got  " << to_json(actual);
}

TEST(RecordedQueries, Small) {
  const std::vector<Value> cases = read_cases("small-queries.jsonl");
  if (cases.empty()) GTEST_SKIP() << "there is no " << kData;
  for (const Value& recorded : cases) {
    GraphStore store = GraphStore::open();
    for (const Value& statement : recorded.as_map().at("setup").as_list()) store.execute(statement.as_string());
    check(store, recorded.as_map());
    store.compact();
    check(store, recorded.as_map());
  }
}

TEST(RecordedQueries, AirRoutes) {
  const std::vector<Value> cases = read_cases("air-routes/queries.jsonl");
  if (cases.empty()) GTEST_SKIP() << "there is no " << kData;
  std::ostringstream schema;
  schema << std::ifstream(kData + "air-routes/schema.cypher").rdbuf();
  GraphStore store = GraphStore::create(Location::memory(), schema.str());
  store.upsert_nodes_from("Airport", kData + "air-routes/2025-10-22/airports.csv");
  store.upsert_edges_from("ROUTE", kData + "air-routes/2025-10-22/routes.csv");
  for (const Value& recorded : cases) check(store, recorded.as_map());
  store.compact();
  for (const Value& recorded : cases) check(store, recorded.as_map());
}

}  // namespace
}  // namespace anabranch::queries

// Statements as large as programs write them, or as deep as the parser allows, run to their answer.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include "anabranch/store.h"

namespace anabranch::queries {
namespace {

// The part once for each number from 0, with {0} as that number.
std::string repeat(std::string_view part, int times) {
  std::string text;
  for (int i = 0; i < times; ++i) text += fmt::format(fmt::runtime(part), i);
  return text;
}

TEST(LargeStatements, Run) {
  const std::vector<std::pair<std::string, Value>> cases = {
      {"MATCH (n:N) WHERE false" + repeat(" OR n.x = {0}", 10'000) + " RETURN n.x", 9'999},
      {"MATCH (n:N) WHERE true" + repeat(" AND n.x <> {0}", 10'000) + " RETURN n.x", 10'000},
      {"MATCH (n:N) WHERE n.x IN [-1" + repeat(", {0}", 10'000) + "] RETURN n.x", 9'999},
      {"UNWIND [1] AS x RETURN " + repeat("sum(x + {0}) AS s{0}, ", 2'000) + "count(*)", 1},
      {"UNWIND [1] AS x RETURN x" + repeat(" + x", 490), 491},
      {"UNWIND [1] AS x RETURN size(" + repeat("[y IN [x] | ", 200) + "x" + repeat("]", 200) + ")", 1},
      {"RETURN " + repeat("COUNT {{ RETURN ", 40) + "0" + repeat("}}", 40), 1},
      {repeat("CREATE (m{0}:M) ", 1'000) + "RETURN COUNT { (:M) }", 1'000},
  };
  GraphStore store = GraphStore::open();
  store.execute("CREATE (:N {x: 9999}), (:N {x: 10000})");
  for (const auto& [query, first] : cases) {
    const std::vector<List> rows = store.execute(query).rows;
    ASSERT_EQ(rows.size(), 1) << query.substr(0, 60);
    EXPECT_EQ(rows[0][0].to_literal(), first.to_literal()) << query.substr(0, 60);
  }
}

// A pass that looked at an operand twice would take 2^40 steps over one of these.
TEST(LargeStatements, NestedFormsAreWorkedOutOnce) {
  // Each gives 1 if 1 is put between its halves, and the minus does when it is used an even number of times.
  const std::vector<std::pair<std::string, std::string>> forms = {
      {"-", ""},
      {"(0 + ", ")"},
      {"(", " * 1)"},
      {"abs(", ")"},
      {"coalesce(", ", 0)"},
      {"[", "][0]"},
      {"{{k: ", "}}.k"},
      {"CASE ", " WHEN 0 THEN 0 WHEN 2 THEN 2 ELSE 1 END"},
      {"CASE WHEN n.x > 0 THEN ", " END"},
      {"CASE WHEN n.x < 0 THEN 0 ELSE ", " END"},
      {"toInteger(NOT ", " IN [0, 2])"},
      {"toInteger(n.x < 0 OR ", " IS NOT NULL)"},
      {"[y IN [", "] WHERE y > 0][0]"},
      {"reduce(s = 0, y IN [1] | ", ")"},
      {"COUNT {{ (n)-->({{x: ", "}}) }}"},
      {"COLLECT {{ RETURN sum(", ") }}[0]"},
  };
  GraphStore store = GraphStore::open();
  store.execute("CREATE (n:N {x: 1})-[:E]->(n)");
  for (const auto& [before, after] : forms) {
    const std::string nested = repeat(before, 40) + "n.x" + repeat(after, 40);
    for (const char* clauses : {"RETURN {}", "WHERE m.x = {} RETURN count(*)", "RETURN {}, count(*)", "RETURN sum({})",
                                "SET m.x = {} RETURN m.x"}) {
      const std::vector<List> rows =
          store.execute("MATCH (n:N)-->(m) " + fmt::format(fmt::runtime(clauses), nested)).rows;
      ASSERT_EQ(rows.size(), 1) << before << " in " << clauses;
      EXPECT_EQ(rows[0][0].to_literal(), "1") << before << " in " << clauses;
    }
  }
}

}  // namespace
}  // namespace anabranch::queries

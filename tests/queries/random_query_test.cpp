// Random queries on random graphs. The optimised, parallel plan must agree with the plan as written, and where the
// answer follows from the matches alone, with a brute-force matcher.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>

#include "queries/query_file.h"
#include "queries/random_pattern.h"

namespace anabranch::queries {
namespace {

using Rows = std::vector<std::string>;

constexpr int kQueriesPerGraph = 12;

Rows sorted(Rows rows) {
  std::sort(rows.begin(), rows.end());
  return rows;
}

Rows counted(const std::map<int, std::size_t>& counts) {
  Rows rows;
  for (const auto& [id, count] : counts) rows.push_back(fmt::format("{} | {}", id, count));
  return rows;
}

class RandomQueries : public testing::Test {
 protected:
  void for_each_graph(void (*draw_and_check)(RandomQueries&), int scale = 1) {
    const int graphs = (std::getenv("ANABRANCH_LONG_TESTS") != nullptr ? 1000 : 40) / scale;
    for (seed_ = 0; seed_ < graphs && !HasFailure(); ++seed_) {
      dice = Dice(seed_);
      graph_.emplace(dice, scale);
      for (int i = 0; i < kQueriesPerGraph && !HasFailure(); ++i) draw_and_check(*this);
    }
    EXPECT_GT(answered_, graphs * kQueriesPerGraph / 4) << "too many answers are empty to show anything";
  }

 public:
  const ModelGraph& model() const { return graph_->model; }

  void expect_rows(const std::string& query, const Rows& expected) {
    for (const bool optimize : {false, true}) {
      EXPECT_EQ(sorted(run(query, optimize)), sorted(expected)) << describe(query, optimize);
    }
    count_answer(expected);
  }

  void expect_same_plans(const std::string& query, bool is_ordered) {
    const Rows expected = run(query, false);
    const Rows actual = run(query, true);
    EXPECT_EQ(is_ordered ? actual : sorted(actual), is_ordered ? expected : sorted(expected)) << describe(query, true);
    count_answer(expected);
  }

  std::int64_t count(const std::string& query) { return graph_->store.execute(query).rows[0][0].as_int(); }

  Dice dice{0};

 private:
  Rows run(const std::string& query, bool optimize) {
    try {
      // Writes are undone, so that both plans start from the same graph.
      Transaction transaction = graph_->store.transaction();
      Graph& graph = query.find(';') == std::string::npos ? static_cast<Graph&>(graph_->store) : transaction;
      return format_rows(graph.execute(query, {}, {.timeout = 60, .optimize = optimize}));
    } catch (const Error& error) {
      ADD_FAILURE() << error.what() << "\n" << describe(query, optimize);
      return {};
    }
  }

  void count_answer(const Rows& rows) { answered_ += !rows.empty() && rows != Rows{"0"} ? 1 : 0; }

  std::string describe(const std::string& query, bool optimize) const {
    return fmt::format("seed {}, {}\n{}{}", seed_, optimize ? "optimised" : "as written", graph_->history, query);
  }

  int seed_ = 0;
  int answered_ = 0;
  std::optional<RandomGraph> graph_;
};

TEST_F(RandomQueries, CountsAgreeWithBruteForce) {
  for_each_graph([](RandomQueries& test) {
    const Pattern pattern = draw_pattern(test.dice, "n");
    const std::vector<Binding> matches = brute_force(test.model(), pattern);
    const int key = test.dice.below(pattern.names.size());
    const int other = test.dice.below(pattern.names.size());
    std::map<int, std::size_t> counts;
    std::map<int, std::set<int>> partners;
    for (const Binding& match : matches) {
      ++counts[match[key]];
      partners[match[key]].insert(match[other]);
    }
    const auto query = [&](std::string_view items) {
      return "MATCH " + pattern.cypher + " RETURN " +
             fmt::format(fmt::runtime(items), pattern.names[key], pattern.names[other]);
    };
    test.expect_rows(query("count(*)"), {std::to_string(matches.size())});
    test.expect_rows(query("count(DISTINCT {0})"), {std::to_string(counts.size())});
    test.expect_rows(query("{0}.id, count({1})"), counted(counts));
    for (auto& [id, count] : counts) count = partners[id].size();
    test.expect_rows(query("{0}.id, count(DISTINCT {1})"), counted(counts));
  });
}

TEST_F(RandomQueries, NestedPatternsAgreeWithBruteForce) {
  for_each_graph([](RandomQueries& test) {
    const Pattern outer = draw_pattern(test.dice, "n", {}, 2);
    const std::ptrdiff_t shared = outer.names.size() > 1 && test.dice.one_in(2) ? 2 : 1;
    const Pattern inner = draw_pattern(test.dice, "m", {outer.names.begin(), outer.names.begin() + shared}, 2);
    std::size_t joined = 0;
    std::size_t without = 0;
    Rows each;
    for (const Binding& match : brute_force(test.model(), outer)) {
      const std::size_t count = brute_force(test.model(), inner, {match.begin(), match.begin() + shared}).size();
      joined += count;
      without += count == 0 ? 1 : 0;
      each.push_back(fmt::format("{} | {}", match[0], count));
    }
    const auto query = [&](std::string_view rest) {
      return "MATCH " + outer.cypher + " " + fmt::format(fmt::runtime(rest), inner.cypher);
    };
    test.expect_rows(query("MATCH {} RETURN count(*)"), {std::to_string(joined)});
    test.expect_rows(query("OPTIONAL MATCH {} RETURN count(*), count(mr0)"),
                     {fmt::format("{} | {}", joined + without, joined)});
    test.expect_rows(query("WITH * WHERE NOT EXISTS {{ {} }} RETURN count(*)"), {std::to_string(without)});
    test.expect_rows(query("RETURN n0.id, COUNT {{ {} }}"), each);
    test.expect_rows(query("CALL (*) {{ MATCH {} RETURN count(*) AS c }} RETURN n0.id, c"), each);
  });
}

TEST_F(RandomQueries, ShortestPathsAndReachAgreeWithBruteForce) {
  for_each_graph([](RandomQueries& test) {
    Pattern::Link link = draw_link(test.dice, 0, 1);
    link.min_hops = test.dice.below(2);
    link.max_hops = 1 + test.dice.below(4);
    link.length = fmt::format("*{}..{}", link.min_hops, link.max_hops);
    Rows reached;
    Rows shortest;
    Rows all_shortest;
    for (const ModelGraph::Node& a : test.model().nodes) {
      for (const ModelGraph::Node& b : test.model().nodes) {
        const std::vector<int> lengths = path_lengths(test.model(), link, a.id, b.id);
        if (lengths.empty()) continue;
        reached.push_back(fmt::format("{} | {}", a.id, b.id));
        const int least = *std::min_element(lengths.begin(), lengths.end());
        shortest.push_back(fmt::format("{} | {}", reached.back(), least));
        all_shortest.insert(all_shortest.end(), std::count(lengths.begin(), lengths.end(), least), shortest.back());
      }
    }
    const std::string path =
        test.dice.one_in(2) ? "(a)" + link_text(link, "", false) + "(b)" : "(b)" + link_text(link, "", true) + "(a)";
    const std::string ends = test.dice.one_in(2) ? "MATCH (a), (b) " : "";
    const std::string result = " RETURN a.id, b.id, length(p)";
    // Only a selector finds a path from a node back to itself.
    const auto query = [&](const std::string& function, const std::string& selector) {
      return ends + "MATCH p = " + function + "(" + path + ") WHERE a <> b" + result +
             " UNION ALL MATCH p = " + selector + path + " WHERE a = b" + result;
    };
    test.expect_rows(ends + "MATCH " + path + " RETURN DISTINCT a.id, b.id", reached);
    test.expect_rows(query("shortestPath", "ANY SHORTEST "), shortest);
    test.expect_rows(query("allShortestPaths", "ALL SHORTEST "), all_shortest);
  });
}

// In the templates, {a} and {b} are nodes, {r} is an edge, {k} a small number and {p} a pattern that starts at {a}.
// The steps keep {a}, {b} and {r} in scope.
const std::vector<std::string> kSteps = {
    "MATCH {p}",
    "OPTIONAL MATCH {p}",
    "OPTIONAL MATCH {p} WITH * WHERE {a}.x IS NULL OR {b}.x > {k}",
    "WITH * WHERE EXISTS {{ {p} }} OR {b}.x = {k}",
    "WITH * WHERE COUNT {{ {p} }} > 1",
    "WITH * WHERE NOT ({a})-[:R]->({b})",
    "WITH * WHERE ({b})--(:B) XOR {r}.w < 2",
    "WITH * WHERE {r}.w >= {k} AND {a}.x <> {r}.w",
    "WITH DISTINCT {a}, {b}, {r}",
    "WITH {a}, {b}, {r}, count(*) AS c WHERE c < 3",
    "WITH {a}, {b}, {r} ORDER BY {r}.id, {a}.id DESC, {b}.id LIMIT 5 WHERE {a}.x > 0",
    "WITH {a}, {r}, collect({b}) AS all UNWIND all AS {b}",
    "WITH {b} AS {a}, {a} AS {b}, {r}",
    "WITH {a}, {r} OPTIONAL MATCH ({a})-[:S]-({b})",
    "WITH {a}, {b} OPTIONAL MATCH ({a})-[{r}]->({b})",
    "WITH {a}, {r} MATCH ({b})-[{r}]-()",
    "WITH {a}, {r} MATCH ({b}:A {{id: {a}.x}})",
    "WITH {a}, {r} MATCH ({b}) WHERE {b}.x = {r}.w",
    "WITH {a}, {r} MATCH ({a})-[:R*1..3]->({b}) WITH DISTINCT {a}, {b}, {r}",
    "WITH {a}, {r} CALL ({a}) {{ MATCH ({a})--({b}) RETURN {b} ORDER BY {b}.id DESC LIMIT 2 }}",
    "WITH {a}, {r} CALL ({a}) {{ MATCH ({a})-[:R]->({b}) RETURN {b} UNION MATCH ({a})<-[:S]-({b}) RETURN {b} }}",
    "WITH {a}, {r} OPTIONAL CALL ({a}) {{ MATCH ({a})-->({b}:C) RETURN {b} }}",
    "UNWIND [{a}.x, {k}] AS u WITH {a}, {b}, {r} WHERE u = {b}.x",
};

const std::vector<std::string> kResults = {
    "RETURN {a}.id, {b}.x, {r}.id",
    "RETURN {a}, {r}",
    "RETURN DISTINCT {a}.x, type({r})",
    "RETURN DISTINCT {b}.id",
    "RETURN count(*)",
    "RETURN count({a}), count({b}.x), count(DISTINCT {r}), count(DISTINCT {a}.x)",
    "RETURN sum({a}.x), min({b}.x), max({r}.w), avg({r}.id)",
    "RETURN {a}.x, count(*), sum({r}.w), sum(DISTINCT {b}.x)",
    "RETURN {a}, count({b}), size(collect({r}))",
    "RETURN labels({a}), {b}.x IS NULL, count(*) + 1",
    "RETURN {a}.id, COUNT {{ ({a})-[:R]-() }}, size([({b})<--(z) WHERE z.x > {k} | z.id])",
    "RETURN CASE WHEN {a}.x > {b}.x THEN {r}.w ELSE coalesce({a}.x, -1) END, startNode({r}) = {a}",
    "RETURN {a}.x AS x UNION MATCH (z:B) RETURN z.x AS x",
    "RETURN {a}.id AS id, count(*) AS c ORDER BY c DESC, id LIMIT 3",
    "RETURN {b}.x AS x, {b}.id AS id, count({a}.id) AS c ORDER BY c, x DESC, id LIMIT 4",
    "RETURN {b}.x AS x, count(DISTINCT {a}.id) AS c ORDER BY c, x LIMIT 2",
    "RETURN {a}, {a}.id, {a}.x + 1, {b}.x, count(*)",
    "RETURN {a}.x AS x, {r}.w AS w ORDER BY x DESC, w SKIP 1 LIMIT 4",
    "WITH {b} ORDER BY {b}.id DESC RETURN collect({b}.x)",
};

// Each leaves the same graph whatever the order of the rows.
const std::vector<std::string> kWrites = {
    "SET {a}.x = {k}",
    "SET {r}.w = null, {b}:C",
    "DELETE {r}",
    "DETACH DELETE {a}",
    "WITH {a}, {b} WHERE {a}.id <= {b}.id CREATE ({a})-[:S {{id: -1}}]->({b})",
    "WITH {a}, {b} WHERE {a}.id <= {b}.id MERGE ({a})-[:R]->({b})",
    "WITH {a}, {b} WHERE {a}.x >= 0 AND {b}.x >= 0 MERGE ({a})-[:T]->(:Q {{id: {b}.x}})<-[:U]-(:Q {{id: {a}.x}})",
    "WITH {a}, {b} WHERE {a}.x >= 0 AND {b}.x >= 0 MERGE (:Q {{id: {a}.x}})-[:T]->(:Q)-[:T]->(:Q {{id: {b}.x}})",
};

struct RandomQuery {
  std::string text;
  std::vector<std::size_t> stops;  ///< The places where a RETURN could end it early.

  bool is_ordered() const { return text.find("ORDER BY", text.rfind("RETURN")) != std::string::npos; }
};

RandomQuery draw_query(Dice& dice, const std::vector<std::string>& endings) {
  Pattern first = draw_pattern(dice, "n", {}, 3);
  while (first.names.size() < 2 || !first.links[0].length.empty()) first = draw_pattern(dice, "n", {}, 3);
  const int a = dice.below(first.names.size());
  const int b = (a + 1 + dice.below(first.names.size() - 1)) % static_cast<int>(first.names.size());
  std::string query = "MATCH " + first.cypher;
  std::vector<std::size_t> stops;
  const auto append = [&](const std::string& clauses, int step) {
    stops.push_back(query.size());
    const std::string pattern = draw_pattern(dice, fmt::format("s{}_", step), {first.names[a]}, 2).cypher;
    query += " " + fmt::format(fmt::runtime(clauses), fmt::arg("a", first.names[a]), fmt::arg("b", first.names[b]),
                               fmt::arg("r", "nr0"), fmt::arg("k", dice.below(4)), fmt::arg("p", pattern));
  };
  for (int step = dice.below(3); step > 0; --step) append(dice.pick(kSteps), step);
  append(dice.pick(endings), 0);
  return {query, stops};
}

void check_write(RandomQueries& test, const RandomQuery& query) {
  test.expect_same_plans(query.text + "; MATCH (a) OPTIONAL MATCH (a)-[r]->(b) RETURN a, r, b.id", false);
}

TEST_F(RandomQueries, OptimisedReadsAgreeWithThoseAsWritten) {
  for_each_graph([](RandomQueries& test) {
    for (int i = 0; i < 4; ++i) {
      const RandomQuery query = draw_query(test.dice, kResults);
      test.expect_same_plans(query.text, query.is_ordered());
    }
  });
}

TEST_F(RandomQueries, OptimisedWritesAgreeWithThoseAsWritten) {
  for_each_graph([](RandomQueries& test) { check_write(test, draw_query(test.dice, kWrites)); });
}

// Whether the most rows that any clause gives fill several batches, but are still few enough to be quick.
bool fills_batches(RandomQueries& test, const RandomQuery& query) {
  constexpr std::int64_t kFewest = 2'500;
  constexpr std::int64_t kMost = 20'000;
  std::int64_t rows = 0;
  for (const std::size_t stop : query.stops) {
    rows = std::max(rows, test.count(query.text.substr(0, stop) + " RETURN count(*)"));
    if (rows > kMost) return false;
  }
  return rows >= kFewest;
}

TEST_F(RandomQueries, PlansAgreeOverSeveralBatches) {
  constexpr int kScale = 10;
  for_each_graph(
      [](RandomQueries& test) {
        const bool writes = test.dice.one_in(4);
        for (int tries = 0; tries < 100; ++tries) {
          const RandomQuery query = draw_query(test.dice, writes ? kWrites : kResults);
          if (!fills_batches(test, query)) continue;
          return writes ? check_write(test, query) : test.expect_same_plans(query.text, query.is_ordered());
        }
      },
      kScale);
}

}  // namespace
}  // namespace anabranch::queries

// The planner's choices and the operators' limits, on a graph large enough to need several batches and threads.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <string>

#include "anabranch/store.h"

namespace anabranch {
namespace {

using testing::ContainsRegex;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr int kPersons = 20000;

GraphStore make_graph(const StoreOptions& options) {
  GraphStore store = GraphStore::create(Location::memory(), R"(
      CREATE NODE TABLE Person(id INT64 PRIMARY KEY, name STRING, age INT64, city STRING);
      CREATE NODE TABLE Team(name STRING PRIMARY KEY);
      CREATE REL TABLE KNOWS(FROM Person TO Person, since INT64);
      CREATE REL TABLE LEADS(FROM Person TO Team);)",
                                        options);
  store.execute(R"(
      UNWIND range(0, $n - 1) AS i CREATE (:Person {id: i, name: 'p' + i, age: i % 70, city: 'c' + i % 100});
      MATCH (a:Person) UNWIND [1, 2, 7] AS step MATCH (b:Person {id: (a.id + step) % $n})
      CREATE (a)-[:KNOWS {since: 2000 + step}]->(b);
      MATCH (a:Person {id: 5}) CREATE (a)-[:LEADS]->(:Team {name: 'red'}))",
                {{"n", kPersons}});
  store.compact();
  return store;
}

GraphStore& graph() {
  static GraphStore store = make_graph({.threads = 4, .chunk_size = 1000});
  return store;
}

std::string plan(const std::string& query) { return graph().explain(query); }
std::vector<List> rows(const std::string& query) { return graph().execute(query).rows; }

ErrorKind failure(GraphStore& store, const std::string& query, const QueryOptions& options = {}) {
  try {
    store.execute(query, {}, options);
  } catch (const Error& error) {
    return error.kind();
  }
  ADD_FAILURE() << "no error from " << query;
  return ErrorKind::kInternal;
}

struct Choice {
  std::string query;
  std::string expected;
  std::string unwanted;
};

TEST(Planner, PicksTheCheapWayAndGetsThePlainAnswer) {
  const std::vector<Choice> choices{
      {"MATCH (a:Person)-[:KNOWS]->(b {id: 7}) RETURN a.id ORDER BY a.id", "Seek (b:Person) by key", "Scan"},
      {"MATCH (a:Person) WHERE a.id IN [3, 4, 3.0] RETURN a.id ORDER BY a.id", "by key IN", "Scan"},
      {"MATCH (a:Person)-[:LEADS]->(t) RETURN a.id", "Scan (t)", "Scan (a"},
      {"MATCH (a)-[:KNOWS]->(b)-[:KNOWS]->(c) RETURN count(*)", "Degree (b)", "Expand"},
      {"MATCH (a:Person) WHERE NOT (a)-[:LEADS]->() RETURN count(a)", "Degree (a)", "Expand"},
      {"MATCH ()-[:KNOWS]->(b) RETURN b.id AS id, count(*) AS n ORDER BY n, id LIMIT 3", "by unique b", "Expand"},
      {"MATCH (a)-[:KNOWS]->(b) RETURN b.id AS id, sum(a.age) AS n ORDER BY n, id LIMIT 3", "Scan (b)", "by b.id"},
      {"MATCH ()-[:KNOWS]->(b)-[:KNOWS]->(c)-[:KNOWS]->() RETURN count(*)", "(), (c)-[:KNOWS]->()", "Expand (c)"},
      {"MATCH (:Person)-[k:KNOWS]->() RETURN count(k)", "Tally", "Scan"},
      {"MATCH (a)-[k:KNOWS]->()-[l:KNOWS]->()-[m:KNOWS]->() WHERE k.since = m.since RETURN count(*)", "Project",
       "Degree"},
      {"MATCH (a)-[:KNOWS]->(b)-[:KNOWS]->(c), (a)-[:KNOWS]->(c) RETURN count(*)", "Intersect", "ExpandInto"},
      {"MATCH (:Person {id: 1})-[:KNOWS*..6]->(b) RETURN count(DISTINCT b)", "Reach", "Trails"},
      {"MATCH (a:Person) WHERE a.id < 20 MATCH (b:Person) WHERE b.city = a.city RETURN count(*)", "HashJoin", "Cross"},
      {"MATCH (a:Person)-[:KNOWS]-(b) WHERE a.name <> 'p3' AND b.name <> 'p7' RETURN count(*)", "once for each node",
       "Degree"},
      {"MATCH (a:Person) RETURN a.name ORDER BY a.age DESC, a.id LIMIT 3", "TopSort", "Distinct"},
      {"MATCH p = (:Person {id: 1})-[:KNOWS*3]->() WHERE all(k IN relationships(p) WHERE k.since < 2005) "
       "RETURN count(*)",
       "where k.since < 2005", "Filter all"},
  };
  for (const Choice& choice : choices) {
    SCOPED_TRACE(choice.query);
    EXPECT_THAT(plan(choice.query), HasSubstr(choice.expected));
    EXPECT_THAT(plan(choice.query), Not(HasSubstr(choice.unwanted)));
    EXPECT_EQ(rows(choice.query), graph().execute(choice.query, {}, {.optimize = false}).rows);
  }
}

TEST(Planner, FollowsAChangeOfSchema) {
  GraphStore store = GraphStore::open();
  const std::string query = "MATCH (n:Jar) RETURN count(n)";
  EXPECT_THAT(store.execute(query).rows, ElementsAre(List{0}));
  const std::string first = store.execute("CREATE (:Jar)").ref;
  store.execute("CREATE (:Jar:Big), (n:Pot) SET n:Jar");
  EXPECT_THAT(store.execute(query).rows, ElementsAre(List{3}));
  EXPECT_THAT(store.execute(query, {}, {.ref = first}).rows, ElementsAre(List{1}));
}

TEST(Profile, ShowsEstimatedAndRealRows) {
  const std::string query = "MATCH (a:Person) WHERE a.age = 3 RETURN a.name";
  const std::string text(rows("PROFILE " + query).at(0).at(0).as_string());
  EXPECT_THAT(text, ContainsRegex("step +estimated rows +rows +ms"));
  EXPECT_THAT(text, ContainsRegex("Filter a.age = 3 +[0-9]+ +286 "));
  EXPECT_THAT(rows("EXPLAIN " + query), ElementsAre(List{plan(query)}));
}

TEST(Profile, ShowsThatBoundsSkipChunks) {
  EXPECT_THAT(graph().explain("MATCH (a:Person) WHERE a.id >= 19500 RETURN a.name", {}, true),
              ContainsRegex("Scan \\(a:Person\\), skipping chunks by id +20000 +1000 "));
}

TEST(Warnings, NameWhatTheGraphLacks) {
  EXPECT_THAT(graph().execute("MATCH (a:Persn)-[:KNOW]->(b) RETURN b.nme").warnings,
              ElementsAre(HasSubstr("label 'Persn'; did you mean 'Person'"), HasSubstr("'KNOW'; did you mean 'KNOWS'"),
                          HasSubstr("property 'nme'; did you mean 'name'")));
  EXPECT_THAT(graph().execute("MATCH (a:Team) WITH {size: 1} AS m RETURN m.size").warnings, IsEmpty());
}

TEST(Threads, GiveTheRowsThatOneThreadGives) {
  GraphStore alone = make_graph({.threads = 1, .chunk_size = 1000});
  for (const char* query : {
           "MATCH (a:Person)-[k:KNOWS]->(b) WHERE b.age > 9 RETURN a.id, b.name, k.since",
           "MATCH (a:Person) WITH a ORDER BY a.age DESC RETURN a.city, collect(a.id)",
           "MATCH (a:Person)-[:KNOWS]->(b) RETURN b.city, count(DISTINCT a.age), sum(a.id / 7.0), min(a.name)",
           "MATCH (a:Person) RETURN a.id ORDER BY a.city SKIP 150 LIMIT 100",
           "MATCH (a:Person) WHERE a.age > 60 RETURN DISTINCT a.city LIMIT 70",
           "MATCH (a:Person) OPTIONAL MATCH (a)-[:KNOWS]->(b {age: 3}) RETURN a.id, b.id",
       }) {
    EXPECT_EQ(rows(query), alone.execute(query).rows) << query;
  }
}

TEST(Threads, ReportAnErrorFromAnyOfThem) {
  EXPECT_EQ(failure(graph(), "MATCH (a:Person) RETURN 1 / (a.id - 17000)"), ErrorKind::kQuery);
  EXPECT_EQ(failure(graph(), "MATCH (a:Person) RETURN sum(1 / (a.id - 17000))"), ErrorKind::kQuery);
}

TEST(Sort, AgreesWithAStableSort) {
  std::mt19937_64 random(7);  // NOLINT(cert-msc51-cpp): the test must repeat.
  struct Item {
    std::string text;
    std::int64_t number;
  };
  std::vector<Item> items;
  List input;
  for (int i = 0; i < 30000; ++i) {
    // Long shared prefixes, and numbers both close together and far apart.
    const Item& item = items.emplace_back(Item{std::string(random() % 3 * 40, 'x') + std::to_string(random() % 500),
                                               static_cast<std::int64_t>(random()) >> (random() % 64)});
    input.emplace_back(List{item.text, item.number});
  }
  std::ranges::stable_sort(items, [](const Item& left, const Item& right) {
    return left.text != right.text ? left.text > right.text : left.number < right.number;
  });
  for (const int limit : {30000, 9000, 25}) {
    std::vector<List> expected;
    for (const Item& item : std::span(items).first(limit)) expected.push_back({item.text, item.number});
    EXPECT_EQ(graph()
                  .execute("UNWIND $input AS i RETURN i[0] AS t, i[1] AS n ORDER BY t DESC, n LIMIT $limit",
                           {{"input", input}, {"limit", limit}})
                  .rows,
              expected);
  }
}

TEST(Limit, StopsAnEndlessMatch) {
  EXPECT_EQ(rows("MATCH (a:Person), (b:Person), (c:Person) RETURN a.id, b.id, c.id LIMIT 5").size(), 5);
  EXPECT_EQ(rows("MATCH (a:Person)-[:KNOWS*]->(b) RETURN b.id LIMIT 5").size(), 5);
}

TEST(Limits, EndAQueryAndLeaveTheStoreUsable) {
  GraphStore store = make_graph({.memory_limit = 64 << 20});
  for (const char* endless : {"MATCH (a:Person), (b:Person), (c:Person) WHERE a.id + b.id < c.id RETURN count(*)",
                              "MATCH (:Person {id: 0})-[:KNOWS*]->() RETURN count(*)"}) {
    EXPECT_EQ(failure(store, endless, {.timeout = 0.05}), ErrorKind::kLimit) << endless;
  }
  for (const char* huge : {"MATCH (a:Person), (b:Person) RETURN a.id ORDER BY b.name",
                           "MATCH (a:Person), (b:Person) RETURN a.id, b.id, count(*)",
                           "MATCH (a:Person), (b:Person) RETURN size(collect(b.name))"}) {
    EXPECT_EQ(failure(store, huge), ErrorKind::kLimit) << huge;
  }
  EXPECT_THAT(store.execute("MATCH (a:Person) RETURN count(*)").rows, ElementsAre(List{kPersons}));
}

TEST(Writes, HaveUntilTheEndOfTheStatementToFillNotNull) {
  GraphStore store = GraphStore::create(Location::memory(), R"(
      CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, name STRING NOT NULL);
      CREATE REL TABLE FITS(FROM Jar TO Jar, gap INT64 NOT NULL);)");
  store.execute("UNWIND [1, 2] AS i MERGE (j:Jar {id: i}) SET j.name = 'jar ' + i");
  store.execute("MATCH (a:Jar {id: 1}), (b:Jar {id: 2}) CREATE (a)-[f:FITS]->(b) SET f.gap = 3");
  store.execute("CREATE (j:Jar {id: 9}) DELETE j");
  const std::string head = store.head();
  for (const char* incomplete : {"UNWIND [3, 4] AS i CREATE (j:Jar {id: i}) WITH j WHERE j.id = 3 SET j.name = 'x'",
                                 "MATCH (a:Jar {id: 2}) MERGE (a)-[:FITS]->(a)"}) {
    EXPECT_EQ(failure(store, incomplete), ErrorKind::kConstraint) << incomplete;
  }
  EXPECT_EQ(store.head(), head);
}

TEST(Writes, PointAtADeleteThatLeavesAnEdge) {
  try {
    graph().execute("MATCH (a:Person {id: 1})\n  DELETE a");
    ADD_FAILURE() << "no error";
  } catch (const Error& error) {
    EXPECT_THAT(error.what(), HasSubstr("(line 2, column 3)"));
  }
}

TEST(Walk, ListsOnlyThePathsThatEndWell) {
  GraphStore store = GraphStore::open();
  store.execute("UNWIND range(0, 2000) AS i CREATE (:Link {i: i})");
  store.execute("MATCH (a:Link), (b:Link) WHERE b.i = a.i + 1 CREATE (a)-[:NEXT]->(b)");
  const std::string query = "MATCH (a:Link {i: 0}) MATCH p = (a)-[:NEXT*]->(b) WHERE b.i = 2000 RETURN length(p)";
  EXPECT_THAT(store.execute(query).rows, ElementsAre(List{2000}));
  EXPECT_THAT(store.explain(query, {}, true), ContainsRegex("Trails [^ ]+ +[0-9]+ +32 "));
}

TEST(Grouping, NoticesWhenAColumnStopsBeingUnique) {
  GraphStore store = GraphStore::open();
  const auto groups = [&] {
    return store.execute("MATCH (j:Jar) WITH j.tag AS tag, count(*) AS n RETURN count(*), max(n)").rows;
  };
  const std::vector<std::pair<std::string, List>> steps{
      {"UNWIND range(1, 5000) AS i CREATE (:Jar {tag: i})", {5000, 1}},
      {"CREATE (:Jar), (:Jar)", {5001, 2}},
      {"MATCH (j:Jar) WHERE j.tag IS NULL DELETE j", {5000, 1}},
      {"MATCH (j:Jar {tag: 5000}) SET j.tag = 1.0", {4999, 2}},
  };
  for (const auto& [write, expected] : steps) {
    store.execute(write);
    EXPECT_THAT(groups(), ElementsAre(expected)) << write;
    store.compact();
    EXPECT_THAT(groups(), ElementsAre(expected)) << write;
  }
}

TEST(Merge, TakesManyRowsInOnePassOverTheGraph) {
  GraphStore store = GraphStore::open();
  store.execute("UNWIND range(1, 5000) AS i CREATE (:Jar {id: i, seen: 0})");
  const std::string query =
      "UNWIND range(1, 20000) AS i MERGE (j:Jar {id: i % 10000}) ON CREATE SET j.seen = 1 "
      "ON MATCH SET j.seen = j.seen + 1";
  // Once for the first batch's keys, and once for all the rest.
  EXPECT_THAT(store.explain(query, {}, true), ContainsRegex("Scan \\(j:Jar\\) +5000 +10000 "));
  store.execute(query);
  EXPECT_THAT(store.execute("MATCH (j:Jar) RETURN j.seen, count(*)").rows, ElementsAre(List{2, 10000}));
}

}  // namespace
}  // namespace anabranch

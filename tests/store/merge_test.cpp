#include <gmock/gmock.h>

#include <algorithm>

#include "anabranch/store.h"

namespace anabranch {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* kSchema = R"(
  CREATE NODE TABLE Jar(id INT64 PRIMARY KEY, name STRING, grams INT64);
  CREATE NODE TABLE Lid(id INT64 PRIMARY KEY, size INT64);
  CREATE NODE TABLE Box(id INT64 PRIMARY KEY);
  CREATE REL TABLE NEAR(FROM Jar TO Jar, gap INT64);
  CREATE REL TABLE POURS(FROM Jar TO Jar, MULTI))";
constexpr const char* kData = R"(
  CREATE (:Jar {id: 1, name: 'a', grams: 10})-[:NEAR {gap: 1}]->(:Jar {id: 2}), (:Jar {id: 3}), (:Lid {id: 1, size: 5}))";

/// The rows of the answer in sorted order, as "1 'a'; 2 null".
std::string answer(Graph& graph, const std::string& query) {
  std::vector<std::string> rows;
  for (const List& row : graph.execute(query).rows) {
    std::string& text = rows.emplace_back();
    for (const Value& value : row) text += (text.empty() ? "" : " ") + value.to_literal();
  }
  std::ranges::sort(rows);
  std::string text;
  for (const std::string& row : rows) text += (text.empty() ? "" : "; ") + row;
  return text;
}

/// Two branches that each ran some statements on the same graph.
struct Fork {
  Fork(const std::string& on_main, const std::string& on_side)
      : main(GraphStore::create(Location::memory(), kSchema)), side((main.execute(kData), main.branch("side"))) {
    main.execute(on_main);
    side.execute(on_side);
  }

  std::vector<MergeConflict> conflicts() { return main.merge_branch("side", {.dry_run = true}).conflicts; }

  GraphStore main;
  GraphStore side;
};

struct MergeCase {
  std::string left;
  std::string right;
  std::string kinds;  ///< Of the conflicts, in order; empty for a clean merge.
  std::string query;
  std::string if_left_wins;
  std::string if_right_wins = if_left_wins;
};

const std::string kJar1 = "MATCH (j:Jar {id: 1}) ";
const std::string kJars = "MATCH (a:Jar {id: 1}), (c:Jar {id: 3}) ";
const std::string kNear = "MATCH (a)-[e:NEAR]->(b) RETURN a.id, b.id, e.gap";
const std::string kLids = "MATCH (n) WHERE NOT n:Jar RETURN n";

std::vector<MergeCase> row_cases() {
  return {
      {kJar1 + "SET j.name = 'b'", kJar1 + "SET j.grams = 11", "", kJar1 + "RETURN j.name, j.grams", "'b' 11"},
      {kJar1 + "SET j.name = 'b'", kJar1 + "SET j.name = 'b'", "", kJar1 + "RETURN j.name", "'b'"},
      {kJar1 + "SET j:A", kJar1 + "SET j:B", "", kJar1 + "RETURN labels(j)", "['Jar', 'A', 'B']"},
      {kJar1 + "SET j.name = 'b', j.grams = 0", kJar1 + "REMOVE j.name", "property", kJar1 + "RETURN j.name, j.grams",
       "'b' 0", "null 0"},
      {"CREATE (:Lid {id: 2, size: 1})", "CREATE (:Lid {id: 2, size: 2})", "added_twice",
       "MATCH (l:Lid {id: 2}) RETURN l.size", "1", "2"},
      {"MATCH (l:Lid) SET l.size = 6", "MATCH (l:Lid) DELETE l", "change_delete", kLids, "(:Lid {id: 1, size: 6})", ""},
      {kJars + "CREATE (a)-[:NEAR]->(c), (a)-[:POURS]->(c), (a)-[:LOOSE]->(c)",
       kJars + "CREATE (a)-[:NEAR]->(c), (a)-[:POURS]->(c), (a)-[:LOOSE]->(c)", "",
       "MATCH ()-[e]->(:Jar {id: 3}) RETURN type(e), count(*)", "'LOOSE' 2; 'NEAR' 1; 'POURS' 2"},
      {kJars + "CREATE (a)-[:NEAR {gap: 7}]->(c)", kJars + "DELETE c", "dangling_edge", kNear, "1 2 1; 1 3 7", "1 2 1"},
      {"MATCH ()-[e:NEAR]->() SET e.gap = 2", kJar1 + "DETACH DELETE j", "dangling_edge",
       "MATCH (a)-[e]->() RETURN a.name, e.gap", "'a' 2", ""},
      {kJar1 + "SET j.grams = 0 CREATE (j)-[:LOOSE]->(j)", kJar1 + "DETACH DELETE j", "change_delete dangling_edge",
       "MATCH (a)-[e]->() RETURN a.grams, type(e)", "0 'LOOSE'", ""},
  };
}

std::vector<MergeCase> schema_cases() {
  const std::string cap = "CREATE NODE TABLE Cap(id INT64 PRIMARY KEY); ";
  const std::string lid = "(:Lid {id: 1, size: 5})";
  return {
      {"ALTER TABLE Lid RENAME size TO width; ALTER TABLE Lid RENAME TO Cap", "MATCH (l:Lid) SET l.size = 6", "", kLids,
       "(:Cap {id: 1, width: 6})"},
      {"ALTER TABLE Lid ADD n INT64 NOT NULL DEFAULT 3", "MATCH (l:Lid) DELETE l CREATE (:Lid {id: 2})", "", kLids,
       "(:Lid {id: 2, n: 3})"},
      {"ALTER TABLE Lid DROP size", "CREATE (:Lid {id: 2})", "", kLids, "(:Lid {id: 1}); (:Lid {id: 2})"},
      {"ALTER TABLE Lid ADD n INT64; MATCH (l:Lid) SET l.n = 1",
       "ALTER TABLE Lid ADD n INT64; CREATE (:Lid {id: 2, n: 2})", "", "MATCH (l:Lid) RETURN l.n", "1; 2"},
      {cap + "CREATE (:Cap {id: 1})", cap + "CREATE (:Cap {id: 2})", "", "MATCH (c:Cap) RETURN c.id", "1; 2"},
      {"DROP TABLE Lid", "ALTER TABLE Lid RENAME TO Cap", "schema", kLids, "", "(:Cap {id: 1, size: 5})"},
      {"DROP TABLE Lid", "CREATE (:Lid {id: 2})", "dropped", kLids, "", lid + "; (:Lid {id: 2})"},
      {"DROP TABLE NEAR", kJars + "CREATE (a)-[:NEAR]->(c)", "dropped", kNear, "", "1 2 1; 1 3 null"},
      {"DROP TABLE Lid", "CREATE REL TABLE FITS(FROM Lid TO Jar)", "schema", kLids, "", lid},
      {"DROP TABLE Lid", kJar1 + ", (l:Lid) CREATE (l)-[:LOOSE]->(j)", "dropped", "MATCH (l)-[:LOOSE]->() RETURN l", "",
       lid},
      {"ALTER TABLE Lid DROP size", "CREATE (:Lid {id: 2, size: 6})", "dropped", "MATCH (l:Lid) RETURN properties(l)",
       "{id: 1}; {id: 2}", "{id: 1, size: 5}; {id: 2, size: 6}"},
      {"ALTER TABLE Lid DROP size; ALTER TABLE Lid ADD size INT64", "MATCH (l:Lid) SET l.size = 6", "dropped", kLids,
       "(:Lid {id: 1})", "(:Lid {id: 1, size: 6})"},
      {"ALTER TABLE Lid RENAME size TO a", "ALTER TABLE Lid RENAME size TO b", "schema", kLids, "(:Lid {id: 1, a: 5})",
       "(:Lid {id: 1, b: 5})"},
      {"ALTER TABLE Lid ADD n INT64 DEFAULT 1", "ALTER TABLE Lid ADD n STRING DEFAULT 'x'", "schema",
       "MATCH (l:Lid) RETURN l.n", "1", "'x'"},
      {"ALTER TABLE Lid RENAME TO Cap", cap + "CREATE (:Cap {id: 9})", "schema", kLids, "(:Cap {id: 1, size: 5})",
       "(:Cap {id: 9}); " + lid},
      {"ALTER TABLE Box ADD n INT64 NOT NULL; CREATE (:Box {id: 1, n: 1})", "CREATE (:Box {id: 2})", "constraint",
       "MATCH (b:Box) RETURN b.id, b.n", "1 1", "1 1; 2 null"},
      {cap + "CREATE (:Cap {id: 1})", "CREATE (:Cap:Red {x: 1})", "constraint",
       "MATCH (n) WHERE n:Cap OR n:Red RETURN n", "(:Cap {id: 1}); (:Red {x: 1})", "(:Cap:Red {x: 1})"},
      {"CREATE REL TABLE LOOSE(FROM Jar TO Jar); " + kJars + "CREATE (a)-[:LOOSE]->(c)",
       kJars + "CREATE (c)-[:LOOSE]->(a)", "constraint", "MATCH (a)-[:LOOSE]->() RETURN a.id", "1", "3"},
  };
}

void check_case(const MergeCase& merge, bool is_left_ours, bool left_wins) {
  SCOPED_TRACE(merge.left + "  |  " + merge.right + (is_left_ours ? "  | into left" : "  | into right") +
               (left_wins ? ", left wins" : ", right wins"));
  Fork fork(is_left_ours ? merge.left : merge.right, is_left_ours ? merge.right : merge.left);
  const std::string head = fork.main.head();
  std::string kinds;
  for (const MergeConflict& conflict : fork.conflicts()) kinds += (kinds.empty() ? "" : " ") + conflict.kind;
  EXPECT_EQ(kinds, merge.kinds);
  if (!merge.kinds.empty()) {
    EXPECT_THROW(fork.main.merge_branch("side"), MergeConflictError);
  }
  EXPECT_EQ(fork.main.head(), head);
  fork.main.merge_branch("side", {.on_conflict = left_wins == is_left_ours ? OnConflict::kOurs : OnConflict::kTheirs});
  EXPECT_EQ(answer(fork.main, merge.query), left_wins ? merge.if_left_wins : merge.if_right_wins);
  fork.main.verify();
}

void check_cases(const std::vector<MergeCase>& cases) {
  for (const MergeCase& merge : cases) {
    for (const bool is_left_ours : {true, false}) {
      for (const bool left_wins : {true, false})
        EXPECT_NO_THROW(check_case(merge, is_left_ours, left_wins)) << merge.left;
    }
  }
}

TEST(Merge, RowsInEitherDirection) { check_cases(row_cases()); }

TEST(Merge, SchemasInEitherDirection) { check_cases(schema_cases()); }

TEST(Merge, TheBaseMovesOnAfterEachMerge) {
  Fork fork("CREATE (:Box {id: 1})", kJar1 + "SET j.grams = 3");
  fork.main.merge_branch("side");
  fork.side.execute(kJar1 + "SET j.grams = 4");
  EXPECT_THAT(fork.main.merge_branch("side").conflicts, testing::IsEmpty());
  EXPECT_EQ(answer(fork.main, kJar1 + "RETURN j.grams"), "4");
}

TEST(Merge, WhatBothSidesDeclaredStaysOneThingInLaterMerges) {
  const std::string ddl = "ALTER TABLE Lid ADD n INT64; CREATE NODE TABLE Cap(id INT64 PRIMARY KEY); ";
  for (const bool is_into_main : {true, false}) {
    Fork fork(ddl + "CREATE (:Cap {id: 1})", ddl + "CREATE (:Cap {id: 2}), (:Lid {id: 2, n: 2})");
    fork.main.merge_branch("side");
    fork.side.execute("CREATE (:Cap {id: 3}), (:Lid {id: 3, n: 3})");
    GraphStore& target = is_into_main ? fork.main : fork.side;
    target.merge_branch(is_into_main ? "side" : "main");
    EXPECT_EQ(answer(target, "MATCH (c:Cap) RETURN c.id"), "1; 2; 3");
    EXPECT_EQ(answer(target, "MATCH (l:Lid) RETURN l.n"), "2; 3; null");
  }
}

TEST(Merge, TheOrderOfColumnsDoesNotStandAgainstADrop) {
  Fork fork("ALTER TABLE Box ADD a INT64", "ALTER TABLE Box ADD b INT64");
  const std::string before_merge = fork.main.head();
  fork.main.merge_branch("side");
  fork.side.merge_branch(before_merge);
  const std::string other_order = fork.side.head();
  fork.side.restore(fork.main.head());
  GraphStore dropper = fork.side.branch("dropper", other_order);
  dropper.execute("DROP TABLE Box");
  EXPECT_THAT(dropper.merge_branch("side", {.dry_run = true}).conflicts, testing::IsEmpty());
}

TEST(Merge, LosingASchemalessPropertyIsAChangeEvenWhereNoSideKnowsIt) {
  GraphStore store = GraphStore::open();
  const std::string empty = store.head();
  store.execute("CREATE (:Loose {a: 1})");
  const std::string widened = store.execute("MATCH (n) SET n.b = 2").ref;
  store.restore(empty);
  EXPECT_THROW(store.revert(widened), MergeConflictError);
  store.revert(widened, {}, OnConflict::kTheirs);
  EXPECT_EQ(answer(store, "MATCH (n) RETURN n"), "(:Loose {a: 1})");
}

TEST(Merge, ADanglingEdgeNamesItselfAndItsEnd) {
  const MergeConflict conflict = Fork(kJars + "DELETE c", kJars + "CREATE (a)-[:NEAR {gap: 7}]->(c)").conflicts().at(0);
  EXPECT_EQ(conflict.message,
            "the NEAR edge {src: 1, dst: 3} was added by theirs, and ours deleted its end, the Jar node 3");
  EXPECT_THAT((List{conflict.key, conflict.base, conflict.ours, conflict.theirs}),
              ElementsAre(Value(Map{{"src", 1}, {"dst", 3}}), Value(), Value(),
                          Value(Map{{"src", 1}, {"dst", 3}, {"gap", 7}})));
}

TEST(Merge, AFunctionGivesValuesOrRows) {
  Fork fork(kJar1 + "SET j.grams = 11 WITH j MATCH (l:Lid) DELETE l", kJar1 + ", (l:Lid) SET j.grams = 12, l.size = 6");
  const auto merge_with = [&](const Value& grams, const Value& lid) {
    fork.main.merge_branch(
        "side", {.resolve = [&](const MergeConflict& conflict) { return conflict.kind == "property" ? grams : lid; }});
  };
  EXPECT_THAT([&] { merge_with("heavy", {}); }, testing::ThrowsMessage<Error>(HasSubstr("not INT64")));
  EXPECT_THAT([&] { merge_with(13, 1); }, testing::ThrowsMessage<Error>(HasSubstr("give a map")));
  merge_with(13, Map{{"size", 7}});
  EXPECT_EQ(answer(fork.main, kJar1 + ", (l:Lid) RETURN j.grams, l"), "13 (:Lid {id: 1, size: 7})");
}

}  // namespace
}  // namespace anabranch

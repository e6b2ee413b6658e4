// The parts of the C++ API that Python does not reach. The tests in tests/python cover the rest.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "anabranch/store.h"
#include "anabranch/text.h"

namespace anabranch {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(Api, ReadsKeysAsTheyAreTyped) {
  GraphStore store = GraphStore::create(Location::memory(), R"(
      CREATE NODE TABLE Seat(n INT32, line STRING, PRIMARY KEY (n, line));
      CREATE NODE TABLE Guest(name STRING PRIMARY KEY);
      CREATE REL TABLE HOLDS(FROM Guest TO Seat, day DATE KEY))");
  EXPECT_EQ(store.parse_key("Guest", "007, Bond"), Value("007, Bond"));
  EXPECT_EQ(store.parse_key("Seat", "7,A"), Value(List{7, "A"}));
  EXPECT_EQ(store.parse_key("HOLDS", "Ada,7,A,1970-01-02"),
            Value(Map{{"src", "Ada"}, {"dst", List{7, "A"}}, {"day", Date{1}}}));
  EXPECT_THAT([&] { store.parse_key("Seat", "7"); }, ThrowsMessage<Error>(HasSubstr("2 parts")));
  EXPECT_THAT([&] { store.parse_key("Seat", "x,A"); }, ThrowsMessage<Error>(HasSubstr("Seat.n")));
}

TEST(Api, ReadsArgumentsAsValuesOrElseAsText) {
  const std::vector<std::pair<std::string, Value>> cases{{"7", 7},
                                                         {"1.5", 1.5},
                                                         {"true", true},
                                                         {"null", {}},
                                                         {"'7'", "7"},
                                                         {"\"7\"", "7"},
                                                         {"007", "007"},
                                                         {"two words", "two words"},
                                                         {"", ""},
                                                         {"[1", "[1"},
                                                         {"{a: ['b']}", Map{{"a", List{"b"}}}}};
  for (const auto& [text, value] : cases) EXPECT_EQ(parse_argument(text), value) << text;
}

TEST(Api, AVisitorCanEndAQuery) {
  List seen;
  const auto keep_three = [&](std::span<const Value> row) {
    seen.push_back(row[0]);
    return seen.size() < 3;
  };
  const QueryResult result = GraphStore::open().execute(
      "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN b", {}, {}, {.row = keep_three});
  EXPECT_THAT(seen, ElementsAre(1, 2, 3));
  EXPECT_THAT(result.columns, ElementsAre("b"));
}

TEST(Api, AProcedureReachesStatementsSeenBeforeAndOtherBranches) {
  GraphStore store = GraphStore::open();
  const std::string text = "CALL my.twice(21)";
  EXPECT_THROW(store.execute(text), Error);
  const auto twice = [](std::span<const Value> arguments) { return std::vector<List>{{arguments[0].as_int() * 2}}; };
  store.register_procedure({"my.twice", {{"n", {ValueKind::kInt}}}, {{"result"}}, twice});
  store.register_procedure({"my.short", {{"n"}}, {{"a"}, {"b"}}, twice});
  EXPECT_THAT(store.branch("other").execute(text).rows, ElementsAre(List{42}));
  EXPECT_THROW(store.execute("CALL my.twice('x')"), Error);
  EXPECT_THAT([&] { store.execute("CALL my.short(1)"); }, ThrowsMessage<Error>(HasSubstr("2 outputs")));
}

TEST(Api, AnInterruptedWriteLeavesNothing) {
  GraphStore store = GraphStore::open(Location::memory(), {.interrupted = [] { return true; }});
  const std::string head = store.head();
  EXPECT_THAT(
      [&] { store.execute("CREATE (); UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a % b)"); },
      ThrowsMessage<Error>(HasSubstr("interrupted")));
  EXPECT_EQ(store.head(), head);
}

TEST(Api, OneStoreStreamsIntoAnother) {
  const std::string schema = "CREATE NODE TABLE T(id INT64 PRIMARY KEY)";
  GraphStore from =
      GraphStore::create(Location::memory(), schema + "; UNWIND range(1, 5000) AS id CREATE (:T {id: id})");
  GraphStore to = GraphStore::create(Location::memory(), schema);
  const Records rows = from.stream("MATCH (t:T) RETURN t.id AS id");
  const WriteResult result = to.upsert_nodes("T", rows);
  EXPECT_TRUE(result.committed);
  EXPECT_EQ(result.tables.at(0).added, 5000U);
  EXPECT_THAT([&] { to.upsert_nodes("T", rows); }, ThrowsMessage<Error>(HasSubstr("already been read")));
}

}  // namespace
}  // namespace anabranch

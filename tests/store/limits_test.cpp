// The limits of docs/guarantees.md: what is just within each works, and what is beyond it is refused and leaves
// nothing.

#include <gtest/gtest.h>

#include "anabranch/store.h"
#include "backend/throws.h"
#include "base/buffer.h"
#include "base/work.h"

namespace anabranch::test {
namespace {

GraphStore store_with_memory(std::size_t bytes) {
  return GraphStore::open(Location::memory(), {.memory_limit = bytes});
}

std::string times(std::size_t count, const std::string& text) {
  std::string all;
  while (count-- > 0) all += text;
  return all;
}

std::string doubled_list(int levels) {
  return "reduce(a = [1], x IN range(1, " + std::to_string(levels) + ") | [a, a])";
}

TEST(Limits, OfAStatementsLengthAndNesting) {
  GraphStore store = GraphStore::open();
  EXPECT_TRUE(throws(ErrorKind::kQuery, "limit", [&] { store.execute("RETURN 1" + std::string(64 << 20, ' ')); }));
  EXPECT_EQ(store.execute("RETURN " + times(400, "(") + "1" + times(400, ")")).rows[0][0], Value(1));
  EXPECT_TRUE(
      throws(ErrorKind::kQuery, "500", [&] { store.execute("RETURN " + times(501, "(") + "1" + times(501, ")")); }));
}

TEST(Limits, OfAValuesDepthAndSize) {
  GraphStore store = store_with_memory(std::size_t{1} << 40U);
  const auto nested = [&](int depth) {
    store.execute("RETURN size(reduce(a = 1, x IN range(1, $n) | [a]))", {{"n", depth}});
  };
  nested(1000);
  EXPECT_TRUE(throws(ErrorKind::kLimit, "1000 deep", [&] { nested(1001); }));
  EXPECT_EQ(store.execute("RETURN size(" + doubled_list(20) + ")").rows[0][0], Value(2));
  for (const std::string& huge : {doubled_list(80), std::string("range(1, 200000000)"),
                                  std::string("reduce(a = {}, x IN range(1, 80) | {l: a, r: a})")}) {
    EXPECT_TRUE(throws(ErrorKind::kLimit, "4 GB", [&] { store.execute("RETURN " + huge); })) << huge;
  }
}

TEST(Limits, OfANameHoldHoweverItComes) {
  GraphStore store = GraphStore::create(Location::memory(), "CREATE NODE TABLE Jar(id INT64 PRIMARY KEY)");
  const std::string longest(16'383, 'n');
  const std::string beyond = longest + 'n';
  store.execute("CREATE (n:" + longest + " {" + longest + ": 1})-[:" + longest + "]->(n)");
  store.tag(std::string(1024, 't'));
  const std::string head = store.head();
  EXPECT_TRUE(throws(ErrorKind::kQuery, "16383 bytes", [&] { store.execute("CREATE (:" + beyond + ")"); }));
  EXPECT_TRUE(throws(ErrorKind::kLimit, "16383 bytes",
                     [&] { store.execute("CREATE (n) SET n = $p", {{"p", Map{{beyond, 1}}}}); }));
  EXPECT_TRUE(throws(ErrorKind::kLimit, "16383 bytes", [&] { store.add_property_group("Jar", {{beyond, "INT64"}}); }));
  EXPECT_TRUE(throws(ErrorKind::kRef, "1024 bytes", [&] { store.tag(std::string(1025, 't')); }));
  EXPECT_EQ(store.head(), head);
}

TEST(Limits, OfMemoryCoverValuesWhileTheyAreMade) {
  GraphStore store = store_with_memory(4 << 20);
  const Map text{{"s", std::string(100'000, 's')}};
  for (const std::string& huge : {"WITH 'ab' AS s " + times(28, "WITH s + s AS s ") + "RETURN size(s)",
                                  "WITH [1] AS l " + times(24, "WITH l + l AS l ") + "RETURN size(l)",
                                  "WITH [1] AS l " + times(24, "WITH [l, l] AS l ") + "RETURN l = l",
                                  std::string("UNWIND range(1, 2000) AS i RETURN sum(size(range(i, 20000)))"),
                                  std::string("UNWIND range(1, 2000) AS i RETURN sum(size($s + toString(i)))")}) {
    EXPECT_TRUE(throws(ErrorKind::kLimit, "memory_limit", [&] { store.execute(huge, text); })) << huge;
  }
  // Far more than the limit passes through these, but little of it at a time.
  for (const char* modest : {"UNWIND range(1, 40000) AS i RETURN sum(size(left($s, 500) + toString(i)))",
                             "WITH range(1, 5000) AS all UNWIND all AS i RETURN sum(size([all, i]))",
                             "UNWIND range(1, 2000) AS i WITH $s AS s, i RETURN count(s CONTAINS toString(i))",
                             "RETURN size(reduce(s = '', i IN range(1, 200) | $s + toString(i)))"}) {
    EXPECT_NO_THROW(store.execute(modest, text)) << modest;
  }
}

TEST(Limits, OfMemoryCoverRowsAndChanges) {
  GraphStore store = store_with_memory(8 << 20);
  const std::string empty = store.head();
  const std::string many = "UNWIND range(1, 30000) AS i RETURN i";
  EXPECT_TRUE(throws(ErrorKind::kLimit, "memory_limit", [&] { store.execute(many); }));
  EXPECT_TRUE(throws(ErrorKind::kLimit, "memory_limit", [&] { store.diff_query(many, empty); }));
  EXPECT_TRUE(throws(ErrorKind::kLimit, "memory_limit", [&] { store.execute("CREATE () WITH 1 AS x " + many); }));
  EXPECT_EQ(store.head(), empty);
  EXPECT_NO_THROW(store.query(many));

  for (int part = 0; part < 4; ++part) store.execute("UNWIND range(1, 3000) AS i CREATE (:Jar {i: i})");
  EXPECT_TRUE(throws(ErrorKind::kLimit, "memory_limit", [&] { store.changes(empty); }));
  EXPECT_EQ(store.changes("HEAD~1").nodes.at(0).added.size(), 3000U);
  EXPECT_EQ(store.diff(empty).nodes.at(0).added, 12'000U);
  EXPECT_TRUE(
      throws(ErrorKind::kLimit, "memory_limit", [&] { store.diff(empty).nodes.at(0).values(DiffSide::kAdded); }));
  EXPECT_EQ(store.diff("HEAD~1").nodes.at(0).values(DiffSide::kAdded).at(0).at(0).values.size(), 3000U);
}

// Each of these is a few operations on one batch, which would run for minutes or hours.
TEST(Limits, AnInterruptReachesIntoOneOperation) {
  GraphStore store =
      GraphStore::open(Location::memory(), {.memory_limit = std::size_t{1} << 60U, .interrupted = [] { return true; }});
  const Map params{{"s", times(20, std::string(1'000'000, 's'))}};
  const std::string rows = "WITH " + doubled_list(24) + " AS l UNWIND range(1, 400) AS i WITH [l, i] AS l ";
  const std::string texts = "UNWIND range(1, 400) AS i WITH $s AS s, i ";
  for (const std::string& slow :
       {rows + "RETURN count(l = l)", rows + "RETURN count(DISTINCT l)",
        rows + "WITH l ORDER BY l SKIP 1 RETURN count(l)", rows + "RETURN l", rows + "RETURN count(l IN [l])",
        texts + "RETURN count(s =~ '(s|t)*u')", texts + "RETURN sum(size(toUpper(s)))"}) {
    EXPECT_TRUE(throws(ErrorKind::kCancelled, "interrupted", [&] { store.execute(slow, params); })) << slow;
  }
}

TEST(Limits, ALoopOverManyRowsLooksForAnInterrupt) {
  Work work;
  const MeterScope scope(&work);
  work.cancel();
  std::size_t done = 0;
  EXPECT_TRUE(throws(ErrorKind::kCancelled, "", [&] { metered_for(1'000'000, [&](std::size_t) { ++done; }); }));
  EXPECT_LT(done, 100'000U);
  EXPECT_TRUE(throws(ErrorKind::kCancelled, "", [] { Buffer<std::int64_t>().resize(1'000'000); }));
}

}  // namespace
}  // namespace anabranch::test

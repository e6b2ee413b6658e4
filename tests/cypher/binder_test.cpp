#include "cypher/bind/binder.h"

#include <gmock/gmock.h>

#include "cypher/parse/parser.h"

namespace anabranch::cypher {
namespace {

using testing::HasSubstr;

Statement bound(const std::string& text) {
  static const ProcedureCatalog procedures;
  Statement statement = std::move(parse(text)[0]);
  bind_statement(statement, text, procedures);
  return statement;
}

const Projection& last_projection(const Statement& statement, std::size_t branch = 0) {
  return std::get<Projection>(std::get<Query>(statement.body).branches[branch].back().body);
}

TEST(Binder, PullsOutEachKeyAndAggregateOnce) {
  const Statement statement = bound("MATCH (a) RETURN a.x AS x, a.x + count(*) AS y, COUNT(*) ORDER BY a.x, count(*)");
  const Projection& projection = last_projection(statement);
  ASSERT_EQ(projection.group_keys.size(), 1);
  ASSERT_EQ(projection.aggregates.size(), 1);
  const VariableId key = projection.group_keys[0].variable.id;
  const VariableId count = projection.aggregates[0].variable.id;
  EXPECT_EQ(projection.items[0].variable.id, key);
  EXPECT_EQ(projection.items[1].value->args[0]->variable.id, key);
  EXPECT_EQ(projection.items[1].value->args[1]->variable.id, count);
  EXPECT_EQ(projection.order[0].value->variable.id, key);
  EXPECT_EQ(projection.order[1].value->variable.id, count);
}

TEST(Binder, AlignsUnionColumnsAndListsParametersOnce) {
  const Statement statement = bound("RETURN $p AS a, $q AS b UNION RETURN $q AS b, $p AS a");
  EXPECT_EQ(last_projection(statement, 1).items[0].value->name, "p");
  EXPECT_EQ(statement.parameters.size(), 2);
}

TEST(Binder, SeesWritesInSubqueries) {
  EXPECT_TRUE(std::get<Query>(bound("CALL { CREATE () } RETURN 1").body).writes);
  EXPECT_FALSE(std::get<Query>(bound("CALL { RETURN 1 AS a } RETURN a").body).writes);
}

TEST(Binder, SaysWhatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"MATCH (person) RETURN persn", "did you mean 'person'"},
      {"MATCH (a), (b) WITH a RETURN b", "pass it on in WITH"},
      {"MATCH (a) CALL { RETURN a.x AS x } RETURN x", "import it with CALL (a)"},
      {"MATCH (a) CALL { WITH a WITH 1 AS b RETURN a.x AS x } RETURN x", "'a' is not defined"},
      {"MATCH (a) CALL (a) { RETURN a } RETURN 1", "already defined"},
      {"CALL { RETURN 1 } RETURN 2", "needs a name"},
      {"RETURN [x IN [1] | x], x", "'x' is not defined"},
      {"RETURN toUper('a')", "did you mean 'toUpper'"},
      {"RETURN colect(1)", "did you mean 'collect'"},
      {"RETURN abs(1, 2)", "takes 1 argument, but is given 2"},
      {"RETURN abs(DISTINCT 1)", "not an aggregate"},
      {"CALL db.lables()", "did you mean 'db.labels'"},
      {"CALL db.labels() YIELD lable RETURN 1", "did you mean 'label'"},
      {"MATCH (a)", "cannot end with this clause"},
      {"MATCH (a) RETURN size((a)--())", "COUNT { pattern }"},
      {"MATCH (a) RETURN COLLECT { MATCH (a) RETURN 1 AS x, 2 AS y }", "exactly one column"},
      {"MATCH (a) RETURN [(a)-->(b) | count(b)]", "cannot aggregate"},
      {"MATCH (a), (b) RETURN a, count(*) + COUNT { (b)--() }", "'b' is used beside an aggregate"},
      {"MATCH (a) RETURN DISTINCT a.x ORDER BY COUNT { (a)--() }", "not available after DISTINCT"},
      {"MATCH (a) RETURN EXISTS { CALL { CREATE () } }", "cannot write"},
      {"CREATE (:A|B)", "plain labels"},
      {"MATCH ()-[r]->() SET r:A", "takes NODE"},
      {"RETURN 1 LIMIT null", "cannot be null"},
  };
  for (const auto& [text, message] : cases) {
    EXPECT_THAT([&query = text] { bound(query); }, testing::ThrowsMessage<Error>(HasSubstr(message))) << text;
  }
}

}  // namespace
}  // namespace anabranch::cypher

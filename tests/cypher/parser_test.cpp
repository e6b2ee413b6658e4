#include "cypher/parse/parser.h"

#include <gmock/gmock.h>

#include "cypher/parse/limits.h"

namespace anabranch::cypher {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

Error error_of(const std::string& text) {
  try {
    parse(text);
  } catch (const Error& error) {
    return error;
  }
  return {ErrorKind::kInternal, "it was accepted"};
}

ExprPtr parse_value(const std::string& text) {
  return std::get<Projection>(std::get<Query>(parse("RETURN " + text)[0].body).branches[0][0].body).items[0].value;
}

std::string repeat(std::string_view part, std::size_t times) {
  std::string text;
  for (std::size_t i = 0; i < times; ++i) text += part;
  return text;
}

TEST(Parser, FoldsLiterals) {
  const std::vector<std::pair<std::string, Value>> cases = {
      {"-9223372036854775808", std::numeric_limits<std::int64_t>::min()},
      {"1_000", 1000},
      {"0x1F", 31},
      {"-0o17", -15},
      {".5e1", 5.0},
      {"1e-400", 0.0},
      {R"('a\tb\u00e9\uD83D\uDE00\d')", "a\tbé😀\\d"},
      {"[1, [true], {`a``b`: null}]", List{1, List{Value(true)}, Map{{"a`b", {}}}}},
  };
  for (const auto& [text, value] : cases) {
    const ExprPtr expression = parse_value(text);
    EXPECT_EQ(expression->kind, ExprKind::kLiteral) << text;
    EXPECT_EQ(expression->literal.to_literal(), value.to_literal());
  }
}

TEST(Parser, TellsLookalikesApart) {
  using enum ExprKind;
  const std::vector<std::pair<std::string, ExprKind>> cases = {
      {"(a)--(b)", kExists},
      {"(a)-(b)", kSubtract},
      {"(1)--(2)", kSubtract},
      {"(a)<-(b)", kLess},
      {"(a)-[1][0]", kSubtract},
      {"(a:B)", kHasLabels},
      {"[x IN xs]", kComprehension},
      {"[x IN xs, 2]", kList},
      {"[null IN xs]", kList},
      {"[x IN xs WHERE x:A|B | x]", kComprehension},
      {"[p = (a)-->() | p]", kCollect},
      {"[p = (a) - 1]", kList},
      {"count", kVariable},
      {"count {(a)}", kCount},
      {"counts {.a}", kMapProjection},
      {"case.end", kProperty},
      {"not = 1", kEqual},
      {"distinct", kVariable},
      {"a < b <= c", kAnd},
      {"CASE a WHEN 1 THEN 2 END", kSimpleCase},
      {"CASE a WHEN 1, > 5 THEN 2 END", kCase},
      {"größe", kVariable},
  };
  for (const auto& [text, kind] : cases) EXPECT_EQ(parse_value(text)->kind, kind) << text;
}

TEST(Parser, SplitsStatementsOnlyAtRealSemicolons) {
  EXPECT_EQ(parse("; RETURN ';' /* ; */ AS `;` // ;\n;; BEGIN TRANSACTION; COMMIT;").size(), 3);
}

TEST(Parser, PointsAtTheCharacterAtFault) {
  const Error error = error_of("MATCH (n)\n\tWITH 'é' AS é RETRUN n");
  EXPECT_EQ(error.kind(), ErrorKind::kQuery);
  EXPECT_EQ(error.detail().line, 2);
  EXPECT_EQ(error.detail().column, 16);
  EXPECT_TRUE(error.detail().at_compile_time);
  EXPECT_STREQ(error.what(),
               "expected a clause or the end of the statement, but found 'RETRUN'; did you mean 'RETURN'? "
               "(line 2, column 16)\n   WITH 'é' AS é RETRUN n\n                 ^");
  EXPECT_LT(std::string(error_of("RETURN " + repeat("1 OR ", 1000) + "? " + repeat("x", 1000)).what()).size(), 400);
}

TEST(Parser, NamesWhatItRefuses) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {" // nothing", "expected a statement"},
      {"RETURN 'open", "never ends"},
      {"RETURN 1 /* open", "never ends"},
      {"RETURN '\xff'", "not valid UTF-8"},
      {R"(RETURN '\uD83D')", "no Unicode character"},
      {"RETURN 007", "leading zero"},
      {"RETURN 1 RETURN 2", "nothing may follow RETURN"},
      {"OPTIONAL MACH (n) RETURN n", "OPTIONAL MATCH"},
      {"LOAD CSV FROM 'f' AS row RETURN row", "LOAD CSV is not supported"},
      {"MATCH ((a)-->(b)){1,3} RETURN a", "quantified path pattern is not supported"},
      {"MATCH (s) ((a)-->(b))+ (t) RETURN a", "quantified path pattern is not supported"},
      {"MATCH p = SHORTEST 2 (a)-->+(b) RETURN p", "k paths is not supported"},
      {"CREATE INDEX FOR ()-[r:R]-() ON (r.x)", "index on relationships is not supported"},
      {"CREATE INDEX FOR (n:A) ON (m.x)", "is called 'n'"},
      {"CREATE CONSTRAINT FOR (n:A) REQUIRE n.x IS NOT NULL", "other than IS UNIQUE is not supported"},
      {"SHOW USERS", "SHOW is not supported"},
      {"RETURN 1 AS n UNION USE other RETURN 2 AS n", "USE inside a statement is not supported"},
      {"CALL { CREATE () } IN TRANSACTIONS OF 5 ROWS", "IN TRANSACTIONS is not supported"},
      {"MATCH (n:A) USING INDEX n:A(x) RETURN n", "USING hint is not supported"},
      {"MATCH (n:$($label)) RETURN n", "dynamic label"},
      {"EXPLAIN BEGIN", "only a query has a plan"},
      {"CREATE NODE TABLE T(id SERIAL PRIMARY KEY)", "SERIAL is not supported"},
      {"CREATE NODE TABLE T(id STRNG PRIMARY KEY)", "did you mean 'STRING'"},
      {"CREATE NODE TABLE T(a INT PRIMARY KEY, b INT PRIMARY KEY)", "two keys"},
      {"CREATE NODE TABLE T(a DECIMAL(40, 2))", "from 1 to 38"},
      {"CREATE NODE TABLE T(a INT8 DEFAULT 300)", "does not fit INT8"},
      {"CREATE NODE TABLE T(a DATE DEFAULT current_date())", "must be a constant"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(error_of(text).what(), HasSubstr(message)) << text;
}

TEST(Parser, ReadsKuzuSchemas) {
  const std::vector<Statement> statements = parse(R"(
    create node table if not exists `wet cell`(a INT, b BOOLEAN DEFAULT true, c DECIMAL(9, 2) NOT NULL,
      d STRUCT(x FLOAT[3], y STRING[])[], e DATE DEFAULT date('2024-02-29'), f INT64 DEFAULT 60 * 60, PRIMARY KEY (a, b));
    CREATE REL TABLE GROUP R(FROM A TO B, FROM A TO C, from STRING KEY, MANY_MANY);
    CREATE REL TABLE S(FROM A TO B, multi BOOL, MULTI, MANY_ONE);
    ALTER TABLE T RENAME to TO column)");
  const auto& nodes = std::get<CreateTable>(statements[0].body);
  std::vector<std::string> columns;
  for (const ColumnDef& column : nodes.columns)
    columns.push_back(column.type.to_string() + " " + column.default_value.to_text());
  EXPECT_THAT(columns, ElementsAre("INT32 null", "BOOL true", "DECIMAL(9, 2) null",
                                   "STRUCT(x FLOAT[3], y STRING[])[] null", "DATE 2024-02-29", "INT64 3600"));
  EXPECT_TRUE(nodes.if_not_exists && nodes.name == "wet cell" && nodes.columns[2].not_null);
  EXPECT_THAT(nodes.key, ElementsAre("a", "b"));
  EXPECT_EQ(std::get<CreateTable>(statements[1].body).endpoints.size(), 2);
  EXPECT_THAT(std::get<CreateTable>(statements[1].body).key, ElementsAre("from"));
  EXPECT_TRUE(std::get<CreateTable>(statements[2].body).is_multi);
  EXPECT_THAT(statements[2].warnings, ElementsAre(HasSubstr("MANY_ONE is not enforced")));
  EXPECT_EQ(std::get<AlterTable>(statements[3].body).column.name, "to");
  EXPECT_EQ(std::get<AlterTable>(statements[3].body).new_name, "column");
}

TEST(Parser, TakesWideInput) {
  EXPECT_EQ(parse_value("a" + repeat(" OR a = 1", 10'000))->args.size(), 10'001);
  EXPECT_EQ(parse_value("[0" + repeat(",1", 1'000'000) + "]")->literal.as_list().size(), 1'000'001);
}

TEST(Parser, RefusesDeepInput) {
  constexpr std::size_t kDeep = 100'000;
  const std::vector<std::string> texts = {
      "RETURN " + repeat("(", kDeep) + "1" + repeat(")", kDeep),
      "RETURN " + repeat("[", kDeep),
      "RETURN " + repeat("{a: ", kDeep),
      "RETURN 1" + repeat("+1", kDeep),
      "RETURN a" + repeat(".b", kDeep),
      "RETURN a" + repeat(" IS NULL", kDeep),
      "RETURN " + repeat("NOT ", kDeep) + "true",
      "RETURN " + repeat("- ", kDeep) + "a",
      "RETURN " + repeat("CASE 1 WHEN > ", kDeep),
      "RETURN a:" + repeat("!", kDeep) + "A",
      "RETURN a :: " + repeat("LIST<", kDeep),
      "RETURN " + repeat("COUNT { RETURN ", 40) + "1" + repeat(repeat("+1", 400) + "}", 40),
      "RETURN " + repeat("(0 < ", 100) + "1" + repeat(" < 2)", 100),
      "MATCH " + repeat("(", kDeep),
      repeat("CALL { ", kDeep),
      repeat("FOREACH (x IN y | ", kDeep),
      "CREATE NODE TABLE T(a INT" + repeat("[]", kDeep) + ")",
      "RETURN " + repeat("a", kMaxNameBytes + 1),
      repeat("                ", kMaxTextBytes / 16 + 1),
  };
  for (const std::string& text : texts) EXPECT_EQ(error_of(text).detail().code, "LimitExceeded") << text.substr(0, 40);
}

// Each cut and each dropped byte gives a tree or a located error.
TEST(Parser, SurvivesDamagedText) {
  const std::string text =
      R"(MATCH p = shortestPath((a:A|!B {x: $`p`})<-[r:R*1..2]-(é WHERE é.x > -1e+3)), (c)-->{1,2}()
    WHERE a.s =~ '\u00e9\'' AND NOT (a)--() CALL (a) { RETURN a {.*, k: [x IN a.l[1..] WHERE x :: LIST<INT> | x]} AS m }
    FOREACH (i IN [1] | MERGE (n:N) ON CREATE SET n += {}) /* c */ RETURN CASE a WHEN 1, IS NULL THEN trim(BOTH FROM 'a') END;
    CREATE REL TABLE R(FROM A TO B, d DECIMAL(3, 1)[] DEFAULT [1 + 1]))";
  ASSERT_EQ(parse(text).size(), 2);
  for (std::size_t i = 0; i < text.size(); ++i) {
    for (const std::string& damaged : {text.substr(0, i), text.substr(0, i) + text.substr(i + 1)}) {
      const Error error = error_of(damaged);
      EXPECT_TRUE(error.kind() == ErrorKind::kInternal || error.detail().line > 0) << damaged;
    }
  }
}

}  // namespace
}  // namespace anabranch::cypher

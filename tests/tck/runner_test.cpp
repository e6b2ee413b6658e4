#include <gmock/gmock.h>

#include <sstream>

#include "tck/notation.h"
#include "tck/scenario.h"

namespace anabranch::tck {
namespace {

using testing::HasSubstr;

constexpr std::string_view kFeature = R"(
Feature: The runner
  Background:
    Given an empty graph
    And having executed:
      """
      CREATE (:Jar {grams: 1})-[:ON]->(:Shelf), (:Jar {grams: 2})
      """

  Scenario: Rows and side effects
    When executing query:
      """
      MATCH (j:Jar) SET j.full = true RETURN j.grams AS grams, [1, 2] AS list ORDER BY grams
      """
    Then the result should be, in order:
      | grams | list   |
      | 1     | [1, 2] |
      | 2     | [1, 2] |
    And the side effects should be:
      | +properties | 2 |

  Scenario: A path
    When executing query:
      """
      MATCH p = (:Shelf)--() RETURN p
      """
    Then the result should be, in any order:
      | p                                   |
      | <(:Shelf)<-[:ON]-(:Jar {grams: 1})> |
    And no side effects

  Scenario Outline: An error
    When executing query:
      """
      RETURN <expression>
      """
    Then a SyntaxError should be raised at compile time: UndefinedVariable

    Examples:
      | expression |
      | lid        |
      | [cork]     |
)";

// The failures of the feature once `from` in it has become `to`.
std::string failures(std::string_view from, std::string_view to, bool reopen = false) {
  std::string feature(kFeature);
  feature.replace(feature.find(from), from.size(), to);
  std::istringstream in(feature);
  const std::vector<Scenario> scenarios = read_feature(in);
  EXPECT_EQ(scenarios.size(), 4);
  std::string text;
  for (const Scenario& scenario : scenarios) text += run_scenario(scenario, {.reopen = reopen}).value_or("");
  return text;
}

TEST(TckRunner, PassesWhatIsRight) {
  EXPECT_EQ(failures("", ""), "");
  EXPECT_EQ(failures("", "", true), "");
}

TEST(TckRunner, FailsOnAWrongRow) {
  EXPECT_THAT(failures("| 2     |", "| 3     |"), HasSubstr("expected the rows"));
  EXPECT_THAT(failures("| 2     |", "| 2.0   |"), HasSubstr("expected the rows"));
  EXPECT_THAT(failures("| 2     | [1, 2] |", ""), HasSubstr("expected the rows"));
  EXPECT_THAT(failures("| [1, 2] |", "| [2, 1] |"), HasSubstr("expected the rows"));
  EXPECT_THAT(failures("ORDER BY grams", "ORDER BY grams DESC"), HasSubstr("expected the rows"));
  EXPECT_THAT(failures("<-[:ON]-", "-[:ON]->"), HasSubstr("expected the rows"));
  EXPECT_THAT(failures("| grams |", "| kilos |"), HasSubstr("expected the columns"));
}

TEST(TckRunner, FailsOnAWrongSideEffect) {
  EXPECT_THAT(failures("| +properties | 2 |", "| +properties | 1 |"), HasSubstr("expected the side effects"));
  EXPECT_THAT(failures("j.full = true", "j.full = true, j:Full"), HasSubstr("+labels 1"));
  EXPECT_THAT(failures("RETURN p", "CREATE () RETURN p"), HasSubstr("+nodes 1"));
}

TEST(TckRunner, FailsOnAWrongError) {
  EXPECT_THAT(failures("a SyntaxError", "a TypeError"), HasSubstr("but got  a SyntaxError"));
  EXPECT_THAT(failures("at compile time", "at runtime"), HasSubstr("but got  a SyntaxError"));
  EXPECT_THAT(failures("UndefinedVariable", "UnknownFunction"), HasSubstr("but got  a SyntaxError"));
  EXPECT_THAT(failures("| lid ", "| 1 "), HasSubstr("the query succeeded"));
  EXPECT_THAT(failures("RETURN p", "RETURN q"), HasSubstr("the query failed"));
}

TEST(TckRunner, FailsOnWhatItDoesNotUnderstand) {
  EXPECT_THAT(failures("no side effects", "all is well"), HasSubstr("unknown step"));
  EXPECT_THROW(read_value("[1, 2"), std::runtime_error);
}

}  // namespace
}  // namespace anabranch::tck

#include <algorithm>
#include <array>

#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"
#include "cypher/parse/literals.h"

namespace anabranch::cypher {
namespace {

struct CaseArm {
  struct Choice {
    ExprPtr expression;
    bool is_test;  ///< A whole condition, and not a value to compare the subject with.
  };
  std::vector<Choice> choices;
  ExprPtr result;
};

CaseArm parse_case_arm(Cursor& in, std::optional<std::uint32_t> subject_position) {
  CaseArm arm;
  do {
    if (subject_position && at_test(in)) {
      arm.choices.push_back({parse_test(in, in.reread(*subject_position, parse_expression)), true});
    } else {
      arm.choices.push_back({parse_expression(in), !subject_position});
    }
  } while (subject_position && in.accept(","));
  in.expect("THEN");
  arm.result = parse_expression(in);
  return arm;
}

ExprPtr arm_condition(Cursor& in, const CaseArm& arm, std::uint32_t subject_position) {
  std::vector<ExprPtr> tests;
  for (const auto& [expression, is_test] : arm.choices) {
    tests.push_back(is_test ? expression
                            : make_expr(in, ExprKind::kEqual, expression->span.begin,
                                        {in.reread(subject_position, parse_expression), expression}));
  }
  const std::uint32_t begin = tests[0]->span.begin;
  return make_junction(in, ExprKind::kOr, begin, std::move(tests));
}

// A simple CASE with tests or several values after a WHEN becomes the general form.
ExprPtr parse_case(Cursor& in) {
  const std::uint32_t begin = in.next().span.begin;
  const std::uint32_t position = in.position();
  const ExprPtr subject = in.at("WHEN") ? nullptr : parse_expression(in);
  std::vector<CaseArm> arms;
  in.expect("WHEN");
  do {
    arms.push_back(parse_case_arm(in, subject ? std::optional(position) : std::nullopt));
  } while (in.accept("WHEN"));
  ExprPtr otherwise = in.accept("ELSE") ? parse_expression(in) : make_literal(in, in.offset(), {});
  in.expect("END");

  const bool is_simple = std::all_of(
      arms.begin(), arms.end(), [](const CaseArm& arm) { return arm.choices.size() == 1 && !arm.choices[0].is_test; });
  std::vector<ExprPtr> args;
  if (is_simple) args.push_back(subject);
  for (const CaseArm& arm : arms) {
    args.push_back(is_simple ? arm.choices[0].expression : arm_condition(in, arm, position));
    args.push_back(arm.result);
  }
  args.push_back(std::move(otherwise));
  return make_expr(in, is_simple ? ExprKind::kSimpleCase : ExprKind::kCase, begin, std::move(args));
}

ExprPtr parse_pattern_predicate(Cursor& in) {
  const Cursor::Nested nested(in, kSubqueryDepth);
  const std::uint32_t begin = in.offset();
  Match match = make_match(in, {parse_chain(in)}, nullptr);
  ExprPtr exists = make_subquery(in, ExprKind::kExists, begin, match_query(std::move(match), in.span_from(begin)));
  exists->is_pattern = true;
  return exists;
}

ExprPtr parse_subquery_expression(Cursor& in, ExprKind kind) {
  const std::uint32_t begin = in.next().span.begin;
  return make_subquery(in, kind, begin, parse_subquery(in, kind != ExprKind::kCollect));
}

ExprPtr parse_parameter(Cursor& in) {
  const Span span = in.next().span;
  ExprPtr parameter = make_expr(in, ExprKind::kParameter, span.begin);
  parameter->name = decode_name(in.text(), {span.begin + 1, span.end});
  return parameter;
}

ExprPtr parse_named(Cursor& in) {
  const std::uint32_t begin = in.offset();
  if (in.accept("NULL")) return make_literal(in, begin, {});
  if (in.accept("TRUE")) return make_literal(in, begin, true);
  if (in.accept("FALSE")) return make_literal(in, begin, false);
  if (in.at("CASE") && !follows_operand(in, 1)) return parse_case(in);
  if (in.at("EXISTS {")) return parse_subquery_expression(in, ExprKind::kExists);
  if (in.at("COUNT {")) return parse_subquery_expression(in, ExprKind::kCount);
  if (in.at("COLLECT {")) return parse_subquery_expression(in, ExprKind::kCollect);
  if (at_call(in)) return parse_call(in);
  Name name = in.expect_variable();
  return in.at("{") ? parse_map_projection(in, name) : make_variable(in, std::move(name));
}

ExprPtr parse_bracketed(Cursor& in) {
  if (in.at("[")) return parse_brackets(in);
  if (in.at("{")) return parse_folded_map(in);
  if (at_path(in)) return parse_pattern_predicate(in);
  if (!in.accept("(")) in.fail_expected("an expression");
  ExprPtr inner = parse_expression(in);
  in.expect(")");
  return inner;
}

}  // namespace

ExprPtr parse_atom(Cursor& in) {
  const std::uint32_t begin = in.offset();
  switch (in.peek().kind) {
    case TokenKind::kNumber:
      return make_literal(in, begin, decode_number(in.text(), in.next().span, false));
    case TokenKind::kString:
      return make_literal(in, begin, decode_string(in.text(), in.next().span));
    case TokenKind::kParameter:
      return parse_parameter(in);
    case TokenKind::kWord:
    case TokenKind::kQuotedName:
      return parse_named(in);
    default:
      return parse_bracketed(in);
  }
}

bool follows_operand(const Cursor& in, std::uint32_t ahead) {
  if (in.at(TokenKind::kSymbol, ahead)) {
    constexpr std::array<std::string_view, 5> kOpeners = {"(", "[", "{", "-", "+"};
    return std::find(kOpeners.begin(), kOpeners.end(), in.spelling(ahead)) == kOpeners.end();
  }
  constexpr std::array<std::string_view, 5> kPhrases = {"IS NULL", "IS NOT", "ORDER BY", "STARTS WITH", "ENDS WITH"};
  const auto is_there = [&](std::string_view phrase) { return in.at(phrase, ahead); };
  return in.at(TokenKind::kEnd, ahead) || std::any_of(kPhrases.begin(), kPhrases.end(), is_there) ||
         (is_there("AS") && in.at_name(ahead + 1) && !in.at("AS", ahead + 1));
}

}  // namespace anabranch::cypher

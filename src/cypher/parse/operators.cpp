#include <array>
#include <span>

#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"
#include "cypher/parse/literals.h"

// One function for each level of precedence, from the tightest to the loosest.
namespace anabranch::cypher {
namespace {

struct Operator {
  std::string_view phrase;
  ExprKind kind;
};

constexpr auto kPowers = std::to_array<Operator>({{"^", ExprKind::kPower}});
constexpr auto kProducts =
    std::to_array<Operator>({{"*", ExprKind::kMultiply}, {"/", ExprKind::kDivide}, {"%", ExprKind::kModulo}});
constexpr auto kSums =
    std::to_array<Operator>({{"+", ExprKind::kAdd}, {"-", ExprKind::kSubtract}, {"||", ExprKind::kAdd}});
constexpr auto kPredicates = std::to_array<Operator>({{"IN", ExprKind::kIn},
                                                      {"STARTS WITH", ExprKind::kStartsWith},
                                                      {"ENDS WITH", ExprKind::kEndsWith},
                                                      {"CONTAINS", ExprKind::kContains},
                                                      {"=~", ExprKind::kMatches}});
constexpr auto kComparisons = std::to_array<Operator>({{"=", ExprKind::kEqual},
                                                       {"<>", ExprKind::kNotEqual},
                                                       {"!=", ExprKind::kNotEqual},
                                                       {"<", ExprKind::kLess},
                                                       {"<=", ExprKind::kLessOrEqual},
                                                       {">", ExprKind::kGreater},
                                                       {">=", ExprKind::kGreaterOrEqual}});

using Rule = ExprPtr (*)(Cursor&);

const Operator* accept_operator(Cursor& in, std::span<const Operator> operators) {
  for (const Operator& candidate : operators) {
    if (in.accept(candidate.phrase)) return &candidate;
  }
  return nullptr;
}

ExprPtr parse_left_associative(Cursor& in, std::span<const Operator> operators, Rule operand) {
  const std::uint32_t begin = in.offset();
  ExprPtr left = operand(in);
  while (const Operator* found = accept_operator(in, operators)) {
    left = make_expr(in, found->kind, begin, {left, operand(in)});
  }
  return left;
}

ExprPtr parse_subscript(Cursor& in, std::uint32_t begin, ExprPtr subject) {
  ExprPtr from = in.at("..") ? nullptr : parse_expression(in);
  if (!in.accept("..")) {
    in.expect("]");
    return make_expr(in, ExprKind::kSubscript, begin, {std::move(subject), std::move(from)});
  }
  ExprPtr to = in.at("]") ? nullptr : parse_expression(in);
  in.expect("]");
  return make_expr(in, ExprKind::kSlice, begin, {std::move(subject), std::move(from), std::move(to)});
}

ExprPtr parse_label_test(Cursor& in) {
  const std::uint32_t begin = in.offset();
  ExprPtr subject = parse_lookup(in);
  if (!in.at(":")) return subject;
  LabelExpr labels = parse_labels(in);
  ExprPtr test = make_expr(in, ExprKind::kHasLabels, begin, {std::move(subject)});
  test->labels = std::move(labels);
  return test;
}

ExprPtr parse_signed(Cursor& in) {
  const std::uint32_t begin = in.offset();
  const bool is_negative = in.accept("-");
  if (!is_negative && !in.accept("+")) return parse_label_test(in);
  if (is_negative && in.at(TokenKind::kNumber)) {
    return make_literal(in, begin, decode_number(in.text(), in.next().span, true));
  }
  const Cursor::Nested nested(in);
  ExprPtr operand = parse_signed(in);
  return is_negative ? make_expr(in, ExprKind::kNegate, begin, {std::move(operand)}) : operand;
}

ExprPtr parse_power(Cursor& in) { return parse_left_associative(in, kPowers, parse_signed); }
ExprPtr parse_product(Cursor& in) { return parse_left_associative(in, kProducts, parse_power); }
ExprPtr parse_sum(Cursor& in) { return parse_left_associative(in, kSums, parse_product); }

ExprPtr parse_is(Cursor& in, std::uint32_t begin, ExprPtr subject) {
  const bool is_negated = in.accept("NOT");
  ExprPtr test;
  if (in.accept("::") || in.accept("TYPED")) {
    test = parse_type_test(in, std::move(subject));
  } else {
    if (in.at("NORMALIZED") || in.at("NORMALIZED", 1)) {
      in.refuse(in.peek().span, "IS NORMALIZED", "compare the text with normalize() of it");
    }
    in.expect("NULL");
    test = make_expr(in, ExprKind::kIsNull, begin, {std::move(subject)});
  }
  return is_negated ? make_expr(in, ExprKind::kNot, begin, {std::move(test)}) : test;
}

ExprPtr try_predicate(Cursor& in, std::uint32_t begin, const ExprPtr& subject) {
  if (in.accept("IS")) return parse_is(in, begin, subject);
  if (in.accept("::")) return parse_type_test(in, subject);
  if (in.at("NOT IN")) in.refuse(in.peek().span, "NOT IN", "write NOT x IN list");
  const Operator* found = accept_operator(in, kPredicates);
  return found == nullptr ? nullptr : make_expr(in, found->kind, begin, {subject, parse_sum(in)});
}

ExprPtr parse_predicates(Cursor& in) {
  const std::uint32_t begin = in.offset();
  ExprPtr subject = parse_sum(in);
  while (ExprPtr test = try_predicate(in, begin, subject)) subject = std::move(test);
  return subject;
}

ExprPtr parse_comparisons(Cursor& in) {
  const std::uint32_t begin = in.offset();
  ExprPtr left = parse_predicates(in);
  std::vector<ExprPtr> links;
  std::uint32_t right_position = 0;
  while (const Operator* found = accept_operator(in, kComparisons)) {
    if (!links.empty()) left = in.reread(right_position, parse_predicates);
    right_position = in.position();
    const std::uint32_t link_begin = links.empty() ? begin : left->span.begin;
    links.push_back(make_expr(in, found->kind, link_begin, {left, parse_predicates(in)}));
  }
  return links.empty() ? left : make_junction(in, ExprKind::kAnd, begin, std::move(links));
}

ExprPtr parse_not(Cursor& in) {
  const std::uint32_t begin = in.offset();
  if (!in.at("NOT") || follows_operand(in, 1)) return parse_comparisons(in);
  in.next();
  const Cursor::Nested nested(in);
  return make_expr(in, ExprKind::kNot, begin, {parse_not(in)});
}

ExprPtr parse_junction(Cursor& in, std::string_view keyword, ExprKind kind, Rule operand) {
  const std::uint32_t begin = in.offset();
  ExprPtr first = operand(in);
  if (!in.accept(keyword)) return first;
  std::vector<ExprPtr> operands{std::move(first)};
  do {
    operands.push_back(operand(in));
  } while (in.accept(keyword));
  return make_expr(in, kind, begin, std::move(operands));
}

ExprPtr parse_and(Cursor& in) { return parse_junction(in, "AND", ExprKind::kAnd, parse_not); }
ExprPtr parse_xor(Cursor& in) { return parse_junction(in, "XOR", ExprKind::kXor, parse_and); }

}  // namespace

ExprPtr parse_expression(Cursor& in) {
  const Cursor::Nested nested(in);
  return parse_junction(in, "OR", ExprKind::kOr, parse_xor);
}

ExprPtr parse_lookup(Cursor& in) {
  const std::uint32_t begin = in.offset();
  ExprPtr subject = parse_atom(in);
  while (true) {
    if (in.accept(".")) {
      subject = make_property(in, begin, subject, in.expect_name("a property name"));
    } else if (in.accept("[")) {
      subject = parse_subscript(in, begin, subject);
    } else {
      return subject;
    }
  }
}

bool at_test(const Cursor& in) {
  for (const Operator& comparison : kComparisons) {
    if (in.at(comparison.phrase)) return true;
  }
  for (const Operator& predicate : kPredicates) {
    if (in.at(predicate.phrase)) return !in.at("THEN", 1);
  }
  return in.at("::") || (in.at("IS") && !in.at("THEN", 1));
}

ExprPtr parse_test(Cursor& in, ExprPtr subject) {
  const Cursor::Nested nested(in);
  const std::uint32_t begin = in.offset();
  if (const Operator* found = accept_operator(in, kComparisons)) {
    return make_expr(in, found->kind, begin, {std::move(subject), parse_predicates(in)});
  }
  return try_predicate(in, begin, subject);
}

ExprPtr try_where(Cursor& in) { return in.accept("WHERE") ? parse_expression(in) : nullptr; }

}  // namespace anabranch::cypher

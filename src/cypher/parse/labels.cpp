#include "cypher/parse/grammar.h"

namespace anabranch::cypher {
namespace {

LabelExpr parse_disjunction(Cursor& in);

std::string parse_label_name(Cursor& in) {
  const Span span = in.peek().span;
  if (in.at("$") || in.at(TokenKind::kParameter)) {
    in.refuse(span, "a dynamic label or type", "write its name, or test labels(n) or type(r) in WHERE");
  }
  std::string name = in.expect_name("a label or type");
  if (name.empty()) in.fail(span, "UnexpectedSyntax", "a label or type cannot be empty");
  return name;
}

LabelExpr parse_factor(Cursor& in) {
  const Cursor::Nested nested(in);
  const std::uint32_t begin = in.offset();
  LabelExpr factor;
  if (in.accept("(")) {
    factor = parse_disjunction(in);
    in.expect(")");
  } else if (in.accept("!")) {
    factor.kind = LabelExpr::Kind::kNot;
    factor.operands.push_back(parse_factor(in));
  } else if (in.accept("%")) {
    factor.kind = LabelExpr::Kind::kWildcard;
  } else {
    factor.name = parse_label_name(in);
  }
  factor.span = in.span_from(begin);
  return factor;
}

LabelExpr combine(LabelExpr::Kind kind, std::vector<LabelExpr> operands) {
  if (operands.size() == 1) return std::move(operands[0]);
  const Span span{operands.front().span.begin, operands.back().span.end};
  return {.kind = kind, .operands = std::move(operands), .span = span};
}

LabelExpr parse_conjunction(Cursor& in) {
  std::vector<LabelExpr> operands;
  do {
    operands.push_back(parse_factor(in));
  } while (in.accept("&") || in.accept(":"));
  return combine(LabelExpr::Kind::kAnd, std::move(operands));
}

LabelExpr parse_disjunction(Cursor& in) {
  std::vector<LabelExpr> operands;
  operands.push_back(parse_conjunction(in));
  while (accept_alternative(in)) {
    in.accept(":");  // The older spelling, :A|:B.
    operands.push_back(parse_conjunction(in));
  }
  return combine(LabelExpr::Kind::kOr, std::move(operands));
}

}  // namespace

bool accept_alternative(Cursor& in) {
  // In [x IN xs WHERE x:A | x:B|C] the last bar is not the comprehension's, but the colon gives the first away.
  const bool begins_result = in.position() < in.reserved_bar && in.at_name(1) && in.at(":", 2);
  return in.position() != in.reserved_bar && !begins_result && in.accept("|");
}

LabelExpr parse_labels(Cursor& in) {
  in.next();
  return parse_disjunction(in);
}

std::vector<std::string> parse_label_names(Cursor& in) {
  in.next();
  std::vector<std::string> names;
  do {
    names.push_back(parse_label_name(in));
  } while (in.accept(":"));
  return names;
}

}  // namespace anabranch::cypher

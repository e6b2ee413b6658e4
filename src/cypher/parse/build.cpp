#include "cypher/parse/build.h"

#include <algorithm>

#include "cypher/parse/limits.h"

namespace anabranch::cypher {
namespace {

ExprPtr make_node(Cursor& in, ExprKind kind, std::uint32_t begin, std::uint32_t height) {
  auto node = std::make_shared<Expr>();
  node->kind = kind;
  node->span = in.span_from(begin);
  node->height = height;
  in.admit(*node);
  return node;
}

}  // namespace

ExprPtr make_expr(Cursor& in, ExprKind kind, std::uint32_t begin, std::vector<ExprPtr> args) {
  std::uint32_t below = 0;
  for (const ExprPtr& arg : args) {
    if (arg) below = std::max(below, arg->height);
  }
  ExprPtr node = make_node(in, kind, begin, below + 1);
  node->args = std::move(args);
  return node;
}

ExprPtr make_literal(Cursor& in, std::uint32_t begin, Value value) {
  ExprPtr node = make_expr(in, ExprKind::kLiteral, begin);
  node->literal = std::move(value);
  return node;
}

ExprPtr make_variable(Cursor& in, Name name) {
  ExprPtr node = make_expr(in, ExprKind::kVariable, name.span.begin);
  node->span = name.span;
  node->variable = std::move(name);
  return node;
}

ExprPtr make_property(Cursor& in, std::uint32_t begin, ExprPtr subject, std::string name) {
  ExprPtr node = make_expr(in, ExprKind::kProperty, begin, {std::move(subject)});
  node->name = std::move(name);
  return node;
}

ExprPtr make_junction(Cursor& in, ExprKind kind, std::uint32_t begin, std::vector<ExprPtr> operands) {
  return operands.size() == 1 ? operands[0] : make_expr(in, kind, begin, std::move(operands));
}

ExprPtr make_all(Cursor& in, Name variable, ExprPtr list, ExprPtr predicate) {
  const std::uint32_t begin = predicate->span.begin;
  ExprPtr node = make_expr(in, ExprKind::kAll, begin, {std::move(list), std::move(predicate)});
  node->variable = std::move(variable);
  return node;
}

ExprPtr make_subquery(Cursor& in, ExprKind kind, std::uint32_t begin, Query query) {
  ExprPtr node = make_node(in, kind, begin, in.height_since(begin) + kSubqueryDepth);
  node->subquery = std::make_shared<Query>(std::move(query));
  return node;
}

Query match_query(Match match, Span span, ExprPtr result) {
  Query query{.span = span};
  std::vector<Clause>& clauses = query.branches.emplace_back();
  clauses.push_back({std::move(match), span});
  if (result) {
    const Span result_span = result->span;
    Projection projection{.is_return = true};
    projection.items.push_back({std::move(result), {.text = "item", .span = result_span}, true});
    clauses.push_back({std::move(projection), result_span});
  }
  return query;
}

}  // namespace anabranch::cypher

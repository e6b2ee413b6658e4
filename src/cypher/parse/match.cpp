#include <algorithm>

#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"

namespace anabranch::cypher {
namespace {

void add_conjuncts(ExprPtr condition, std::vector<ExprPtr>& conjuncts) {
  if (!condition) return;
  if (condition->kind != ExprKind::kAnd) return conjuncts.push_back(std::move(condition));
  for (const ExprPtr& operand : condition->args) add_conjuncts(operand, conjuncts);
}

ExprPtr conjoin(Cursor& in, std::vector<ExprPtr> conjuncts) {
  if (conjuncts.empty()) return nullptr;
  const std::uint32_t begin = conjuncts[0]->span.begin;
  return make_junction(in, ExprKind::kAnd, begin, std::move(conjuncts));
}

bool may_mention(const ExprPtr& expression, const Name& name) {
  if (!expression || name.text.empty()) return false;
  if (expression->subquery) return true;
  if (expression->kind == ExprKind::kVariable) return expression->variable.text == name.text;
  return std::any_of(expression->args.begin(), expression->args.end(),
                     [&](const ExprPtr& arg) { return may_mention(arg, name); });
}

// A condition on the path steers shortestPath(), but only filters what a selector has chosen. Takes those out.
ExprPtr take_late_conditions(Cursor& in, const std::vector<PathPattern>& paths, ExprPtr& where) {
  const auto has_selector = [](const PathPattern& path) { return path.has_selector; };
  if (std::none_of(paths.begin(), paths.end(), has_selector)) return nullptr;
  std::vector<ExprPtr> conjuncts;
  add_conjuncts(where, conjuncts);
  std::vector<ExprPtr> early;
  std::vector<ExprPtr> late;
  for (const ExprPtr& conjunct : conjuncts) {
    const bool is_late = std::any_of(paths.begin(), paths.end(), [&](const PathPattern& path) {
      return path.has_selector &&
             (may_mention(conjunct, path.variable) || may_mention(conjunct, path.edges[0].variable));
    });
    (is_late ? late : early).push_back(conjunct);
  }
  where = conjoin(in, std::move(early));
  return conjoin(in, std::move(late));
}

}  // namespace

Match make_match(Cursor& in, std::vector<PathPattern> paths, ExprPtr where) {
  std::vector<ExprPtr> conjuncts;
  for (PathPattern& path : paths) {
    for (EdgePattern& edge : path.edges) {
      if (!edge.hops || !edge.where) continue;
      if (edge.variable.text.empty()) {
        in.refuse(edge.span, "WHERE in a repeated relationship without a variable", "give the relationship a name");
      }
      // The name is the list of edges outside the predicate, and each edge inside it.
      conjuncts.push_back(make_all(in, edge.variable, make_variable(in, edge.variable), std::move(edge.where)));
    }
  }
  if (conjuncts.empty()) return {.paths = std::move(paths), .where = std::move(where)};
  add_conjuncts(std::move(where), conjuncts);
  return {.paths = std::move(paths), .where = conjoin(in, std::move(conjuncts))};
}

void parse_match(Cursor& in, std::uint32_t begin, bool optional, std::vector<Clause>& clauses) {
  in.refuse_if_at("REPEATABLE ELEMENTS", "use a separate MATCH for each part that may reuse a relationship");
  in.accept("DIFFERENT RELATIONSHIPS");  // It spells out the default.
  std::vector<PathPattern> paths = parse_paths(in);
  if (in.at("USING")) in.refuse(in.peek().span, "a USING hint", "remove it, and the planner will choose");
  ExprPtr where = try_where(in);
  ExprPtr late = take_late_conditions(in, paths, where);
  if (late && optional) {
    in.refuse(late->span, "a condition on the selected path of an OPTIONAL MATCH",
              "put the MATCH in OPTIONAL CALL (*) { }");
  }
  Match match = make_match(in, std::move(paths), std::move(where));
  match.optional = optional;
  clauses.push_back({std::move(match), in.span_from(begin)});
  if (late) clauses.push_back({Projection{.star = true, .where = std::move(late)}, in.span_from(begin)});
}

}  // namespace anabranch::cypher

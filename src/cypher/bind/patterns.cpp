#include <fmt/core.h>

#include <set>

#include "cypher/bind/rules.h"

namespace anabranch::cypher::binding {
namespace {

void declare_variables(Context& context, PathPattern& path, Scope& scope, std::set<VariableId>& edges) {
  for (std::size_t i = 0; i < path.nodes.size(); ++i) {
    bind_element(context, path.nodes[i].variable, {kNodeKind}, scope);
    if (i == path.edges.size()) break;
    EdgePattern& edge = path.edges[i];
    bind_element(context, edge.variable, edge.hops ? StaticType{kListKind, kEdgeKind} : StaticType{kEdgeKind}, scope);
    if (!edges.insert(edge.variable.id).second) {
      context.fail(
          edge.variable.span, "RelationshipUniquenessViolation",
          fmt::format("one MATCH cannot use the relationship '{}' twice; use two MATCH clauses", edge.variable.text));
    }
  }
  if (!path.variable.text.empty()) context.declare(path.variable, {kPathKind}, scope);
}

template <class Element>
void bind_filters(Context& context, Element& element, const Scope& scope) {
  if (element.properties && element.properties->kind == ExprKind::kParameter) {
    context.fail(element.properties->span, "InvalidParameterUse",
                 "a parameter cannot stand for the properties to match; write {key: $map.key}");
  }
  if (element.properties) bind_expression(context, *element.properties, scope);
  bind_condition(context, element.where, scope, "WHERE");
}

}  // namespace

void bind_element(Context& context, Name& name, StaticType type, Scope& scope) {
  if (scope.find(name.text) == kNoVariable) return context.declare(name, type, scope);
  const StaticType known = context.resolve(name, scope);
  if ((known.kinds & type.kinds) == 0) {
    context.fail(name.span, "VariableTypeConflict",
                 fmt::format("the variable '{}' is {}, but this pattern needs {}; choose another name", name.text,
                             describe(known.kinds), describe(type.kinds)));
  }
}

void bind_match(Context& context, Match& match, Scope& scope) {
  // A filter may refer to any variable of the clause, also to one on its right.
  std::set<VariableId> edges;
  for (PathPattern& path : match.paths) declare_variables(context, path, scope, edges);
  for (PathPattern& path : match.paths) {
    for (NodePattern& node : path.nodes) bind_filters(context, node, scope);
    for (EdgePattern& edge : path.edges) bind_filters(context, edge, scope);
  }
  bind_condition(context, match.where, scope, "WHERE");
}

void require_defined_variables(const Context& context, const PathPattern& path, const Scope& scope) {
  const auto require = [&](const Name& name) {
    if (name.text.empty() || scope.find(name.text) != kNoVariable) return;
    context.fail(name.span, "UndefinedVariable",
                 fmt::format("a pattern in a condition cannot define the variable '{}'; leave the name out, or write "
                             "EXISTS {{ pattern }}",
                             name.text));
  };
  for (const NodePattern& node : path.nodes) require(node.variable);
  for (const EdgePattern& edge : path.edges) require(edge.variable);
}

}  // namespace anabranch::cypher::binding

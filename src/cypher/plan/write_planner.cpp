#include "cypher/plan/write_planner.h"

#include <algorithm>
#include <set>

#include "cypher/plan/match_planner.h"
#include "cypher/plan/query_graph.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

std::vector<std::string> names_of(const Labels& labels) {
  std::vector<std::string> names = labels ? required_labels(*labels) : std::vector<std::string>{};
  std::sort(names.begin(), names.end());
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names;
}

/// Appends the path's elements that are not among `defined`, and adds them to it.
void add_new_elements(const PathPattern& path, Variables& defined, std::vector<NewElement>& out) {
  for (const NodePattern& node : path.nodes) {
    if (defined.has(node.variable.id)) continue;
    defined.add(node.variable.id);
    out.push_back({node.variable.id, names_of(node.labels), node.properties});
  }
  for (std::size_t i = 0; i < path.edges.size(); ++i) {
    const EdgePattern& edge = path.edges[i];
    VariableId src = path.nodes[i].variable.id;
    VariableId dst = path.nodes[i + 1].variable.id;
    if (edge.arrow == Arrow::kLeft) std::swap(src, dst);
    defined.add(edge.variable.id);
    out.push_back({edge.variable.id, names_of(edge.types), edge.properties, src, dst});
  }
}

SetStep set_step(std::vector<SetItem> items) {
  Variables targets;
  Variables read;
  for (const SetItem& item : items) {
    targets.add(mentioned(*item.target));
    if (item.value) read.add(mentioned(*item.value));
  }
  return {std::move(items), read.overlaps(targets)};
}

// One write is cheaper than two, and ON CREATE may give an edge its KEY.
bool fold_into_creation(const SetItem& item, const Variables& introduced, CreateStep& create) {
  if (item.kind != SetItem::Kind::kProperty || mentioned(*item.value).overlaps(introduced) ||
      has_subquery(*item.value)) {
    return false;
  }
  for (NewElement& element : create.elements) {
    if (!is_variable(*item.target, element.variable)) continue;
    const auto map =
        element.properties ? std::make_shared<Expr>(*element.properties) : make_expr(ExprKind::kMap, {}, item.span);
    if (std::ranges::count(map->keys, item.property) != 0) return false;
    map->keys.push_back(item.property);
    map->args.push_back(item.value);
    element.properties = map;
    return true;
  }
  return false;
}

/// Whether a match that uses any part of what one row made must be all of it, with each element in its own place.
bool matches_only_whole(const PathPattern& path, const Variables& introduced) {
  const std::vector<EdgePattern>& edges = path.edges;
  if (std::ranges::count(edges, Arrow::kEither, &EdgePattern::arrow) != 0) return false;
  if (edges.size() <= 1) return true;
  Variables new_nodes;
  for (std::size_t i = 0; i < path.nodes.size(); ++i) {
    const VariableId node = path.nodes[i].variable.id;
    // An existing node in the middle could join halves that different rows made.
    if (introduced.has(node) ? new_nodes.has(node) : i != 0 && i != edges.size()) return false;
    if (introduced.has(node)) new_nodes.add(node);
  }
  std::set<std::string_view> types;
  for (const EdgePattern& edge : edges) types.insert(edge.types->name);
  const bool is_one_way = std::ranges::count(edges, edges[0].arrow, &EdgePattern::arrow) == std::ssize(edges);
  return types.size() == edges.size() || (is_one_way && new_nodes.size() == path.nodes.size());
}

}  // namespace

void plan_create(const Create& create, Scope& scope, Flow& flow) {
  CreateStep step;
  for (const PathPattern& path : create.paths) add_new_elements(path, scope.defined, step.elements);
  for (const NewElement& element : step.elements) scope.never_null.add(element.variable);
  flow.add(std::move(step));
  scope.schema_is_final = false;
  for (const PathPattern& path : create.paths) {
    if (path.variable.id == kNoVariable) continue;
    flow.add(path_step(path));
    scope.defined.add(path.variable.id);
  }
}

void plan_set(const Set& set, Scope& scope, Flow& flow) {
  flow.add(set_step(set.items));
  scope.schema_is_final = false;
}

void plan_merge(const Merge& merge, const Clause& clause, Scope& scope, Flow& flow) {
  scope.schema_is_final = false;
  MergeStep step;
  step.match = {.imports = mentioned(clause).among(scope.defined), .origin = scope.new_variable()};
  Variables defined = scope.defined;
  add_new_elements(merge.path, defined, step.pattern);

  Flow inner{.is_single = flow.is_single, .span = flow.span};
  const Variables introduced = plan_match({&merge.path, 1}, nullptr, {}, scope, inner);
  step.match.body = std::move(inner.steps);
  for (const NewElement& element : step.pattern) step.match.outputs.add(element.variable);
  if (merge.path.variable.id != kNoVariable) step.path = path_step(merge.path);

  step.create.elements = step.pattern;
  auto rest = merge.on_create.begin();
  while (rest != merge.on_create.end() && fold_into_creation(*rest, introduced, step.create)) ++rest;
  step.on_create = set_step({rest, merge.on_create.end()});
  step.on_match = set_step(merge.on_match);

  const auto reads_own = [&](const NewElement& element) {
    return element.properties && mentioned(*element.properties).overlaps(introduced);
  };
  step.is_simple =
      scope.optimize && std::ranges::none_of(step.pattern, reads_own) && matches_only_whole(merge.path, introduced);
  flow.is_single = inner.is_single;
  flow.add(std::move(step));
}

}  // namespace anabranch::cypher

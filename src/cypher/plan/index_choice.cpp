#include "cypher/plan/index_choice.h"

#include <algorithm>

#include "cypher/plan/syntax.h"
#include "graph/indexes.h"

namespace anabranch::cypher {
namespace {

std::optional<IndexLookup> as_lookup(const Expr& predicate, VariableId node) {
  using Kind = IndexLookup::Kind;
  if (has_subquery(predicate)) return std::nullopt;
  if (predicate.kind == ExprKind::kStartsWith) {
    const Expr& subject = *predicate.args[0];
    const bool fits = subject.kind == ExprKind::kProperty && is_variable(*subject.args[0], node) &&
                      !mentioned(*predicate.args[1]).has(node);
    return fits ? std::optional(IndexLookup{Kind::kPrefix, "", subject.name, predicate.args[1]}) : std::nullopt;
  }
  const std::optional<PropertyTest> test = as_property_test(predicate, node);
  if (!test) return std::nullopt;
  switch (test->comparison) {
    case ExprKind::kEqual:
      return IndexLookup{Kind::kEqual, "", test->property, test->value};
    case ExprKind::kIn:
      return IndexLookup{Kind::kIn, "", test->property, test->value};
    case ExprKind::kLess:
    case ExprKind::kLessOrEqual:
      return IndexLookup{Kind::kBetween, "", test->property, nullptr, test->value};
    default:
      return IndexLookup{Kind::kBetween, "", test->property, test->value};
  }
}

/// Whether each is the bound that the other lacks.
bool complement(const IndexLookup& one, const IndexLookup& other) {
  return one.kind == IndexLookup::Kind::kBetween && other.kind == one.kind && one.property == other.property &&
         !(one.value && other.value) && !(one.high && other.high);
}

}  // namespace

std::optional<IndexChoice> choose_index(const Snapshot& snapshot, const QueryGraph& graph, std::size_t node,
                                        std::span<const std::size_t> predicates) {
  const QueryGraph::Node& target = graph.nodes[node];
  if (!target.labels) return std::nullopt;
  const Estimator estimator(snapshot, graph);
  std::vector<IndexChoice> choices;
  for (const std::size_t predicate : predicates) {
    std::optional<IndexLookup> lookup = as_lookup(*graph.predicates[predicate].expr, target.variable);
    if (!lookup) continue;
    const IndexDef* index = nullptr;
    for (const std::string& label : required_labels(*target.labels)) {
      if (index == nullptr) index = find_index(*snapshot.schema, IndexKind::kRange, label, lookup->property);
    }
    if (index == nullptr) continue;
    lookup->index = index->name;
    const bool finds_one =
        lookup->kind == IndexLookup::Kind::kEqual && index->kind == IndexKind::kUnique && index->properties.size() == 1;
    const double share =
        finds_one ? 1 / estimator.node_count(node) : estimator.selectivity(*graph.predicates[predicate].expr);
    const auto other =
        std::ranges::find_if(choices, [&](const IndexChoice& each) { return complement(each.lookup, *lookup); });
    if (other == choices.end()) {
      choices.push_back({std::move(*lookup), {predicate}, share});
      continue;
    }
    (lookup->value ? other->lookup.value : other->lookup.high) = lookup->value ? lookup->value : lookup->high;
    other->predicates.push_back(predicate);
    other->share *= share;
  }
  if (choices.empty()) return std::nullopt;
  return std::move(*std::ranges::min_element(choices, {}, &IndexChoice::share));
}

}  // namespace anabranch::cypher

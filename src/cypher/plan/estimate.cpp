#include "cypher/plan/estimate.h"

#include <algorithm>
#include <cmath>

#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

constexpr double kEqualShare = 0.05;
constexpr double kRangeShare = 0.3;
constexpr double kUnknownShare = 0.5;
/// A walk with no upper bound is costed as if it had this many hops beyond its lower one.
constexpr std::uint64_t kAssumedExtraHops = 4;

ExprKind mirrored(ExprKind comparison) {
  switch (comparison) {
    case ExprKind::kLess:
      return ExprKind::kGreater;
    case ExprKind::kLessOrEqual:
      return ExprKind::kGreaterOrEqual;
    case ExprKind::kGreater:
      return ExprKind::kLess;
    case ExprKind::kGreaterOrEqual:
      return ExprKind::kLessOrEqual;
    default:
      return comparison;
  }
}

bool is_range(ExprKind kind) { return mirrored(kind) != kind; }

double list_size(const Expr& list) {
  if (list.literal.is(ValueKind::kList)) return static_cast<double>(list.literal.as_list().size());
  return list.kind == ExprKind::kList ? static_cast<double>(list.args.size()) : 10;
}

double default_share(ExprKind kind) {
  if (kind == ExprKind::kEqual || kind == ExprKind::kIsNull) return kEqualShare;
  if (kind == ExprKind::kNotEqual) return 1 - kEqualShare;
  if (kind == ExprKind::kHasLabels) return 1;  // The tables of a node have accounted for it.
  if (kind >= ExprKind::kStartsWith && kind <= ExprKind::kIn) return 2 * kEqualShare;
  return is_range(kind) ? kRangeShare : kUnknownShare;
}

double chunk_share(const ChunkRef& chunk, const PropertyTest& test) {
  if (!chunk.digest) return 0;
  if (!is_range(test.comparison)) {
    if (chunk.distinct_count == 0) return kEqualShare;
    const double wanted = test.comparison == ExprKind::kIn ? list_size(*test.value) : 1;
    return std::min(1.0, wanted / static_cast<double>(chunk.distinct_count));
  }
  const Value& bound = test.value->literal;
  if (!bound.is_number() || !chunk.min.is_number() || !chunk.max.is_number()) return kRangeShare;
  const double below = (bound.as_number() - chunk.min.as_number()) / (chunk.max.as_number() - chunk.min.as_number());
  if (std::isnan(below)) return kRangeShare;
  const bool wants_below = test.comparison == ExprKind::kLess || test.comparison == ExprKind::kLessOrEqual;
  return std::clamp(wants_below ? below : 1 - below, 0.0, 1.0);
}

}  // namespace

std::optional<PropertyTest> as_property_test(const Expr& expr, VariableId variable) {
  if (expr.kind != ExprKind::kEqual && expr.kind != ExprKind::kIn && !is_range(expr.kind)) return std::nullopt;
  for (std::size_t side = 0; side < (expr.kind == ExprKind::kIn ? 1U : 2U); ++side) {
    const Expr& property = *expr.args[side];
    const ExprPtr& value = expr.args[1 - side];
    if (property.kind == ExprKind::kProperty && is_variable(*property.args[0], variable) &&
        !mentioned(*value).has(variable)) {
      return PropertyTest{side == 0 ? expr.kind : mirrored(expr.kind), property.name, value};
    }
  }
  return std::nullopt;
}

double Estimator::node_count(std::size_t node) const {
  double count = 0;
  for (const TableIndex table : graph_.nodes[node].tables) count += snapshot_.nodes[table]->live_count;
  return std::max(count, 1.0);
}

double Estimator::fan_out(const QueryGraph::Edge& edge, std::size_t from) const {
  const std::vector<TableIndex>& tables = graph_.nodes[from].tables;
  const Arrow arrow = edge.arrow_from(from);
  double edges = 0;
  for (const PartIndex index : edge.parts) {
    const EdgePart& part = snapshot_.schema->parts()[index];
    const auto count = static_cast<double>(snapshot_.edges[index]->edge_count);
    if (arrow != Arrow::kLeft && std::ranges::binary_search(tables, part.src)) edges += count;
    if (arrow != Arrow::kRight && std::ranges::binary_search(tables, part.dst)) edges += count;
  }
  const double degree = std::max(edges, 1.0) / node_count(from);
  if (!edge.pattern->hops) return degree;

  const HopRange hops = *edge.pattern->hops;
  const std::uint64_t shortest = std::min<std::uint64_t>(hops.min, 16);
  double paths = 0;
  for (std::uint64_t length = shortest; length <= std::min(hops.max, shortest + kAssumedExtraHops); ++length) {
    paths += std::pow(degree, static_cast<double>(length));
  }
  return paths;
}

double Estimator::selectivity(const Expr& predicate) const {
  if (predicate.kind == ExprKind::kNot) return std::max(kEqualShare, 1 - selectivity(*predicate.args[0]));
  if (predicate.kind == ExprKind::kOr || predicate.kind == ExprKind::kAnd) {
    const bool is_or = predicate.kind == ExprKind::kOr;
    double product = 1;
    for (const ExprPtr& operand : predicate.args) product *= is_or ? 1 - selectivity(*operand) : selectivity(*operand);
    return is_or ? 1 - product : product;
  }
  for (const QueryGraph::Node& node : graph_.nodes) {
    if (const auto test = as_property_test(predicate, node.variable)) return selectivity(node, *test);
  }
  return default_share(predicate.kind);
}

double Estimator::selectivity(const QueryGraph::Node& node, const PropertyTest& test) const {
  double total = 0;
  double passing = 0;
  for (const TableIndex table : node.tables) {
    const NodeTableData& data = *snapshot_.nodes[table];
    total += data.live_count;
    const auto column = snapshot_.schema->node_table(table).find_property(test.property);
    if (!column) continue;
    double covered = 0;
    if (const auto& base = data.columns[*column].base) {
      for (const ChunkRef& chunk : *base) {
        covered += static_cast<double>(chunk.rows);
        passing += static_cast<double>(chunk.rows - chunk.null_count) * chunk_share(chunk, test);
      }
    }
    passing += std::max(0.0, data.live_count - covered) * default_share(test.comparison);
  }
  return total == 0 ? default_share(test.comparison) : std::clamp(passing, 1.0, total) / total;
}

}  // namespace anabranch::cypher

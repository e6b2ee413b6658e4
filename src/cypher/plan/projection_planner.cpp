#include "cypher/plan/projection_planner.h"

#include <algorithm>
#include <cmath>

#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

void define(const ProjectionItem& item, Scope& scope) {
  scope.defined.add(item.variable.id);
  if (item.value->kind != ExprKind::kVariable) return;
  const VariableId source = item.value->variable.id;
  if (scope.never_null.has(source)) scope.never_null.add(item.variable.id);
  if (scope.node_tables.contains(source)) scope.node_tables[item.variable.id] = scope.node_tables[source];
}

/// Notes a key that tells nodes apart (the node, or its whole declared key), or that may do so.
void note_identity(const Expr& key, const Scope& scope, AggregateStep& step) {
  if (key.kind == ExprKind::kVariable) step.identified_nodes.add(key.variable.id);
  if (key.kind != ExprKind::kProperty || key.args[0]->kind != ExprKind::kVariable) return;
  const VariableId node = key.args[0]->variable.id;
  const auto tables = scope.node_tables.find(node);
  if (tables == scope.node_tables.end() || tables->second.size() != 1) return;
  const TableDef& table = scope.schema().node_table(tables->second[0]);
  const std::optional<std::uint32_t> column = table.find_property(key.name);
  if (!column) return;
  // 0.0 and -0.0 are one group, and might be two keys.
  const TypeId type = table.columns[*column].type.id;
  if (table.key == std::vector{*column} && type != TypeId::kFloat && type != TypeId::kDouble) {
    step.identified_nodes.add(node);
  } else {
    step.key_properties.push_back({node, tables->second[0], *column});
  }
}

void add_aggregation(const Projection& projection, const Variables& outer, Scope& scope, Flow& flow) {
  AggregateStep step{.outer = outer, .keeps_order = flow.is_ordered};
  for (const ProjectionItem& key : projection.group_keys) {
    step.keys.push_back({key.variable.id, key.value});
    if (scope.optimize) note_identity(*key.value, scope, step);
    define(key, scope);
  }
  for (const ProjectionItem& item : projection.aggregates) {
    ExprPtr aggregate = item.value;
    if (scope.optimize && scope.never_null.has(counted_variable(*aggregate))) {
      aggregate = make_expr(ExprKind::kAggregate, {}, aggregate->span);
    }
    step.keeps_order = step.keeps_order || aggregate->aggregate == AggregateKind::kCollect;
    step.aggregates.push_back({item.variable.id, aggregate});
    scope.defined.add(item.variable.id);
  }
  const bool is_global = step.keys.empty();
  flow.add(std::move(step), is_global ? 1 : std::pow(flow.rows, 0.75));
  if (is_global) {
    flow.is_single = flow.runs_once;
    flow.is_ordered = false;
  }
}

void add_project(std::vector<Assignment> items, Flow& flow) {
  if (!items.empty()) flow.add(ProjectStep{std::move(items)});
}

void add_distinct(const Projection& projection, const Variables& outer, Flow& flow) {
  Variables keys;
  for (const ProjectionItem& item : projection.items) keys.add(item.variable.id);
  const double rows = std::pow(flow.rows, 0.75);
  // The streaming form keeps order and can stop early. Grouping uses every thread.
  if (flow.is_ordered || keys.empty() || (projection.limit && projection.order.empty())) {
    flow.add(DistinctStep{keys}, rows);
    return;
  }
  AggregateStep grouping{.outer = outer};
  for (const VariableId key : keys) grouping.keys.push_back({key, make_variable(key)});
  flow.add(std::move(grouping), rows);
}

}  // namespace

void plan_projection(const Projection& projection, const Variables& outer, Scope& scope, Flow& flow) {
  if (!projection.aggregates.empty()) add_aggregation(projection, outer, scope, flow);

  // What the sort does not need is computed only for the rows that pass the limit.
  const bool can_defer = scope.optimize && projection.limit && !projection.distinct;
  Variables sorted_by;
  for (const SortKey& key : projection.order) sorted_by.add(mentioned(*key.value));
  std::vector<Assignment> early;
  std::vector<Assignment> late;
  for (const ProjectionItem& item : projection.items) {
    define(item, scope);
    if (is_variable(*item.value, item.variable.id)) continue;
    (can_defer && !sorted_by.has(item.variable.id) ? late : early).push_back({item.variable.id, item.value});
  }
  add_project(std::move(early), flow);
  if (projection.distinct) add_distinct(projection, outer, flow);

  if (!projection.order.empty()) {
    flow.add(SortStep{projection.order, projection.skip, scope.optimize ? projection.limit : nullptr});
    flow.is_ordered = true;
  }
  if (projection.skip || projection.limit) {
    const bool is_known = projection.limit && projection.limit->literal.is(ValueKind::kInt);
    flow.add(SliceStep{projection.skip, projection.limit},
             is_known ? std::min(flow.rows, projection.limit->literal.as_number()) : flow.rows);
  }
  add_project(std::move(late), flow);

  std::vector<ExprPtr> tests;
  split_conjuncts(projection.where, tests);
  for (const ExprPtr& test : tests) flow.add(FilterStep{test}, flow.rows / 2);
}

Need need_of_aggregate(const Expr& aggregate) {
  if (is_random(aggregate)) return Need::kEachRow;
  if (aggregate.distinct) return Need::kPresence;
  switch (aggregate.aggregate) {
    case AggregateKind::kMin:
    case AggregateKind::kMax:
      return Need::kPresence;
    case AggregateKind::kCountRows:
    case AggregateKind::kCount:
    case AggregateKind::kSum:
    case AggregateKind::kAvg:
      return Need::kCount;
    default:
      return Need::kEachRow;
  }
}

bool only_counts(std::span<const Clause> clauses, bool at_end) {
  for (const Clause& clause : clauses) {
    if (std::holds_alternative<Match>(clause.body) || std::holds_alternative<Unwind>(clause.body)) continue;
    const auto* projection = std::get_if<Projection>(&clause.body);
    if (projection == nullptr) return false;
    if (!projection->aggregates.empty() || projection->distinct) {
      return std::ranges::all_of(projection->aggregates, [](const ProjectionItem& item) {
        return need_of_aggregate(*item.value) != Need::kEachRow;
      });
    }
    if (projection->skip || projection->limit || !projection->order.empty()) return false;
  }
  return at_end;
}

VariableId counted_variable(const Expr& expr) {
  const bool is_count = expr.kind == ExprKind::kAggregate && expr.aggregate == AggregateKind::kCount && !expr.distinct;
  return is_count && expr.args[0]->kind == ExprKind::kVariable ? expr.args[0]->variable.id : kNoVariable;
}

}  // namespace anabranch::cypher

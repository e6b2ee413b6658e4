#include "cypher/plan/projection_planner.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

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

/// The n of `n.property`, if it is known to be a node; else kNoVariable.
VariableId node_read_by(const Expr& expr, const Scope& scope) {
  if (expr.kind != ExprKind::kProperty || expr.args[0]->kind != ExprKind::kVariable) return kNoVariable;
  return scope.node_tables.contains(expr.args[0]->variable.id) ? expr.args[0]->variable.id : kNoVariable;
}

/// Set if the expression reads a column of the nodes of one table.
std::optional<KeyProperty> as_key_property(const Expr& expr, const Scope& scope) {
  const VariableId node = node_read_by(expr, scope);
  if (node == kNoVariable || scope.node_tables.at(node).size() != 1) return std::nullopt;
  const TableIndex table = scope.node_tables.at(node)[0];
  const std::optional<std::uint32_t> column = scope.schema().node_table(table).find_property(expr.name);
  return column ? std::optional(KeyProperty{node, table, *column}) : std::nullopt;
}

/// The variable whose values the expression tells apart, by being it or a node's whole declared key; or kNoVariable.
VariableId identified_by(const Expr& expr, const Scope& scope) {
  if (expr.kind == ExprKind::kVariable) return expr.variable.id;
  const VariableId node = node_read_by(expr, scope);
  return node != kNoVariable && tells_apart(expr, node, scope.node_tables.at(node), scope.schema()) ? node
                                                                                                    : kNoVariable;
}

/// Groups by a node in place of its properties, where the keys tell nodes apart anyway. Returns the keys that are then
/// to be read after the grouping, once for each group.
std::vector<Assignment> put_off_keys(AggregateStep& step, bool is_limited, const Scope& scope) {
  for (const Assignment& key : step.keys) step.identified_nodes.add(identified_by(*key.value, scope));
  std::vector<Assignment> later;
  Variables stand_ins;
  std::erase_if(step.keys, [&](const Assignment& key) {
    const VariableId node = node_read_by(*key.value, scope);
    if (!step.identified_nodes.has(node)) return false;
    stand_ins.add(node);
    later.push_back(key);
    return true;
  });
  std::erase_if(step.keys, [&](const Assignment& key) {
    const bool is_repeat = key.value->kind == ExprKind::kVariable && stand_ins.has(key.value->variable.id);
    if (is_repeat) later.push_back(key);
    return is_repeat;
  });
  for (const VariableId node : stand_ins) step.keys.push_back({node, make_variable(node)});

  for (const Assignment& key : step.keys) {
    if (const auto property = as_key_property(*key.value, scope)) step.key_properties.push_back(*property);
  }
  if (!is_limited || step.key_properties.empty()) return later;
  const VariableId node = step.key_properties[0].node;
  if (!std::ranges::all_of(step.keys, [&](const Assignment& key) { return node_read_by(*key.value, scope) == node; })) {
    return later;
  }
  step.keys_node = node;
  return step.keys;
}

/// An aggregate with the same result that has less to read.
ExprPtr simplified(const ExprPtr& aggregate, const Scope& scope) {
  if (scope.never_null.has(counted_variable(*aggregate))) return make_expr(ExprKind::kAggregate, {}, aggregate->span);
  if (aggregate->aggregate != AggregateKind::kCount || aggregate->args[0]->kind != ExprKind::kProperty ||
      identified_by(*aggregate->args[0], scope) == kNoVariable) {
    return aggregate;
  }
  // A key is never null, so counting keys is counting nodes.
  const auto of_nodes = std::make_shared<Expr>(*aggregate);
  of_nodes->args[0] = aggregate->args[0]->args[0];
  return simplified(of_nodes, scope);
}

/// Returns the keys that are still to be read.
std::vector<Assignment> add_aggregation(const Projection& projection, const Variables& outer, Scope& scope,
                                        Flow& flow) {
  AggregateStep step{.outer = outer, .keeps_order = flow.is_ordered};
  for (const ProjectionItem& key : projection.group_keys) {
    step.keys.push_back({key.variable.id, key.value});
    define(key, scope);
  }
  // After a write, a node may be gone, and reading its key must then fail.
  const bool may_simplify = scope.optimize && scope.schema_is_final && !scope.has_deleted;
  for (const ProjectionItem& item : projection.aggregates) {
    const ExprPtr aggregate = may_simplify ? simplified(item.value, scope) : item.value;
    step.keeps_order = step.keeps_order || aggregate->aggregate == AggregateKind::kCollect;
    step.aggregates.push_back({item.variable.id, aggregate});
    scope.defined.add(item.variable.id);
  }
  std::vector<Assignment> later;
  if (may_simplify) later = put_off_keys(step, projection.limit != nullptr, scope);
  const bool is_global = step.keys.empty();
  flow.add(std::move(step), is_global ? 1 : std::pow(flow.rows, 0.75));
  if (is_global) {
    flow.is_single = flow.runs_once;
    flow.is_ordered = false;
  }
  return later;
}

/// Assignments that have yet to be made, in the order in which they can be.
struct Pending {
  std::vector<Assignment> keys;
  std::vector<Assignment> items;

  /// What a variable stands for in the end, if that is just a property of another; else the expression itself.
  ExprPtr read_directly(const ExprPtr& expr) const {
    ExprPtr value = expr;
    for (const std::vector<Assignment>* each : {&items, &keys}) {
      const auto found =
          std::ranges::find_if(*each, [&](const Assignment& one) { return is_variable(*value, one.variable); });
      if (found != each->end()) value = found->value;
    }
    return value->kind == ExprKind::kProperty && value->args[0]->kind == ExprKind::kVariable ? value : expr;
  }

  /// Takes out those that give these variables, with all that they need.
  Pending take(Variables needed) {
    Pending taken;
    for (const auto member : {&Pending::items, &Pending::keys}) {
      std::erase_if(this->*member, [&](const Assignment& one) {
        if (needed.has(one.variable)) (taken.*member).push_back(one);
        return needed.has(one.variable);
      });
      for (const Assignment& one : taken.*member) needed.add(mentioned(*one.value));
    }
    return taken;
  }
};

void add_projects(Pending pending, Flow& flow) {
  if (!pending.keys.empty()) flow.add(ProjectStep{std::move(pending.keys)});
  if (!pending.items.empty()) flow.add(ProjectStep{std::move(pending.items)});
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
  Pending pending;
  if (!projection.aggregates.empty()) pending.keys = add_aggregation(projection, outer, scope, flow);
  for (const ProjectionItem& item : projection.items) {
    define(item, scope);
    if (!is_variable(*item.value, item.variable.id)) pending.items.push_back({item.variable.id, item.value});
  }

  // What the sort does not need is computed only for the rows that pass the limit. It works out its later keys only
  // for the rows that the first leaves in the running, so it reads those itself.
  std::vector<SortKey> order = projection.order;
  if (scope.optimize && projection.limit && !projection.distinct) {
    Variables sorted_by;
    for (SortKey& key : order) {
      if (&key != order.data()) key.value = pending.read_directly(key.value);
      sorted_by.add(mentioned(*key.value));
    }
    add_projects(pending.take(std::move(sorted_by)), flow);
  } else {
    add_projects(std::exchange(pending, {}), flow);
  }
  if (projection.distinct) add_distinct(projection, outer, flow);

  if (!projection.order.empty()) {
    flow.add(SortStep{std::move(order), projection.skip, scope.optimize ? projection.limit : nullptr});
    flow.is_ordered = true;
  }
  if (projection.skip || projection.limit) {
    const bool is_known = projection.limit && projection.limit->literal.is(ValueKind::kInt);
    flow.add(SliceStep{projection.skip, projection.limit},
             is_known ? std::min(flow.rows, projection.limit->literal.as_number()) : flow.rows);
  }
  add_projects(std::move(pending), flow);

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

bool tells_apart(const Expr& expr, VariableId node, std::span<const TableIndex> tables, const Schema& schema) {
  if (expr.kind != ExprKind::kProperty) return is_variable(expr, node);
  if (!is_variable(*expr.args[0], node) || tables.size() != 1) return false;
  const TableDef& table = schema.node_table(tables[0]);
  const std::optional<std::uint32_t> column = table.find_property(expr.name);
  if (!column || table.key != std::vector{*column}) return false;
  // 0.0 and -0.0 are one group, and might be two keys.
  const TypeId type = table.columns[*column].type.id;
  return type != TypeId::kFloat && type != TypeId::kDouble;
}

VariableId counted_variable(const Expr& expr) {
  const bool is_count = expr.kind == ExprKind::kAggregate && expr.aggregate == AggregateKind::kCount && !expr.distinct;
  return is_count && expr.args[0]->kind == ExprKind::kVariable ? expr.args[0]->variable.id : kNoVariable;
}

}  // namespace anabranch::cypher

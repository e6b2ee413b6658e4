#include "cypher/execute/execute.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "base/meter.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/writer.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kUsualColumns = 8;

bool holds_refs(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kNodeRef:
    case ValueKind::kEdgeRef:
    case ValueKind::kPath:
      return true;
    case ValueKind::kList:
      meter_effort(value.as_list().size() * sizeof(Value));
      return std::ranges::any_of(value.as_list(), holds_refs);
    case ValueKind::kMap:
      meter_effort(value.as_map().size() * sizeof(Map::Entry));
      return std::ranges::any_of(value.as_map(), holds_refs, &Map::Entry::second);
    default:
      return false;
  }
}

/// What the statement has deleted comes out with its identity alone.
Value materialize(const Value& value, Context& context) {
  if (!holds_refs(value)) return value;
  GraphReader& graph = context.graph();
  const bool has_deleted = context.execution.has_deleted;
  context.tick(0);
  if (value.is(ValueKind::kNodeRef)) {
    const NodeRef node = value.as_node_ref();
    if (has_deleted && !graph.exists(node)) return Node{graph.element_id(node), {}, {}};
    return Node{graph.element_id(node), graph.labels(node), graph.properties(node)};
  }
  if (value.is(ValueKind::kEdgeRef)) {
    const EdgeRef edge = value.as_edge_ref();
    return Edge{graph.element_id(edge), graph.schema().table_of_part(edge.part).name, graph.element_id(graph.src(edge)),
                graph.element_id(graph.dst(edge)), has_deleted && !graph.exists(edge) ? Map() : graph.properties(edge)};
  }
  if (value.is(ValueKind::kMap)) {
    Map entries;
    for (const auto& [name, entry] : value.as_map()) entries.set(name, materialize(entry, context));
    return entries;
  }
  List elements;
  elements.reserve(value.as_list().size());
  for (const Value& element : value.as_list()) elements.push_back(materialize(element, context));
  return value.is(ValueKind::kPath) ? Value::path(std::move(elements)) : Value(std::move(elements));
}

/// The same values with whole nodes and edges in place of refs, so that they outlast the snapshot.
VectorPtr materialize(const VectorPtr& values, Context& context) {
  if (values->kind() <= VectorKind::kString || context.execution.keeps_refs) return values;
  const MeteredValues metered;
  Vector whole(VectorKind::kBoxed, values->size());
  for (std::size_t row = 0; row < values->size(); ++row)
    whole.data<Value>()[row] = materialize(values->get(row), context);
  return share(std::move(whole));
}

}  // namespace

void execute(Execution& execution, ResultSink* sink) {
  const Plan& plan = execution.plan;
  if (sink != nullptr) sink->begin(plan.column_names, plan.column_types);
  const MeterScope metered(&execution.work);
  Context context(execution);
  absl::InlinedVector<VectorPtr, kUsualColumns> columns(plan.columns.size());
  const auto give = [&](const Batch& rows) {
    for (std::size_t i = 0; i < columns.size(); ++i) columns[i] = materialize(rows.at(plan.columns[i]), context);
    const MeterScope callers_own(nullptr);
    return sink == nullptr || columns.empty() || sink->add(columns);
  };
  run_pipeline(plan.pipeline, Batch(), context, std::cref(give));
  if (execution.draft != nullptr) Writer::finish(context);
}

}  // namespace anabranch::cypher

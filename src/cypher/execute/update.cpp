// CREATE, SET, REMOVE and DELETE.

#include "cypher/execute/update.h"

#include <algorithm>

#include "base/meter.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/key_table.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/writer.h"

namespace anabranch::cypher {
namespace {

std::vector<Cells> evaluate_map(const ExprPtr& map, const Batch& rows, Context& context) {
  if (!map) return {};
  if (map->kind != ExprKind::kMap) return cells_of(*evaluate(*map, rows, context), context);
  std::vector<Cells> cells;
  for (std::size_t i = 0; i < map->keys.size(); ++i) {
    std::erase_if(cells, [&](const Cells& earlier) { return earlier.name == map->keys[i]; });
    cells.push_back({map->keys[i], evaluate(*map->args[i], rows, context)});
  }
  return cells;
}

void apply_item(const SetItem& item, const Batch& rows, Context& context) {
  Writer writer(context, item.span);
  const VectorPtr targets = evaluate(*item.target, rows, context);
  if (item.kind == SetItem::Kind::kAddLabels || item.kind == SetItem::Kind::kRemoveLabels) {
    writer.change_labels(*targets, item.labels, item.kind == SetItem::Kind::kAddLabels);
  } else if (item.kind == SetItem::Kind::kProperty) {
    writer.set_properties(*targets, {{item.property, evaluate(*item.value, rows, context)}}, false);
  } else {
    writer.set_properties(*targets, evaluate_map(item.value, rows, context),
                          item.kind == SetItem::Kind::kReplaceProperties);
  }
}

/// Splits the rows into waves in which no two have a target in common, keeping the order of those that do.
std::vector<Indexes> waves_of(const SetStep& step, const Batch& rows, Context& context) {
  KeyTable targets(1);
  std::vector<Indexes> numbers;
  for (const SetItem& item : step.items) {
    numbers.push_back(targets.insert(std::vector{evaluate(*item.target, rows, context)}));
  }
  std::vector<std::uint32_t> next_wave(targets.size());
  std::vector<Indexes> waves;
  for (std::uint32_t row = 0; row < rows.size(); ++row) {
    std::uint32_t wave = 0;
    for (const Indexes& target : numbers) wave = std::max(wave, next_wave[target[row]]);
    for (const Indexes& target : numbers) next_wave[target[row]] = wave + 1;
    if (wave == waves.size()) waves.emplace_back();
    waves[wave].push_back(row);
  }
  return waves;
}

class CreateOperator final : public EagerOperator<CreateStep> {
 public:
  using EagerOperator::EagerOperator;

 private:
  Batch act(Batch rows) override {
    create_elements(plan_, step_.span, rows, context_);
    return rows;
  }
};

class SetOperator final : public EagerOperator<SetStep> {
 public:
  using EagerOperator::EagerOperator;

 private:
  Batch act(Batch rows) override {
    apply_set(plan_, rows, context_);
    return rows;
  }
};

class DeleteOperator final : public EagerOperator<DeleteStep> {
 public:
  using EagerOperator::EagerOperator;

 private:
  Batch act(Batch rows) override {
    for (const ExprPtr& target : plan_.targets) {
      const VectorPtr values = evaluate(*target, rows, context_);
      metered_for(values->size(), [&](std::size_t row) { add(values->get(row)); });
    }
    Writer writer(context_, step_.span);
    writer.delete_edges(std::move(edges_));
    writer.delete_nodes(std::move(nodes_), plan_.detach);
    return rows;
  }

  void add(const Value& value) {
    if (value.is(ValueKind::kNodeRef)) {
      nodes_.push_back(value.as_node_ref());
    } else if (value.is(ValueKind::kEdgeRef)) {
      edges_.push_back(value.as_edge_ref());
    } else if (value.is(ValueKind::kPath) || value.is(ValueKind::kList)) {
      for (const Value& element : value.as_list()) add(element);
    } else if (!value.is_null()) {
      fail_type("DELETE", "a node, a relationship or a path", value);
    }
  }

  std::vector<NodeRef> nodes_;
  std::vector<EdgeRef> edges_;
};

}  // namespace

void create_elements(const CreateStep& step, Span span, Batch& rows, Context& context) {
  Writer writer(context, span);
  for (const NewElement& element : step.elements) {
    const std::vector<Cells> properties = evaluate_map(element.properties, rows, context);
    rows.set(element.variable, element.src == kNoVariable
                                   ? writer.create_nodes(element.labels, properties, rows.size())
                                   : writer.create_edges(element.labels[0], *as_nodes(rows.at(element.src)),
                                                         *as_nodes(rows.at(element.dst)), properties));
    context.tick(rows.size());
  }
}

void apply_set(const SetStep& step, const Batch& rows, Context& context) {
  const auto apply_all = [&](const Batch& some) {
    for (const SetItem& item : step.items) {
      try {
        apply_item(item, some, context);
      } catch (const Error& error) {
        context.rethrow_at(error, item.span);
      }
    }
    context.tick(kBatchRows / 8 + some.size());
  };
  if (rows.size() == 0 || step.items.empty()) return;
  if (!step.reads_targets || rows.size() == 1) return apply_all(rows);
  for (const Indexes& wave : waves_of(step, rows, context)) apply_all(rows.take(wave));
}

OperatorPtr open(const CreateStep& step, const Site& site) { return std::make_unique<CreateOperator>(step, site); }
OperatorPtr open(const SetStep& step, const Site& site) { return std::make_unique<SetOperator>(step, site); }
OperatorPtr open(const DeleteStep& step, const Site& site) { return std::make_unique<DeleteOperator>(step, site); }

}  // namespace anabranch::cypher

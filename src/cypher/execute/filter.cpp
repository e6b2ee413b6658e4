#include "cypher/execute/edge_lists.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/kernels.h"
#include "cypher/execute/operator.h"

namespace anabranch::cypher {
namespace {

/// The answers of a predicate on one node, by row, for the nodes of one table.
class NodeAnswers {
 public:
  /// Nullopt where keeping answers would not pay: for a mixture of tables, or before many rows have come.
  std::optional<Indexes> passing(const FilterStep& plan, const Vector& values, Context& context) {
    if (values.kind() != VectorKind::kNode || values.is_null(0)) return std::nullopt;
    const std::span<const NodeRef> nodes = values.span<NodeRef>();
    if (answers_.empty()) {
      const Row row_count = context.execution.snapshot->nodes[nodes[0].table]->row_count;
      rows_seen_ += nodes.size();
      const std::size_t enough =
          plan.expects_repeats ? row_count / kRowsClearedPerRowSeen : kBatchRows + std::size_t{2} * row_count;
      if (rows_seen_ < enough) return std::nullopt;
      table_ = nodes[0].table;
      answers_.assign(row_count, kUnknown);
    }
    if (nodes[0].table != table_ || end_of_table_run(nodes, 0) != nodes.size()) return std::nullopt;

    Vector flags(VectorKind::kBool, nodes.size());
    if (!recall(nodes, flags.data<std::uint8_t>())) {
      learn(plan, nodes, context);
      recall(nodes, flags.data<std::uint8_t>());
    }
    return true_positions(flags);
  }

 private:
  static constexpr std::uint8_t kFails = 0;
  static constexpr std::uint8_t kPasses = 1;
  static constexpr std::uint8_t kUnknown = 2;
  static constexpr std::size_t kRowsClearedPerRowSeen = 64;

  /// Returns whether all the answers were known.
  bool recall(std::span<const NodeRef> nodes, std::uint8_t* __restrict out) const {
    const std::uint8_t* const answers = answers_.data();
    std::uint8_t all_bits = 0;
    for (const NodeRef node : nodes) {
      const std::uint8_t answer = answers[node.row];
      *out++ = answer;
      all_bits |= answer;
    }
    return (all_bits & kUnknown) == 0;
  }

  void learn(const FilterStep& plan, std::span<const NodeRef> nodes, Context& context) {
    Vector fresh(VectorKind::kNode, nodes.size());
    auto* unknown = fresh.data<NodeRef>();
    std::uint8_t* answers = answers_.data();
    std::size_t count = 0;
    for (const NodeRef node : nodes) {
      const std::uint8_t answer = answers[node.row];
      unknown[count] = node;
      count += answer == kUnknown ? 1 : 0;
      answers[node.row] = answer == kPasses ? kPasses : kFails;
    }
    if (count == 0) return;
    fresh.truncate(count);
    Batch batch(count);
    batch.set(plan.repeating_node, std::move(fresh));
    for (const std::uint32_t i : select(*plan.predicate, batch, context)) answers[unknown[i].row] = kPasses;
  }

  std::size_t rows_seen_ = 0;
  TableIndex table_ = kNoIndex;
  std::vector<std::uint8_t> answers_;
};

class Filter final : public StepOperator<FilterStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    std::optional<Indexes> passing;
    if (plan_.repeating_node != kNoVariable)
      passing = answers_.passing(plan_, *batch.at(plan_.repeating_node), context_);
    if (!passing) passing = select(*plan_.predicate, batch, context_);
    if (passing->empty()) return true;
    return emit(passing->size() == batch.size() ? batch : batch.take(*passing, step_.keep));
  }

  NodeAnswers answers_;
};

}  // namespace

OperatorPtr open(const FilterStep& step, const Site& site) { return std::make_unique<Filter>(step, site); }

}  // namespace anabranch::cypher

// The steps that find nodes without following edges.

#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "cypher/execute/evaluate.h"
#include "cypher/execute/index_reader.h"
#include "cypher/execute/operator.h"
#include "cypher/plan/steps.h"

namespace anabranch::cypher {
namespace {

class Scan final : public StepOperator<ScanStep> {
 public:
  using StepOperator::StepOperator;

 private:
  struct Morsel {
    TableIndex table;
    Row begin;
    Row end;
  };

  bool consume(const Batch& batch) override {
    if (plan_.lookup) return look_up(*plan_.lookup, batch);
    const std::vector<Morsel> morsels = list_morsels();
    for (std::uint32_t row = 0; row < batch.size(); ++row) {
      if (!scan(morsels, batch, row)) return false;
    }
    return true;
  }

  bool scan(const std::vector<Morsel>& morsels, const Batch& batch, std::uint32_t row) {
    return drive(morsels.size(), [&](std::size_t index, Context& context, const Emit& give) {
      const Morsel& morsel = morsels[index];
      if (plan_.is_source) context.graph().release_chunks();
      Vector nodes(VectorKind::kNode, morsel.end - morsel.begin);
      nodes.truncate(context.graph().live_nodes(morsel.table, morsel.begin, morsel.end, nodes.data<NodeRef>()));
      Batch output = batch.take(Indexes(nodes.size(), row), step_.keep);
      output.set(plan_.node, std::move(nodes));
      return give(output);
    });
  }

  bool look_up(const IndexLookup& lookup, const Batch& batch) {
    const SnapshotPtr& snapshot = context_.execution.snapshot;
    if (!index_ || index_->snapshot() != snapshot) index_.emplace(snapshot, lookup, tables());
    const auto values_of = [&](const ExprPtr& expr) {
      return expr ? evaluate_compact(*expr, batch, context_) : share(Vector::repeated(Value(), 1));
    };
    const VectorPtr values = values_of(lookup.value);
    const VectorPtr highs = values_of(lookup.high);
    Indexes rows;
    std::vector<NodeRef> nodes;
    const auto emit_found = [&] {
      Batch output = batch.take(std::exchange(rows, {}), step_.keep);
      output.set(plan_.node, vector_of<NodeRef>(VectorKind::kNode, std::exchange(nodes, {})));
      return emit_all(output);
    };
    for (std::uint32_t row = 0; row < batch.size(); ++row) {
      context_.tick(0);
      const bool is_listed = index_->find(value_at(*values, row), value_at(*highs, row), nodes);
      rows.resize(nodes.size(), row);
      if ((!is_listed || nodes.size() >= kBatchRows) && !emit_found()) return false;
      if (!is_listed && !scan(list_morsels(), batch, row)) return false;
    }
    return emit_found();
  }

  std::vector<TableIndex> tables() const { return tables_of(plan_, context_.schema()); }

  std::vector<Morsel> list_morsels() {
    const Snapshot& snapshot = *context_.execution.snapshot;
    const ChunkSize& chunk_size = snapshot.storage->chunk_size;
    std::vector<Morsel> morsels;
    for (const TableIndex table : tables()) {
      const Row row_count = snapshot.nodes[table]->row_count;
      const auto size = static_cast<Row>(morsel_rows(row_count));
      for (std::uint32_t chunk = 0; chunk < chunk_size.chunks_for(row_count); ++chunk) {
        if (!may_match(table, chunk)) continue;
        const Row first = chunk_size.first_row(chunk);
        const Row count = std::min(chunk_size.rows(), row_count - first);
        for (Row done = 0; done < count; done += size) {
          morsels.push_back({table, first + done, first + std::min(done + size, count)});
        }
      }
    }
    return morsels;
  }

  bool may_match(TableIndex table, std::uint32_t chunk) {
    const auto bound = [&](const ExprPtr& expr) { return expr ? evaluate_constant(*expr, context_) : Value(); };
    return std::ranges::all_of(plan_.ranges, [&](const PropertyRange& range) {
      const auto column = context_.schema().node_table(table).find_property(range.property);
      return column && context_.graph().may_hold(table, *column, chunk, bound(range.low), bound(range.high));
    });
  }

  std::optional<IndexReader> index_;
};

class Seek final : public StepOperator<SeekStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    absl::InlinedVector<VectorPtr, 2> values;
    for (const ExprPtr& value : plan_.values) values.push_back(evaluate_compact(*value, batch, context_));
    Indexes rows;
    std::vector<NodeRef> nodes;
    for (std::uint32_t row = 0; row < batch.size(); ++row) {
      find_all(sought(values, row), nodes);
      rows.resize(nodes.size(), row);
    }
    Batch output = batch.take(rows, step_.keep);
    output.set(plan_.node, vector_of<NodeRef>(VectorKind::kNode, nodes));
    return emit_all(output);
  }

  static Value sought(std::span<const VectorPtr> values, std::size_t row) {
    if (values.size() == 1) return value_at(*values[0], row);
    List key;
    for (const VectorPtr& part : values) key.push_back(value_at(*part, row));
    return key;
  }

  void find_all(const Value& sought, std::vector<NodeRef>& nodes) {
    if (!plan_.is_list || sought.is_null()) return find(sought, nodes);
    if (!sought.is(ValueKind::kList)) fail_type("IN", "a LIST", sought);
    const auto first = static_cast<std::ptrdiff_t>(nodes.size());
    for (const Value& each : sought.as_list()) find(each, nodes);
    std::sort(nodes.begin() + first, nodes.end());
    nodes.erase(std::unique(nodes.begin() + first, nodes.end()), nodes.end());
  }

  void find(const Value& sought, std::vector<NodeRef>& nodes) {
    if (sought.is_null()) return;
    GraphReader& graph = context_.graph();
    context_.tick(0);
    if (plan_.by == SeekStep::By::kKey) {
      if (const auto row = graph.find_node(plan_.table, sought)) nodes.push_back({plan_.table, *row});
    } else if (plan_.by == SeekStep::By::kElementId) {
      const auto node = sought.is(ValueKind::kString) ? graph.find_node(sought.as_string()) : std::nullopt;
      if (node) nodes.push_back(*node);
    } else {
      if (!sought.is(ValueKind::kEdgeRef)) fail_type("a pattern", "a relationship", sought);
      const NodeRef src = graph.src(sought.as_edge_ref());
      const NodeRef dst = graph.dst(sought.as_edge_ref());
      nodes.push_back(plan_.arrow == Arrow::kLeft ? dst : src);
      if (plan_.arrow == Arrow::kEither && src != dst) nodes.push_back(dst);
    }
  }
};

}  // namespace

OperatorPtr open(const ScanStep& step, const Site& site) { return std::make_unique<Scan>(step, site); }
OperatorPtr open(const SeekStep& step, const Site& site) { return std::make_unique<Seek>(step, site); }

}  // namespace anabranch::cypher

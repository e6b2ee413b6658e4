#include "cypher/execute/edge_lists.h"
#include "cypher/execute/operator.h"
#include "cypher/plan/steps.h"

namespace anabranch::cypher {
namespace {

/// Counts whole tables by what the manifest says of them, and reads no chunk.
class Tally final : public StepOperator<TallyStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    const std::int64_t total = count();
    if (total == 0) return true;
    Batch output = batch.only(step_.keep);
    if (keeps(kWeight)) output.set(kWeight, Vector::repeated(total, batch.size()));
    return emit(output);
  }

  std::int64_t count() const {
    const Snapshot& snapshot = *context_.execution.snapshot;
    std::uint64_t total = 0;
    for (const TableIndex table : tables_of(plan_.scan, context_.schema())) {
      if (!plan_.hop) {
        total += snapshot.nodes[table]->live_count;
        continue;
      }
      Router router(*plan_.hop, context_);
      for (const Lane& lane : router.lanes(table)) total += snapshot.edges[lane.part]->edge_count;
    }
    return static_cast<std::int64_t>(total);
  }
};

}  // namespace

OperatorPtr open(const TallyStep& step, const Site& site) { return std::make_unique<Tally>(step, site); }

}  // namespace anabranch::cypher

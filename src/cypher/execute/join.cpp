#include <algorithm>
#include <numeric>

#include "cypher/execute/evaluate.h"
#include "cypher/execute/key_table.h"
#include "cypher/execute/operator.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

std::vector<VectorPtr> evaluate_all(const std::vector<ExprPtr>& exprs, const Batch& batch, Context& context) {
  std::vector<VectorPtr> values;
  values.reserve(exprs.size());
  for (const ExprPtr& expr : exprs) values.push_back(evaluate(*expr, batch, context));
  return values;
}

/// Null and NaN are the same as themselves in a KeyTable, but not under `=`.
bool can_equal(const Vector& key, std::size_t row) {
  if (key.kind() != VectorKind::kBoxed && key.kind() != VectorKind::kFloat) return !key.is_null(row);
  const Value value = key.get(row);
  return equals(value, value) == true;
}

/// The rows of a join's build side, grouped by key.
class JoinTable {
 public:
  /// Given `wanted`, it keeps only the rows with those keys.
  JoinTable(const JoinStep& plan, const std::vector<VectorPtr>* wanted, Context& context)
      : keys_(plan.build_keys.size()), memory_(context.execution.work) {
    if (wanted != nullptr) keys_.insert(*wanted);
    keys_.hash_all();
    std::vector<Batch> parts;
    Indexes numbers;
    std::size_t row_bytes = 0;
    const auto account = [&] {
      memory_.resize(row_bytes + keys_.bytes() + 2 * numbers.size() * sizeof(std::uint32_t));
    };
    run_pipeline(plan.build, Batch(), context, [&](const Batch& batch) {
      const std::vector<VectorPtr> keys = evaluate_all(plan.build_keys, batch, context);
      const Indexes found = keys.empty() ? Indexes(batch.size(), 0) : wanted ? keys_.find(keys) : keys_.insert(keys);
      make_room(numbers, numbers.size() + found.size());
      Indexes kept;
      for (std::uint32_t row = 0; row < found.size(); ++row) {
        if (found[row] == kNoIndex) continue;
        kept.push_back(row);
        numbers.push_back(found[row]);
      }
      if (!kept.empty()) row_bytes += parts.emplace_back(batch.take(kept, plan.outputs)).bytes();
      account();
      return true;
    });
    keys_.hash_all();
    account();
    rows_ = Batch::concatenate(parts);
    group(numbers);
  }

  const Batch& rows() const { return rows_; }

  /// The number of each probing row's group, or kNoIndex.
  Indexes probe(const std::vector<VectorPtr>& keys, std::size_t size) const {
    if (keys.empty()) return Indexes(size, 0);
    Indexes numbers = keys_.find(keys);
    for (const VectorPtr& key : keys) {
      for (std::size_t row = 0; row < size; ++row) numbers[row] = can_equal(*key, row) ? numbers[row] : kNoIndex;
    }
    return numbers;
  }

  std::span<const std::uint32_t> members(std::uint32_t number) const {
    if (number == kNoIndex) return {};
    return std::span(members_).subspan(starts_[number], starts_[number + 1] - starts_[number]);
  }

 private:
  void group(const Indexes& numbers) {
    starts_.assign(keys_.size() + 3, 0);
    metered_for(numbers.size(), [&](std::size_t row) { ++starts_[numbers[row] + 2]; });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    members_.resize(numbers.size());
    metered_for(numbers.size(),
                [&](std::size_t row) { members_[starts_[numbers[row] + 1]++] = static_cast<std::uint32_t>(row); });
  }

  KeyTable keys_;
  Reservation memory_;
  Batch rows_;
  Indexes starts_;
  Indexes members_;
};

}  // namespace

/// A join's table, built once for all threads and all runs of a subplan, until the statement writes.
struct JoinSlot {
  std::mutex mutex;
  bool was_probed = false;
  std::shared_ptr<const JoinTable> table;
};

namespace {

class Join final : public StepOperator<JoinStep> {
 public:
  using StepOperator::StepOperator;
  void prepare() override { table_for(nullptr); }

 private:
  bool consume(const Batch& batch) override {
    const std::vector<VectorPtr> keys = evaluate_all(plan_.probe_keys, batch, context_);
    const std::shared_ptr<const JoinTable> table = table_for(keys.empty() ? nullptr : &keys);
    const Indexes numbers = table->probe(keys, batch.size());
    Indexes probing;
    Indexes built;
    const auto give = [&] {
      Batch output = batch.take(std::exchange(probing, {}), step_.keep);
      output.include(table->rows().take(std::exchange(built, {})));
      return emit(output);
    };
    for (std::uint32_t row = 0; row < batch.size(); ++row) {
      for (auto members = table->members(numbers[row]); !members.empty();) {
        const auto part = members.first(std::min(members.size(), kBatchRows - built.size()));
        probing.insert(probing.end(), part.size(), row);
        built.insert(built.end(), part.begin(), part.end());
        members = members.subspan(part.size());
        if (built.size() == kBatchRows && !give()) return false;
      }
    }
    return give();
  }

  /// The first batch may be the only one, so its table holds just its keys. A second batch gets the whole table.
  std::shared_ptr<const JoinTable> table_for(const std::vector<VectorPtr>* keys) {
    if (whole_) return whole_;
    std::shared_ptr<JoinSlot> slot;
    {
      const std::scoped_lock lock(context_.execution.mutex);
      std::shared_ptr<JoinSlot>& known = context_.execution.joins[&step_];
      if (!known) known = std::make_shared<JoinSlot>();
      slot = known;
    }
    const std::scoped_lock lock(slot->mutex);
    if (!slot->table && keys != nullptr && !std::exchange(slot->was_probed, true)) {
      return std::make_shared<JoinTable>(plan_, keys, context_);
    }
    if (!slot->table) slot->table = std::make_shared<JoinTable>(plan_, nullptr, context_);
    return whole_ = slot->table;
  }

  std::shared_ptr<const JoinTable> whole_;
};

}  // namespace

OperatorPtr open(const JoinStep& step, const Site& site) { return std::make_unique<Join>(step, site); }

}  // namespace anabranch::cypher

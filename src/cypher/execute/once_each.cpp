// DISTINCT inside an aggregate function.

#include <algorithm>

#include "base/meter.h"
#include "cypher/execute/accumulator.h"
#include "cypher/execute/key_table.h"
#include "cypher/execute/pair_set.h"

namespace anabranch::cypher {
namespace {

class OnceEach final : public Accumulator {
 public:
  OnceEach(std::unique_ptr<Accumulator> inner, const Expr& aggregate, bool has_groups)
      : inner_(std::move(inner)),
        values_(aggregate.args.size()),
        has_groups_(has_groups),
        is_count_(aggregate.aggregate == AggregateKind::kCount) {}

  void grow(std::size_t groups) override {
    group_count_ = groups;
    inner_->grow(groups);
  }

  void add(const AggregateInput& input) override {
    const Indexes numbers = values_.insert(input.args);
    if (has_groups_) seen_.insert(input.groups, numbers, group_count_, values_.size());
  }

  void merge(Accumulator& other, std::span<const std::uint32_t> groups) override {
    const auto& same = static_cast<OnceEach&>(other);
    const Indexes own_numbers = values_.adopt(same.values_);
    for_each_batch(same.seen_.listed_pairs(), [&](Indexes& its_groups, Indexes& numbers) {
      for (std::uint32_t& group : its_groups) group = groups[group];
      for (std::uint32_t& number : numbers) number = own_numbers[number];
      seen_.insert(its_groups, numbers, group_count_, values_.size());
    });
  }

  void close() override {
    const auto give = [&](const Indexes& groups, const Indexes& numbers) {
      // A count asks only which values are null.
      const bool needs_values = !is_count_ || values_.has_nulls();
      inner_->add({groups, needs_values ? values_.keys(numbers) : std::vector<VectorPtr>()});
    };
    if (has_groups_) return for_each_batch(seen_.distinct_pairs(), give);
    for (std::size_t begin = 0; begin < values_.size(); begin += kBatchRows) {
      const std::size_t count = std::min(kBatchRows, values_.size() - begin);
      give(Indexes(count, 0), index_range(begin, count));
      meter_effort(count * sizeof(Value));
    }
  }

  VectorPtr finish(std::span<const std::uint32_t> groups) override { return inner_->finish(groups); }
  std::size_t bytes() const override { return values_.bytes() + seen_.bytes() + inner_->bytes(); }

 private:
  /// Calls visit(groups, values) for a batch of the pairs at a time.
  template <class Visit>
  static void for_each_batch(std::span<const PairSet::Pair> pairs, const Visit& visit) {
    for (std::size_t begin = 0; begin < pairs.size(); begin += kBatchRows) {
      const auto part = pairs.subspan(begin, std::min(kBatchRows, pairs.size() - begin));
      Indexes groups(part.size());
      Indexes values(part.size());
      std::ranges::transform(part, groups.begin(), &PairSet::Pair::group);
      std::ranges::transform(part, values.begin(), &PairSet::Pair::value);
      visit(groups, values);
      meter_effort(part.size() * sizeof(Value));
    }
  }

  std::unique_ptr<Accumulator> inner_;
  KeyTable values_;
  PairSet seen_;
  std::size_t group_count_ = 0;
  bool has_groups_;
  bool is_count_;
};

}  // namespace

std::unique_ptr<Accumulator> once_each(std::unique_ptr<Accumulator> inner, const Expr& aggregate, bool has_groups) {
  return std::make_unique<OnceEach>(std::move(inner), aggregate, has_groups);
}

}  // namespace anabranch::cypher

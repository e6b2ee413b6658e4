// The steps that put equal rows together.

#include <algorithm>

#include "cypher/execute/accumulator.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/key_table.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/uniqueness.h"

namespace anabranch::cypher {
namespace {

/// Up to this many groups come out in the same order on any number of threads. Sorting more would cost too much.
constexpr std::size_t kMaxGroupsToOrder = 1U << 16U;

/// The aggregate functions of a step.
class Accumulators {
 public:
  explicit Accumulators(const AggregateStep& plan) : plan_(plan) {
    for (const Assignment& item : plan.aggregates) each_.push_back(make_accumulator(*item.value, !plan.keys.empty()));
  }

  void grow(std::size_t groups) {
    for (const auto& accumulator : each_) accumulator->grow(groups);
  }

  void add(const Batch& batch, const Indexes& groups, Context& context) {
    std::vector<VectorPtr> args;
    for (std::size_t i = 0; i < each_.size(); ++i) {
      const Expr& aggregate = *plan_.aggregates[i].value;
      args.clear();
      for (const ExprPtr& arg : aggregate.args) args.push_back(evaluate(*arg, batch, context));
      try {
        each_[i]->add({groups, args, batch.weights()});
      } catch (const Error& error) {
        context.rethrow_at(error, aggregate.span);
      }
    }
  }

  void merge(Accumulators& other, const Indexes& groups) {
    for (std::size_t i = 0; i < each_.size(); ++i) each_[i]->merge(*other.each_[i], groups);
  }

  void close() {
    for (const auto& accumulator : each_) accumulator->close();
  }

  Batch finish(std::span<const std::uint32_t> groups) {
    Batch rows(groups.size());
    for (std::size_t i = 0; i < each_.size(); ++i) rows.set(plan_.aggregates[i].variable, each_[i]->finish(groups));
    return rows;
  }

  std::size_t bytes() const {
    std::size_t total = 0;
    for (const auto& accumulator : each_) total += accumulator->bytes();
    return total;
  }

 private:
  const AggregateStep& plan_;
  std::vector<std::unique_ptr<Accumulator>> each_;
};

std::vector<VectorPtr> evaluate_keys(const AggregateStep& plan, const Batch& batch, Context& context) {
  std::vector<VectorPtr> keys;
  keys.reserve(plan.keys.size());
  for (const Assignment& key : plan.keys) keys.push_back(evaluate(*key.value, batch, context));
  return keys;
}

void set_keys(const AggregateStep& plan, std::span<const VectorPtr> keys, Batch& rows) {
  for (std::size_t i = 0; i < keys.size(); ++i) rows.set(plan.keys[i].variable, keys[i]);
}

class Aggregate final : public StepOperator<AggregateStep> {
 public:
  Aggregate(const AggregateStep& plan, const Site& site)
      : StepOperator(plan, site),
        outer_row_(site.context.outer_row),
        groups_(plan.keys.size()),
        accumulators_(std::in_place, plan),
        memory_(site.context.execution.work) {
    if (plan.keys.empty()) accumulators_->grow(1);
  }

  Sharing sharing() const override {
    if (plan_.ends_with_morsel) return Sharing::kCopies;
    return plan_.keeps_order ? Sharing::kInOrder : Sharing::kMerged;
  }

  void absorb(Operator& copy) override {
    auto& other = static_cast<Aggregate&>(copy);
    other.memory_.resize(0);
    if (!std::exchange(has_rows_, true)) {
      groups_ = std::move(other.groups_);
      first_seen_ = std::move(other.first_seen_);
      nodes_ = std::move(other.nodes_);
      accumulators_.emplace(std::move(*other.accumulators_));
    } else {
      const Indexes numbers = plan_.keys.empty() ? Indexes{0} : adopt_groups(other);
      accumulators_->merge(*other.accumulators_, numbers);
    }
    account();
  }

 private:
  bool consume(const Batch& batch) override {
    has_rows_ = true;
    if (plan_.keys.empty()) {
      zeros_.resize(batch.size(), 0);
      accumulators_->add(batch, zeros_, context_);
    } else {
      const std::size_t known = groups_.size();
      const Indexes numbers = groups_.insert(evaluate_keys(plan_, batch, context_));
      if (plan_.keys_node != kNoVariable && groups_.size() != known) {
        add_nodes(as_nodes(batch.at(plan_.keys_node))->data<NodeRef>(), numbers, known);
      }
      while (keeps_first_seen() && first_seen_.size() < groups_.size()) first_seen_.push_back(context_.sequence++);
      accumulators_->grow(groups_.size());
      accumulators_->add(batch, numbers, context_);
    }
    account();
    return true;
  }

  void add_nodes(const NodeRef* nodes, const Indexes& numbers, std::size_t known) {
    make_room(nodes_, groups_.size());
    for (const std::uint32_t row : first_sightings(numbers, known)) nodes_.push_back(nodes[row]);
  }

  Indexes adopt_groups(const Aggregate& other) {
    const std::size_t known = groups_.size();
    Indexes numbers = groups_.adopt(other.groups_);
    if (plan_.keys_node != kNoVariable) add_nodes(other.nodes_.data(), numbers, known);
    if (keeps_first_seen()) {
      first_seen_.resize(groups_.size(), std::numeric_limits<std::uint64_t>::max());
      for (std::size_t i = 0; i < numbers.size(); ++i) {
        first_seen_[numbers[i]] = std::min(first_seen_[numbers[i]], other.first_seen_[i]);
      }
    }
    accumulators_->grow(groups_.size());
    return numbers;
  }

  bool keeps_first_seen() const { return groups_.size() <= kMaxGroupsToOrder; }
  void account() { memory_.resize(groups_.bytes() + accumulators_->bytes() + nodes_.capacity() * sizeof(NodeRef)); }

  void flush() override { give_groups(); }

  bool flush_morsel() override {
    if (groups_.size() == 0) return true;
    const bool is_wanted = give_groups();
    groups_ = KeyTable(plan_.keys.size());
    first_seen_.clear();
    accumulators_.emplace(plan_);
    return is_wanted;
  }

  bool give_groups() {
    const std::size_t count = plan_.keys.empty() ? 1 : groups_.size();
    if (count == 0) return true;
    Indexes order;
    if (keeps_first_seen() && !std::ranges::is_sorted(first_seen_)) {
      order = index_range(0, count);
      std::ranges::sort(order, {}, [&](std::uint32_t group) { return first_seen_[group]; });
    }
    accumulators_->close();
    return emit_in_parts(count, [&](std::size_t first, std::size_t size) {
      Indexes groups = index_range(first, size);
      if (!order.empty()) std::copy_n(order.data() + first, size, groups.data());
      Batch rows = accumulators_->finish(groups);
      if (plan_.keys_node == kNoVariable) {
        set_keys(plan_, groups_.keys(groups), rows);
      } else {
        Vector nodes(VectorKind::kNode, size);
        std::ranges::transform(groups, nodes.data<NodeRef>(), [&](std::uint32_t group) { return nodes_[group]; });
        rows.set(plan_.keys_node, std::move(nodes));
      }
      if (!plan_.outer.empty()) rows.include(outer_row_->take(Indexes(size, 0), plan_.outer));
      return rows;
    });
  }

  const Batch* outer_row_;
  bool has_rows_ = false;
  KeyTable groups_;
  std::vector<std::uint64_t> first_seen_;
  Buffer<NodeRef> nodes_;  // With a keys_node, one for each group.
  std::optional<Accumulators> accumulators_;
  Indexes zeros_;
  Reservation memory_;
};

/// Where the one key is the scanned node, a group is a run of rows, and no table is needed.
class AggregateRuns final : public StepOperator<AggregateStep> {
 public:
  AggregateRuns(const AggregateStep& plan, const Site& site)
      : StepOperator(plan, site), accumulators_(std::in_place, plan), memory_(site.context.execution.work) {}

 private:
  bool consume(const Batch& batch) override {
    const VectorPtr keys = evaluate(*plan_.keys[0].value, batch, context_);
    Indexes groups(batch.size());
    std::size_t count = nodes_.size();
    NodeRef last = count == 0 ? kNullNode : nodes_.back();
    nodes_.resize(count + batch.size());
    NodeRef* __restrict const nodes = nodes_.data();
    for (std::uint32_t* __restrict group = groups.data(); const NodeRef node : keys->span<NodeRef>()) {
      nodes[count] = node;
      count += word_of(node) != word_of(std::exchange(last, node)) ? 1 : 0;
      *group++ = static_cast<std::uint32_t>(count - 1);
    }
    nodes_.resize(count);
    accumulators_->grow(count);
    accumulators_->add(batch, groups, context_);
    memory_.resize(accumulators_->bytes());
    return true;
  }

  void flush() override { flush_morsel(); }

  bool flush_morsel() override {
    if (nodes_.empty()) return true;
    accumulators_->close();
    Batch rows = accumulators_->finish(index_range(0, nodes_.size()));
    rows.set(plan_.keys[0].variable, vector_of<NodeRef>(VectorKind::kNode, nodes_));
    nodes_.clear();
    accumulators_.emplace(plan_);
    return emit_all(rows);
  }

  Buffer<NodeRef> nodes_;
  std::optional<Accumulators> accumulators_;
  Reservation memory_;
};

/// Where no two rows have the same keys, each batch can be aggregated and passed on by itself.
class AggregateEachRow final : public StepOperator<AggregateStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    Batch rows = aggregates_of(batch);
    if (plan_.keys_node == kNoVariable) {
      set_keys(plan_, evaluate_keys(plan_, batch, context_), rows);
    } else {
      rows.set(plan_.keys_node, batch.at(plan_.keys_node));
    }
    return emit(rows);
  }

  Batch aggregates_of(const Batch& batch) {
    const auto counts_rows = [](const Assignment& item) { return item.value->aggregate == AggregateKind::kCountRows; };
    if (batch.weights() != nullptr && std::ranges::all_of(plan_.aggregates, counts_rows)) {
      Batch rows(batch.size());
      for (const Assignment& item : plan_.aggregates) rows.set(item.variable, batch.at(kWeight));
      return rows;
    }
    const Indexes groups = index_range(0, batch.size());
    Accumulators accumulators(plan_);
    accumulators.grow(batch.size());
    accumulators.add(batch, groups, context_);
    accumulators.close();
    return accumulators.finish(groups);
  }
};

class Distinct final : public StepOperator<DistinctStep> {
 public:
  Distinct(const DistinctStep& plan, const Site& site)
      : StepOperator(plan, site), seen_(plan.keys.size()), memory_(site.context.execution.work) {}
  Sharing sharing() const override { return Sharing::kInOrder; }

 private:
  bool consume(const Batch& batch) override {
    std::vector<VectorPtr> keys;
    for (const VariableId key : plan_.keys) keys.push_back(batch.at(key));
    const std::size_t known = seen_.size();
    const Indexes rows = keys.empty() ? Indexes{0} : first_sightings(seen_.insert(keys), known);
    memory_.resize(seen_.bytes());
    return emit(batch.take(rows, step_.keep)) && !keys.empty();
  }

  KeyTable seen_;
  Reservation memory_;
};

}  // namespace

OperatorPtr open(const AggregateStep& step, const Site& site) {
  const auto is_unique = [&](const KeyProperty& key) { return is_known_unique(key.table, key.column, site.context); };
  if (step.keys_are_unique || std::ranges::any_of(step.key_properties, is_unique)) {
    return std::make_unique<AggregateEachRow>(step, site);
  }
  if (step.ends_with_morsel && step.keys.size() == 1) return std::make_unique<AggregateRuns>(step, site);
  return std::make_unique<Aggregate>(step, site);
}

OperatorPtr open(const DistinctStep& step, const Site& site) { return std::make_unique<Distinct>(step, site); }

}  // namespace anabranch::cypher

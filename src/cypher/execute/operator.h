#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "cypher/execute/batch.h"
#include "cypher/execute/context.h"

namespace anabranch::cypher {

class Operator;

/// Where an operator stands: the step that it runs, on which thread, and who takes its rows.
struct Site {
  const Step& step;
  Context& context;
  Operator* next;
};

/// The state of one step in one run. Rows are pushed through a chain of them.
class Operator {
 public:
  /// How the operator takes rows from several threads.
  enum class Sharing : std::uint8_t {
    kCopies,   // Each thread has its own, and they share nothing.
    kMerged,   // Each thread has its own, and absorb() joins them.
    kInOrder,  // There is one, and rows reach it in the order that a single thread would give.
  };

  explicit Operator(const Site& site) : step_(site.step), context_(site.context), next_(site.next) {}
  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  virtual ~Operator() = default;

  /// Takes one or more rows. False means that no more are wanted.
  bool push(const Batch& batch);
  /// Says that the input has ended. A blocking operator gives its rows now.
  void finish();

  /// Says that the step at the start has given all the rows of one morsel. False means that no more are wanted.
  bool end_morsel();

  virtual Sharing sharing() const { return Sharing::kCopies; }
  virtual void absorb(Operator& /*copy*/) {}
  /// Called before copies are made, for work that they would otherwise all wait on.
  virtual void prepare() {}

  const Step& step() const { return step_; }
  Operator* next() const { return next_; }

 protected:
  virtual bool consume(const Batch& batch) = 0;
  virtual void flush() {}
  virtual bool flush_morsel() { return true; }

  /// Pushes the rows on, if there are any.
  bool emit(const Batch& batch);
  /// The same for any number of rows, a batch at a time and on all threads if that pays.
  bool emit_all(const Batch& rows);
  /// The same for rows that part(first, count) makes, on any threads.
  bool emit_in_parts(std::size_t rows, const std::function<Batch(std::size_t, std::size_t)>& part);

  /// Calls produce(morsel, context, emit) for each morsel: on all threads, with copies of the later operators, if
  /// there are enough. False, from it or from `produce`, means that no more rows are wanted.
  using Emit = std::function<bool(const Batch&)>;
  bool drive(std::size_t morsels, const std::function<bool(std::size_t, Context&, const Emit&)>& produce);
  /// How many of its `rows` output rows make a morsel: fewer where each leads to much work.
  std::size_t morsel_rows(std::size_t rows) const;

  bool keeps(VariableId variable) const { return step_.keep.has(variable); }

  const Step& step_;
  Context& context_;

 private:
  Operator* next_;
};

/// An operator with typed access to its step.
template <class Kind>
class StepOperator : public Operator {
 public:
  StepOperator(const Kind& kind, const Site& site) : Operator(site), plan_(kind) {}

 protected:
  const Kind& plan_;
};

/// Hands rows to a function, in order.
class Collector final : public Operator {
 public:
  Collector(Context& context, std::function<bool(const Batch&)> take);
  Sharing sharing() const override { return Sharing::kInOrder; }

 private:
  bool consume(const Batch& batch) override { return take_(batch); }
  std::function<bool(const Batch&)> take_;
};

using OperatorPtr = std::unique_ptr<Operator>;

OperatorPtr make_operator(const Site& site);

/// Pushes `input` through new operators for the steps, and finishes them. False from `take` stops it early.
void run_pipeline(const Pipeline& pipeline, const Batch& input, Context& context,
                  std::function<bool(const Batch&)> take);

// One for each kind of step.
OperatorPtr open(const ScanStep& step, const Site& site);
OperatorPtr open(const SeekStep& step, const Site& site);
OperatorPtr open(const JoinStep& step, const Site& site);
OperatorPtr open(const ExpandStep& step, const Site& site);
OperatorPtr open(const IntersectStep& step, const Site& site);
OperatorPtr open(const DegreeStep& step, const Site& site);
OperatorPtr open(const TallyStep& step, const Site& site);
OperatorPtr open(const WalkStep& step, const Site& site);
OperatorPtr open(const PathStep& step, const Site& site);
OperatorPtr open(const FilterStep& step, const Site& site);
OperatorPtr open(const ProjectStep& step, const Site& site);
OperatorPtr open(const UnwindStep& step, const Site& site);
OperatorPtr open(const AggregateStep& step, const Site& site);
OperatorPtr open(const DistinctStep& step, const Site& site);
OperatorPtr open(const SortStep& step, const Site& site);
OperatorPtr open(const SliceStep& step, const Site& site);
OperatorPtr open(const ApplyStep& step, const Site& site);
OperatorPtr open(const UnionStep& step, const Site& site);
OperatorPtr open(const CallStep& step, const Site& site);
OperatorPtr open(const CreateStep& step, const Site& site);
OperatorPtr open(const SetStep& step, const Site& site);
OperatorPtr open(const MergeStep& step, const Site& site);
OperatorPtr open(const DeleteStep& step, const Site& site);

/// An operator that takes all its rows before it acts on them, so that what it writes cannot change what it is given.
template <class Kind>
class EagerOperator : public StepOperator<Kind> {
 public:
  EagerOperator(const Kind& kind, const Site& site)
      : StepOperator<Kind>(kind, site), memory_(site.context.execution.work) {}
  Operator::Sharing sharing() const override { return Operator::Sharing::kInOrder; }

 protected:
  /// Gets one or more rows, and returns those to pass on.
  virtual Batch act(Batch rows) = 0;

 private:
  bool consume(const Batch& batch) final {
    memory_.grow(batch.bytes());
    held_.push_back(batch);
    return true;
  }
  void flush() final {
    if (held_.empty()) return;
    Batch rows = Batch::concatenate(std::exchange(held_, {}));
    this->emit_all(act(std::move(rows)).only(this->step_.keep));
  }

  Reservation memory_;
  std::vector<Batch> held_;
};

}  // namespace anabranch::cypher

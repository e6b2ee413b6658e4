#include "cypher/execute/operator.h"
#include "cypher/execute/subquery.h"

namespace anabranch::cypher {
namespace {

/// Joins a batch of outer rows to their subplan's rows, in the outer rows' order.
class Joiner {
 public:
  Joiner(const ApplyStep& plan, const Batch& outer, const Variables& keep, std::function<bool(const Batch&)> give)
      : plan_(plan), outer_(outer), keep_(keep), give_(std::move(give)) {}

  bool run(Context& context) {
    if (plan_.kind == ApplyStep::Kind::kEffect) {
      run_subplan(plan_.subplan, outer_, context, [](const Batch&, const Indexes&) { return true; });
      return give_(outer_.only(keep_));
    }
    run_subplan(
        plan_.subplan, outer_, context,
        [&](const Batch& rows, const Indexes& origins) {
          is_wanted_ = is_wanted_ && give_(join(rows, origins, origins.back()));
          return is_wanted_;
        },
        [this] { return is_wanted_; });
    if (!is_wanted_ || plan_.kind != ApplyStep::Kind::kOptional) return is_wanted_;
    Batch none(0);
    for (const VariableId output : plan_.subplan.outputs) none.set(output, Vector());
    return give_(join(none, {}, static_cast<std::uint32_t>(outer_.size())));
  }

 private:
  /// Also adds a row of nulls for each outer row below `end` that turned out to have none.
  Batch join(const Batch& rows, const Indexes& origins, std::uint32_t end) {
    if (plan_.kind == ApplyStep::Kind::kEach) {
      Batch joined = outer_.take(origins, keep_);
      joined.include(rows.only(plan_.subplan.outputs));
      return joined;
    }
    Indexes outer_rows;
    Indexes inner_rows;
    const auto add = [&](std::uint32_t outer_row, std::uint32_t inner_row) {
      outer_rows.push_back(outer_row);
      inner_rows.push_back(inner_row);
      unseen_ = outer_row + 1;
    };
    for (std::uint32_t i = 0; i < origins.size(); ++i) {
      while (unseen_ < origins[i]) add(unseen_, kNoIndex);
      add(origins[i], i);
    }
    while (unseen_ < end) add(unseen_, kNoIndex);
    Batch joined = outer_.take(outer_rows, keep_);
    for (const VariableId output : plan_.subplan.outputs) {
      if (outer_.find(output) == nullptr) joined.set(output, rows.at(output)->take_or_null(inner_rows));
    }
    return joined;
  }

  const ApplyStep& plan_;
  const Batch& outer_;
  const Variables& keep_;
  std::function<bool(const Batch&)> give_;
  std::uint32_t unseen_ = 0;
  bool is_wanted_ = true;
};

class Apply final : public StepOperator<ApplyStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    return Joiner(plan_, batch, step_.keep, [this](const Batch& rows) { return emit(rows); }).run(context_);
  }
};

/// Holds its rows back until every run has written, since later steps must see all of the writes.
class WritingApply final : public EagerOperator<ApplyStep> {
 public:
  using EagerOperator::EagerOperator;

 private:
  Batch act(Batch rows) override {
    std::vector<Batch> results;
    Reservation memory(context_.execution.work);
    Joiner(plan_, rows, step_.keep, [&](const Batch& joined) {
      memory.grow(joined.bytes());
      results.push_back(joined);
      return true;
    }).run(context_);
    return Batch::concatenate(results);
  }
};

/// Always the first step, with one input row.
class Union final : public StepOperator<UnionStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    bool is_wanted = true;
    for (const Pipeline& branch : plan_.branches) {
      if (!is_wanted && context_.execution.draft == nullptr) break;
      run_pipeline(branch, batch, context_, [&](const Batch& rows) {
        is_wanted = is_wanted && emit(rows.only(step_.keep));
        return is_wanted;
      });
    }
    return is_wanted;
  }
};

}  // namespace

OperatorPtr open(const ApplyStep& step, const Site& site) {
  if (step.subplan.writes) return std::make_unique<WritingApply>(step, site);
  return std::make_unique<Apply>(step, site);
}

OperatorPtr open(const UnionStep& step, const Site& site) { return std::make_unique<Union>(step, site); }

}  // namespace anabranch::cypher

// The steps that reshape rows without reading the graph's structure.

#include "base/fail.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/row_count.h"

namespace anabranch::cypher {
namespace {

class Project final : public StepOperator<ProjectStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    Batch projected = batch.only(step_.keep);
    for (const Assignment& item : plan_.items) projected.set(item.variable, evaluate(*item.value, batch, context_));
    return emit(projected);
  }
};

class UnwindOperator final : public StepOperator<UnwindStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    const VectorPtr lists = evaluate_compact(*plan_.list, batch, context_);
    Indexes rows;
    std::vector<Value> elements;
    for (std::uint32_t row = 0; row < batch.size(); ++row) {
      const Value value = value_at(*lists, row);
      if (value.is_null()) continue;
      const std::span<const Value> list = value.is(ValueKind::kList) ? value.as_list() : std::span(&value, 1);
      if (rows.size() + list.size() > kBatchRows && !rows.empty() &&
          !emit(unwound(batch, std::exchange(rows, {}), std::exchange(elements, {})))) {
        return false;
      }
      if (list.size() > kBatchRows) {
        if (!unwind_long(batch, row, list)) return false;
        continue;
      }
      rows.insert(rows.end(), list.size(), row);
      elements.insert(elements.end(), list.begin(), list.end());
    }
    return emit(unwound(batch, rows, std::move(elements)));
  }

  bool unwind_long(const Batch& batch, std::uint32_t row, std::span<const Value> list) {
    return drive((list.size() + kBatchRows - 1) / kBatchRows, [&](std::size_t morsel, Context&, const Emit& give) {
      const auto part = list.subspan(morsel * kBatchRows, std::min(kBatchRows, list.size() - morsel * kBatchRows));
      return give(unwound(batch, Indexes(part.size(), row), {part.begin(), part.end()}));
    });
  }

  Batch unwound(const Batch& batch, const Indexes& rows, std::vector<Value> elements) const {
    Batch result = batch.take(rows, step_.keep);
    result.set(plan_.variable, Vector::from_values(std::move(elements)));
    return result;
  }
};

class Slice final : public StepOperator<SliceStep> {
 public:
  Slice(const SliceStep& plan, const Site& site)
      : StepOperator(plan, site),
        to_skip_(row_count(plan.skip, 0, site.context)),
        to_give_(row_count(plan.limit, kAllRows, site.context)) {}
  Sharing sharing() const override { return Sharing::kInOrder; }

 private:
  bool consume(const Batch& batch) override {
    const std::size_t skipped = std::min(to_skip_, batch.size());
    const std::size_t given = std::min(to_give_, batch.size() - skipped);
    to_skip_ -= skipped;
    to_give_ -= given;
    return emit(batch.only(step_.keep).slice(skipped, given)) && to_give_ != 0;
  }

  std::size_t to_skip_;
  std::size_t to_give_;
};

class Call final : public StepOperator<CallStep> {
 public:
  using StepOperator::StepOperator;
  // Users' procedures need not be safe on several threads.
  Sharing sharing() const override { return Sharing::kInOrder; }

 private:
  bool consume(const Batch& batch) override {
    std::vector<VectorPtr> inputs;
    inputs.reserve(plan_.args.size());
    for (const ExprPtr& arg : plan_.args) inputs.push_back(evaluate_compact(*arg, batch, context_));
    for (std::uint32_t row = 0; row < batch.size(); ++row) {
      std::vector<Value> args;
      args.reserve(inputs.size());
      for (std::size_t i = 0; i < inputs.size(); ++i) args.push_back(checked(i, value_at(*inputs[i], row)));
      CallContext call_context = context_.call_context();
      const std::vector<List> results = plan_.procedure->body(args, call_context);
      Batch output = batch.take(Indexes(plan_.procedure->outputs.empty() ? 1 : results.size(), row), step_.keep);
      for (const YieldItem& item : plan_.yields) {
        output.set(item.variable.id,
                   map_values(results.size(), [&](std::size_t i) { return results[i].at(item.position); }));
      }
      if (!emit_all(output)) return false;
    }
    return true;
  }

  Value checked(std::size_t position, Value arg) const {
    const Procedure::Field& input = plan_.procedure->inputs[position];
    if (arg.is_null() || (input.kinds & kind_set(arg.kind())) != 0) return arg;
    if (arg.is(ValueKind::kInt) && (input.kinds & kind_set(ValueKind::kFloat)) != 0) return arg.as_number();
    fail_query("TypeError", "InvalidArgumentType",
               fmt::format("{} cannot take {} as its '{}'", plan_.procedure->name, kind_name(arg.kind()), input.name));
  }
};

}  // namespace

std::size_t row_count(const ExprPtr& expr, std::size_t if_absent, Context& context) {
  if (!expr) return if_absent;
  const Value count = evaluate_constant(*expr, context);
  try {
    if (count.is(ValueKind::kInt) && count.as_int() >= 0) return static_cast<std::size_t>(count.as_int());
    fail_query("SyntaxError", count.is(ValueKind::kInt) ? "NegativeIntegerArgument" : "InvalidArgumentType",
               fmt::format("SKIP and LIMIT need an integer of 0 or more, but got {}", count.to_literal()));
  } catch (const Error& error) {
    context.rethrow_at(error, expr->span);
  }
}

OperatorPtr open(const ProjectStep& step, const Site& site) { return std::make_unique<Project>(step, site); }
OperatorPtr open(const UnwindStep& step, const Site& site) { return std::make_unique<UnwindOperator>(step, site); }
OperatorPtr open(const SliceStep& step, const Site& site) { return std::make_unique<Slice>(step, site); }
OperatorPtr open(const CallStep& step, const Site& site) { return std::make_unique<Call>(step, site); }

}  // namespace anabranch::cypher

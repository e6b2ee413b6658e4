#include "cypher/execute/operator.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>

#include "cypher/execute/parallel.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kMinMorselsForThreads = 4;
constexpr std::size_t kUsualSteps = 8;
/// About how many rows a morsel should lead to in all.
constexpr double kRowsPerMorselOfWork = 32768;

/// Stands in for the step of an operator that is not part of the plan.
const Step& no_step() {
  static const Step step{FilterStep{}};
  return step;
}

template <class Action>
auto attributed(const Step& step, Context& context, const Action& action) {
  try {
    if (context.execution.profile == nullptr) return action();
    const Step* caller = context.charge_time_to(&step);
    const auto result = action();
    context.charge_time_to(caller);
    return result;
  } catch (const Error& error) {
    context.rethrow_at(error, step.span);
  }
}

bool pass_on(const Step& step, const Batch& batch, Context& context, Operator& next) {
  if (context.execution.profile != nullptr) context.count_rows(&step, batch.size());
  if (batch.size() != 0) return next.push(batch);
  return true;
}

}  // namespace

bool Operator::push(const Batch& batch) {
  context_.tick(batch.size());
  return attributed(step_, context_, [&] { return consume(batch); });
}

void Operator::finish() {
  attributed(step_, context_, [&] {
    flush();
    return true;
  });
}

bool Operator::end_morsel() {
  for (Operator* each = this; each != nullptr && each->sharing() == Sharing::kCopies; each = each->next_) {
    if (each->step_.is<AggregateStep>()) return attributed(each->step_, context_, [&] { return each->flush_morsel(); });
  }
  return true;
}

bool Operator::emit(const Batch& batch) { return pass_on(step_, batch, context_, *next_); }

bool Operator::emit_all(const Batch& rows) {
  if (rows.size() <= morsel_rows(rows.size())) return emit(rows);
  return emit_in_parts(rows.size(), [&](std::size_t first, std::size_t count) { return rows.slice(first, count); });
}

bool Operator::emit_in_parts(std::size_t rows, const std::function<Batch(std::size_t, std::size_t)>& part) {
  const std::size_t size = morsel_rows(rows);
  if (rows <= size) return emit(part(0, rows));
  return drive((rows + size - 1) / size, [&](std::size_t morsel, Context& /*context*/, const Emit& give) {
    return give(part(morsel * size, std::min(size, rows - morsel * size)));
  });
}

std::size_t Operator::morsel_rows(std::size_t rows) const {
  const double work_per_row = 1 + step_.later_rows / std::max(step_.rows, 1.0);
  const auto enough = static_cast<std::size_t>(kRowsPerMorselOfWork / work_per_row);
  // Small batches cost more for each row, so split no further than sharing out the work needs.
  const std::size_t shared_out = rows / (32 * context_.execution.work.threads());
  return std::clamp<std::size_t>(std::max(enough, shared_out), 1, kBatchRows);
}

bool Operator::drive(std::size_t morsels, const std::function<bool(std::size_t, Context&, const Emit&)>& produce) {
  Execution& execution = context_.execution;
  // With nothing to do on the way to an ordered operator, threads would only queue for it.
  if (morsels >= kMinMorselsForThreads && execution.work.threads() > 1 && !execution.is_parallel &&
      next_->sharing() != Sharing::kInOrder) {
    return run_in_parallel(morsels, *next_, context_, [&](std::size_t morsel, Context& context, Operator& first) {
      const auto give_here = [&](const Batch& batch) { return pass_on(step_, batch, context, first); };
      return attributed(step_, context, [&] { return produce(morsel, context, give_here); }) && first.end_morsel();
    });
  }
  const Emit give = [this](const Batch& batch) { return emit(batch); };
  for (std::size_t morsel = 0; morsel < morsels; ++morsel) {
    if (!produce(morsel, context_, give) || !next_->end_morsel()) return false;
  }
  return true;
}

Collector::Collector(Context& context, std::function<bool(const Batch&)> take)
    : Operator({no_step(), context, nullptr}), take_(std::move(take)) {}

OperatorPtr make_operator(const Site& site) {
  return std::visit([&](const auto& kind) { return open(kind, site); }, site.step.body);
}

void run_pipeline(const Pipeline& pipeline, const Batch& input, Context& context,
                  std::function<bool(const Batch&)> take) {
  Collector last(context, std::move(take));
  absl::InlinedVector<OperatorPtr, kUsualSteps> operators(pipeline.size());
  Operator* first = &last;
  for (std::size_t i = pipeline.size(); i-- > 0;) {
    operators[i] = make_operator({pipeline[i], context, first});
    first = operators[i].get();
  }
  for (std::size_t begin = 0; begin < input.size(); begin += kBatchRows) {
    if (!first->push(input.slice(begin, std::min(kBatchRows, input.size() - begin)))) break;
  }
  for (OperatorPtr& each : operators) {
    each->finish();
    each.reset();
  }
}

}  // namespace anabranch::cypher

#include "cypher/execute/subquery.h"

#include <algorithm>

#include "cypher/execute/evaluate.h"
#include "cypher/execute/operator.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

class OuterRow {
 public:
  OuterRow(Context& context, const Batch& row) : context_(context), before_(std::exchange(context.outer_row, &row)) {}
  OuterRow(const OuterRow&) = delete;
  OuterRow& operator=(const OuterRow&) = delete;
  ~OuterRow() { context_.outer_row = before_; }

 private:
  Context& context_;
  const Batch* before_;
};

void run_together(const Subplan& subplan, const Batch& imported, Context& context,
                  const std::function<bool(const Batch&, const Indexes&)>& take) {
  Batch input = imported;
  input.set(subplan.origin, counting_from(0, imported.size()));
  Indexes origins;
  run_pipeline(subplan.body, input, context, [&](const Batch& rows) {
    const auto numbers = rows.at(subplan.origin)->span<std::int64_t>();
    origins.resize(numbers.size());
    std::ranges::transform(numbers, origins.begin(), [](std::int64_t row) { return static_cast<std::uint32_t>(row); });
    return take(rows, origins);
  });
}

}  // namespace

void run_subplan(const Subplan& subplan, const Batch& outer, Context& context,
                 const std::function<bool(const Batch&, const Indexes&)>& take,
                 const std::function<bool()>& is_wanted) {
  const Batch imported = outer.only(subplan.imports);
  if (subplan.origin != kNoVariable) {
    run_together(subplan, imported, context, take);
    return;
  }
  Indexes origins;
  for (std::uint32_t row = 0; row < outer.size() && (!is_wanted || is_wanted()); ++row) {
    const Batch input = imported.slice(row, 1);
    const OuterRow outer_row(context, input);
    run_pipeline(subplan.body, input, context, [&](const Batch& rows) {
      origins.assign(rows.size(), row);
      return take(rows, origins);
    });
  }
}

VectorPtr evaluate_subquery(const Expr& expr, const Batch& batch, Context& context) {
  const Subplan& subplan = context.execution.plan.subqueries.at(&expr);
  if (subplan.imports.empty() && batch.size() > 1 && !is_random(expr)) return evaluate_subquery(expr, Batch(), context);

  if (expr.kind == ExprKind::kCollect) {
    std::vector<List> lists(batch.size());
    Reservation memory(context.execution.work);
    run_subplan(subplan, batch, context, [&](const Batch& rows, const Indexes& origins) {
      const Vector& values = *rows.at(*subplan.outputs.begin());
      memory.grow(values.bytes() + values.size() * sizeof(Value));
      for (std::size_t i = 0; i < origins.size(); ++i) lists[origins[i]].push_back(values.get(i));
      return true;
    });
    return map_values(lists.size(), [&](std::size_t row) { return Value(std::move(lists[row])); });
  }

  const bool is_count = expr.kind == ExprKind::kCount;
  Vector result = Vector::repeated(is_count ? Value(0) : Value(false), batch.size());
  run_subplan(subplan, batch, context, [&](const Batch& rows, const Indexes& origins) {
    if (!is_count) {
      for (const std::uint32_t origin : origins) result.data<std::uint8_t>()[origin] = 1;
      return subplan.origin != kNoVariable && origins.back() + 1 < batch.size();
    }
    const std::int64_t* weights = rows.weights();
    for (std::size_t i = 0; i < origins.size(); ++i) {
      result.data<std::int64_t>()[origins[i]] += weights == nullptr ? 1 : weights[i];
    }
    return true;
  });
  return share(std::move(result));
}

}  // namespace anabranch::cypher

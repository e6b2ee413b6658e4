#include "cypher/execute/evaluate.h"

#include <algorithm>

#include "base/fail.h"
#include "base/meter.h"
#include "cypher/execute/access.h"
#include "cypher/execute/kernels.h"
#include "cypher/execute/lists.h"
#include "cypher/execute/subquery.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

VectorPtr single(const Value& value) { return share(Vector::repeated(value, 1)); }

VectorPtr widened(VectorPtr values, std::size_t size) {
  return values->size() == size ? std::move(values) : share(Vector::repeated(values->get(0), size));
}

class Evaluator {
 public:
  Evaluator(const Batch& batch, Context& context) : batch_(batch), context_(context) {}

  VectorPtr of(const Expr& expr) const {
    switch (expr.kind) {
      case ExprKind::kLiteral:
        return single(expr.literal);
      case ExprKind::kParameter:
        return single(context_.execution.parameters.at(expr.name));
      case ExprKind::kVariable:
        return batch_.at(expr.variable.id);
      case ExprKind::kProperty:
        return property_of(arg(expr, 0), expr.name, context_);
      case ExprKind::kHasLabels:
        return test_labels(*arg(expr, 0), expr.labels, context_);
      case ExprKind::kIsNull:
        return share(test_null(*arg(expr, 0)));
      case ExprKind::kNot:
        return share(logical_not(*as_booleans(arg(expr, 0))));
      case ExprKind::kAnd:
      case ExprKind::kOr:
        return short_circuit(expr);
      case ExprKind::kXor:
        return exclusive_or(expr);
      case ExprKind::kIn:
        return test_membership(expr, *arg(expr, 0), *arg(expr, 1), context_);
      case ExprKind::kCase:
      case ExprKind::kSimpleCase:
        return choose(expr);
      case ExprKind::kCall:
        return call(expr);
      case ExprKind::kComprehension:
      case ExprKind::kAll:
      case ExprKind::kAny:
      case ExprKind::kNone:
      case ExprKind::kSingle:
      case ExprKind::kReduce:
        return iterate_lists(expr, batch_, context_);
      case ExprKind::kExists:
      case ExprKind::kCount:
      case ExprKind::kCollect:
        return evaluate_subquery(expr, batch_, context_);
      default:
        break;
    }
    if (expr.kind >= ExprKind::kEqual && expr.kind <= ExprKind::kMatches) {
      const VectorPtr left = arg(expr, 0);
      return apply_operator(expr.kind, *left, *arg(expr, 1));
    }
    return row_by_row(args(expr), false,
                      [&](std::span<const Value> values) { return construct(expr, values, context_); });
  }

 private:
  VectorPtr arg(const Expr& expr, std::size_t index) const {
    return evaluate_compact(*expr.args[index], batch_, context_);
  }

  std::vector<VectorPtr> args(const Expr& expr) const {
    std::vector<VectorPtr> values;
    values.reserve(expr.args.size());
    for (std::size_t i = 0; i < expr.args.size(); ++i) values.push_back(expr.args[i] ? arg(expr, i) : single({}));
    return values;
  }

  std::size_t result_size(const std::vector<VectorPtr>& inputs, bool is_random) const {
    const auto is_compact = [](const VectorPtr& input) { return input->size() == 1; };
    return !is_random && std::ranges::all_of(inputs, is_compact) ? 1 : batch_.size();
  }

  template <class Compute>
  VectorPtr row_by_row(const std::vector<VectorPtr>& inputs, bool is_random, const Compute& compute) const {
    std::vector<Value> values(inputs.size());
    return map_values(result_size(inputs, is_random), [&](std::size_t row) {
      for (std::size_t i = 0; i < inputs.size(); ++i) {
        if (row == 0 || inputs[i]->size() != 1) values[i] = inputs[i]->get(row);
      }
      context_.tick(0);
      return compute(values);
    });
  }

  VectorPtr call(const Expr& expr) const {
    const Function& function = *expr.function;
    const auto is_computed = [](const ExprPtr& argument) { return !argument->args.empty() || argument->subquery; };
    if (function.name == "coalesce" && std::any_of(expr.args.begin() + 1, expr.args.end(), is_computed)) {
      return first_not_null(expr);
    }
    std::vector<VectorPtr> inputs = args(expr);
    const std::size_t size = result_size(inputs, function.is_random);
    const auto goes_by_row = [](const VectorPtr& input) {
      return input->kind() == VectorKind::kBoxed || has_long_strings(*input);
    };
    if (function.kernel != nullptr && size > 1 && std::ranges::none_of(inputs, goes_by_row)) {
      for (VectorPtr& input : inputs) input = widened(std::move(input), size);
      if (Vector result; function.kernel(inputs, result)) return share(std::move(result));
    }
    CallContext call_context = context_.call_context();
    return row_by_row(inputs, function.is_random,
                      [&](std::span<const Value> values) { return call_function(function, values, call_context); });
  }

  /// Evaluates on just these rows, so that the others can neither fail in it nor pay for it.
  VectorPtr on_rows(const Expr& expr, const Indexes& rows) const {
    if (rows.size() == batch_.size()) return evaluate(expr, batch_, context_);
    return evaluate(expr, batch_.take(rows, mentioned(expr)), context_);
  }

  VectorPtr short_circuit(const Expr& expr) const {
    const std::uint8_t deciding = expr.kind == ExprKind::kOr ? 1 : 0;
    Vector result = Vector::repeated(deciding == 0, batch_.size());
    auto* truth = result.data<std::uint8_t>();
    std::uint8_t* nulls = result.mutable_nulls();
    Indexes open = index_range(0, batch_.size());
    for (const ExprPtr& operand : expr.args) {
      if (open.empty()) break;
      const VectorPtr values = as_booleans(on_rows(*operand, open));
      const auto* value = values->data<std::uint8_t>();
      const std::uint8_t* unknown = values->nulls();
      std::size_t still_open = 0;
      for (std::size_t i = 0; i < open.size(); ++i) {
        const std::uint32_t row = open[i];
        const std::uint8_t is_null = unknown == nullptr ? 0 : unknown[i];
        const auto decides = static_cast<std::uint8_t>((value[i] ^ deciding ^ 1U) & (is_null ^ 1U));
        truth[row] ^= decides;
        nulls[row] = static_cast<std::uint8_t>((nulls[row] | is_null) & (decides ^ 1U));
        open[still_open] = row;
        still_open += decides ^ 1U;
      }
      open.resize(still_open);
    }
    return share(std::move(result));
  }

  VectorPtr exclusive_or(const Expr& expr) const {
    VectorPtr result = as_booleans(arg(expr, 0));
    for (std::size_t i = 1; i < expr.args.size(); ++i) {
      result = as_booleans(apply_operator(ExprKind::kNotEqual, *result, *as_booleans(arg(expr, i))));
    }
    return result;
  }

  VectorPtr choose(const Expr& expr) const {
    const bool is_simple = expr.kind == ExprKind::kSimpleCase;
    const VectorPtr subject = is_simple ? evaluate(*expr.args[0], batch_, context_) : nullptr;
    Indexes open = index_range(0, batch_.size());
    std::vector<VectorPtr> results;
    Indexes places(batch_.size());  // Of each row, in the results laid end to end.
    std::uint32_t decided = 0;
    const auto decide = [&](const Expr& result, const Indexes& rows) {
      if (rows.empty()) return;
      results.push_back(on_rows(result, rows));
      for (const std::uint32_t row : rows) places[row] = decided++;
    };
    for (std::size_t i = is_simple ? 1 : 0; i + 1 < expr.args.size() && !open.empty(); i += 2) {
      VectorPtr test = on_rows(*expr.args[i], open);
      if (is_simple) test = apply_operator(ExprKind::kEqual, subject->take(open), *test);
      test = as_booleans(test);
      Indexes chosen;
      Indexes rest;
      for (std::size_t j = 0; j < open.size(); ++j) {
        (test->data<std::uint8_t>()[j] != 0 && !test->is_null(j) ? chosen : rest).push_back(open[j]);
      }
      decide(*expr.args[i + 1], chosen);
      open = std::move(rest);
    }
    decide(*expr.args.back(), open);
    return pick(results, places);
  }

  /// coalesce(), with each argument computed only for the rows that are still null.
  VectorPtr first_not_null(const Expr& expr) const {
    Indexes open = index_range(0, batch_.size());
    std::vector<VectorPtr> results;
    Indexes places(batch_.size());
    std::uint32_t computed = 0;
    for (const ExprPtr& argument : expr.args) {
      const Vector& values = *results.emplace_back(on_rows(*argument, open));
      Indexes rest;
      for (std::size_t i = 0; i < open.size(); ++i) {
        places[open[i]] = computed++;
        if (values.is_null(i)) rest.push_back(open[i]);
      }
      open = std::move(rest);
      if (open.empty()) break;
    }
    return pick(results, places);
  }

  /// Each row's value, by its place in the results laid end to end.
  static VectorPtr pick(const std::vector<VectorPtr>& results, const Indexes& places) {
    if (results.size() == 1) return results[0];
    std::vector<const Vector*> parts;
    parts.reserve(results.size());
    for (const VectorPtr& part : results) parts.push_back(part.get());
    return share(Vector::concatenate(parts).take(places));
  }

  const Batch& batch_;
  Context& context_;
};

}  // namespace

VectorPtr evaluate_compact(const Expr& expr, const Batch& batch, Context& context) {
  const MeteredValues metered;
  try {
    return Evaluator(batch, context).of(expr);
  } catch (const Error& error) {
    context.rethrow_at(error, expr.span);
  }
}

VectorPtr evaluate(const Expr& expr, const Batch& batch, Context& context) {
  return widened(evaluate_compact(expr, batch, context), batch.size());
}

Value evaluate_constant(const Expr& expr, Context& context) {
  if (expr.kind == ExprKind::kLiteral) return expr.literal;
  if (expr.kind == ExprKind::kParameter) return context.execution.parameters.at(expr.name);
  return evaluate_compact(expr, Batch(), context)->get(0);
}

Indexes select(const Expr& predicate, const Batch& batch, Context& context) {
  return true_positions(*as_booleans(evaluate(predicate, batch, context)));
}

VectorPtr as_booleans(const VectorPtr& values) {
  if (values->kind() == VectorKind::kBool) return values;
  Vector booleans(VectorKind::kBool, values->size());
  std::uint8_t* nulls = booleans.mutable_nulls();
  for (std::size_t i = 0; i < values->size(); ++i) {
    const Value value = values->get(i);
    if (!value.is_null() && !value.is(ValueKind::kBool)) fail_type("a condition", "a BOOLEAN", value);
    nulls[i] = value.is_null() ? 1 : 0;
    booleans.data<std::uint8_t>()[i] = !value.is_null() && value.as_bool() ? 1 : 0;
  }
  return share(std::move(booleans));
}

void fail_type(std::string_view what, std::string_view wanted, const Value& got) {
  fail_query("TypeError", "InvalidArgumentType",
             fmt::format("{} needs {}, but got {}", what, wanted, kind_name(got.kind())));
}

}  // namespace anabranch::cypher

#pragma once

#include "cypher/execute/batch.h"
#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// The expression's value for each row of a batch that is not empty, or one value that stands for all of them.
VectorPtr evaluate_compact(const Expr& expr, const Batch& batch, Context& context);

/// A value for each row.
VectorPtr evaluate(const Expr& expr, const Batch& batch, Context& context);

/// Of an expression that uses no variable.
Value evaluate_constant(const Expr& expr, Context& context);

/// The rows for which the predicate is true.
Indexes select(const Expr& predicate, const Batch& batch, Context& context);

/// Reads a result of evaluate_compact.
inline Value value_at(const Vector& values, std::size_t row) { return values.get(values.size() == 1 ? 0 : row); }

/// The same values as a kBool vector. Throws kQuery if one is neither a boolean nor null.
VectorPtr as_booleans(const VectorPtr& values);

[[noreturn]] void fail_type(std::string_view what, std::string_view wanted, const Value& got);

/// Boxed results, for each row or for all at once if every input is compact.
template <class Compute>
VectorPtr map_values(std::size_t size, const Compute& compute) {
  std::vector<Value> values;
  values.reserve(size);
  for (std::size_t row = 0; row < size; ++row) values.push_back(compute(row));
  return share(Vector::from_values(std::move(values)));
}

}  // namespace anabranch::cypher

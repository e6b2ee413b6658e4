#pragma once

#include "cypher/execute/context.h"

// Expressions that go through lists.
namespace anabranch::cypher {

/// `item IN list`.
VectorPtr test_membership(const Expr& expr, const Vector& items, const Vector& lists, Context& context);

/// A comprehension, a quantifier or reduce. The elements of many rows' lists are evaluated as one batch.
VectorPtr iterate_lists(const Expr& expr, const Batch& batch, Context& context);

}  // namespace anabranch::cypher

#pragma once

#include "cypher/execute/batch.h"

// Typed loops for operators. An operand of size 1 stands for every row.
namespace anabranch::cypher {

/// A comparison, arithmetic or string operator: ExprKind::kEqual to kMatches.
VectorPtr apply_operator(ExprKind kind, const Vector& left, const Vector& right);

Vector test_null(const Vector& values);

// These take kBool vectors.
Vector logical_not(const Vector& values);
Indexes true_positions(const Vector& values);

/// Judged from a sample. A kernel cannot be interrupted, so such strings go row by row, where the meter sees them.
bool has_long_strings(const Vector& values);

}  // namespace anabranch::cypher

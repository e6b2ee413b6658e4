#pragma once

#include <cstdint>
#include <optional>

#include "anabranch/value.h"

namespace anabranch {

/// Cypher's `=`; nullopt is null.
std::optional<bool> equals(const Value& left, const Value& right);

enum class Comparison : std::uint8_t {
  kLess,
  kEqual,
  kGreater,
  kUnordered,  ///< A NaN against a number: each of < <= > >= is false.
  kNull,       ///< A null, or kinds that do not compare.
};

/// What Cypher's < <= > >= rest on. Integers and floats are compared exactly.
Comparison compare(const Value& left, const Value& right);

/// The total order of ORDER BY, with null last: negative, 0 or positive.
int order(const Value& left, const Value& right);

/// The sameness of DISTINCT and grouping: like `=`, but null is null and NaN is NaN.
bool equivalent(const Value& left, const Value& right);

/// Equal for equivalent values. An integer hashes as hash_int, and so does a float or decimal equal to one;
/// a string hashes as hash_bytes. Typed kernels rely on that.
std::uint64_t hash_value(const Value& value);

/// Roughly the heap memory that the value holds.
std::size_t heap_bytes(const Value& value);

}  // namespace anabranch

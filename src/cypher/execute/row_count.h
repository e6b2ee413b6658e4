#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>

#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// More rows than any LIMIT can ask for, and small enough to add a SKIP to.
inline constexpr std::size_t kAllRows = std::numeric_limits<std::int64_t>::max();

/// The value of a SKIP or LIMIT. Throws kQuery unless it is an integer of 0 or more.
std::size_t row_count(const ExprPtr& expr, std::size_t if_absent, Context& context);

}  // namespace anabranch::cypher

#pragma once

#include <cstddef>
#include <functional>

#include "cypher/execute/operator.h"

namespace anabranch::cypher {

/// Shares morsels out among the threads. Each thread gets a context, and copies of the operators from `first` up to
/// the one where their rows meet again. Returns false if no more rows are wanted.
bool run_in_parallel(std::size_t morsels, Operator& first, Context& context,
                     const std::function<bool(std::size_t morsel, Context&, Operator& first)>& produce);

}  // namespace anabranch::cypher

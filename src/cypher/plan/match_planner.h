#pragma once

#include <span>

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

/// Appends the cheapest steps found that match the paths, and returns the variables that they define.
/// `only_counts` says that what follows needs how many rows there are, so that unused ends need not be listed.
Variables plan_match(std::span<const PathPattern> paths, const ExprPtr& where, bool only_counts, Scope& scope,
                     Flow& flow);

}  // namespace anabranch::cypher

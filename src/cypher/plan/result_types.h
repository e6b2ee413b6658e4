#pragma once

#include <vector>

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

/// The type of each column, where the schema settles it, and else kAny.
std::vector<Type> result_types(const Query& query, const Scope& scope);

}  // namespace anabranch::cypher

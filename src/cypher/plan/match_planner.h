#pragma once

#include <span>

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

/// What the clauses after a MATCH do with its rows.
struct Sequel {
  bool only_counts = false;              ///< They need how many rows there are, so that unused ends need not be listed.
  const Projection* grouping = nullptr;  ///< They begin with this aggregation.
};

/// Appends the cheapest steps found that match the paths, and returns the variables that they define.
Variables plan_match(std::span<const PathPattern> paths, const ExprPtr& where, const Sequel& sequel, Scope& scope,
                     Flow& flow);

}  // namespace anabranch::cypher

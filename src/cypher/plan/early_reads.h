#pragma once

#include "cypher/plan/plan.h"

namespace anabranch::cypher {

/// Reads a property before the hops that multiply its rows, where carrying the value costs less than reading it again
/// for each. Returns whether anything changed, after which the plan must be pruned again.
bool read_properties_early(Plan& plan);

}  // namespace anabranch::cypher

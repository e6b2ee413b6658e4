#pragma once

#include "cypher/plan/plan.h"

namespace anabranch::cypher {

/// Goes through the plan from its end, working out what each step must pass on (Step::keep).
/// With `optimize`, it also drops work whose result nothing needs: a hop whose far end is unused becomes a degree
/// lookup, and a walk whose paths are not counted becomes a search for its ends.
void prune(Plan& plan, bool optimize);

}  // namespace anabranch::cypher

#pragma once

#include <string_view>

#include "cypher/plan/plan.h"
#include "graph/snapshot.h"

namespace anabranch::cypher {

/// Plans a bound query. The plan is right for any version with the same schema, and good for any of about the same
/// size. It points into the statement, which must outlast it.
Plan make_plan(const Statement& statement, const Snapshot& snapshot, bool optimize);

}  // namespace anabranch::cypher

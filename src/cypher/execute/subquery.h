#pragma once

#include <functional>

#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// Runs the subplan for each outer row. `take` gets its rows in order, with the outer row that each is for.
/// False from `take` ends the run that it is in: that of one outer row, if the subplan goes row by row.
/// `is_wanted` is asked before each run.
void run_subplan(const Subplan& subplan, const Batch& outer, Context& context,
                 const std::function<bool(const Batch& rows, const Indexes& origins)>& take,
                 const std::function<bool()>& is_wanted = {});

/// EXISTS, COUNT or COLLECT.
VectorPtr evaluate_subquery(const Expr& expr, const Batch& batch, Context& context);

}  // namespace anabranch::cypher

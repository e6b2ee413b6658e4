#pragma once

#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// Runs the plan to its end. With a null sink, the rows are made and dropped.
void execute(Execution& execution, ResultSink* sink);

}  // namespace anabranch::cypher

#pragma once

#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// The named path of each row.
VectorPtr make_paths(const PathStep& step, const Batch& batch, Context& context);

}  // namespace anabranch::cypher

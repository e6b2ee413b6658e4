#pragma once

#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// True only if no two nodes of the table have the same value in this column. It is worked out once for each stored
/// column and then cached with the chunks, as a statistic. A column with an overlay is not looked at.
bool is_known_unique(TableIndex table, std::uint32_t column, Context& context);

}  // namespace anabranch::cypher

#pragma once

#include "cypher/parse/ast.h"
#include "cypher/plan/variables.h"

namespace anabranch::cypher {

/// The variables that are made from literals and parameters alone, and so can hold no node or edge.
Variables data_variables(const Query& query);

/// Whether the body of a FOREACH or CALL may, for one row, read what it wrote for another. If not, it can take all
/// its rows at once. `imports` are the outer variables that it uses.
bool rows_interfere(const Clause& clause, const Variables& imports, const Variables& data_variables);

}  // namespace anabranch::cypher

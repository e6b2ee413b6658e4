#pragma once

#include <string_view>

#include "cypher/functions/procedure.h"
#include "cypher/parse/ast.h"

namespace anabranch::cypher {

/// Resolves names and checks scopes, types and the order of clauses, none of which depends on a graph.
/// Throws kQuery, located in `text`.
void bind_statement(Statement& statement, std::string_view text, const ProcedureCatalog& procedures);

}  // namespace anabranch::cypher

#pragma once

#include <string>
#include <vector>

#include "cypher/parse/ast.h"
#include "graph/schema.h"

namespace anabranch::cypher {

/// One warning for each label, type or property that the query reads, the graph lacks and the query does not write.
std::vector<std::string> unknown_name_warnings(const Query& query, const Schema& schema);

}  // namespace anabranch::cypher

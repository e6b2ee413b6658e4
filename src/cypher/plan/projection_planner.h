#pragma once

#include <span>

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

/// Appends the steps of a WITH or RETURN. `outer` is what the enclosing query passes in.
void plan_projection(const Projection& projection, const Variables& outer, Scope& scope, Flow& flow);

/// What a step needs to know about equal rows, from least to most.
enum class Need : std::uint8_t { kPresence, kCount, kEachRow };

Need need_of_aggregate(const Expr& aggregate);

/// Whether these clauses need only how many equal rows reach them. `at_end` is the answer if none of them decides.
bool only_counts(std::span<const Clause> clauses, bool at_end);

/// Whether the expression is the node, which is of one of these tables, or else its whole declared key.
bool tells_apart(const Expr& expr, VariableId node, std::span<const TableIndex> tables, const Schema& schema);

/// The x of count(x), or kNoVariable.
VariableId counted_variable(const Expr& expr);

}  // namespace anabranch::cypher

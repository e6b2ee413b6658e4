#pragma once

#include "cypher/bind/context.h"

namespace anabranch::cypher::binding {

/// Whether two bound expressions are sure to have the same value in any one row.
bool same_expression(Context& context, const Expr& left, const Expr& right);

/// Equal for expressions that are the same.
std::uint64_t hash_expression(const Expr& expression);

/// The uses of variables that the bound expression does not define itself.
std::vector<Name> free_variables(Context& context, const Expr& expression);

/// Outside its subqueries.
bool has_aggregate(const Expr& expression);

}  // namespace anabranch::cypher::binding

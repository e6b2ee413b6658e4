#pragma once

#include <string_view>
#include <vector>

#include "cypher/bind/context.h"

// The binder's rules that call each other across files. Each completes its part of the tree in place, and a clause
// leaves in `scope` what the next one sees.
namespace anabranch::cypher::binding {

/// Whether an expression may hold aggregates, and if not, why.
enum class Aggregates : std::uint8_t { kRefused, kAllowed, kNested };

// expressions.cpp
StaticType bind_expression(Context& context, Expr& expression, const Scope& scope,
                           Aggregates aggregates = Aggregates::kRefused);
/// Where a truth value is needed, which is the only place for a bare pattern. Null is no condition.
void bind_condition(Context& context, const ExprPtr& condition, const Scope& scope, std::string_view user,
                    Aggregates aggregates = Aggregates::kRefused);

// calls.cpp
StaticType bind_call(Context& context, Expr& call, const Scope& scope, Aggregates aggregates);
void bind_procedure(Context& context, CallProcedure& call, Span span, bool stands_alone, Scope& scope);

// patterns.cpp
/// Binds a variable of a pattern to the one in scope, which must be of this type, or else defines it.
void bind_element(Context& context, Name& name, StaticType type, Scope& scope);
void bind_match(Context& context, Match& match, Scope& scope);
/// Throws if a pattern that is used as a predicate would define a variable.
void require_defined_variables(const Context& context, const PathPattern& path, const Scope& scope);

// updates.cpp
void bind_create(Context& context, Create& create, Scope& scope);
void bind_merge(Context& context, Merge& merge, Scope& scope);
void bind_set_items(Context& context, std::vector<SetItem>& items, const Scope& scope);
void bind_delete(Context& context, Delete& clause, const Scope& scope);

// projections.cpp
ExprPtr reference_to(const Name& variable, Span span);
/// `needs_names` is whether something will refer to the items, so that each expression needs an alias.
void bind_projection(Context& context, Projection& projection, Span span, bool needs_names, Scope& scope);

// binder.cpp
/// EXISTS, COUNT or COLLECT.
StaticType bind_subquery_expression(Context& context, Expr& expression, const Scope& scope);

}  // namespace anabranch::cypher::binding

#pragma once

#include <span>
#include <string_view>

#include "cypher/execute/context.h"

// Expressions that reach into values or put them together.
namespace anabranch::cypher {

/// `subject.name`, for nodes, edges, maps and temporal values.
VectorPtr property_of(const VectorPtr& subjects, std::string_view name, Context& context);

/// `subject:Label`, for nodes and edges.
VectorPtr test_labels(const Vector& subjects, const LabelExpr& labels, Context& context);

/// A map itself, or the properties of a node or edge. Nullopt for anything else.
std::optional<Map> entries_of(const Value& value, Context& context);

/// Throws kQuery if the statement has deleted one of these nodes or edges.
void require_existing(const Vector& elements, Context& context);

/// A subscript, slice, list, map, map projection, type test or negation, from the values of its arguments.
Value construct(const Expr& expr, std::span<const Value> args, Context& context);

}  // namespace anabranch::cypher

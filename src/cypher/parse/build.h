#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cypher/parse/cursor.h"

// Makes nodes within the parser's limits. Each spans from `begin` to the last token taken.
namespace anabranch::cypher {

ExprPtr make_expr(Cursor& in, ExprKind kind, std::uint32_t begin, std::vector<ExprPtr> args = {});
ExprPtr make_literal(Cursor& in, std::uint32_t begin, Value value);
ExprPtr make_variable(Cursor& in, Name name);
ExprPtr make_property(Cursor& in, std::uint32_t begin, ExprPtr subject, std::string name);
/// A kAnd or kOr, or the operand itself if there is just one.
ExprPtr make_junction(Cursor& in, ExprKind kind, std::uint32_t begin, std::vector<ExprPtr> operands);
/// `all(variable IN list WHERE predicate)`.
ExprPtr make_all(Cursor& in, Name variable, ExprPtr list, ExprPtr predicate);
ExprPtr make_subquery(Cursor& in, ExprKind kind, std::uint32_t begin, Query query);

/// `MATCH ...`, followed by `RETURN result` if there is one.
Query match_query(Match match, Span span, ExprPtr result = nullptr);

}  // namespace anabranch::cypher

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cypher/parse/cursor.h"

// The rules of the grammar that call each other across files. A parse_ function throws kQuery unless its construct
// comes next; a try_ function returns nothing instead.
namespace anabranch::cypher {

// operators.cpp
ExprPtr parse_expression(Cursor& in);
/// An atom with its property lookups and subscripts, but no label test.
ExprPtr parse_lookup(Cursor& in);
/// A comparison or a predicate such as IS NULL that lacks its left side, as after the WHEN of a simple CASE.
bool at_test(const Cursor& in);
ExprPtr parse_test(Cursor& in, ExprPtr subject);
/// Null without a WHERE.
ExprPtr try_where(Cursor& in);

// atoms.cpp
ExprPtr parse_atom(Cursor& in);
/// Whether the token can only continue an expression, which makes a keyword before it a variable.
bool follows_operand(const Cursor& in, std::uint32_t ahead);

// collections.cpp
/// A list, a list comprehension or a pattern comprehension.
ExprPtr parse_brackets(Cursor& in);
/// Always a kMap.
ExprPtr parse_map(Cursor& in);
/// A kLiteral if all the values are.
ExprPtr parse_folded_map(Cursor& in);
ExprPtr parse_map_projection(Cursor& in, const Name& subject);

// calls.cpp
bool at_call(const Cursor& in);
ExprPtr parse_call(Cursor& in);
/// With their parentheses.
std::vector<ExprPtr> parse_arguments(Cursor& in);

// type_tests.cpp
/// The type after `IS ::`.
ExprPtr parse_type_test(Cursor& in, ExprPtr subject);

// labels.cpp
/// From its colon or IS on.
LabelExpr parse_labels(Cursor& in);
/// `:A:B`, as SET and REMOVE take them.
std::vector<std::string> parse_label_names(Cursor& in);
/// Takes a `|` unless it belongs to the comprehension around.
bool accept_alternative(Cursor& in);

// patterns.cpp
/// Whether a node with an edge is there, and not an expression in parentheses.
bool at_path(const Cursor& in, std::uint32_t ahead = 0);
/// Whether a MATCH's patterns come next, and not a clause.
bool at_patterns(const Cursor& in);
/// Nodes and edges only: no name and no search.
PathPattern parse_chain(Cursor& in);
PathPattern parse_path(Cursor& in);
std::vector<PathPattern> parse_paths(Cursor& in);

// match.cpp
/// Moves what the tree has no place for inside the patterns into the WHERE.
Match make_match(Cursor& in, std::vector<PathPattern> paths, ExprPtr where);
/// What follows MATCH. It may take two clauses to say.
void parse_match(Cursor& in, std::uint32_t begin, bool optional, std::vector<Clause>& clauses);

// clauses.cpp
Query parse_query(Cursor& in);
/// In braces. With `allow_patterns`, the first MATCH keyword may be left out.
Query parse_subquery(Cursor& in, bool allow_patterns);

// updates.cpp
std::optional<Clause> try_update(Cursor& in);

// ddl.cpp
std::optional<CreateTable> try_create_table(Cursor& in);
std::optional<AlterTable> try_alter_table(Cursor& in);

// indexes.cpp
std::optional<CreateIndex> try_create_index(Cursor& in);
std::optional<DropIndex> try_drop_index(Cursor& in);
bool at_show_indexes(const Cursor& in);
/// SHOW INDEXES or SHOW CONSTRAINTS, as the call of a procedure, up to any YIELD.
CallProcedure parse_show_indexes(Cursor& in);

// graphs.cpp
/// The name after USE.
std::optional<Name> try_use(Cursor& in);
std::optional<AlterGraphs> try_alter_graphs(Cursor& in);

// column_types.cpp
Type parse_column_type(Cursor& in);

}  // namespace anabranch::cypher

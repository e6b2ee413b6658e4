#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"
#include "cypher/parse/location.h"

// Queries, and the clauses that read.
namespace anabranch::cypher {
namespace {

ProjectionItem parse_projection_item(Cursor& in) {
  const std::uint32_t begin = in.offset();
  ProjectionItem item{.value = parse_expression(in)};
  const Span span = in.span_from(begin);
  item.has_alias = in.accept("AS");
  if (item.has_alias) {
    item.variable = in.expect_variable();
  } else if (item.value->kind == ExprKind::kVariable) {
    item.variable = item.value->variable;
  } else {
    item.variable = {.text = std::string(text_of(in.text(), span)), .span = span};
  }
  return item;
}

// Returns whether there was any of ORDER BY, SKIP and LIMIT.
bool parse_order_and_range(Cursor& in, Projection& projection) {
  if (in.accept("ORDER")) {
    in.expect("BY");
    do {
      SortKey& key = projection.order.emplace_back(SortKey{parse_expression(in)});
      key.descending = in.accept("DESC") || in.accept("DESCENDING");
      if (!key.descending && !in.accept("ASC")) in.accept("ASCENDING");
      in.refuse_if_at("NULLS", "sort by `x IS NULL` first");
    } while (in.accept(","));
  }
  if (in.accept("SKIP") || in.accept("OFFSET")) projection.skip = parse_expression(in);
  if (in.accept("LIMIT")) projection.limit = parse_expression(in);
  return !projection.order.empty() || projection.skip || projection.limit;
}

Projection parse_projection(Cursor& in, bool is_return) {
  Projection projection{.is_return = is_return};
  projection.distinct = (in.at("*", 1) || !follows_operand(in, 1)) && in.accept("DISTINCT");
  projection.star = in.accept("*");
  if (!projection.star) projection.items.push_back(parse_projection_item(in));
  while (in.accept(",")) projection.items.push_back(parse_projection_item(in));
  in.refuse_if_at("GROUP BY", "the items that are not aggregates are the grouping keys");
  parse_order_and_range(in, projection);
  if (!is_return) projection.where = try_where(in);
  return projection;
}

Projection parse_let(Cursor& in) {
  Projection projection{.star = true};
  do {
    Name variable = in.expect_variable();
    in.expect("=");
    projection.items.push_back({parse_expression(in), std::move(variable), true});
  } while (in.accept(","));
  return projection;
}

Projection parse_filter(Cursor& in) {
  in.accept("WHERE");
  return {.star = true, .where = parse_expression(in)};
}

Unwind parse_unwind(Cursor& in) {
  ExprPtr list = parse_expression(in);
  in.expect("AS");
  return {std::move(list), in.expect_variable()};
}

CallSubquery parse_call_subquery(Cursor& in, bool optional) {
  CallSubquery call{.optional = optional};
  call.imports_all = in.accept("( * )");
  if (!call.imports_all && in.accept("(")) {
    std::vector<Name>& imports = call.imports.emplace();
    while (!in.accept(")")) {
      if (!imports.empty() && !in.accept(",")) in.fail_expected("',' or ')'");
      imports.push_back(in.expect_variable());
    }
  }
  call.body = std::make_shared<Query>(parse_subquery(in, false));
  if (in.at("IN")) in.refuse(in.peek().span, "IN TRANSACTIONS", "remove it: a statement of any size is one commit");
  return call;
}

CallProcedure with_yields(Cursor& in, CallProcedure call) {
  if (!in.accept("YIELD")) return call;
  call.yields_all = in.accept("*");
  while (!call.yields_all && (call.yields.empty() || in.accept(","))) {
    const Name column = in.expect_variable();
    call.yields.push_back({column.text, in.accept("AS") ? in.expect_variable() : column});
  }
  call.where = try_where(in);
  return call;
}

CallProcedure parse_call_procedure(Cursor& in) {
  CallProcedure call{.name = in.expect_qualified_name("a procedure name or '{'")};
  if (in.at("(")) call.args = parse_arguments(in);
  return with_yields(in, std::move(call));
}

CallProcedure parse_show(Cursor& in) {
  CallProcedure call = with_yields(in, parse_show_indexes(in));
  if (!call.where) call.where = try_where(in);
  return call;
}

void refuse_foreign_clauses(const Cursor& in) {
  in.refuse_if_at("LOAD CSV",
                  "load the file with `anabranch load` or upsert_nodes_from(), or pass rows as a parameter");
  in.refuse_if_at("LOAD FROM",
                  "load the file with `anabranch load` or upsert_nodes_from(), or pass rows as a parameter");
  if (in.at("USE")) in.refuse(in.peek().span, "USE inside a statement", "a statement sees one graph, so put USE first");
  in.refuse_if_at("START", "find the nodes with MATCH");
  in.refuse_if_at("CREATE UNIQUE", "use MERGE");
  in.refuse_if_at("USING PERIODIC COMMIT", "remove it: a statement of any size is one commit");
  in.refuse_if_at("NEXT", "join the parts with WITH");
}

std::optional<Clause> try_clause(Cursor& in) {
  const std::uint32_t begin = in.offset();
  const auto clause = [&](auto body) { return Clause{std::move(body), in.span_from(begin)}; };
  refuse_foreign_clauses(in);
  if (in.accept("RETURN")) return clause(parse_projection(in, true));
  if (in.accept("WITH")) return clause(parse_projection(in, false));
  if (in.accept("UNWIND")) return clause(parse_unwind(in));
  if (in.accept("CALL")) {
    return in.at("(") || in.at("{") ? clause(parse_call_subquery(in, false)) : clause(parse_call_procedure(in));
  }
  if (in.accept("OPTIONAL CALL")) {
    if (in.at_name()) in.refuse(in.span_from(begin), "OPTIONAL CALL of a procedure", "put it in OPTIONAL CALL (*) { }");
    return clause(parse_call_subquery(in, true));
  }
  if (at_show_indexes(in)) return clause(parse_show(in));
  if (in.accept("LET")) return clause(parse_let(in));
  if (in.accept("FILTER")) return clause(parse_filter(in));
  if (Projection all{.star = true}; parse_order_and_range(in, all)) return clause(std::move(all));
  return try_update(in);
}

bool ends_in_return(const std::vector<Clause>& clauses) {
  const auto* projection = clauses.empty() ? nullptr : std::get_if<Projection>(&clauses.back().body);
  return projection != nullptr && projection->is_return;
}

std::vector<Clause> parse_branch(Cursor& in, bool allow_patterns, bool& finishes) {
  std::vector<Clause> clauses;
  if (allow_patterns && at_patterns(in)) parse_match(in, in.offset(), false, clauses);
  while (true) {
    const std::uint32_t begin = in.offset();
    const bool has_returned = ends_in_return(clauses);
    if (!has_returned && in.accept("FINISH")) {
      finishes = true;
      return clauses;
    }
    if (const bool optional = in.accept("OPTIONAL MATCH"); optional || in.accept("MATCH")) {
      parse_match(in, begin, optional, clauses);
    } else if (std::optional<Clause> clause = try_clause(in)) {
      clauses.push_back(std::move(*clause));
    } else if (clauses.empty()) {
      in.fail_expected("a clause such as MATCH, CREATE or RETURN");
    } else {
      return clauses;
    }
    if (has_returned) {
      in.fail(in.span_from(begin), "InvalidClauseComposition",
              "nothing may follow RETURN; use WITH in its place, or end the statement with ';'");
    }
  }
}

Query parse_union(Cursor& in, bool allow_patterns) {
  const std::uint32_t begin = in.offset();
  Query query;
  query.branches.push_back(parse_branch(in, allow_patterns, query.finishes));
  for (Span keyword = in.peek().span; in.accept("UNION"); keyword = in.peek().span) {
    const bool all = in.accept("ALL");
    if (!all) in.accept("DISTINCT");
    if (query.branches.size() > 1 && all != query.union_all) {
      in.fail(keyword, "InvalidClauseComposition", "UNION and UNION ALL cannot be mixed; put one of them in CALL { }");
    }
    query.union_all = all;
    query.branches.push_back(parse_branch(in, false, query.finishes));
  }
  query.span = in.span_from(begin);
  return query;
}

}  // namespace

Query parse_query(Cursor& in) { return parse_union(in, false); }

Query parse_subquery(Cursor& in, bool allow_patterns) {
  const Cursor::Nested nested(in, kSubqueryDepth);
  in.expect("{");
  Query query = parse_union(in, allow_patterns);
  if (!in.accept("}")) in.fail_expected("a clause or '}'");
  return query;
}

}  // namespace anabranch::cypher

#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"
#include "cypher/parse/location.h"

// Function calls, and the syntax that looks like one.
namespace anabranch::cypher {
namespace {

ExprPtr make_call(Cursor& in, std::uint32_t begin, std::string name, std::vector<ExprPtr> args) {
  ExprPtr call = make_expr(in, ExprKind::kCall, begin, std::move(args));
  call->name = std::move(name);
  return call;
}

std::vector<ExprPtr> parse_rest_of_arguments(Cursor& in) {
  std::vector<ExprPtr> args;
  while (!in.accept(")")) {
    if (!args.empty() && !in.accept(",")) in.fail_expected("',' or ')'");
    args.push_back(parse_expression(in));
  }
  return args;
}

ExprPtr parse_quantifier(Cursor& in, std::uint32_t begin, ExprKind kind) {
  Name variable = in.expect_variable();
  in.expect("IN");
  ExprPtr list = parse_expression(in);
  in.expect("WHERE");
  ExprPtr predicate = parse_expression(in);
  in.expect(")");
  ExprPtr quantifier = make_expr(in, kind, begin, {std::move(list), std::move(predicate)});
  quantifier->variable = std::move(variable);
  return quantifier;
}

ExprPtr parse_reduce(Cursor& in, std::uint32_t begin) {
  Name accumulator = in.expect_variable();
  in.expect("=");
  ExprPtr initial = parse_expression(in);
  in.expect(",");
  Name variable = in.expect_variable();
  in.expect("IN");
  ExprPtr list = parse_expression(in);
  in.expect("|");
  ExprPtr step = parse_expression(in);
  in.expect(")");
  ExprPtr reduce = make_expr(in, ExprKind::kReduce, begin, {std::move(list), std::move(initial), std::move(step)});
  reduce->accumulator = std::move(accumulator);
  reduce->variable = std::move(variable);
  return reduce;
}

// COLLECT { MATCH p = ... RETURN p }, and for one path the first of them.
ExprPtr parse_shortest(Cursor& in) {
  const Cursor::Nested nested(in, kSubqueryDepth);
  const std::uint32_t begin = in.offset();
  std::vector<PathPattern> paths{parse_path(in)};
  const Span span = paths[0].span;
  const bool wants_all = paths[0].search == PathPattern::Search::kAllShortest;
  const Name name{.text = excerpt(in.text(), span), .span = span};
  paths[0].variable = name;
  Query query = match_query(make_match(in, std::move(paths), nullptr), span, make_variable(in, name));
  ExprPtr found = make_subquery(in, ExprKind::kCollect, begin, std::move(query));
  return wants_all ? found : make_expr(in, ExprKind::kSubscript, begin, {found, make_literal(in, begin, 0)});
}

bool has_from(const Cursor& in) {
  for (std::uint32_t ahead = 2; ahead + 2 < in.past(1); ahead = in.past(ahead)) {
    if (in.at("FROM", ahead) && !in.at(".", ahead - 1) && !follows_operand(in, ahead + 1)) return true;
  }
  return false;
}

// trim([BOTH | LEADING | TRAILING] [characters] FROM text)
ExprPtr parse_trim(Cursor& in, std::uint32_t begin) {
  std::string name = "btrim";
  if (!in.accept("BOTH")) name = in.accept("LEADING") ? "ltrim" : in.accept("TRAILING") ? "rtrim" : name;
  const ExprPtr characters = in.at("FROM") ? nullptr : parse_expression(in);
  in.expect("FROM");
  std::vector<ExprPtr> args{parse_expression(in)};
  if (characters) args.push_back(characters);
  in.expect(")");
  return make_call(in, begin, std::move(name), std::move(args));
}

// normalize(text [, NFC | NFD | NFKC | NFKD])
ExprPtr parse_normalize(Cursor& in, std::uint32_t begin) {
  std::vector<ExprPtr> args{parse_expression(in)};
  if (in.accept(",")) {
    const std::uint32_t form_begin = in.offset();
    for (const std::string_view form : {"NFC", "NFD", "NFKC", "NFKD"}) {
      if (args.size() == 1 && in.accept(form)) args.push_back(make_literal(in, form_begin, form));
    }
    if (args.size() == 1) args.push_back(parse_expression(in));
  }
  in.expect(")");
  return make_call(in, begin, "normalize", std::move(args));
}

ExprPtr try_special_form(Cursor& in) {
  const std::uint32_t begin = in.offset();
  if (in.accept("COUNT ( * )")) return make_expr(in, ExprKind::kAggregate, begin);
  if (in.accept("ALL (")) return parse_quantifier(in, begin, ExprKind::kAll);
  if (in.accept("ANY (")) return parse_quantifier(in, begin, ExprKind::kAny);
  if (in.accept("NONE (")) return parse_quantifier(in, begin, ExprKind::kNone);
  if (in.accept("SINGLE (")) return parse_quantifier(in, begin, ExprKind::kSingle);
  if (in.accept("REDUCE (")) return parse_reduce(in, begin);
  if (in.accept("NORMALIZE (")) return parse_normalize(in, begin);
  if (in.at("TRIM (") && has_from(in) && in.accept("TRIM (")) return parse_trim(in, begin);
  if (in.at("SHORTESTPATH (") || in.at("ALLSHORTESTPATHS (")) return parse_shortest(in);
  if (in.at("FILTER (") || in.at("EXTRACT (")) {
    in.refuse(in.peek().span, std::string(in.spelling()) + "()", "write [x IN list WHERE condition | result]");
  }
  if (in.at("CAST (")) in.refuse(in.peek().span, "CAST", "use a function such as toInteger(), toString() or date()");
  return nullptr;
}

}  // namespace

bool at_call(const Cursor& in) {
  std::uint32_t ahead = 1;
  while (in.at(".", ahead) && in.at_name(ahead + 1)) ahead += 2;
  return in.at("(", ahead);
}

ExprPtr parse_call(Cursor& in) {
  if (ExprPtr special = try_special_form(in)) return special;
  const std::uint32_t begin = in.offset();
  std::string name = in.expect_qualified_name("a function name");
  in.expect("(");
  const bool distinct = !follows_operand(in, 1) && in.accept("DISTINCT");
  ExprPtr call = make_call(in, begin, std::move(name), parse_rest_of_arguments(in));
  call->distinct = distinct;
  return call;
}

std::vector<ExprPtr> parse_arguments(Cursor& in) {
  in.expect("(");
  return parse_rest_of_arguments(in);
}

}  // namespace anabranch::cypher

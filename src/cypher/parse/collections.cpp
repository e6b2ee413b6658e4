#include <algorithm>
#include <utility>

#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"

namespace anabranch::cypher {
namespace {

bool is_literal(const ExprPtr& expression) { return expression->kind == ExprKind::kLiteral; }

// What stands directly inside the brackets that come next.
struct Outline {
  std::uint32_t last_bar = 0;  ///< A position, or 0.
  bool is_list = false;        ///< A comma comes before any WHERE, CASE or bar.
};

Outline outline_brackets(const Cursor& in) {
  Outline outline;
  bool may_be_list = true;
  for (std::uint32_t ahead = 1; ahead + 1 < in.past(0); ahead = in.past(ahead)) {
    if (may_be_list && in.at(",", ahead)) return {.is_list = true};
    if (in.at("|", ahead)) outline.last_bar = in.position() + ahead;
    if (outline.last_bar != 0 || in.at("WHERE", ahead) || in.at("CASE", ahead)) may_be_list = false;
  }
  return outline;
}

ExprPtr parse_filter(Cursor& in, const Outline& outline) {
  const std::uint32_t outer_bar = std::exchange(in.reserved_bar, outline.last_bar);
  ExprPtr predicate = try_where(in);
  in.reserved_bar = outer_bar;
  return predicate;
}

ExprPtr parse_list_comprehension(Cursor& in, const Outline& outline) {
  const std::uint32_t begin = in.next().span.begin;
  Name variable = in.expect_variable();
  in.expect("IN");
  std::vector<ExprPtr> args{parse_expression(in), parse_filter(in, outline)};
  args.push_back(in.accept("|") ? parse_expression(in) : nullptr);
  in.expect("]");
  ExprPtr comprehension = make_expr(in, ExprKind::kComprehension, begin, std::move(args));
  comprehension->variable = std::move(variable);
  return comprehension;
}

ExprPtr parse_pattern_comprehension(Cursor& in, const Outline& outline) {
  const Cursor::Nested nested(in, kSubqueryDepth);
  const std::uint32_t begin = in.next().span.begin;
  std::vector<PathPattern> paths{parse_path(in)};
  Match match = make_match(in, std::move(paths), parse_filter(in, outline));
  in.expect("|");
  ExprPtr result = parse_expression(in);
  in.expect("]");
  ExprPtr collect = make_subquery(in, ExprKind::kCollect, begin,
                                  match_query(std::move(match), in.span_from(begin), std::move(result)));
  collect->is_pattern = true;
  return collect;
}

ExprPtr parse_list(Cursor& in) {
  const std::uint32_t begin = in.next().span.begin;
  List literals;  // The items so far, while all are literals: a long list then never exists as nodes.
  std::vector<ExprPtr> items;
  while (!in.accept("]")) {
    if ((!literals.empty() || !items.empty()) && !in.accept(",")) in.fail_expected("',' or ']'");
    ExprPtr item = parse_expression(in);
    if (items.empty() && is_literal(item)) {
      literals.push_back(std::move(item->literal));
      in.release(1);
      continue;
    }
    for (Value& literal : std::exchange(literals, {})) items.push_back(make_literal(in, begin, std::move(literal)));
    items.push_back(std::move(item));
  }
  return items.empty() ? make_literal(in, begin, std::move(literals))
                       : make_expr(in, ExprKind::kList, begin, std::move(items));
}

}  // namespace

ExprPtr parse_brackets(Cursor& in) {
  const bool has_variable = in.at_name(1) && !in.at("NULL", 1) && !in.at("TRUE", 1) && !in.at("FALSE", 1);
  const bool may_iterate = has_variable && in.at("IN", 2);
  const bool may_match = at_path(in, has_variable && in.at("=", 2) ? 3 : 1);
  if (!may_iterate && !may_match) return parse_list(in);
  const Outline outline = outline_brackets(in);
  if (outline.is_list) return parse_list(in);
  return may_iterate ? parse_list_comprehension(in, outline) : parse_pattern_comprehension(in, outline);
}

ExprPtr parse_map(Cursor& in) {
  const std::uint32_t begin = in.offset();
  in.expect("{");
  std::vector<std::string> keys;
  std::vector<ExprPtr> values;
  while (!in.accept("}")) {
    if (!keys.empty() && !in.accept(",")) in.fail_expected("',' or '}'");
    keys.push_back(in.expect_name(in.at(TokenKind::kString) ? "a key, bare or in backticks" : "a key"));
    in.expect(":");
    values.push_back(parse_expression(in));
  }
  ExprPtr map = make_expr(in, ExprKind::kMap, begin, std::move(values));
  map->keys = std::move(keys);
  return map;
}

ExprPtr parse_folded_map(Cursor& in) {
  ExprPtr map = parse_map(in);
  if (!std::all_of(map->args.begin(), map->args.end(), is_literal)) return map;
  Map entries;
  entries.reserve(map->keys.size());
  for (std::size_t i = 0; i < map->keys.size(); ++i) entries.set(map->keys[i], map->args[i]->literal);
  in.release(map->args.size() + 1);
  return make_literal(in, map->span.begin, std::move(entries));
}

ExprPtr parse_map_projection(Cursor& in, const Name& subject) {
  in.expect("{");
  std::vector<std::string> keys;
  std::vector<ExprPtr> args{make_variable(in, subject)};
  bool all_properties = false;
  while (!in.accept("}")) {
    if ((all_properties || !keys.empty()) && !in.accept(",")) in.fail_expected("',' or '}'");
    const std::uint32_t begin = in.offset();
    if (in.accept(". *")) {
      all_properties = true;
    } else if (in.accept(".")) {
      keys.push_back(in.expect_name("a property name or '*'"));
      args.push_back(make_property(in, begin, make_variable(in, subject), keys.back()));
    } else if (in.at(":", 1)) {
      keys.push_back(in.expect_name("a key"));
      in.expect(":");
      args.push_back(parse_expression(in));
    } else {
      args.push_back(make_variable(in, in.expect_variable()));
      keys.push_back(args.back()->variable.text);
    }
  }
  ExprPtr projection = make_expr(in, ExprKind::kMapProjection, subject.span.begin, std::move(args));
  projection->keys = std::move(keys);
  projection->all_properties = all_properties;
  return projection;
}

}  // namespace anabranch::cypher

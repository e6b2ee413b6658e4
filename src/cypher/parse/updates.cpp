#include "cypher/parse/build.h"
#include "cypher/parse/grammar.h"
#include "cypher/parse/limits.h"

// The clauses that write.
namespace anabranch::cypher {
namespace {

using Kind = SetItem::Kind;

SetItem parse_item(Cursor& in, bool removes) {
  const std::uint32_t begin = in.offset();
  SetItem item{.target = parse_lookup(in)};
  const ExprKind target = item.target->kind;
  if (target == ExprKind::kSubscript) {
    in.refuse(item.target->span, "writing a property whose name is computed", "write SET n += map");
  }
  if (target == ExprKind::kProperty) {
    item.property = item.target->name;
    item.target = ExprPtr(item.target->args[0]);
    if (!removes) in.expect("=");
    item.value = removes ? make_literal(in, begin, {}) : parse_expression(in);
  } else if (target != ExprKind::kVariable) {
    in.fail(item.target->span, "UnexpectedSyntax", "expected a variable or a property, such as n or n.name");
  } else if (in.at(":") || in.at("IS")) {
    item.kind = removes ? Kind::kRemoveLabels : Kind::kAddLabels;
    item.labels = parse_label_names(in);
  } else if (!removes && (in.at("=") || in.at("+="))) {
    item.kind = in.at("=") ? Kind::kReplaceProperties : Kind::kAddProperties;
    in.next();
    item.value = parse_expression(in);
  } else {
    in.fail_expected(removes ? "a property or a label to remove" : "'=', '+=', a property or a label");
  }
  item.span = in.span_from(begin);
  return item;
}

void parse_items(Cursor& in, bool removes, std::vector<SetItem>& items) {
  do {
    items.push_back(parse_item(in, removes));
  } while (in.accept(","));
}

Set parse_set(Cursor& in, bool removes) {
  Set set;
  parse_items(in, removes, set.items);
  return set;
}

Merge parse_merge(Cursor& in) {
  Merge merge{.path = parse_path(in)};
  while (in.accept("ON")) {
    const bool on_create = in.accept("CREATE");
    if (!on_create && !in.accept("MATCH")) in.fail_expected("CREATE or MATCH");
    in.expect("SET");
    parse_items(in, false, on_create ? merge.on_create : merge.on_match);
  }
  return merge;
}

Delete parse_delete(Cursor& in, bool detach) {
  Delete clause{.detach = detach};
  do {
    clause.targets.push_back(parse_expression(in));
  } while (in.accept(","));
  return clause;
}

Foreach parse_foreach(Cursor& in) {
  const Cursor::Nested nested(in, kSubqueryDepth);
  in.expect("(");
  Foreach loop{.variable = in.expect_variable()};
  in.expect("IN");
  loop.list = parse_expression(in);
  in.expect("|");
  do {
    std::optional<Clause> clause = try_update(in);
    if (!clause) in.fail_expected(loop.body.empty() ? "a clause that writes" : "')' or a clause that writes");
    loop.body.push_back(std::move(*clause));
  } while (!in.accept(")"));
  return loop;
}

}  // namespace

std::optional<Clause> try_update(Cursor& in) {
  const std::uint32_t begin = in.offset();
  const auto clause = [&](auto body) { return Clause{std::move(body), in.span_from(begin)}; };
  if (in.accept("CREATE") || in.accept("INSERT")) return clause(Create{parse_paths(in)});
  if (in.accept("MERGE")) return clause(parse_merge(in));
  if (in.accept("SET")) return clause(parse_set(in, false));
  if (in.accept("REMOVE")) return clause(parse_set(in, true));
  if (in.accept("DELETE") || in.accept("NODETACH DELETE")) return clause(parse_delete(in, false));
  if (in.accept("DETACH DELETE")) return clause(parse_delete(in, true));
  if (in.accept("FOREACH")) return clause(parse_foreach(in));
  return std::nullopt;
}

}  // namespace anabranch::cypher

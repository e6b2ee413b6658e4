#include "cypher/parse/grammar.h"

namespace anabranch::cypher {
namespace {

using Search = PathPattern::Search;

// WHERE and IS are names here only if no predicate or label follows.
bool at_variable(const Cursor& in) {
  if (in.at("WHERE")) return follows_operand(in, 1) || in.at("{", 1) || in.at("WHERE", 1);
  if (in.at("IS")) return !in.at_name(1) && !in.at("(", 1) && !in.at("!", 1) && !in.at("%", 1);
  return in.at_name();
}

std::optional<LabelExpr> try_labels(Cursor& in) {
  if (!in.at(":") && !in.at("IS")) return std::nullopt;
  return parse_labels(in);
}

ExprPtr try_properties(Cursor& in) {
  if (in.at(TokenKind::kParameter)) return parse_atom(in);
  return in.at("{") ? parse_map(in) : nullptr;
}

[[noreturn]] void refuse_quantified_path(const Cursor& in) {
  in.refuse(in.peek().span, "a quantified path pattern", "quantify one relationship, as in (a)-[:R]->{1,3}(b)");
}

NodePattern parse_node(Cursor& in) {
  const std::uint32_t begin = in.offset();
  if (in.at("( (")) refuse_quantified_path(in);
  if (!in.accept("(")) in.fail_expected("a node pattern such as (n)");
  NodePattern node;
  if (at_variable(in)) node.variable = in.expect_variable();
  node.labels = try_labels(in);
  node.properties = try_properties(in);
  node.where = try_where(in);
  in.expect(")");
  node.span = in.span_from(begin);
  return node;
}

// After a star: nothing, 2, 2.., ..3 or 2..3.
HopRange parse_star_range(Cursor& in) {
  HopRange hops;
  const bool has_min = in.at(TokenKind::kNumber);
  if (has_min) hops.min = in.expect_count();
  if (in.accept("..")) {
    if (in.at(TokenKind::kNumber)) hops.max = in.expect_count();
  } else if (has_min) {
    hops.max = hops.min;
  }
  if (in.at("-") || in.at(TokenKind::kParameter)) {
    in.fail(in.peek().span, "InvalidRelationshipPattern",
            "the bounds of a length must be written as whole numbers from 0 up");
  }
  return hops;
}

// After a relationship: +, *, {2}, {2,}, {,3} or {2,3}.
std::optional<HopRange> try_quantifier(Cursor& in) {
  if (in.accept("+")) return HopRange{};
  HopRange hops{.min = 0};
  if (in.accept("*")) return hops;
  if (!in.accept("{")) return std::nullopt;
  if (!in.at(",")) hops.min = in.expect_count();
  if (!in.accept(",")) {
    hops.max = hops.min;
  } else if (!in.at("}")) {
    hops.max = in.expect_count();
  }
  in.expect("}");
  return hops;
}

void parse_edge_detail(Cursor& in, EdgePattern& edge) {
  if (at_variable(in)) edge.variable = in.expect_variable();
  edge.types = try_labels(in);
  if (in.at("..") || in.at(TokenKind::kNumber)) {
    in.fail(in.peek().span, "InvalidRelationshipPattern", "a range of lengths begins with a star, as in [:R*1..3]");
  }
  if (in.accept("*")) edge.hops = parse_star_range(in);
  if (in.at("SHORTEST") || in.at("ALL SHORTEST")) {
    in.refuse(in.peek().span, "SHORTEST inside a relationship", "write shortestPath((a)-[*]->(b))");
  }
  edge.properties = try_properties(in);
  edge.where = try_where(in);
  in.expect("]");
}

EdgePattern parse_edge(Cursor& in) {
  const std::uint32_t begin = in.offset();
  EdgePattern edge;
  const bool points_left = in.accept("<");
  in.expect("-");
  if (in.accept("[")) parse_edge_detail(in, edge);
  if (!in.accept("-")) in.fail_expected("'-', as in --> or -[r]->");
  const bool points_right = in.accept(">");
  if (points_left != points_right) edge.arrow = points_left ? Arrow::kLeft : Arrow::kRight;
  if (const auto hops = try_quantifier(in)) {
    if (edge.hops)
      in.fail(in.span_from(begin), "InvalidRelationshipPattern", "give a length or a quantifier, not both");
    edge.hops = hops;
  }
  edge.span = in.span_from(begin);
  return edge;
}

bool at_edge(const Cursor& in, std::uint32_t ahead) {
  if (in.at("<", ahead)) ++ahead;
  if (!in.at("-", ahead++)) return false;
  if (in.at("[", ahead)) ahead = in.past(ahead);
  if (!in.at("-", ahead++)) return false;
  if (in.at(">", ahead)) return true;
  if (in.at("{", ahead) || in.at("+", ahead) || in.at("*", ahead)) ahead = in.past(ahead);
  return in.at("(", ahead);
}

bool at_node(const Cursor& in, std::uint32_t ahead) {
  if (!in.at("(", ahead++)) return false;
  if (in.at("WHERE", ahead) || in.at("IS", ahead)) return true;
  if (in.at_name(ahead)) ++ahead;
  return in.at(")", ahead) || in.at(":", ahead) || in.at("{", ahead) || in.at("WHERE", ahead) || in.at("IS", ahead);
}

PathPattern parse_enclosed_chain(Cursor& in) {
  const std::uint32_t after = in.past(0);
  const bool continues = in.at("{", after) || in.at("+", after) || in.at("*", after) || in.at("(", after);
  if (!in.at("( (")) return parse_chain(in);
  if (continues) refuse_quantified_path(in);
  const Cursor::Nested nested(in);
  in.next();
  PathPattern path = parse_enclosed_chain(in);
  in.refuse_if_at("WHERE", "move the condition out of the path's parentheses");
  in.expect(")");
  return path;
}

Search parse_selector(Cursor& in) {
  const Span span = in.peek().span;
  Search search = Search::kAll;
  if (in.accept("ALL SHORTEST")) {
    search = Search::kAllShortest;
  } else if (in.accept("ANY SHORTEST") || in.accept("SHORTEST 1") || in.accept("ANY 1") || in.accept("ANY")) {
    search = Search::kShortest;  // The shortest path is as good as any.
  } else if (!in.at("SHORTEST") && !in.accept("ALL")) {
    return search;
  }
  if (!in.accept("PATHS")) in.accept("PATH");
  if (search == Search::kShortest && (in.accept("GROUPS") || in.accept("GROUP"))) return Search::kAllShortest;
  if (in.at("SHORTEST") || in.at(TokenKind::kNumber)) {
    in.refuse(span, "a search for k paths", "use ANY SHORTEST or ALL SHORTEST, or ORDER BY length(p) with LIMIT");
  }
  return search;
}

}  // namespace

bool at_path(const Cursor& in, std::uint32_t ahead) { return at_node(in, ahead) && at_edge(in, in.past(ahead)); }

bool at_patterns(const Cursor& in) {
  return in.at("(") || in.at("=", 1) || in.at("SHORTESTPATH") || in.at("ALLSHORTESTPATHS") || in.at("ANY") ||
         in.at("ALL") || in.at("SHORTEST");
}

PathPattern parse_chain(Cursor& in) {
  const std::uint32_t begin = in.offset();
  PathPattern path;
  path.nodes.push_back(parse_node(in));
  while (in.at("-") || in.at("< -")) {
    path.edges.push_back(parse_edge(in));
    path.nodes.push_back(parse_node(in));
  }
  if (in.at("( (")) refuse_quantified_path(in);
  path.span = in.span_from(begin);
  return path;
}

PathPattern parse_path(Cursor& in) {
  const std::uint32_t begin = in.offset();
  Name variable;
  if (in.at_name() && in.at("=", 1)) {
    variable = in.expect_variable();
    in.next();
  }
  Search search = Search::kAll;
  if (in.accept("SHORTESTPATH (")) search = Search::kShortest;
  if (search == Search::kAll && in.accept("ALLSHORTESTPATHS (")) search = Search::kAllShortest;
  const bool is_function = search != Search::kAll;
  if (!is_function) search = parse_selector(in);
  PathPattern path = parse_enclosed_chain(in);
  if (is_function) in.expect(")");

  path.variable = std::move(variable);
  path.search = search;
  path.has_selector = search != Search::kAll && !is_function;
  path.span = in.span_from(begin);
  if (search != Search::kAll && path.edges.size() != 1) {
    in.refuse(path.span, "a shortest path of other than one relationship pattern", "write (a)-[*]->(b)");
  }
  return path;
}

std::vector<PathPattern> parse_paths(Cursor& in) {
  std::vector<PathPattern> paths;
  do {
    paths.push_back(parse_path(in));
  } while (in.accept(","));
  return paths;
}

}  // namespace anabranch::cypher

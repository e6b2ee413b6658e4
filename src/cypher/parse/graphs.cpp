// The statements about named graphs, as Neo4j, GQL and Ladybug spell them.

#include <algorithm>
#include <array>

#include "cypher/parse/grammar.h"

namespace anabranch::cypher {
namespace {

// GRAPH is optional after USE, and may itself be a graph's name.
void skip_graph_keyword(Cursor& in) {
  constexpr auto kStarts = std::to_array<std::string_view>(
      {"MATCH", "OPTIONAL", "UNWIND", "WITH", "RETURN", "CALL", "CREATE", "MERGE", "FOREACH", "DROP", "ALTER", "SHOW"});
  const bool statement_follows = std::ranges::any_of(kStarts, [&](std::string_view word) { return in.at(word, 1); });
  if (in.at_name(1) && !statement_follows) in.accept("GRAPH");
}

std::string parse_graph_name(Cursor& in) {
  std::string name = in.expect_name("a graph's name");
  if (in.at("-") || in.at(".")) {
    in.fail(in.peek().span, "UnexpectedSyntax", "a graph's name with such a character must be in backticks");
  }
  return name;
}

}  // namespace

std::optional<Name> try_use(Cursor& in) {
  if (!in.accept("USE")) return std::nullopt;
  skip_graph_keyword(in);
  const std::uint32_t begin = in.offset();
  return Name{.text = parse_graph_name(in), .span = in.span_from(begin)};
}

std::optional<AlterGraphs> try_alter_graphs(Cursor& in) {
  // `CREATE graph = (...)` names a path.
  if (in.at("=", 2)) return std::nullopt;
  const bool drops = in.accept("DROP GRAPH");
  if (!drops && !in.accept("CREATE GRAPH")) return std::nullopt;
  const std::string_view condition = drops ? "IF EXISTS" : "IF NOT EXISTS";
  const bool is_optional = in.accept(condition);
  AlterGraphs change{parse_graph_name(in), drops};
  change.is_optional = is_optional || in.accept(condition);
  if (!drops) in.accept("ANY");  // Every graph takes schemaless data.
  return change;
}

}  // namespace anabranch::cypher

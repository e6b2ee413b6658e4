// The procedures that list and search indexes. Those whose names start with db. are Neo4j's.

#include <algorithm>

#include "cypher/functions/library.h"
#include "cypher/functions/procedure.h"
#include "graph/indexes.h"
#include "graph/reader.h"
#include "index/search.h"

namespace anabranch::cypher {
namespace {

using library::Args;
using library::fail_argument;

List index_row(const IndexDef& index, std::string_view type) {
  return {index.name,       type, "NODE", List{index.label}, List(index.properties.begin(), index.properties.end()),
          create_ddl(index)};
}

std::vector<List> list_indexes(Args args, CallContext& context) {
  std::vector<List> rows;
  for (const IndexDef& index : context.graph.schema().indexes()) {
    const bool is_constraint = index.kind == IndexKind::kUnique;
    const std::string_view type = kind_name(is_constraint ? IndexKind::kRange : index.kind);
    if (!args[0].is_null() && args[0].as_string() != type) continue;
    List& row = rows.emplace_back(index_row(index, type));
    row.emplace_back("ONLINE");
    row.push_back(is_constraint ? Value(index.name) : Value());
  }
  return rows;
}

std::vector<List> list_constraints(Args /*args*/, CallContext& context) {
  std::vector<List> rows;
  for (const IndexDef& index : context.graph.schema().indexes()) {
    if (index.kind == IndexKind::kUnique) rows.push_back(index_row(index, kind_name(index.kind)));
  }
  return rows;
}

std::string text_argument(const Value& argument) {
  if (argument.is_null() || argument.as_string().empty()) {
    fail_argument("a search needs names for what it searches, not {}", argument.to_literal());
  }
  return std::string(argument.as_string());
}

std::size_t count_argument(const Value& count, std::string_view name) {
  if (!count.is(ValueKind::kInt) || count.as_int() < 0) {
    fail_argument("{} must be an integer of 0 or more, not {}", name, count.to_literal());
  }
  return static_cast<std::size_t>(count.as_int());
}

std::vector<NodeRef> nodes_argument(const Value& list) {
  if (!list.is(ValueKind::kList)) fail_argument("`among` must be a list of nodes, not {}", kind_name(list.kind()));
  std::vector<NodeRef> nodes;
  for (const Value& node : list.as_list()) {
    if (node.is_null()) continue;
    if (!node.is(ValueKind::kNodeRef)) fail_argument("`among` must hold nodes, not {}", kind_name(node.kind()));
    nodes.push_back(node.as_node_ref());
  }
  return nodes;
}

SearchLimits limits_of(const Value& count, const Value& options) {
  SearchLimits limits{.count = count_argument(count, "k")};
  if (options.is_null()) return limits;
  for (const auto& [name, value] : options.as_map()) {
    if (name == "among") {
      limits.among = nodes_argument(value);
    } else if (name == "ef") {
      limits.breadth = count_argument(value, "ef");
    } else if (name == "exact" && value.is(ValueKind::kBool)) {
      limits.is_exact = value.as_bool();
    } else {
      fail_argument("a search cannot take {}: {}; it takes among: nodes, ef: integer and exact: boolean", name,
                    kind_name(value.kind()));
    }
  }
  return limits;
}

std::vector<List> rows_of_hits(std::span<const Hit> hits) {
  std::vector<List> rows;
  rows.reserve(hits.size());
  for (const Hit& hit : hits) rows.push_back({hit.node, hit.score});
  return rows;
}

/// The last two arguments are k and the options.
std::vector<List> run_search(const NodeSearch& search, Args args, CallContext& context) {
  const SearchLimits limits = limits_of(args[args.size() - 2], args.back());
  // As in a MATCH, null finds nothing.
  if (!search.vector_property.empty() && search.vector.is_null()) return {};
  return rows_of_hits(search_nodes(context.graph.snapshot(), search, limits, context.work));
}

std::string words_of(const Value& text) { return text.is_null() ? "" : std::string(text.as_string()); }

std::vector<List> search_by_vector(Args args, CallContext& context) {
  return run_search({text_argument(args[0]), text_argument(args[1]), args[2]}, args, context);
}

std::vector<List> search_by_text(Args args, CallContext& context) {
  return run_search({text_argument(args[0]), "", {}, text_argument(args[1]), words_of(args[2])}, args, context);
}

std::vector<List> search_by_both(Args args, CallContext& context) {
  return run_search(
      {text_argument(args[0]), text_argument(args[1]), args[2], text_argument(args[3]), words_of(args[4])}, args,
      context);
}

const IndexDef& named_index(const Value& name, IndexKind kind, const Schema& schema) {
  const IndexDef* index = find_index(schema, text_argument(name));
  if (index != nullptr && index->kind == kind) return *index;
  std::vector<std::string> names;
  for (const IndexDef& other : schema.indexes()) {
    if (other.kind == kind) names.push_back(other.name);
  }
  const std::string near = suggestion(name.as_string(), names);
  fail(ErrorKind::kSchema, "this version has no {} index '{}'{}", kind_name(kind), name.as_string(),
       near.empty() ? "; SHOW INDEXES lists them" : near);
}

std::vector<List> query_vector_index(Args args, CallContext& context) {
  const IndexDef& index = named_index(args[0], IndexKind::kVector, context.graph.schema());
  if (args[2].is_null()) return {};
  std::vector<Hit> hits =
      search_vectors(context.graph.snapshot(), index, args[2], limits_of(args[1], {}), context.work);
  for (Hit& hit : hits) {
    // Neo4j's scores run from 0 to 1.
    if (index.vector.metric == Metric::kCosine) hit.score = (1 + hit.score) / 2;
  }
  return rows_of_hits(hits);
}

std::vector<List> query_text_index(Args args, CallContext& context) {
  const IndexDef& index = named_index(args[0], IndexKind::kText, context.graph.schema());
  std::size_t skip = 0;
  std::size_t limit = INT64_MAX;
  for (const auto& [name, value] : args[2].is_null() ? Map() : args[2].as_map()) {
    if (name != "skip" && name != "limit") fail_argument("there is no option '{}'; use skip and limit", name);
    (name == "skip" ? skip : limit) = count_argument(value, name);
  }
  const std::vector<Hit> hits = search_text(context.graph.snapshot(), index, index.properties, words_of(args[1]),
                                            {.count = skip + limit}, context.work);
  return rows_of_hits(std::span(hits).subspan(std::min(skip, hits.size())));
}

}  // namespace

std::vector<Procedure> index_procedures() {
  using namespace library;
  using Field = Procedure::Field;
  const std::vector<Field> hits{{"node", kNode}, {"score", kFloat}};
  const std::vector<Field> described{{"name", kString},        {"type", kString},     {"entityType", kString},
                                     {"labelsOrTypes", kList}, {"properties", kList}, {"createStatement", kString}};
  std::vector<Field> with_state = described;
  with_state.push_back({"state", kString});
  with_state.push_back({"owningConstraint", kString});
  const Field label{"label", kString};
  const Field property{"property", kString};
  const Field vector{"vector", kList};
  const Field text{"text", kString};
  const Field count{"k", kInt, Value(std::int64_t{10})};
  const Field options{"options", kMap, Value()};
  const Field name{"indexName", kString};
  return {
      {"db.indexes", {{"type", kString, Value()}}, with_state, list_indexes},
      {"db.constraints", {}, described, list_constraints},
      {"db.index.vector.queryNodes", {name, {"k", kInt}, vector}, hits, query_vector_index},
      {"db.index.fulltext.queryNodes", {name, text, options}, hits, query_text_index},
      {"anabranch.vectorSearch", {label, property, vector, count, options}, hits, search_by_vector},
      {"anabranch.textSearch", {label, property, text, count, options}, hits, search_by_text},
      {"anabranch.hybridSearch",
       {label, {"vectorProperty", kString}, vector, {"textProperty", kString}, text, count, options},
       hits,
       search_by_both},
  };
}

}  // namespace anabranch::cypher

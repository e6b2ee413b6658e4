#include "capi/answers.h"

namespace anabranch::capi {
namespace {

Value counted(std::uint64_t count) { return static_cast<std::int64_t>(count); }

Value with_properties(Map identity, const Map& properties) {
  for (const auto& [name, value] : properties) {
    if (identity.find(name) == nullptr) identity.set(name, value);
  }
  return identity;
}

Value path_as_map(const List& elements) {
  List nodes;
  List edges;
  for (const Value& element : elements) (element.is(ValueKind::kNode) ? nodes : edges).push_back(answer(element));
  return Map{{"nodes", std::move(nodes)}, {"edges", std::move(edges)}};
}

Value rows_as_maps(const std::vector<std::string>& columns, const std::vector<List>& rows) {
  List maps;
  maps.reserve(rows.size());
  for (const List& row : rows) {
    Map map;
    map.reserve(columns.size());
    for (std::size_t column = 0; column < columns.size(); ++column) map.set(columns[column], answer(row[column]));
    maps.emplace_back(std::move(map));
  }
  return maps;
}

Value table_change(const TableChanges& table) {
  List updated;
  for (const auto& [before, after] : table.updated) updated.emplace_back(Map{{"before", before}, {"after", after}});
  return Map{{"added", List(table.added.begin(), table.added.end())},
             {"removed", List(table.removed.begin(), table.removed.end())},
             {"updated", std::move(updated)}};
}

Value table_change(const TableDifference& table) {
  return Map{{"added", counted(table.added)}, {"removed", counted(table.removed)}, {"updated", counted(table.updated)}};
}

template <class Change>
Value by_table(const Change& change) {
  Map nodes;
  Map edges;
  for (const auto& table : change.nodes) nodes.set(table.table, table_change(table));
  for (const auto& table : change.edges) edges.set(table.table, table_change(table));
  return Map{{"nodes", std::move(nodes)}, {"edges", std::move(edges)}, {"schema", answer_list(change.schema)}};
}

template <class Report>
Map totals_of(const Report& report) {
  return {{"commits", counted(report.commits)}, {"files", counted(report.files)}, {"bytes", counted(report.bytes)}};
}

}  // namespace

Value answer(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kList:
      return answer_list(value.as_list());
    case ValueKind::kMap: {
      Map map;
      for (const auto& [name, item] : value.as_map()) map.set(name, answer(item));
      return map;
    }
    case ValueKind::kNode: {
      const Node& node = value.as_node();
      return with_properties({{"_id", node.id}, {"_labels", answer_list(node.labels)}}, node.properties);
    }
    case ValueKind::kEdge: {
      const Edge& edge = value.as_edge();
      return with_properties({{"_id", edge.id}, {"_type", edge.type}, {"_src", edge.src}, {"_dst", edge.dst}},
                             edge.properties);
    }
    case ValueKind::kPath:
      return path_as_map(value.as_list());
    default:
      return value;
  }
}

Value answer(const QueryResult& result) {
  const QueryStats& stats = result.stats;
  return Map{{"columns", answer_list(result.columns)},
             {"rows", rows_as_maps(result.columns, result.rows)},
             {"ref", result.ref},
             {"stats", Map{{"nodes_created", counted(stats.nodes_created)},
                           {"nodes_deleted", counted(stats.nodes_deleted)},
                           {"edges_created", counted(stats.edges_created)},
                           {"edges_deleted", counted(stats.edges_deleted)},
                           {"properties_set", counted(stats.properties_set)},
                           {"labels_added", counted(stats.labels_added)},
                           {"labels_removed", counted(stats.labels_removed)}}},
             {"warnings", answer_list(result.warnings)}};
}

Value answer(const QueryDiff& diff) {
  return Map{{"added", rows_as_maps(diff.columns, diff.added)}, {"removed", rows_as_maps(diff.columns, diff.removed)}};
}

Value answer(const TableCounts& counts) {
  return Map{{"table", counts.table},
             {"added", counted(counts.added)},
             {"updated", counted(counts.updated)},
             {"unchanged", counted(counts.unchanged)},
             {"removed", counted(counts.removed)},
             {"repeated_keys", counted(counts.repeated_keys)},
             {"skipped", counted(counts.skipped)},
             {"created_nodes", counted(counts.created_nodes)},
             {"detached_edges", counted(counts.detached_edges)},
             {"rejected", counted(counts.rejected)}};
}

Value answer(const WriteResult& result) {
  return Map{{"ref", result.ref},
             {"committed", result.committed},
             {"tables", answer_list(result.tables)},
             {"warnings", answer_list(result.warnings)}};
}

Value answer(const TableInfo& table) {
  return Map{{"name", table.name},
             {"is_edge", table.is_edge},
             {"is_declared", table.is_declared},
             {"rows", counted(table.rows)},
             {"key", answer_list(table.key)}};
}

Value answer(const GraphInfo& info) {
  return Map{{"ref", info.ref}, {"schema_cypher", info.schema_cypher}, {"tables", answer_list(info.tables)}};
}

Value answer(const std::vector<NamedRef>& names) {
  Map map;
  for (const auto& [name, ref] : names) map.set(name, ref);
  return map;
}

Value answer(const Revision& commit) {
  return Map{{"ref", commit.ref},
             {"parents", answer_list(commit.parents)},
             {"time", commit.time},
             {"author", commit.author},
             {"message", commit.message},
             {"metadata", commit.metadata},
             {"operation", commit.operation}};
}

Value answer(const RowRevision& change) {
  Map map = answer(change.commit).as_map();
  map.set("before", change.before ? Value(*change.before) : Value());
  map.set("after", change.after ? Value(*change.after) : Value());
  return map;
}

Value answer(const Changes& changes) { return by_table(changes); }

Value answer(const Difference& difference) { return by_table(difference); }

Value answer(const MergeConflict& conflict) {
  return Map{{"kind", conflict.kind},         {"table", conflict.table},    {"key", conflict.key},
             {"property", conflict.property}, {"base", conflict.base},      {"ours", conflict.ours},
             {"theirs", conflict.theirs},     {"message", conflict.message}};
}

Value answer(const MergeReport& report) {
  return Map{{"ref", report.ref},
             {"fast_forward", report.fast_forward},
             {"up_to_date", report.up_to_date},
             {"conflicts", answer_list(report.conflicts)}};
}

Value answer(const ExpiryReport& report) { return totals_of(report); }

Value answer(const VerifyReport& report) { return totals_of(report); }

Value answer(const CloneReport& report) {
  Map map = totals_of(report);
  map.set("branches", answer(report.branches));
  map.set("tags", answer(report.tags));
  map.set("ahead", answer_list(report.ahead));
  return map;
}

}  // namespace anabranch::capi

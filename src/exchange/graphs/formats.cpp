#include "exchange/graphs/formats.h"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/graphs/graph_list.h"
#include "exchange/graphs/output_folder.h"
#include "exchange/target.h"
#include "graph/indexes.h"
#include "graph/named_graphs.h"

namespace anabranch {
namespace {

// Adds a mirrored copy of each edge but the loops, and sorts them all again.
void add_reverse(EdgeSet& edges) {
  std::vector<std::tuple<std::uint32_t, std::uint32_t, std::uint32_t>> all;
  for (std::uint32_t i = 0; i < edges.src_rows.size(); ++i) {
    all.emplace_back(edges.src_rows[i], edges.dst_rows[i], i);
    if (edges.src_rows[i] != edges.dst_rows[i]) all.emplace_back(edges.dst_rows[i], edges.src_rows[i], i);
  }
  std::ranges::sort(all);
  std::vector<std::uint32_t> originals(all.size());
  edges.src_rows.resize(all.size());
  edges.dst_rows.resize(all.size());
  for (std::size_t i = 0; i < all.size(); ++i) std::tie(edges.src_rows[i], edges.dst_rows[i], originals[i]) = all[i];
  for (SheetColumn& column : edges.columns) column.values = take(column.values, originals);
}

void add_reverse_edges(Dataset& data, const ExportOptions& options) {
  for (EdgeSet& edges : data.edges) {
    const bool is_named = std::ranges::count(options.reverse_edges, edges.type) != 0;
    if (!is_named && !options.reverse_all_edges) continue;
    if (edges.src == edges.dst) {
      add_reverse(edges);
      continue;
    }
    const std::string problem = fmt::format("{} goes from {} to {}, so its table cannot hold reverse edges", edges.type,
                                            joined_labels(data.nodes[edges.src]), joined_labels(data.nodes[edges.dst]));
    if (is_named) fail(ErrorKind::kInput, "{}; name only types whose ends are in one table", problem);
    data.warnings.push_back(problem);
  }
}

// A declared table joins only declared tables, gives a property one type, and keeps some names for its ends.
bool can_declare(const Dataset& data, const std::string& type) {
  constexpr std::string_view kReserved[] = {"src", "dst", kSrcTableColumn, kDstTableColumn};
  Sheet seen;
  for (const EdgeSet& edges : data.edges) {
    if (edges.type != type) continue;
    if (!data.nodes[edges.src].is_declared || !data.nodes[edges.dst].is_declared) return false;
    for (const SheetColumn& column : edges.columns) {
      const SheetColumn* earlier = find_column(seen, column.name);
      if ((earlier != nullptr && earlier->type != column.type) || std::ranges::count(kReserved, column.name) != 0)
        return false;
      seen.push_back(column);
    }
  }
  return true;
}

GraphInput declaring_edges(Dataset data) {
  for (EdgeSet& edges : data.edges) edges.is_declared = can_declare(data, edges.type);
  return {.data = std::move(data)};
}

/// Adds to the result. False if the graph has no tables.
bool write_graph(const SnapshotPtr& view, GraphFormat format, const OutputFolder& folder, const ExportOptions& options,
                 ExportResult& result, Work& work) {
  Dataset data = scan_dataset(view, work);
  add_reverse_edges(data, options);
  for (const NodeSet& nodes : data.nodes) result.nodes += nodes.size;
  for (const EdgeSet& edges : data.edges) result.edges += edges.src_rows.size();
  if (format == GraphFormat::kParquet || format == GraphFormat::kCsv) {
    write_plain(data, view->schema->to_cypher(), format, options.escape_formulas, folder, work);
  } else {
    (format == GraphFormat::kIcebug ? write_icebug : write_graphar)(data, folder, work);
    for (const IndexDef& index : view->schema->indexes()) {
      data.warnings.push_back(
          fmt::format("{} is left out, since only a Parquet or CSV export can hold it", mention(index)));
    }
  }
  const std::string& graph = view->schema->graphs().own;
  for (const std::string& warning : data.warnings) {
    result.warnings.push_back(graph == kMainGraph ? warning : fmt::format("in the graph '{}', {}", graph, warning));
  }
  return !data.nodes.empty();
}

}  // namespace

ExportResult export_graph(const SnapshotPtr& snapshot, GraphFormat format, const std::string& path,
                          const ExportOptions& options, Work& work) {
  const bool is_plain = format == GraphFormat::kParquet || format == GraphFormat::kCsv;
  if (is_plain && (options.reverse_all_edges || !options.reverse_edges.empty())) {
    fail(ErrorKind::kInput, "reverse edges can be added only to icebug and GraphAr");
  }
  if (options.escape_formulas && format != GraphFormat::kCsv)
    fail(ErrorKind::kInput, "only CSV has formulas to escape");

  for (const std::string& type : options.reverse_edges) snapshot->schema->require_edge_table(type);

  OutputFolder folder(path);
  ExportResult result;
  FileNames names;
  std::vector<ListedGraph> graphs;
  for (const std::string& name : graph_names(*snapshot->schema)) {
    const SnapshotPtr view = view_of(snapshot, name);
    const std::string place = graphs.empty() ? "." : "graphs/" + names.claim(name);
    const bool has_tables = graphs.empty() ? write_graph(view, format, folder, options, result, work)
                                           : write_graph(view, format, folder.within(place), options, result, work);
    graphs.push_back({name, has_tables ? place : ""});
  }
  if (graphs.size() > 1) write_graph_list(graphs, folder);
  work.check();
  folder.publish();
  return result;
}

GraphInput read_graph(GraphFormat format, const std::string& path, const std::string& schema_path, Work& work) {
  if (format == GraphFormat::kIcebug) return declaring_edges(read_icebug(path, schema_path, work));
  if (!schema_path.empty()) fail(ErrorKind::kInput, "this format has its own schema; only icebug takes another");
  return format == GraphFormat::kGraphAr ? declaring_edges(read_graphar(path, work)) : read_plain(path, work);
}

void fit_columns(Sheet& columns, const std::string& table, std::string_view format, TypeRule rule,
                 std::vector<std::string>& warnings) {
  std::erase_if(columns, [](const SheetColumn& column) { return column.name == kIdColumn; });
  for (SheetColumn& column : columns) {
    const Type exact = exact_type(column);
    column.type = rule(exact);
    if (column.type.id != TypeId::kAny) continue;
    column.type = {TypeId::kString};
    column.values = map_values(*column.values, cell_text);
    warnings.push_back(fmt::format("{}.{} is written as text, since {} cannot hold {}", table, column.name, format,
                                   exact.id == TypeId::kAny ? "its values as one type" : exact.to_string()));
  }
}

void fit_key(NodeSet& nodes, bool needs_one_column, std::vector<std::string>& warnings) {
  if (nodes.is_declared && (nodes.key.size() == 1 || !needs_one_column)) return;
  std::string name = "id";
  const auto has_name = [&](const SheetColumn& column) { return fold_name(column.name) == name; };
  while (std::ranges::any_of(nodes.columns, has_name)) name = "node_" + name;
  const ColumnPtr values = nodes.is_declared ? counting_from(0, nodes.size) : nodes.keys();
  warnings.push_back(fmt::format("{} has {}, so the column '{}' is added as its key", joined_labels(nodes),
                                 nodes.is_declared ? "a key of several columns" : "no declared key", name));
  nodes.columns.insert(nodes.columns.begin(), {name, {TypeId::kInt64}, values});
  nodes.key = {name};
}

std::string joined_labels(const NodeSet& nodes) {
  if (nodes.is_declared) return nodes.name;
  std::string joined;
  for (const std::string& label : nodes.labels) joined += (joined.empty() ? "" : "_") + label;
  return joined.empty() ? "Node" : joined;
}

std::vector<std::int64_t> edge_offsets(const EdgeSet& edges, std::size_t node_count) {
  std::vector<std::int64_t> offsets(node_count + 1);
  for (const std::uint32_t source : edges.src_rows) ++offsets[source + 1];
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
  return offsets;
}

}  // namespace anabranch

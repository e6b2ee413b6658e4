#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <filesystem>

#include "base/fail.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/icebug_layout.h"
#include "exchange/target.h"

namespace anabranch {
namespace {

Sheet read_icebug_file(const std::string& path, Work& work) {
  Sheet columns = read_sheet({&path, 1}, {}, {.format = "parquet"}, work);
  if (columns.empty()) fail_at({.file = path}, "the file has no columns");
  return columns;
}

// Takes a column of keys out of the sheet, as rows of the nodes.
std::vector<std::uint32_t> take_ends(Sheet& columns, std::string_view name, const NodeSet& nodes,
                                     const std::string& path) {
  const auto found = std::ranges::find(columns, name, [](const SheetColumn& column) { return fold_name(column.name); });
  if (found == columns.end()) fail_at({.file = path}, fmt::format("there is no column '{}'", name));
  absl::flat_hash_map<std::string, std::uint32_t> rows_by_key;
  const ColumnPtr keys = nodes.keys();
  for (std::uint32_t row = 0; row < nodes.size; ++row) rows_by_key.try_emplace(keys->get(row).to_literal(), row);
  std::vector<std::uint32_t> rows;
  for (std::size_t i = 0; i < found->values->size(); ++i) {
    const std::string key = found->values->get(i).to_literal();
    const auto row = rows_by_key.find(key);
    if (row == rows_by_key.end()) {
      fail_at({.file = path, .column_name = found->name, .value = key},
              fmt::format("row {} names {}, which {} does not have", i + 1, key, nodes.name));
    }
    rows.push_back(row->second);
  }
  columns.erase(found);
  return rows;
}

EdgeSet read_icebug_edges(const IcebugLayout::Edges& files, std::span<const NodeSet> nodes, Work& work) {
  EdgeSet edges{.type = files.type, .src = files.src, .dst = files.dst};
  edges.columns = read_icebug_file(files.path, work);
  if (files.offsets_path.empty()) {
    // Such a file may be a temporary copy of a DuckDB table, which only its name identifies.
    const std::string table = std::filesystem::path(files.path).stem();
    edges.src_rows = take_ends(edges.columns, "source", nodes[edges.src], table);
    edges.dst_rows = take_ends(edges.columns, "target", nodes[edges.dst], table);
    return edges;
  }
  edges.dst_rows = to_rows(edges.columns[0], nodes[edges.dst].size, files.path);
  edges.columns.erase(edges.columns.begin());
  edges.src_rows =
      files.sources_from(read_icebug_file(files.offsets_path, work)[0], nodes[edges.src].size, edges.dst_rows.size());
  return edges;
}

}  // namespace

Dataset read_icebug(const std::string& folder, const std::string& schema_path, Work& work) {
  const IcebugLayout layout = IcebugLayout::of(folder, schema_path, work);
  Dataset data{.warnings = layout.warnings};
  for (const IcebugLayout::Nodes& file : layout.nodes) {
    NodeSet nodes{.name = file.name, .is_declared = true, .columns = read_icebug_file(file.path, work)};
    nodes.key = {file.key_among(nodes.columns)};
    nodes.size = nodes.columns[0].values->size();
    data.nodes.push_back(std::move(nodes));
  }
  for (const IcebugLayout::Edges& files : layout.edges)
    data.edges.push_back(read_icebug_edges(files, data.nodes, work));
  return data;
}

}  // namespace anabranch

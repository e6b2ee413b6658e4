#pragma once

#include <string>
#include <vector>

#include "anabranch/transfer.h"
#include "exchange/graphs/dataset.h"

namespace anabranch {

/// Writes one version, or one graph of it, as a new folder. See graph_list.h.
ExportResult export_graph(const SnapshotPtr& snapshot, GraphFormat format, const std::string& path,
                          const ExportOptions& options, Work& work);

/// A folder, read. Its parts are to be applied in this order.
struct GraphInput {
  std::string schema_cypher{};
  std::vector<std::pair<std::string, std::string>> files{};  ///< Each a declared table, and its path.
  FileOptions file_options{};
  Dataset data{};
};

/// `schema_path` is for icebug: DDL that names the ends of each edge table, in place of the folder's own.
GraphInput read_graph(GraphFormat format, const std::string& path, const std::string& schema_path, Work& work);

/// As schemaless nodes and edges.
Dataset read_csv_import(const CsvImport& files, Work& work);

// The formats one by one. A writer adds to the dataset's warnings.

class OutputFolder;

void write_plain(Dataset& data, const std::string& schema_cypher, GraphFormat format, bool escapes_formulas,
                 const OutputFolder& folder, Work& work);
GraphInput read_plain(const std::string& folder, Work& work);

void write_icebug(Dataset& data, const OutputFolder& folder, Work& work);
Dataset read_icebug(const std::string& folder, const std::string& schema_path, Work& work);
bool is_icebug_folder(const std::string& folder);
/// The folder as a graph that cannot be changed. It reads only the files' footers, and the rest as queries need it.
SnapshotPtr mount_icebug(const std::string& folder, std::size_t cache_bytes, Work& work);

void write_graphar(Dataset& data, const OutputFolder& folder, Work& work);
/// `path` is a graph's YAML file, or a folder that holds one.
Dataset read_graphar(const std::string& path, Work& work);

// What the formats with fixed types and one name for each table share.

/// The type in which a format holds values of this one, or kAny if it has none.
using TypeRule = Type (*)(const Type& type);

/// Gives each column a type that the format has, as text if need be, and drops generated ids.
void fit_columns(Sheet& columns, const std::string& table, std::string_view format, TypeRule rule,
                 std::vector<std::string>& warnings);
/// Turns generated ids, or with `needs_one_column` a longer key, into a plain key column.
void fit_key(NodeSet& nodes, bool needs_one_column, std::vector<std::string>& warnings);
/// The declared name, or all of the labels.
std::string joined_labels(const NodeSet& nodes);
/// For each node, how many edges come before its own; then their total. The edges are sorted by source.
std::vector<std::int64_t> edge_offsets(const EdgeSet& edges, std::size_t node_count);

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/schema.h"

namespace anabranch {

// The tables and columns that need no DDL. Their ids are hashes of their names, and of a table's graph.
ColumnDef id_column();
ColumnDef labels_column();
ColumnDef schemaless_column(std::string_view name);
/// The labels must be sorted, without repeats.
TableId schemaless_node_table_id(std::string_view graph, std::span<const std::string> labels);
TableDef schemaless_node_table(std::string_view graph, std::vector<std::string> labels);
TableDef schemaless_edge_table(std::string_view graph, std::string_view type);

/// Finds internal columns too.
std::optional<std::uint32_t> column_position(const TableDef& table, std::string_view name);
/// Whether the product uses the name for a field of its own wherever properties are shown.
bool is_reserved_name(std::string_view name);

/// What a null in a node table's kLabelsColumn stands for.
std::span<const std::string> default_labels(const TableDef& table);
/// The declared label, if there is one, and then those in a cell of kLabelsColumn.
std::vector<std::string> labels_from_cell(const TableDef& table, const Value& cell);
/// The same without the declared label.
std::vector<std::string> undeclared_labels(const TableDef& table, const Value& cell);

void sort_unique(std::vector<std::string>& names);

/// In backticks, unless it is a plain word.
std::string ddl_name(std::string_view name);
/// As DDL writes it: "name STRING NOT NULL DEFAULT 'x'".
std::string column_ddl(const ColumnDef& column);
/// The CREATE statement of a declared table, without its semicolon.
std::string table_ddl(const Schema& schema, TableId table);

/// A node table or an edge table; null if there is neither.
TableDefPtr find_table(const Schema& schema, TableId id);

}  // namespace anabranch

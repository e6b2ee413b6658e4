#include "graph/tables.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/hash.h"
#include "graph/name_limit.h"

namespace anabranch {
namespace {

// These seeds end up in stored ids, so they never change.
constexpr std::uint64_t kColumnSeed = 1;
constexpr std::uint64_t kNodeTableSeed = 2;
constexpr std::uint64_t kEdgeTableSeed = 3;

std::uint64_t seed_in(std::string_view graph, std::uint64_t seed) {
  return graph == kMainGraph ? seed : hash_combine(seed, hash_bytes(graph));
}

ColumnDef named_column(std::string_view name, Type type, bool is_internal) {
  require_short_name(name);
  return {.id = ColumnId{hash_combine(kColumnSeed, hash_bytes(name))},
          .name = std::string(name),
          .type = std::move(type),
          .is_internal = is_internal};
}

std::vector<std::string> node_clauses(const TableDef& table) {
  std::vector<std::string> clauses;
  for (std::uint32_t position = 0; position < table.columns.size(); ++position) {
    if (table.columns[position].is_internal) continue;
    const bool is_whole_key = table.key.size() == 1 && table.key[0] == position;
    clauses.push_back(column_ddl(table.columns[position]) + (is_whole_key ? " PRIMARY KEY" : ""));
  }
  if (table.key.size() > 1) {
    std::vector<std::string> names;
    for (const std::uint32_t position : table.key) names.push_back(ddl_name(table.columns[position].name));
    clauses.push_back(fmt::format("PRIMARY KEY ({})", absl::StrJoin(names, ", ")));
  }
  return clauses;
}

std::vector<std::string> edge_clauses(const Schema& schema, TableIndex index) {
  const TableDef& table = schema.edge_table(index);
  std::vector<std::string> clauses;
  for (const PartIndex part : schema.parts_of(index)) {
    clauses.push_back(fmt::format("FROM {} TO {}", ddl_name(schema.node_table(schema.parts()[part].src).name),
                                  ddl_name(schema.node_table(schema.parts()[part].dst).name)));
  }
  for (std::uint32_t position = 0; position < table.columns.size(); ++position) {
    if (table.columns[position].is_internal) continue;
    const bool is_key = !table.key.empty() && table.key[0] == position;
    clauses.push_back(column_ddl(table.columns[position]) + (is_key ? " KEY" : ""));
  }
  if (table.has_generated_key()) clauses.emplace_back("MULTI");
  return clauses;
}

}  // namespace

ColumnDef id_column() { return named_column(kIdColumn, {.id = TypeId::kInt64}, true); }

ColumnDef labels_column() {
  return named_column(kLabelsColumn, {.id = TypeId::kList, .children = {Type{.id = TypeId::kString}}}, true);
}

ColumnDef schemaless_column(std::string_view name) { return named_column(name, {}, false); }

TableId schemaless_node_table_id(std::string_view graph, std::span<const std::string> labels) {
  std::uint64_t hash = hash_int(seed_in(graph, kNodeTableSeed));
  for (const std::string& label : labels) hash = hash_combine(hash, hash_bytes(label));
  return TableId{hash};
}

TableDef schemaless_node_table(std::string_view graph, std::vector<std::string> labels) {
  std::ranges::for_each(labels, require_short_name);
  TableDef table{.id = schemaless_node_table_id(graph, labels),
                 .name = labels.empty() ? "" : labels.front(),
                 .columns = {id_column(), labels_column()},
                 .key = {0},
                 .graph = std::string(graph)};
  table.labels = std::move(labels);
  return table;
}

TableDef schemaless_edge_table(std::string_view graph, std::string_view type) {
  require_short_name(type);
  return {.id = TableId{hash_combine(seed_in(graph, kEdgeTableSeed), hash_bytes(type))},
          .name = std::string(type),
          .columns = {id_column()},
          .key = {0},
          .graph = std::string(graph)};
}

std::optional<std::uint32_t> column_position(const TableDef& table, std::string_view name) {
  const auto found = std::ranges::find(table.columns, name, &ColumnDef::name);
  if (found == table.columns.end()) return std::nullopt;
  return static_cast<std::uint32_t>(found - table.columns.begin());
}

bool is_reserved_name(std::string_view name) {
  static constexpr std::array<std::string_view, 5> kReserved{kIdColumn, kLabelsColumn, "_type", "_src", "_dst"};
  return std::ranges::find(kReserved, name) != kReserved.end();
}

std::span<const std::string> default_labels(const TableDef& table) {
  return table.is_declared ? std::span<const std::string>() : table.labels;
}

std::vector<std::string> labels_from_cell(const TableDef& table, const Value& cell) {
  if (cell.is_null()) return table.labels;
  std::vector<std::string> labels;
  if (table.is_declared) labels.push_back(table.name);
  for (const Value& label : cell.as_list()) labels.emplace_back(label.as_string());
  return labels;
}

std::vector<std::string> undeclared_labels(const TableDef& table, const Value& cell) {
  std::vector<std::string> labels = labels_from_cell(table, cell);
  if (table.is_declared) labels.erase(labels.begin());
  return labels;
}

void sort_unique(std::vector<std::string>& names) {
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
}

std::string ddl_name(std::string_view name) {
  // Words that would be read as part of the DDL where a name is expected.
  static constexpr std::array<std::string_view, 6> kKeywords{"from", "to", "primary", "multi", "if", "column"};
  std::string text(name);
  const bool is_word = !text.empty() && !absl::ascii_isdigit(text.front()) &&
                       std::ranges::all_of(text, [](char c) { return absl::ascii_isalnum(c) || c == '_'; });
  if (is_word && std::ranges::find(kKeywords, absl::AsciiStrToLower(text)) == kKeywords.end()) return text;
  return "`" + absl::StrReplaceAll(text, {{"`", "``"}}) + "`";
}

std::string column_ddl(const ColumnDef& column) {
  std::string text = ddl_name(column.name) + " " + column.type.to_string();
  if (column.not_null) text += " NOT NULL";
  if (!column.default_value.is_null()) text += " DEFAULT " + column.default_value.to_literal();
  return text;
}

std::string table_ddl(const Schema& schema, TableId table) {
  const std::optional<TableIndex> edges = schema.find_edge_table(table);
  const TableDefPtr definition = find_table(schema, table);
  return fmt::format("CREATE {} TABLE {}({})", edges ? "REL" : "NODE", ddl_name(definition->name),
                     absl::StrJoin(edges ? edge_clauses(schema, *edges) : node_clauses(*definition), ", "));
}

TableDefPtr find_table(const Schema& schema, TableId id) {
  if (const auto table = schema.find_node_table(id)) return schema.node_tables()[*table];
  if (const auto table = schema.find_edge_table(id)) return schema.edge_tables()[*table];
  return nullptr;
}

}  // namespace anabranch

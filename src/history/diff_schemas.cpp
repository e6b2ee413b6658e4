#include <fmt/core.h>

#include <algorithm>

#include "graph/indexes.h"
#include "graph/tables.h"
#include "history/diff.h"

namespace anabranch {
namespace {

using Kind = SchemaEdit::Kind;

struct Rename {
  std::string from;
  std::string to;
};

/// Orders renames so that each new name is free when it is taken. A cycle goes through a spare name.
std::vector<Rename> in_workable_order(std::vector<Rename> pending) {
  std::vector<Rename> ordered;
  while (!pending.empty()) {
    const auto ready = std::ranges::find_if(pending, [&](const Rename& rename) {
      return std::ranges::find(pending, rename.to, &Rename::from) == pending.end();
    });
    if (ready == pending.end()) {
      ordered.push_back({pending.front().from, pending.front().from + "__renamed"});
      pending.front().from = ordered.back().to;
    } else {
      ordered.push_back(std::move(*ready));
      pending.erase(ready);
    }
  }
  return ordered;
}

void diff_columns(const TableDef& from, const TableDef& to, std::vector<SchemaEdit>& edits) {
  const std::string alter = "ALTER TABLE " + ddl_name(to.name);
  std::vector<Rename> renames;
  for (const ColumnDef& column : from.columns) {
    const std::optional<std::uint32_t> kept = to.find_column(column.id);
    if (!kept) edits.push_back({Kind::kDropColumn, to.name, column.name, "", alter + " DROP " + ddl_name(column.name)});
    if (kept && to.columns[*kept].name != column.name) renames.push_back({column.name, to.columns[*kept].name});
  }
  for (const auto& [old_name, name] : in_workable_order(std::move(renames))) {
    edits.push_back({Kind::kRenameColumn, to.name, name, old_name,
                     fmt::format("{} RENAME {} TO {}", alter, ddl_name(old_name), ddl_name(name))});
  }
  for (const ColumnDef& column : to.columns) {
    if (from.find_column(column.id)) continue;
    edits.push_back({Kind::kAddColumn, to.name, column.name, "", alter + " ADD " + column_ddl(column)});
  }
}

}  // namespace

// The edits come in an order in which their statements can be run.
std::vector<SchemaEdit> diff_schemas(const Schema& from, const Schema& to) {
  std::vector<SchemaEdit> edits;
  if (&from == &to) return edits;
  std::vector<IndexDef> new_indexes = to.indexes();
  for (const IndexDef& index : from.indexes()) {
    const std::optional<IndexDef> followed = follow_renames(index, from, to);
    if (followed && std::erase(new_indexes, *followed) != 0) continue;
    edits.push_back({Kind::kDropIndex, index.label, "", "", drop_ddl(index)});
  }
  std::vector<Rename> renames;
  for (const auto* tables : {&from.edge_tables(), &from.node_tables()}) {
    for (const TableDefPtr& table : *tables) {
      if (!table->is_declared) continue;
      const TableDefPtr kept = find_table(to, table->id);
      if (!kept) edits.push_back({Kind::kDropTable, table->name, "", "", "DROP TABLE " + ddl_name(table->name)});
      if (kept && kept->name != table->name) renames.push_back({table->name, kept->name});
    }
  }
  for (const auto& [old_name, name] : in_workable_order(std::move(renames))) {
    edits.push_back({Kind::kRenameTable, name, "", old_name,
                     fmt::format("ALTER TABLE {} RENAME TO {}", ddl_name(old_name), ddl_name(name))});
  }
  for (const auto* tables : {&to.node_tables(), &to.edge_tables()}) {
    for (const TableDefPtr& table : *tables) {
      if (!table->is_declared) continue;
      if (const TableDefPtr old = find_table(from, table->id)) {
        diff_columns(*old, *table, edits);
      } else {
        edits.push_back({Kind::kAddTable, table->name, "", "", table_ddl(to, table->id)});
      }
    }
  }
  for (const IndexDef& index : new_indexes) edits.push_back({Kind::kAddIndex, index.label, "", "", create_ddl(index)});
  return edits;
}

}  // namespace anabranch

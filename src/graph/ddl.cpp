#include <algorithm>

#include "base/fail.h"
#include "base/hash.h"
#include "graph/column_reader.h"
#include "graph/name_limit.h"
#include "graph/schema_delta.h"
#include "graph/tables.h"
#include "graph/writes.h"
#include "value/cast.h"

namespace anabranch {
namespace {

using Action = AlterTable::Action;

/// Never 0, which stands for no id.
std::uint64_t new_id() { return random_bits() | 1U; }

TableDefPtr find_declared(const Schema& schema, std::string_view name) {
  if (const auto table = schema.find_declared_node_table(name)) return schema.node_tables()[*table];
  const std::optional<TableIndex> table = schema.find_edge_table(name);
  return table && schema.edge_table(*table).is_declared ? schema.edge_tables()[*table] : nullptr;
}

/// Makes sure that a table can have this name, and drops the empty schemaless edge table that may have it.
void claim_table_name(Editor& editor, const std::string& name, bool is_edge) {
  const Schema& schema = editor.schema();
  if (name.empty()) fail(ErrorKind::kSchema, "a table needs a name");
  require_short_name(name);
  if (find_declared(schema, name)) fail(ErrorKind::kSchema, "there is already a table '{}'; choose another name", name);
  if (!is_edge && is_label_in_use(editor.snapshot(), name)) {
    fail(ErrorKind::kSchema, "cannot declare '{}': nodes have that label; remove it from them, or choose another name",
         name);
  }
  const std::optional<TableIndex> type = is_edge ? schema.find_edge_table(name) : std::nullopt;
  if (!type) return;
  for (const PartIndex part : schema.parts_of(*type)) {
    if (editor.snapshot().edges[part]->edge_count == 0) continue;
    fail(ErrorKind::kSchema, "cannot declare '{}': edges have that type; delete them, or choose another name", name);
  }
  editor.change_schema({.dropped_tables = {schema.edge_table(*type).id}});
}

void require_free_name(const TableDef& table, bool is_edge, const std::string& name) {
  if (name.empty()) fail(ErrorKind::kSchema, "a column of '{}' needs a name", table.name);
  require_short_name(name);
  const bool names_an_end = is_edge && (name == "src" || name == "dst" || name == "src_table" || name == "dst_table");
  if (is_reserved_name(name) || names_an_end) {
    fail(ErrorKind::kSchema, "the name '{}' is reserved; give this column of '{}' another", name, table.name);
  }
  if (table.find_property(name)) {
    fail(ErrorKind::kSchema, "table '{}' already has a column '{}'; choose another name", table.name, name);
  }
}

bool is_storable(const Type& type) {
  return type.id != TypeId::kNode && type.id != TypeId::kEdge && type.id != TypeId::kPath &&
         std::ranges::all_of(type.children, is_storable);
}

void add_column(TableDef& table, bool is_edge, ColumnDef column) {
  require_free_name(table, is_edge, column.name);
  if (!is_storable(column.type)) {
    fail(ErrorKind::kSchema, "{}.{} cannot have the type {}", table.name, column.name, column.type.to_string());
  }
  std::string why;
  std::optional<Value> default_value = coerce(column.default_value, column.type, &why);
  if (!default_value) fail(ErrorKind::kSchema, "the DEFAULT of {}.{} does not fit: {}", table.name, column.name, why);
  column.default_value = std::move(*default_value);
  if (column.id == ColumnId{}) column.id = ColumnId{new_id()};
  table.columns.push_back(std::move(column));
}

void set_key(TableDef& table, const CreateTable& change) {
  if (!change.is_edge && change.key.empty())
    fail(ErrorKind::kSchema, "node table '{}' needs a PRIMARY KEY", table.name);
  if (change.is_edge && change.key.size() + (change.is_multi ? 1 : 0) > 1) {
    fail(ErrorKind::kSchema, "edge table '{}' can have one KEY column or MULTI, and no more", table.name);
  }
  for (const std::string& name : change.key) {
    const std::uint32_t column = require_property(table, name);
    if (std::ranges::find(table.key, column) != table.key.end()) {
      fail(ErrorKind::kSchema, "the key of '{}' names '{}' twice; name it once", table.name, name);
    }
    if (table.columns[column].type.id == TypeId::kAny) {
      fail(ErrorKind::kSchema, "{}.{} is a key, so it needs one type", table.name, name);
    }
    table.key.push_back(column);
  }
  if (change.is_edge && change.is_multi) {
    table.key.push_back(static_cast<std::uint32_t>(table.columns.size()));
    table.columns.push_back(id_column());
  }
}

std::vector<PartId> parts_for(const Schema& schema, const TableDef& table, const CreateTable& change) {
  if (change.endpoints.empty()) fail(ErrorKind::kSchema, "edge table '{}' needs FROM and TO", table.name);
  std::vector<PartId> parts;
  for (const auto& [from, to] : change.endpoints) {
    const PartId part{table.id, schema.node_table(schema.require_declared_node_table(from)).id,
                      schema.node_table(schema.require_declared_node_table(to)).id};
    if (std::ranges::find(parts, part) != parts.end()) {
      fail(ErrorKind::kSchema, "edge table '{}' has FROM {} TO {} twice; keep one", table.name, from, to);
    }
    parts.push_back(part);
  }
  return parts;
}

void redefine(Editor& editor, TableDef table, bool is_edge, SchemaDelta delta = {}) {
  (is_edge ? delta.edge_tables : delta.node_tables).push_back(std::make_shared<const TableDef>(std::move(table)));
  editor.change_schema(delta);
}

/// Gives the rows that are there a new column's default. The stored chunks stay as they are.
void fill_column(Editor& editor, const TableDef& table, const ColumnDef& column, Work& work) {
  if (column.default_value.is_null() && !column.not_null) return;
  const auto cells_for = [&]<class Address>(Buffer<Address> addresses) -> Writes<Address> {
    if (addresses.empty()) return {};
    if (column.default_value.is_null()) {
      fail(ErrorKind::kConstraint, "'{}' has rows, so the NOT NULL column '{}' needs a DEFAULT", table.name,
           column.name);
    }
    return {{column.id, uniform_cells(std::move(addresses), column.default_value)}};
  };
  const Snapshot& snapshot = editor.snapshot();
  if (const auto nodes = editor.schema().find_node_table(table.id)) {
    editor.write_nodes(*nodes, cells_for(live_rows(snapshot, *nodes)), snapshot.nodes[*nodes]->row_count,
                       snapshot.nodes[*nodes]->live_count);
    return;
  }
  for (const PartIndex part : editor.schema().parts_of(require_edge_table(editor.schema(), table.id))) {
    editor.write_edges(part, cells_for(live_slots(snapshot, part)), snapshot.edges[part]->edge_count, work);
  }
}

void drop_column(Editor& editor, TableDef table, bool is_edge, const std::string& name) {
  const std::uint32_t column = require_property(table, name);
  for (std::uint32_t& part : table.key) {
    if (part == column) fail(ErrorKind::kSchema, "{}.{} is a key, and goes only with its table", table.name, name);
    if (part > column) --part;
  }
  SchemaDelta delta{.dropped_columns = {{table.id, table.columns[column].id}}};
  table.columns.erase(table.columns.begin() + column);
  redefine(editor, std::move(table), is_edge, std::move(delta));
}

/// Schemaless edges go with their nodes; a declared edge table must be dropped first.
void drop_table(Editor& editor, const TableDef& table) {
  const Schema& schema = editor.schema();
  SchemaDelta delta{.dropped_tables = {table.id}};
  for (PartIndex part = 0; part < schema.parts().size(); ++part) {
    const PartId id = part_id(schema, part);
    if (id.src != table.id && id.dst != table.id) continue;
    if (schema.table_of_part(part).is_declared) {
      fail(ErrorKind::kSchema, "cannot drop '{}': the edge table '{}' refers to it; drop that first", table.name,
           schema.table_of_part(part).name);
    }
    delta.dropped_parts.push_back(id);
  }
  editor.change_schema(delta);
}

[[noreturn]] void reject_undeclared(const Schema& schema, const std::string& name) {
  if (schema.find_edge_table(name) || !schema.tables_with_label(name).empty()) {
    fail(ErrorKind::kSchema, "'{}' is not a declared table; change schemaless data with SET, REMOVE and DELETE", name);
  }
  std::vector<std::string> names;
  for (const auto* tables : {&schema.node_tables(), &schema.edge_tables()}) {
    for (const TableDefPtr& table : *tables) {
      if (table->is_declared) names.push_back(table->name);
    }
  }
  fail(ErrorKind::kSchema, "there is no table '{}'{}", name, suggestion(name, names));
}

}  // namespace

std::uint32_t require_property(const TableDef& table, const std::string& name) {
  if (const auto column = table.find_property(name)) return *column;
  std::vector<std::string> names;
  for (const ColumnDef& column : table.columns) names.push_back(column.name);
  fail(ErrorKind::kSchema, "table '{}' has no column '{}'{}", table.name, name, suggestion(name, names));
}

bool is_label_in_use(const Snapshot& snapshot, std::string_view label) {
  for (const TableIndex index : snapshot.schema->tables_with_label(label)) {
    const TableDef& table = snapshot.schema->node_table(index);
    NodeColumnReader cells(snapshot, index, column_position(table, kLabelsColumn).value());
    for (const Row row : live_rows(snapshot, index)) {
      const std::vector<std::string> labels = labels_from_cell(table, cells.cell(row).get());
      if (std::ranges::find(labels, label) != labels.end()) return true;
    }
  }
  return false;
}

Applied carry_out(Editor& editor, const CreateTable& change, Work& /*work*/) {
  if (change.if_not_exists && find_declared(editor.schema(), change.name)) return {};
  claim_table_name(editor, change.name, change.is_edge);
  TableDef table{
      .id = TableId{new_id()}, .name = change.name, .is_declared = true, .graph = editor.schema().graphs().own};
  for (const ColumnDef& column : change.columns) add_column(table, change.is_edge, column);
  set_key(table, change);
  SchemaDelta delta;
  if (change.is_edge) {
    delta.parts = parts_for(editor.schema(), table, change);
  } else {
    table.columns.push_back(labels_column());
    table.labels = {table.name};
  }
  redefine(editor, std::move(table), change.is_edge, std::move(delta));
  return {};
}

Applied carry_out(Editor& editor, const AlterTable& change, Work& work) {
  const TableDefPtr found = find_declared(editor.schema(), change.table);
  if (!found && change.is_optional && change.action == Action::kDropTable) return {};
  if (!found) reject_undeclared(editor.schema(), change.table);
  const SchemaPtr before = editor.snapshot().schema;
  TableDef table = *found;
  const bool is_edge = editor.schema().find_edge_table(table.id).has_value();
  const bool has_column = table.find_property(change.column.name).has_value();
  switch (change.action) {
    case Action::kAddColumn:
      if (has_column && change.is_optional) break;
      add_column(table, is_edge, change.column);
      redefine(editor, table, is_edge);
      fill_column(editor, table, table.columns.back(), work);
      break;
    case Action::kDropColumn:
      if (has_column || !change.is_optional) drop_column(editor, std::move(table), is_edge, change.column.name);
      break;
    case Action::kRenameColumn:
      if (change.column.name != change.new_name) require_free_name(table, is_edge, change.new_name);
      table.columns[require_property(table, change.column.name)].name = change.new_name;
      redefine(editor, std::move(table), is_edge);
      break;
    case Action::kRenameTable:
      if (change.new_name == table.name) break;
      claim_table_name(editor, change.new_name, is_edge);
      table.name = change.new_name;
      if (!is_edge) table.labels = {table.name};
      redefine(editor, std::move(table), is_edge);
      break;
    case Action::kDropTable:
      drop_table(editor, table);
      break;
  }
  follow_with_indexes(editor, *before);
  return {};
}

Applied carry_out(Editor& editor, const AdoptSchema& change, Work& /*work*/) {
  SchemaDelta delta = schema_delta(editor.schema(), *change.schema);
  for (TableDefPtr& table : delta.node_tables) {
    // The nodes that are here keep their labels, whichever the other version knew of.
    const TableDefPtr current = find_table(editor.schema(), table->id);
    if (!current || current->varying_labels.empty()) continue;
    TableDef merged = *table;
    std::ranges::copy(current->varying_labels, std::back_inserter(merged.varying_labels));
    sort_unique(merged.varying_labels);
    table = std::make_shared<const TableDef>(std::move(merged));
  }
  editor.change_schema(delta);
  return {};
}

}  // namespace anabranch

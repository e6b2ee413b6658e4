#include "graph/editor.h"

#include "base/fail.h"
#include "graph/overlay.h"
#include "graph/schema_delta.h"
#include "graph/topology.h"

namespace anabranch {
namespace {

std::uint32_t require_column(const TableDef& table, ColumnId column) {
  if (const auto position = table.find_column(column)) return *position;
  fail(ErrorKind::kCorruption, "a stored change names a column that '{}' lacks; restore the store from a copy",
       table.name);
}

/// Does to the edges by target what these cells do to the edges by source.
void mirror(const Cells<EdgeSlot>& out, Layers<EdgeSlot>& in, const GraphStorage& storage, Work& work) {
  const auto push = [&](std::span<const EdgeSlot> slots, ColumnPtr values) {
    push_run(in, {std::make_shared<const Buffer<EdgeSlot>>(sort_flipped(slots, work)), std::move(values)}, storage);
  };
  if (out.values->null_count() == 0 || out.values->null_count() == out.size()) {
    push(*out.addresses, out.values);
    return;
  }
  Buffer<EdgeSlot> added;
  Buffer<EdgeSlot> removed;
  for (std::size_t i = 0; i < out.size(); ++i)
    (out.values->is_null(i) ? removed : added).push_back((*out.addresses)[i]);
  push(added, repeated(true, added.size()));
  push(removed, repeated(Value(), removed.size()));
}

}  // namespace

void Editor::change_schema(const SchemaDelta& delta) {
  snapshot_ = reshape(snapshot_, delta);
  add_drops(delta, edits_.drops);
  has_changes_ = true;
}

void Editor::define_node_table(TableDef table) {
  change_schema({.node_tables = {std::make_shared<const TableDef>(std::move(table))}});
}

void Editor::define_edge_table(TableDef table) {
  change_schema({.edge_tables = {std::make_shared<const TableDef>(std::move(table))}});
}

void Editor::write_nodes(TableIndex table, Writes<Row> writes, Row row_count, Row live_count) {
  if (writes.empty()) return;
  const TableDef& definition = schema().node_table(table);
  auto data = std::make_shared<NodeTableData>(*snapshot_.nodes[table]);
  data->row_count = row_count;
  data->live_count = live_count;
  for (const auto& [column, cells] : writes) {
    push_run(column == kPresenceColumn ? data->deleted : data->columns[require_column(definition, column)], cells,
             *snapshot_.storage);
    edits_.cell_count += cells.size();
  }
  snapshot_.nodes[table] = std::move(data);
  edits_.nodes.emplace_back(definition.id, std::move(writes));
  has_changes_ = true;
}

void Editor::write_edges(PartIndex part, Writes<EdgeSlot> writes, std::uint64_t edge_count, Work& work) {
  if (writes.empty()) return;
  const TableDef& definition = schema().table_of_part(part);
  auto data = std::make_shared<EdgePartData>(*snapshot_.edges[part]);
  data->edge_count = edge_count;
  for (const auto& [column, cells] : writes) {
    if (column == kPresenceColumn) mirror(cells, data->in, *snapshot_.storage, work);
    push_run(column == kPresenceColumn ? data->out : data->columns[require_column(definition, column)], cells,
             *snapshot_.storage);
    edits_.cell_count += cells.size();
  }
  snapshot_.edges[part] = std::move(data);
  edits_.edges.emplace_back(part_id(schema(), part), std::move(writes));
  has_changes_ = true;
}

void Editor::write_edges(PartIndex part, const EdgeRuns& runs, std::uint64_t edge_count) {
  const TableDef& definition = schema().table_of_part(part);
  auto data = std::make_shared<EdgePartData>(*snapshot_.edges[part]);
  data->edge_count = edge_count;
  for (const auto& [column, run] : runs.by_source) {
    (column == kPresenceColumn ? data->out : data->columns[require_column(definition, column)]).runs.push_back(run);
    edits_.cell_count += run->size();
  }
  if (runs.by_target) data->in.runs.push_back(runs.by_target);
  snapshot_.edges[part] = std::move(data);
  edits_.reloaded.push_back(definition.id);
  has_changes_ = true;
}

template <class Address>
Cells<Address> uniform_cells(Buffer<Address> addresses, const Value& value) {
  const std::size_t count = addresses.size();
  return {std::make_shared<const Buffer<Address>>(std::move(addresses)), repeated(value, count)};
}

template Cells<Row> uniform_cells(Buffer<Row>, const Value&);
template Cells<EdgeSlot> uniform_cells(Buffer<EdgeSlot>, const Value&);

}  // namespace anabranch

#include "graph/renumber.h"

#include <numeric>
#include <set>

#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/editor.h"

namespace anabranch {
namespace {

/// Fewer holes than this cost nothing to speak of, unless they fill a chunk.
constexpr Row kFewHoles = 1024;

/// Every cell at `from`, moved to `to`.
template <class Address>
Writes<Address> move_cells(const Snapshot& snapshot, std::uint32_t home, const TableDef& table,
                           std::span<const Address> from, const Addresses<Address>& to, Work& work) {
  Writes<Address> writes(table.columns.size());
  work.parallel_for(writes.size(), [&](std::size_t column, std::size_t) {
    writes[column] = {table.columns[column].id,
                      {to, read_cells_at(snapshot, home, static_cast<std::uint32_t>(column), from)}};
  });
  std::erase_if(writes,
                [&](const ColumnCells<Address>& write) { return write.cells.values->null_count() == from.size(); });
  return writes;
}

template <class Data>
void clear(std::shared_ptr<const Data>& data) {
  auto empty = std::make_shared<Data>();
  empty->columns.resize(data->columns.size());
  data = std::move(empty);
}

}  // namespace

bool is_worth_renumbering(const Snapshot& snapshot, TableIndex table) {
  const NodeTableData& data = *snapshot.nodes[table];
  const Row holes = data.row_count - data.live_count;
  return holes > data.live_count && holes >= std::min(kFewHoles, snapshot.storage->chunk_size.rows());
}

Snapshot renumber(const Snapshot& snapshot, TableIndex table, Work& work) {
  const Schema& schema = *snapshot.schema;
  std::set<PartIndex> parts;
  for (const Direction direction : {Direction::kOut, Direction::kIn}) {
    parts.insert(schema.parts_at(table, direction).begin(), schema.parts_at(table, direction).end());
  }
  Snapshot cleared = snapshot;
  clear(cleared.nodes[table]);
  for (const PartIndex part : parts) clear(cleared.edges[part]);
  Editor editor(std::move(cleared));

  const Buffer<Row> old_rows = live_rows(snapshot, table);
  const auto count = static_cast<Row>(old_rows.size());
  auto new_rows = std::make_shared<Buffer<Row>>(count);
  std::iota(new_rows->begin(), new_rows->end(), 0);
  editor.write_nodes(table, move_cells<Row>(snapshot, table, schema.node_table(table), old_rows, new_rows, work), count,
                     count);

  // Rows keep their order, so edges keep theirs.
  Buffer<Row> moved_to(snapshot.nodes[table]->row_count);
  for (Row row = 0; row < count; ++row) moved_to[old_rows[row]] = row;
  for (const PartIndex part : parts) {
    const Buffer<EdgeSlot> old_slots = live_slots(snapshot, part);
    if (old_slots.empty()) continue;
    auto slots = std::make_shared<Buffer<EdgeSlot>>(old_slots);
    for (EdgeSlot& slot : *slots) {
      if (schema.parts()[part].src == table) slot.row = moved_to[slot.row];
      if (schema.parts()[part].dst == table) slot.neighbor = moved_to[slot.neighbor];
    }
    Writes<EdgeSlot> writes = move_cells<EdgeSlot>(snapshot, part, schema.table_of_part(part), old_slots, slots, work);
    writes.push_back({kPresenceColumn, {slots, repeated(true, slots->size())}});
    editor.write_edges(part, std::move(writes), slots->size(), work);
  }
  return editor.snapshot();
}

}  // namespace anabranch

#include "graph/column_reader.h"

#include <algorithm>

#include "graph/patch.h"

namespace anabranch {
namespace {

template <class Reader, class Address>
ColumnPtr collect(Reader reader, std::span<const Address> addresses) {
  CellCollector cells(addresses.size());
  for (const Address& address : addresses) cells.add(row_of(address) == kNoIndex ? Cell{} : reader.cell(address));
  return share(cells.finish());
}

}  // namespace

ColumnPtr read_cells_at(const Snapshot& snapshot, TableIndex table, std::uint32_t column, std::span<const Row> rows,
                        Purpose purpose) {
  return collect(NodeColumnReader(snapshot, table, column, purpose), rows);
}

ColumnPtr read_cells_at(const Snapshot& snapshot, PartIndex part, std::uint32_t column, std::span<const EdgeSlot> slots,
                        Purpose purpose) {
  return collect(EdgeColumnReader(snapshot, part, column, purpose), slots);
}

Buffer<EdgeSlot> edges_at(const Snapshot& snapshot, PartIndex part, Direction direction, std::span<const Row> rows) {
  Buffer<EdgeSlot> slots;
  if (snapshot.edges[part]->edge_count == 0) return slots;
  AdjacencyReader adjacency(snapshot, part, direction);
  for (const Row row : rows) {
    const Neighbors list = adjacency.neighbors(row);
    for (std::uint32_t i = 0; i < list.size; ++i) slots.push_back({row, list.rows[i], list.rank(i)});
  }
  return slots;
}

Buffer<Row> live_rows(const Snapshot& snapshot, TableIndex table, std::optional<std::uint32_t> chunk) {
  const ChunkSize chunk_size = snapshot.storage->chunk_size;
  const Row row_count = snapshot.nodes[table]->row_count;
  const Row begin = chunk ? std::min(chunk_size.first_row(*chunk), row_count) : 0;
  const Row count = chunk ? std::min(chunk_size.rows(), row_count - begin) : row_count;
  LivenessReader liveness(snapshot, table);
  Buffer<Row> rows;
  rows.reserve(count);
  for (Row row = begin; row < begin + count; ++row) {
    if (liveness.is_live(row)) rows.push_back(row);
  }
  return rows;
}

Buffer<EdgeSlot> live_slots(const Snapshot& snapshot, PartIndex part, std::optional<std::uint32_t> chunk) {
  const GraphStorage& storage = *snapshot.storage;
  const EdgePartData& data = *snapshot.edges[part];
  const Row row_count = snapshot.nodes[snapshot.schema->parts()[part].src]->row_count;
  Buffer<EdgeSlot> slots;
  if (!chunk) slots.reserve(data.edge_count);
  const std::uint32_t end = chunk ? *chunk + 1 : storage.chunk_size.chunks_for(row_count);
  for (std::uint32_t next = chunk.value_or(0); next < end; ++next) {
    for_each_slot(*current_adjacency(storage, data.out, next),
                  [&](const EdgeSlot& slot, std::uint32_t) { slots.push_back(slot); });
  }
  return slots;
}

}  // namespace anabranch

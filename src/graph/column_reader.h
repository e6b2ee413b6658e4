#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/simd.h"
#include "graph/cell.h"
#include "graph/files.h"
#include "graph/overlay.h"
#include "graph/probe.h"
#include "graph/sparse_cells.h"
#include "graph/string_codes.h"
#include "graph/topology.h"

// Readers of one column, on one thread. Each holds the chunks that it has used, so its cells last as long as it does.

namespace anabranch {

/// Shorter batches are not worth testing for being one stretch of a chunk.
inline constexpr std::size_t kShortestStretch = 16;
/// How many cells can be patched in the time that one takes to read through the runs.
inline constexpr std::size_t kCellsPerRead = 16;

class NodeColumnReader {
 public:
  NodeColumnReader(const GraphStorage& storage, const Layers<Row>& layers, Row row_count,
                   Purpose purpose = Purpose::kOther);
  NodeColumnReader(const Snapshot& snapshot, TableIndex table, std::uint32_t column, Purpose purpose = Purpose::kOther)
      : NodeColumnReader(*snapshot.storage, snapshot.nodes[table]->columns[column], snapshot.nodes[table]->row_count,
                         purpose) {}

  /// `row` must be below the table's row_count.
  Cell cell(Row row) {
    const std::uint32_t chunk = chunk_size_.chunk_of(row);
    const Column* column = ready_[chunk];
    return column != nullptr ? cell_at(*column, row - chunk_size_.first_row(chunk)) : load_cell(row, chunk);
  }
  /// The chunk with the overlay applied, if that pays for so many reads of it; else null.
  const Column* chunk_for(std::uint32_t chunk, std::size_t reads);

  /// The cells of rows that follow each other, if they are typed and in one chunk.
  std::optional<Vector> read_stretch(Row first, std::size_t count);
  /// The nodes' cells, by a loop that tests none of them, if their chunks all hold one plain kind and no nulls.
  std::optional<Vector> gather_plain(std::span<const NodeRef> nodes);

  ANABRANCH_PREFETCHER void prefetch(Row row) const {
    const std::uint32_t chunk = chunk_size_.chunk_of(row);
    const Column* column = ready_[chunk];
    const std::uint32_t index = row - chunk_size_.first_row(chunk);
    if (column != nullptr && index < column->size()) __builtin_prefetch(column->address_of(index));
  }
  std::size_t held_bytes() const {
    return held_bytes_ + (sparse_ ? sparse_->held_bytes() : 0) + (codes_ ? codes_->bytes() : 0);
  }

 private:
  struct Unpatched {
    ChunkOverlay<Row> overlay;
    const Column* base = nullptr;  ///< Read when a row is not in the overlay.
  };

  /// Writes read(column, index) for each node. False as soon as a chunk is not plain.
  template <class T, class Read>
  bool gather_plain(std::span<const NodeRef> nodes, T* out, const Read& read);
  bool gather_ints(std::span<const NodeRef> nodes, std::int64_t* out);
  std::optional<Vector> gather_coded(std::span<const NodeRef> nodes);
  /// The codes of the column's strings, with so many more reads counted.
  StringCodes& codes_after(std::size_t reads);
  /// The chunk if it is ready or worth patching, whole, of the plain kind and without nulls; else null.
  const Column* plain_chunk(std::uint32_t chunk) { return plain_[chunk] != nullptr ? plain_[chunk] : try_plain(chunk); }
  const Column* try_plain(std::uint32_t chunk);
  Cell load_cell(Row row, std::uint32_t chunk);
  /// Null unless this is a query's reader, in a store that favours blocks.
  SparseCells* sparse();
  const Column* hold(ColumnPtr column);

  const GraphStorage& storage_;
  const Layers<Row>& layers_;
  ChunkSize chunk_size_;
  Row row_count_;
  Purpose purpose_;
  std::vector<const Column*> ready_;
  std::vector<const Column*> plain_;  // Those of ready_ that plain_chunk has passed.
  VectorKind plain_kind_ = VectorKind::kBoxed;
  std::unique_ptr<StringCodes> codes_;
  std::vector<std::unique_ptr<Unpatched>> unpatched_;
  std::unique_ptr<SparseCells> sparse_;
  std::unique_ptr<Probe<Row>> probe_;
  ColumnPtr first_held_;  // Spares a small query an allocation.
  std::vector<ColumnPtr> held_;
  std::size_t held_bytes_ = 0;
};

/// Tells which rows of a node table exist.
class LivenessReader {
 public:
  LivenessReader(const Snapshot& snapshot, TableIndex table, Purpose purpose = Purpose::kOther);

  /// For any row.
  bool is_live(Row row) { return row < row_count_ && (!deleted_ || deleted_->cell(row).is_null()); }

 private:
  Row row_count_;
  std::optional<NodeColumnReader> deleted_;
};

class EdgeColumnReader {
 public:
  EdgeColumnReader(const Snapshot& snapshot, PartIndex part, std::uint32_t column, Purpose purpose = Purpose::kOther);

  /// The slot is seen from the source. An edge deleted since the last compaction still has its cells.
  Cell cell(const EdgeSlot& slot) {
    const Lookup& lookup = ready_[chunk_size_.chunk_of(slot.row)];
    if (lookup.edges != nullptr) {
      // Edges mostly come in stored order, so the one after the last is tried before any search.
      if (is_at(*lookup.edges, slot, next_position_)) return cell_at(*lookup.values, next_position_++);
      if (const std::uint32_t position = position_of(*lookup.edges, slot); position != kNoIndex) {
        next_position_ = position + 1;
        return cell_at(*lookup.values, position);
      }
    }
    return load_cell(slot);
  }
  /// The values of one or more edges. Those from one source cost the least in their stored order.
  Vector gather(std::span<const EdgeRef> edges);
  /// The first cell of edges that lie side by side in `edges`, a chunk of out-edges with its overlay applied.
  Cell stretch_of(const Adjacency& edges, Row src, const Neighbors& stretch);
  std::size_t held_bytes() const { return held_bytes_; }

 private:
  /// Edges, and values that line up with them.
  struct Lookup {
    const Adjacency* edges = nullptr;
    const Column* values = nullptr;
  };
  struct Unpatched {
    ChunkOverlay<EdgeSlot> overlay;
    Lookup base{};  ///< Read when an edge is not in the overlay.
  };

  static bool is_at(const Adjacency& edges, const EdgeSlot& slot, std::uint32_t position) {
    const std::uint32_t list = edges.list_of(slot.row);
    return list < edges.list_count && position - edges.offsets[list] < edges.offsets[list + 1] - edges.offsets[list] &&
           edges.neighbors[position] == slot.neighbor && (edges.ranks.empty() ? 0 : edges.ranks[position]) == slot.rank;
  }
  /// The first of these edges' cells if they all lie side by side, in this order; else no cell.
  Cell stretch_of(std::span<const EdgeRef> edges);
  /// Calls write(index, cell) for each edge.
  template <class Write>
  void locate(std::span<const EdgeRef> edges, const Write& write);
  Cell load_cell(const EdgeSlot& slot);
  /// Fills in ready_[chunk] if that pays for so many reads of it.
  void prepare(std::uint32_t chunk, std::size_t reads);
  Unpatched& unpatched(std::uint32_t chunk);
  Lookup hold_base(std::uint32_t chunk);
  Lookup hold(AdjacencyPtr edges, ColumnPtr values);

  const GraphStorage& storage_;
  const Layers<EdgeSlot>& out_;
  const Layers<EdgeSlot>& layers_;
  ChunkSize chunk_size_;
  Purpose purpose_;
  std::uint32_t next_position_ = 0;
  std::vector<Lookup> ready_;
  std::vector<std::unique_ptr<Unpatched>> unpatched_;
  std::unique_ptr<Probe<EdgeSlot>> probe_;
  std::vector<std::shared_ptr<const void>> held_;
  std::size_t held_bytes_ = 0;
};

/// One column's cells at these addresses, with null where the row is kNoIndex.
ColumnPtr read_cells_at(const Snapshot& snapshot, TableIndex table, std::uint32_t column, std::span<const Row> rows,
                        Purpose purpose = Purpose::kOther);
ColumnPtr read_cells_at(const Snapshot& snapshot, PartIndex part, std::uint32_t column, std::span<const EdgeSlot> slots,
                        Purpose purpose = Purpose::kOther);

/// The edges of one part at these rows, seen from them.
Buffer<EdgeSlot> edges_at(const Snapshot& snapshot, PartIndex part, Direction direction, std::span<const Row> rows);

/// The rows of a table that exist, or the edges of a part, in rising order: those in one chunk, or all.
Buffer<Row> live_rows(const Snapshot& snapshot, TableIndex table, std::optional<std::uint32_t> chunk = {});
Buffer<EdgeSlot> live_slots(const Snapshot& snapshot, PartIndex part, std::optional<std::uint32_t> chunk = {});

}  // namespace anabranch

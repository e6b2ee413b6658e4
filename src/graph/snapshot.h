#pragma once

#include <compare>
#include <cstdint>
#include <memory>
#include <vector>

#include "graph/chunk.h"
#include "graph/schema.h"
#include "graph/spare_readers.h"

namespace anabranch {

class Cache;

/// An edge's place within its part, seen from one end. The rank is given at insertion, and never changes.
struct EdgeSlot {
  Row row;
  Row neighbor;
  std::uint32_t rank;
  auto operator<=>(const EdgeSlot&) const = default;
};

/// An immutable, sorted set of cells that replace those below it: in memory, or in a file that is read on first use.
/// The address is a Row or an EdgeSlot. See graph/run.h.
template <class Address>
class Run;

/// One column in one version: base chunks, and an overlay of runs. Runs are merged in tiers, so there are few.
template <class Address>
struct Layers {
  /// Chunk i covers the node rows from i * chunk size. Null, or shorter than the table, where there is nothing.
  std::shared_ptr<const std::vector<ChunkRef>> base;
  std::vector<std::shared_ptr<const Run<Address>>> runs;  ///< Oldest first.

  /// True only for the very same chunks and runs, as in a version that left the column alone.
  bool operator==(const Layers&) const = default;
};

/// Why a column is read, which decides what is worth keeping for later reads.
enum class Purpose : std::uint8_t {
  kQuery,
  kOther,  ///< Such as a write, which is about to outdate whatever patched copy its reads would make.
  kProbe,  ///< Listed rows, as in a diff. Nothing is patched, and only the blocks that hold them are decoded.
};

/// What an index keeps about one base chunk. It counts only while that chunk is still the base.
struct IndexPiece {
  Digest source{};
  ChunkRef file{};  ///< No file, if nothing in the chunk is indexed.
};

/// The stored part of an index on one column. See index/upkeep.h.
struct StoredIndex {
  ColumnId column{};
  std::uint64_t recipe = 0;          ///< Stands for the kind of index, and the settings that shape its files.
  std::vector<IndexPiece> pieces{};  ///< One for each base chunk.
  // Only for vectors.
  std::uint32_t dimension = 0;
  std::uint32_t breadth = 0;  ///< How many candidates a search must keep, as measured on these vectors.
};

struct NodeTableData {
  Row row_count = 0;  ///< Rows ever handed out, deleted ones included.
  Row live_count = 0;
  Layers<Row> deleted;               ///< True for a deleted row, else null.
  std::vector<Layers<Row>> columns;  ///< In the order of TableDef::columns.
  /// Chunks of (key, row) in key order, whose bounds are their first and last keys. Rows added since the last
  /// compaction are found through the runs of the key columns.
  std::shared_ptr<const std::vector<ChunkRef>> key_index;
  Row indexed_row_count = 0;  ///< Rows from this one on are not in key_index.
  std::vector<std::shared_ptr<const StoredIndex>> indexes;
};

struct EdgePartData {
  std::uint64_t edge_count = 0;
  /// CSR by source and by target. A run's cell is true for an edge that is there, and null for one that is gone.
  Layers<EdgeSlot> out;
  Layers<EdgeSlot> in;
  /// In the order of TableDef::columns. Each base chunk lines up with the same chunk of `out`.
  std::vector<Layers<EdgeSlot>> columns;
};

/// What all the versions in one store share.
struct GraphStorage {
  std::shared_ptr<ChunkStore> chunks;
  std::shared_ptr<Cache> cache;
  ChunkSize chunk_size{kDefaultChunkSize};
  std::shared_ptr<SpareReaders> spare_readers = std::make_shared<SpareReaders>();
};

/// One version of the graph. Immutable; versions share whatever did not change. Read it through a GraphReader.
struct Snapshot {
  std::shared_ptr<const GraphStorage> storage;
  SchemaPtr schema;
  std::vector<std::shared_ptr<const NodeTableData>> nodes;  ///< In the order of Schema::node_tables.
  std::vector<std::shared_ptr<const EdgePartData>> edges;   ///< In the order of Schema::parts.
};

using SnapshotPtr = std::shared_ptr<const Snapshot>;

SnapshotPtr empty_snapshot(std::shared_ptr<const GraphStorage> storage);

}  // namespace anabranch

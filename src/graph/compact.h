#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "graph/snapshot.h"

namespace anabranch {

class Work;

/// Counted in cells: a property value, a tombstone, or an edge in one direction. Reads no file.
struct Footprint {
  std::uint64_t base_cells = 0;
  std::uint64_t overlay_cells = 0;
  std::uint64_t unstored_cells = 0;  ///< The part of the overlay that is only in memory.
};

Footprint footprint(const Snapshot& snapshot);
/// Of one node table or edge table.
Footprint footprint(const Snapshot& snapshot, TableId table);

// Each of these writes files through the snapshot's ChunkStore and returns the same graph in another form, or its
// argument if there was nothing to do.

/// Folds the overlay into the base, rewriting only the chunks that it touches. A table that deletes have left mostly
/// holes is renumbered, with the edge parts at it. No Delta made before fits the result.
SnapshotPtr compact(const SnapshotPtr& snapshot, Work& work);
/// The same for some node tables and edge tables.
SnapshotPtr compact(const SnapshotPtr& snapshot, std::span<const TableId> tables, Work& work);

/// For expiry: compacts without renumbering, so that no file of the result holds a deleted, overwritten or dropped
/// value. The deltas that followed the snapshot still replay on the result (but not the other way round).
SnapshotPtr purge(const SnapshotPtr& snapshot, Work& work);

/// For a checkpoint: every run of the result is_stored(). A column's runs in memory become one file, which takes in
/// the stored runs that are not much larger.
SnapshotPtr store_runs(const SnapshotPtr& snapshot, Work& work);

/// Visits every file that the snapshot needs: base chunks, index files and stored runs. Some may come twice.
void for_each_chunk(const Snapshot& snapshot, const std::function<void(const ChunkRef&)>& visit);

}  // namespace anabranch

#pragma once

#include "graph/snapshot.h"

// Index files are made from base chunks alone, so a commit that only adds to the overlay writes none. They are a
// shortcut and no more: where one is absent, a search works from the chunk.

namespace anabranch {

class Work;

/// The same graph, with the files that its indexes need for its base chunks, and with no others. Writes only the
/// missing ones, and returns its argument if there was nothing to do.
SnapshotPtr store_indexes(const SnapshotPtr& snapshot, Work& work);

/// Whether searches of the table's overlay have grown costly enough for it to be compacted before its usual time.
bool slows_searches(const Snapshot& snapshot, TableId table, double compaction_ratio);

/// Throws kCorruption if an index's files do not fit their chunks, or a constraint does not hold.
void check_indexes(const SnapshotPtr& snapshot, Work& work);

}  // namespace anabranch

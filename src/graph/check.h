#pragma once

#include "graph/snapshot.h"

namespace anabranch {

class Work;

/// Reads the whole version and throws kCorruption, naming the table, unless its counts are right, its keys are unique
/// and indexed, its values fit their types and stored bounds, both directions hold the same edges, and none dangles.
/// Chunks come through the cache, so the caller checks the stored bytes themselves.
void check_snapshot(const SnapshotPtr& snapshot, Work& work);

}  // namespace anabranch

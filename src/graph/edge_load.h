#pragma once

#include "graph/draft.h"
#include "graph/editor.h"
#include "graph/input_rows.h"

namespace anabranch {

/// Whether these records are for load_edges.
bool is_large_load(const InputRows& records, const UpsertEdges& change, const Work& work);

/// Upserts the records of one part, and prunes it if the change says so, in memory that does not grow with their
/// number.
///
/// It deals the records out by ranges of source rows, and then upserts each range alone, as a small write would.
/// Both steps run on all threads, over pieces that fit the processor's cache. Whatever waits for a later step is
/// parked.
void load_edges(Editor& editor, PartIndex part, const InputRows& records, const UpsertEdges& change, Applied& applied,
                Work& work);

}  // namespace anabranch

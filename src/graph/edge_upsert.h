#pragma once

#include "graph/edge_ends.h"
#include "graph/targets.h"

namespace anabranch {

/// What an upsert does to the edges that some records name.
struct EdgeUpsert {
  Targets<EdgeSlot> targets;
  Writes<EdgeSlot> writes;
};

/// Works out the upsert of these records, and counts it in `applied`, without changing anything.
/// Records whose source is kNoIndex are left out.
EdgeUpsert plan_edge_upsert(const Editor& editor, PartIndex part, const UpsertEdges& change, const InputRows& records,
                            Staged staged, Ends ends, Applied& applied, Work& work);

}  // namespace anabranch

#pragma once

#include <span>

#include "graph/targets.h"

namespace anabranch {

/// Finds the edge that each record names, or a free rank for it. Records whose `src` is kNoIndex are left out.
///
/// `keys` has a cell for each record. It is null if the table has no key, and each pair of nodes then has one edge at
/// most; or if every record is to get a generated key of its own.
Targets<EdgeSlot> match_edges(const Snapshot& snapshot, PartIndex part, Buffer<Row> src, Buffer<Row> dst,
                              const Column* keys, Work& work, Purpose purpose = Purpose::kOther);

/// For each of these edges, where it is; or a row of kNoIndex if it, or one of its ends, does not exist.
/// The keys have their tables' types.
Buffer<EdgeSlot> find_edges(const Snapshot& snapshot, PartIndex part, const EdgeKeys& edges, Work& work,
                            Purpose purpose);

/// The keys of these edges, which may have been deleted since the last compaction.
EdgeKeys read_edge_keys(const Snapshot& snapshot, PartIndex part, std::span<const EdgeSlot> slots, Purpose purpose);

}  // namespace anabranch

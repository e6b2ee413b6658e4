#pragma once

#include <memory>

#include "index/hnsw/proximity_graph.h"
#include "index/segments.h"

// One HNSW graph covers all the base chunks of a column, since a search of several costs several times as much. Its
// pieces hold only links: the vectors are those of the chunks.

namespace anabranch {

class Work;

struct BaseGraph {
  std::shared_ptr<const ProximityGraph> graph{};
  std::uint32_t breadth = 0;
};

/// The stored graph of this very base. No graph if there is none, or it would not fit in the cache.
BaseGraph load_base_graph(const SegmentedColumn& column, const IndexDef& index, std::uint32_t dimension, Work& work);

/// Brings the stored graph up to date with the base, by adding and removing only the vectors that differ.
/// Null where the vectors are too few to need a graph, or too many for the memory limit.
std::shared_ptr<const StoredIndex> store_base_graph(const SegmentedColumn& column, const IndexDef& index, Work& work);

/// Throws kCorruption unless the stored graph, if there is one, can be loaded.
void check_base_graph(const SegmentedColumn& column, const IndexDef& index, Work& work);

}  // namespace anabranch

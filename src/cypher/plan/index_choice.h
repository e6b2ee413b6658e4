#pragma once

#include <optional>
#include <span>
#include <vector>

#include "cypher/plan/estimate.h"

namespace anabranch::cypher {

struct IndexChoice {
  IndexLookup lookup;
  std::vector<std::size_t> predicates;  ///< Those that it stands for.
  double share = 1;                     ///< Of the nodes, as estimated.
};

/// The index that leaves the fewest nodes, given predicates whose only unknown is the node.
std::optional<IndexChoice> choose_index(const Snapshot& snapshot, const QueryGraph& graph, std::size_t node,
                                        std::span<const std::size_t> predicates);

}  // namespace anabranch::cypher

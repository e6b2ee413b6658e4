#pragma once

#include <memory>
#include <optional>

#include "cypher/execute/walker.h"

namespace anabranch::cypher {

/// Breadth-first search from both ends. What it learns from one start it keeps for later pairs with that start.
class ShortestPaths {
 public:
  ShortestPaths(const WalkStep& walk, Context& context);
  ~ShortestPaths();

  /// The distance between two different nodes, if it is within the pattern's maximum.
  std::optional<std::uint64_t> search(const Batch& batch, std::uint32_t row, NodeRef start, NodeRef end);
  /// Visits each shortest path of the last search, or just one unless the step wants all or has tests on whole paths.
  bool for_each_path(const PathVisitor& visit) const;

 private:
  class Side;
  const WalkStep& walk_;
  Context& context_;
  std::unique_ptr<Side> forward_;
  std::unique_ptr<Side> backward_;
  std::size_t backward_work_ = 0;  // Since the forward side last grew.
  std::vector<NodeRef> meetings_;
};

}  // namespace anabranch::cypher

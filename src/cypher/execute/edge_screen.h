#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "cypher/execute/edge_lists.h"

namespace anabranch {
struct Cell;
}

namespace anabranch::cypher {

/// Tests a hop's bounds on the edges of many lists at once. Out-edges have their values beside them, so those are
/// compared where they lie, without a reference being made to any edge.
class EdgeScreen {
 public:
  EdgeScreen(std::span<const EdgeBound> bounds, Context& context) : bounds_(bounds), context_(context) {}

  /// An edge that has passed: its list, and its position there.
  struct Passed {
    const EdgeList* list;
    std::uint32_t position;
  };

  /// Takes some lists off the front, and gives those of their edges that pass, in order. Valid until the next call.
  std::span<Passed> screen_next(std::span<const EdgeList>& lists);

 private:
  std::span<const EdgeList> take(std::span<const EdgeList>& lists);
  Indexes passing(std::span<const EdgeList> lists);
  VectorPtr test(const EdgeBound& bound, std::span<const EdgeList> lists);
  /// Each list's first cell, or one for all if they lie end to end. Empty unless all can be read in place.
  std::vector<Cell> first_cells(const EdgeBound& bound, std::span<const EdgeList> lists);

  std::span<const EdgeBound> bounds_;
  Context& context_;
  // The edges of the lists taken are numbered from 0.
  Buffer<std::uint32_t> starts_;  // For each list, and then the number of edges.
  Buffer<std::uint16_t> list_of_;
  Buffer<Passed> passed_;
};

}  // namespace anabranch::cypher

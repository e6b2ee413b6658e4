#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "graph/adjacency.h"

namespace anabranch {

class Work;

/// The same edge, seen from its other end.
inline EdgeSlot flipped(const EdgeSlot& slot) { return {slot.neighbor, slot.row, slot.rank}; }

inline Row owner_of(const Adjacency& adjacency, std::uint32_t list) {
  return adjacency.owners.empty() ? adjacency.first_row + list : adjacency.owners[list];
}

std::size_t bytes_of(const Adjacency& adjacency);

/// The first of one or more sorted rows that is not below `row`, or else the last. The search's only branch is the
/// loop's, which is easy to predict.
inline std::uint32_t first_not_below(const Row* rows, std::uint32_t size, Row row) {
  const Row* low = rows;
  for (; size > 1; size -= size / 2) low += low[size / 2 - 1] < row ? size / 2 : 0;
  return static_cast<std::uint32_t>(low - rows);
}

/// Where the edge is in the list, or kNoIndex.
inline std::uint32_t find_edge(const Neighbors& list, Row neighbor, std::uint32_t rank) {
  const Row* const end = list.rows + list.size;
  const Row* found = std::lower_bound(list.rows, end, neighbor);
  if (list.ranks != nullptr) {
    const std::uint32_t* const last_rank = list.ranks + (std::upper_bound(found, end, neighbor) - list.rows);
    found = list.rows + (std::lower_bound(list.ranks + (found - list.rows), last_rank, rank) - list.ranks);
  }
  const auto index = static_cast<std::uint32_t>(found - list.rows);
  return found != end && *found == neighbor && list.rank(index) == rank ? index : kNoIndex;
}

/// Where the edge is among all those of the chunk, or kNoIndex.
inline std::uint32_t position_of(const Adjacency& adjacency, const EdgeSlot& slot) {
  const Neighbors list = adjacency.of(slot.row);
  const std::uint32_t index = find_edge(list, slot.neighbor, slot.rank);
  return index == kNoIndex ? kNoIndex : static_cast<std::uint32_t>(list.rows - adjacency.neighbors.data()) + index;
}

/// Calls visit(slot, position) for each edge, in order.
template <class Visit>
void for_each_slot(const Adjacency& adjacency, Visit visit) {
  for (std::uint32_t list = 0; list < adjacency.list_count; ++list) {
    const Row row = owner_of(adjacency, list);
    for (std::uint32_t position = adjacency.offsets[list]; position < adjacency.offsets[list + 1]; ++position) {
      const std::uint32_t rank = adjacency.ranks.empty() ? 0 : adjacency.ranks[position];
      visit(EdgeSlot{row, adjacency.neighbors[position], rank}, position);
    }
  }
}

class AdjacencyBuilder {
 public:
  explicit AdjacencyBuilder(std::size_t most_edges) { result_.neighbors.resize(most_edges); }

  /// In rising order.
  void add(const EdgeSlot& slot) {
    if (slot.row != row_) {
      row_ = slot.row;
      result_.owners.push_back(row_);
      result_.offsets.push_back(size_);
    }
    if (slot.rank != 0) [[unlikely]] {
      if (result_.ranks.empty()) result_.ranks.assign(result_.neighbors.size(), 0);
      result_.ranks[size_] = slot.rank;
    }
    result_.has_loops |= slot.row == slot.neighbor;
    result_.neighbors[size_++] = slot.neighbor;
  }
  std::shared_ptr<const Adjacency> finish();

 private:
  Adjacency result_;
  Row row_ = kNoIndex;
  std::uint32_t size_ = 0;
};

/// The slots {rows[i], neighbors[i], i} in rising order, without those whose row is kNoIndex.
Buffer<EdgeSlot> sort_pairs(std::span<const Row> rows, std::span<const Row> neighbors, Work& work);
/// The same edges seen from their other ends, in rising order.
Buffer<EdgeSlot> sort_flipped(std::span<const EdgeSlot> slots, Work& work);

}  // namespace anabranch

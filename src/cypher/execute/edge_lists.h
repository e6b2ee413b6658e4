#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "cypher/execute/context.h"

namespace anabranch::cypher {

/// One part and direction that a hop may take from the nodes of some table.
struct Lane {
  AdjacencyReader* reader;
  PartIndex part;
  TableIndex target;
  bool is_incoming;
  /// The hop also goes the other way along this part, and a self-loop must be met only once.
  bool skips_loops;

  EdgeRef edge(Row from, Row neighbor, std::uint32_t rank) const {
    return is_incoming ? EdgeRef{part, neighbor, from, rank} : EdgeRef{part, from, neighbor, rank};
  }
};

/// The edges of one input row along one lane. Never empty.
struct EdgeList {
  std::uint32_t input;
  Row from;
  const Lane* lane;
  Neighbors neighbors;

  /// The positions of the edges to one neighbour.
  std::pair<std::uint32_t, std::uint32_t> positions_of(Row neighbor) const;
  /// Whether the edge, which must exist, is in the list.
  bool holds(const EdgeRef& edge) const {
    return edge.part == lane->part && (lane->is_incoming ? edge.dst : edge.src) == from;
  }
  /// For a lane within one table.
  std::uint32_t loop_count() const {
    const Adjacency* chunk = lane->reader->ready_chunk(from);
    if (chunk != nullptr && !chunk->has_loops) return 0;
    const auto [first, last] = positions_of(from);
    return last - first;
  }
  bool skips(Row neighbor) const { return lane->skips_loops && neighbor == from; }
  EdgeRef edge(std::uint32_t position) const {
    return lane->edge(from, neighbors.rows[position], neighbors.rank(position));
  }
};

/// Starts to fetch a list that will be read soon after lists[current].
ANABRANCH_PREFETCHER void prefetch_ahead(std::span<const EdgeList> lists, std::size_t current) {
  constexpr std::size_t kAhead = 16;
  if (current + kAhead >= lists.size()) return;
  const Neighbors& neighbors = lists[current + kAhead].neighbors;
  __builtin_prefetch(neighbors.rows);
  __builtin_prefetch(neighbors.rows + neighbors.size - 1);
}

/// The first node from `begin` on that is of another table.
std::size_t end_of_table_run(std::span<const NodeRef> nodes, std::size_t begin);

/// Finds the edges that a hop can take. It must not outlast the snapshot that the context had at its first use.
class Router {
 public:
  Router(const Hop& hop, Context& context) : hop_(hop), context_(context) {}

  std::span<const Lane> lanes(TableIndex table) { return table == last_table_ ? last_lanes_ : find_lanes(table); }

  /// The lists of these nodes, in their order, valid until the next call. Looking them all up before reading any
  /// lets the memory accesses overlap.
  std::span<const EdgeList> lists(std::span<const NodeRef> nodes);

 private:
  std::span<const Lane> find_lanes(TableIndex table);

  const Hop& hop_;
  Context& context_;
  std::vector<std::pair<TableIndex, std::vector<Lane>>> known_;  // Sorted by table.
  TableIndex last_table_ = kNoIndex;
  std::span<const Lane> last_lanes_;
  Buffer<EdgeList> lists_;
};

/// The edges that each row of a batch has used already.
class UsedEdges {
 public:
  UsedEdges(const Variables& variables, const Batch& batch);

  bool empty() const { return columns_.empty(); }

  template <class Visit>
  void for_each(std::size_t row, const Visit& visit) const {
    for (const Vector* column : columns_) {
      if (column->kind() == VectorKind::kEdge) {
        visit(column->data<EdgeRef>()[row]);
      } else {
        for (const Value& edge : column->data<Value>()[row].as_list()) visit(edge.as_edge_ref());
      }
    }
  }

  bool has(std::size_t row, const EdgeRef& edge) const {
    bool found = false;
    for_each(row, [&](const EdgeRef& used) { found |= used == edge; });
    return found;
  }

 private:
  std::vector<const Vector*> columns_;
};

}  // namespace anabranch::cypher

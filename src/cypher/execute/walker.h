#pragma once

#include <functional>
#include <span>
#include <vector>

#include "cypher/execute/edge_lists.h"

namespace anabranch::cypher {

/// An edge, and the node that it leads to.
struct Move {
  EdgeRef edge;
  NodeRef node;
};

/// Lists the moves that a variable-length pattern allows from a node, for one input row at a time.
class Walker {
 public:
  /// `is_backward` walks from the far end, against the arrows.
  Walker(const WalkStep& walk, bool is_backward, Context& context);

  /// The batch must outlast the calls that follow.
  void start_row(const Batch& batch, std::uint32_t row);
  /// Whether every input row has the same moves.
  bool is_same_for_all_rows() const { return !has_tests_ && hop_.distinct_from.empty(); }

  /// Whether a path may pass through the node.
  bool allows(NodeRef node);
  /// Only those that lead to `to`, unless that is null.
  void append_moves(NodeRef from, Buffer<Move>& moves, NodeRef to = kNullNode);
  /// Starts fetching the lists of nodes that are about to be left.
  void prefetch(std::span<const NodeRef> nodes) {
    for (const EdgeList& list : router_.lists(nodes)) __builtin_prefetch(list.neighbors.rows);
  }

 private:
  void filter(const ElementTest& test, bool is_on_edges, Buffer<Move>& moves, std::size_t first);

  const WalkStep& walk_;
  Context& context_;
  Hop hop_;
  Router router_;
  bool has_tests_;
  Batch row_;
  std::vector<EdgeRef> used_;
};

/// Takes a path as its moves from the start. False ends the search.
using PathVisitor = std::function<bool(std::span<const Move> path)>;

/// Visits each path of these lengths that repeats no edge, depth first. Returns false if the visitor ended it.
/// If `end` is not null, paths of the greatest length that end elsewhere are left out.
bool for_each_trail(Walker& walker, NodeRef start, NodeRef end, HopRange length, const PathVisitor& visit);

/// Visits each node at the end of such a path once, for a minimum length of 0 or 1.
bool for_each_reached(Walker& walker, NodeRef start, HopRange length, bool is_undirected, Work& work,
                      const std::function<bool(NodeRef)>& visit);

/// The path from a node along some edges, which may point either way.
Value make_path(NodeRef start, std::span<const EdgeRef> edges, const GraphReader& graph);

}  // namespace anabranch::cypher

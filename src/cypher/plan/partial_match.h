#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "cypher/plan/estimate.h"
#include "cypher/plan/query_graph.h"

namespace anabranch::cypher {

/// Part of a query graph, turned into steps. The search for an order copies it to try each move.
/// Every move also places the filters that it makes possible.
class PartialMatch {
 public:
  /// The graph and the scope must outlast it.
  PartialMatch(const QueryGraph& graph, const Scope& scope, const Flow& input);

  const Flow& flow() const { return flow_; }
  /// Roughly the rows handled so far.
  double cost() const { return cost_; }
  bool has_node(std::size_t node) const { return bound_.has(graph_->nodes[node].variable); }
  bool has_edge(std::size_t edge) const { return bound_.has(graph_->edges[edge].variable); }
  bool can_follow(std::size_t edge) const;

  /// Finds the node by key, by element id or at the end of a known edge. False if no predicate allows that.
  bool seek(std::size_t node);
  /// Finds the node in its tables: by an index if one fits, else by a scan for one input row, or by a join for many.
  void scan(std::size_t node);
  /// `is_counted` costs the edge as a degree lookup.
  void follow(std::size_t edge, bool is_counted);
  /// Finds the node where two edges from known nodes meet.
  void intersect(std::size_t first, std::size_t second, std::size_t node);

  /// A match of the same graph that knows nothing of this one's rows, to be joined to them.
  PartialMatch independent() const;
  /// The two must have no edges that could be the same one, since nothing would compare them.
  void join(PartialMatch build);
  /// Whether some equality could join the node to the rows so far.
  bool has_join_key(std::size_t node) const;

  Flow finish() &&;

 private:
  void add(Step::Body step, double rows);
  void bind_node(std::size_t node);
  void place_ready_steps(bool is_last);
  void place_filter(std::size_t predicate);
  bool is_known(const Expr& expr) const;
  bool is_available(std::size_t predicate) const;
  std::optional<SeekStep> key_seek(std::size_t node);
  std::optional<SeekStep> identity_seek(std::size_t node);
  ScanStep scan_of(std::size_t node) const;
  bool scan_by_index(std::size_t node);
  std::optional<std::size_t> build_side(const Expr& predicate, const Variables& built) const;
  std::vector<PropertyRange> ranges_on(VariableId node) const;
  Hop hop_from(std::size_t edge, std::size_t from) const;
  WalkStep walk_from(std::size_t edge, std::size_t from);
  bool push_into_walk(const QueryGraph::Edge& edge, const Expr& predicate, WalkStep& walk) const;

  const QueryGraph* graph_;
  const Scope* scope_;
  Flow flow_;
  double cost_ = 0;
  std::optional<double> counted_rows_;  // The rows that are really listed, once edges are only being counted.
  bool is_source_;
  Variables bound_;
  std::vector<std::size_t> node_order_;
  std::vector<bool> placed_;  // For each predicate.
};

}  // namespace anabranch::cypher

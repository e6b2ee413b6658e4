#include "cypher/plan/match_planner.h"

#include <algorithm>
#include <numeric>

#include "base/fail.h"
#include "cypher/plan/partial_match.h"
#include "cypher/plan/projection_planner.h"

namespace anabranch::cypher {
namespace {

/// Larger patterns start from the node with the fewest rows, without costing what follows.
constexpr std::size_t kMaxNodesToCompareStarts = 12;
/// At most this many ways to go on are compared at each point, so that a huge pattern is still planned quickly.
constexpr std::size_t kMaxChoices = 16;

/// Tries each node as the start, and grows the match from there by the move that leaves the fewest rows.
class OrderSearch {
 public:
  OrderSearch(const QueryGraph& graph, const Scope& scope, const Sequel& sequel)
      : graph_(graph),
        scope_(scope),
        grouping_(sequel.grouping),
        is_leaf_(graph.nodes.size()),
        component_(graph.nodes.size()) {
    for (std::size_t node = 0; node < graph.nodes.size(); ++node)
      is_leaf_[node] = sequel.only_counts && is_unused_end(node);
    std::iota(component_.begin(), component_.end(), 0);
    for (const QueryGraph::Edge& edge : graph.edges) {
      const std::size_t merged = component_[edge.right];
      const std::size_t kept = component_[edge.left];
      if (!edge.is_shortest()) std::ranges::replace(component_, merged, kept);
    }
  }

  PartialMatch complete(PartialMatch match, bool compare_starts) const {
    while (true) {
      grow(match, std::nullopt);
      std::optional<PartialMatch> best;
      double best_cost = 0;
      for (std::size_t node = 0, tried = 0; node < graph_.nodes.size() && tried < max_choices(); ++node) {
        if (match.has_node(node)) continue;
        ++tried;
        PartialMatch started = start(match, node);
        const double cost = compare_starts ? cost_from(started, node) : started.flow().rows;
        if (!best || cost < best_cost) {
          best = std::move(started);
          best_cost = cost;
        }
      }
      if (!best) return match;
      match = std::move(*best);
    }
  }

 private:
  std::size_t max_choices() const { return scope_.optimize ? kMaxChoices : 1; }

  /// Rows are cheap to group by the node that they start from. Edges' properties lie by source, so using one decides.
  double cost_from(const PartialMatch& started, std::size_t node) const {
    constexpr double kGroupedShare = 0.7;
    const auto is_read = [&](const QueryGraph::Edge& edge) { return !is_unused(edge.variable); };
    const auto is_node = [&](const ProjectionItem& key) {
      return tells_apart(*key.value, graph_.nodes[node].variable, graph_.nodes[node].tables, scope_.schema());
    };
    const bool is_grouped = grouping_ != nullptr && std::ranges::any_of(grouping_->group_keys, is_node) &&
                            std::ranges::none_of(graph_.edges, is_read);
    return complete(started, false).cost() * (is_grouped ? kGroupedShare : 1);
  }

  bool is_unused(VariableId variable) const {
    const auto uses = [&](const QueryGraph::Predicate& predicate) { return predicate.uses.has(variable); };
    return !scope_.shared.has(variable) && std::ranges::none_of(graph_.predicates, uses);
  }

  bool is_unused_end(std::size_t node) const {
    const auto touches = [&](const QueryGraph::Edge& edge) { return edge.left == node || edge.right == node; };
    if (std::ranges::count_if(graph_.edges, touches) != 1) return false;
    const QueryGraph::Edge& edge = *std::ranges::find_if(graph_.edges, touches);
    return !edge.is_walk() && edge.path == kNoVariable && is_unused(edge.variable) &&
           is_unused(graph_.nodes[node].variable);
  }

  PartialMatch start(PartialMatch match, std::size_t node) const {
    if (scope_.optimize && !match.flow().is_single && !match.has_join_key(node) && is_independent(match, node)) {
      // Matched once, rather than again for each row.
      PartialMatch build = match.independent();
      build.scan(node);
      grow(build, component_[node]);
      match.join(std::move(build));
    } else {
      match.scan(node);
    }
    return match;
  }

  bool is_independent(const PartialMatch& match, std::size_t node) const {
    for (const QueryGraph::Edge& edge : graph_.edges) {
      if (component_[edge.left] != component_[node] || edge.is_shortest()) continue;
      if (match.has_node(edge.left) || match.has_node(edge.right) || edge.same_as != kNoVariable ||
          !edge.tests.empty()) {
        return false;
      }
      for (std::size_t other = 0; other < graph_.edges.size(); ++other) {
        if (match.has_edge(other) && edge.may_reuse(graph_.edges[other])) return false;
      }
    }
    return true;
  }

  /// Takes every move that needs no scan, within one component if one is given.
  void grow(PartialMatch& match, std::optional<std::size_t> component) const {
    const auto is_inside = [&](std::size_t node) { return !component || component_[node] == *component; };
    while (true) {
      for (std::size_t node = 0; node < graph_.nodes.size(); ++node) {
        if (is_inside(node) && !match.has_node(node)) match.seek(node);
      }
      std::optional<PartialMatch> best;
      std::pair<int, double> best_rank;
      for (std::size_t edge = 0, tried = 0; edge < graph_.edges.size() && tried < max_choices(); ++edge) {
        if (!match.can_follow(edge) || !is_inside(graph_.edges[edge].left)) continue;
        if (graph_.edges[edge].is_shortest() && (component || !is_rest_matched(match))) continue;
        ++tried;
        PartialMatch moved = match;
        const bool is_counted = take(moved, edge);
        const std::pair<int, double> rank{is_counted ? 1 : 0, moved.flow().rows};
        if (!best || rank < best_rank) {
          best = std::move(moved);
          best_rank = rank;
        }
      }
      if (!best) return;
      match = std::move(*best);
    }
  }

  // Shortest paths come last, so that every predicate on them can take part in the search.
  bool is_rest_matched(const PartialMatch& match) const {
    for (std::size_t node = 0; node < graph_.nodes.size(); ++node) {
      if (!match.has_node(node)) return false;
    }
    for (std::size_t edge = 0; edge < graph_.edges.size(); ++edge) {
      if (!graph_.edges[edge].is_shortest() && !match.has_edge(edge)) return false;
    }
    return true;
  }

  /// Returns whether the edge will only be counted.
  bool take(PartialMatch& match, std::size_t edge) const {
    const QueryGraph::Edge& taken = graph_.edges[edge];
    const std::size_t to = match.has_node(taken.left) ? taken.right : taken.left;
    if (scope_.optimize && !taken.is_walk() && !match.has_node(to)) {
      for (std::size_t other = 0; other < graph_.edges.size(); ++other) {
        const QueryGraph::Edge& second = graph_.edges[other];
        if (other != edge && !second.is_walk() && (second.left == to || second.right == to) &&
            match.can_follow(other)) {
          match.intersect(edge, other, to);
          return false;
        }
      }
    }
    const bool is_counted = is_leaf_[to] && !match.has_node(to);
    match.follow(edge, is_counted);
    return is_counted;
  }

  const QueryGraph& graph_;
  const Scope& scope_;
  const Projection* grouping_;
  std::vector<bool> is_leaf_;
  std::vector<std::size_t> component_;
};

void record_tables(const QueryGraph& graph, Scope& scope) {
  if (!scope.schema_is_final) return;
  for (const QueryGraph::Node& node : graph.nodes) {
    if (graph.introduced.has(node.variable)) scope.node_tables[node.variable] = node.tables;
  }
  for (const QueryGraph::Edge& edge : graph.edges) {
    if (edge.pattern->hops) continue;
    std::vector<TableIndex>& tables = scope.edge_tables[edge.variable];
    for (const PartIndex part : edge.parts) tables.push_back(scope.schema().parts()[part].table);
    tables.erase(std::unique(tables.begin(), tables.end()), tables.end());
  }
}

}  // namespace

Variables plan_match(std::span<const PathPattern> paths, const ExprPtr& where, const Sequel& sequel, Scope& scope,
                     Flow& flow) {
  const QueryGraph graph = make_query_graph(paths, where, scope);
  const OrderSearch search(graph, scope, scope.optimize ? sequel : Sequel{});
  PartialMatch match = search.complete(PartialMatch(graph, scope, flow),
                                       scope.optimize && graph.nodes.size() <= kMaxNodesToCompareStarts);
  for (std::size_t edge = 0; edge < graph.edges.size(); ++edge) {
    if (!match.has_edge(edge)) {
      fail_query("SyntaxError", "UnsupportedPattern",
                 "the properties of a variable-length relationship refer to something that depends on it; "
                 "test them in WHERE with all(...)");
    }
  }
  Flow matched = std::move(match).finish();
  std::ranges::move(matched.steps, std::back_inserter(flow.steps));
  flow.rows = matched.rows;
  flow.is_single = matched.is_single;
  record_tables(graph, scope);
  scope.defined.add(graph.introduced);
  return graph.introduced;
}

}  // namespace anabranch::cypher

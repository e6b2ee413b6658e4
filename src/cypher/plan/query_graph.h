#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "cypher/plan/scope.h"

namespace anabranch::cypher {

/// The patterns and predicates of one MATCH, in no particular order.
struct QueryGraph {
  struct Node {
    VariableId variable = kNoVariable;
    Labels labels{};
    /// Narrowed by the labels, and by the tables that its edges join.
    std::vector<TableIndex> tables{};
  };

  struct Edge {
    VariableId variable = kNoVariable;
    /// An earlier edge that the pattern names again. `variable` is then a new one, and a predicate equates them.
    VariableId same_as = kNoVariable;
    std::size_t left = 0;
    std::size_t right = 0;
    const EdgePattern* pattern = nullptr;
    PathPattern::Search search = PathPattern::Search::kAll;
    bool has_selector = false;
    VariableId path = kNoVariable;  ///< The named path that it is part of.
    std::vector<PartIndex> parts{};
    std::vector<ElementTest> tests{};  ///< The inline properties of a variable-length edge.

    bool is_walk() const { return pattern->hops || is_shortest(); }
    bool is_shortest() const { return search != PathPattern::Search::kAll; }
    std::size_t other_end(std::size_t node) const { return node == left ? right : left; }
    Arrow arrow_from(std::size_t node) const;
    /// Whether the two could match one edge, which a MATCH forbids. Shortest paths are exempt, as in Neo4j.
    bool may_reuse(const Edge& other) const;
  };

  struct Predicate {
    ExprPtr expr;
    Variables uses;  ///< Outer and pattern variables.
    bool is_random = false;
  };

  std::vector<Node> nodes;
  std::vector<Edge> edges;
  std::vector<Predicate> predicates;
  std::vector<PathStep> paths;
  Variables introduced;  ///< What the MATCH defines.
};

QueryGraph make_query_graph(std::span<const PathPattern> paths, const ExprPtr& where, Scope& scope);

PathStep path_step(const PathPattern& path);

}  // namespace anabranch::cypher

#pragma once

#include <functional>
#include <string>
#include <vector>

#include "queries/random_graph.h"

namespace anabranch::queries {

/// A condition, both as Cypher and as code.
template <class... Subjects>
struct Condition {
  std::string cypher;
  std::function<bool(const Subjects&...)> holds;
};

/// The node ids that a match gives to a pattern's variables.
using Binding = std::vector<int>;

/// The pattern and WHERE of one MATCH: a chain, star, cycle or several of them.
struct Pattern {
  struct Link {
    int from;  ///< A position among the nodes.
    int to;
    bool is_directed;
    Condition<ModelGraph::Edge> filter;  ///< What follows the length in the brackets.
    std::string types;                   ///< Empty for any.
    std::string length;                  ///< Empty for one edge.
    int min_hops = 1;
    int max_hops = 1;
  };

  std::vector<std::string> names;
  std::vector<Condition<ModelGraph::Node>> nodes;  ///< What follows each name in its parentheses.
  std::vector<Link> links;
  std::vector<Condition<ModelGraph, Binding>> conditions;
  std::string cypher;
};

/// Its first nodes are those named in `bound`. The others are `prefix` and a number; link i is `prefix`, r and i.
Pattern draw_pattern(Dice& dice, const std::string& prefix, const std::vector<std::string>& bound = {},
                     int max_links = 4);
Pattern::Link draw_link(Dice& dice, int from, int to);
/// "-[name:R*1..2 {w: 1}]->", or with `reversed` the same edge written from its other end.
std::string link_text(const Pattern::Link& link, const std::string& name, bool reversed);

/// Every match, by trying every node and edge. The first nodes are fixed to `bound`.
std::vector<Binding> brute_force(const ModelGraph& graph, const Pattern& pattern, const Binding& bound = {});

/// The length of every path that the link allows between two nodes.
std::vector<int> path_lengths(const ModelGraph& graph, const Pattern::Link& link, int from, int to);

}  // namespace anabranch::queries

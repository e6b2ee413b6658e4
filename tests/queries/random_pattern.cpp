#include "queries/random_pattern.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace anabranch::queries {
namespace {

using ModelNode = ModelGraph::Node;
using ModelEdge = ModelGraph::Edge;

bool has(const ModelNode& node, char label) { return node.labels.find(label) != std::string::npos; }

Condition<ModelNode> draw_node_filter(Dice& dice) {
  const int k = dice.below(4);
  if (dice.one_in(2)) return {"", [](const ModelNode&) { return true; }};
  return dice.pick<Condition<ModelNode>>({
      {":A", [](const ModelNode& node) { return has(node, 'A'); }},
      {":A", [](const ModelNode& node) { return has(node, 'A'); }},
      {":B", [](const ModelNode& node) { return has(node, 'B'); }},
      {":C", [](const ModelNode& node) { return has(node, 'C'); }},
      {":B|C", [](const ModelNode& node) { return has(node, 'B') || has(node, 'C'); }},
      {":A&!C", [](const ModelNode& node) { return has(node, 'A') && !has(node, 'C'); }},
      {fmt::format(":A {{id: {}}}", k), [k](const ModelNode& node) { return has(node, 'A') && node.id == k; }},
      {fmt::format(" {{x: {}}}", k), [k](const ModelNode& node) { return node.x == k; }},
  });
}

Condition<ModelGraph, Binding> draw_condition(Dice& dice, const std::vector<std::string>& names) {
  const int i = dice.below(names.size());
  const int j = dice.below(names.size());
  const int k = dice.below(4);
  const auto on = [&](std::string_view cypher, auto holds) {
    return Condition<ModelGraph, Binding>{fmt::format(fmt::runtime(cypher), names[i], names[j], k),
                                          [=](const ModelGraph& graph, const Binding& binding) -> bool {
                                            return holds(graph.node(binding[i]), graph.node(binding[j]));
                                          }};
  };
  using N = const ModelNode&;
  return dice.pick<Condition<ModelGraph, Binding>>({
      on("{0} <> {1}", [](N a, N b) { return a.id != b.id; }),
      on("{0} = {1}", [](N a, N b) { return a.id == b.id; }),
      on("{0}.id < {1}.id", [](N a, N b) { return a.id < b.id; }),
      on("{0}.x = {1}.x", [](N a, N b) { return a.x && a.x == b.x; }),
      on("{0}.id = {1}.x", [](N a, N b) { return a.id == b.x; }),
      on("{0}.x >= {2}", [k](N a, N) { return a.x >= k; }),
      on("NOT {0}.x = {2}", [k](N a, N) { return a.x && a.x != k; }),
      on("{0}.x IS NULL", [](N a, N) { return !a.x; }),
      on("{0}.id IN [{2}, 1, 4.0, null]", [k](N a, N) { return a.id == k || a.id == 1 || a.id == 4; }),
      on("({0}.x < {2} OR {1}:C)", [k](N a, N b) { return (a.x && a.x < k) || has(b, 'C'); }),
  });
}

// Joins links into one chain where they meet, and gives each node its filter at one of its mentions.
std::string pattern_text(Dice& dice, const Pattern& pattern, const std::string& prefix) {
  std::set<int> mentioned;
  const auto node = [&](int i) {
    return "(" + pattern.names[i] + (mentioned.insert(i).second ? pattern.nodes[i].cypher : "") + ")";
  };
  std::string text;
  int last = -1;
  for (std::size_t i = 0; i < pattern.links.size(); ++i) {
    const Pattern::Link& link = pattern.links[i];
    const bool reversed = link.to == last || (link.from != last && dice.one_in(2));
    const int first = reversed ? link.to : link.from;
    if (first != last) text += (text.empty() ? "" : ", ") + node(first);
    last = reversed ? link.from : link.to;
    text += link_text(link, fmt::format("{}r{}", prefix, i), reversed);
    text += node(last);
  }
  for (int i = 0; i < std::ssize(pattern.nodes); ++i) {
    if (!mentioned.contains(i)) text += ", " + node(i);
  }
  for (const auto& condition : pattern.conditions) {
    text += (&condition == pattern.conditions.data() ? " WHERE " : " AND ") + condition.cypher;
  }
  return text;
}

// Calls `arrive` with the end and length of each path of the link that avoids the edges in use.
void walk(const ModelGraph& graph, const Pattern::Link& link, int at, int hops, std::set<int>& used,
          const std::function<void(int, int)>& arrive) {
  if (hops >= link.min_hops) arrive(at, hops);
  if (hops == link.max_hops) return;
  for (const ModelEdge& edge : graph.edges) {
    const bool touches = edge.src == at || (!link.is_directed && edge.dst == at);
    const bool has_type = link.types.empty() || link.types.find(edge.type) != std::string::npos;
    if (!touches || !has_type || !link.filter.holds(edge) || !used.insert(edge.id).second) continue;
    walk(graph, link, edge.src == at ? edge.dst : edge.src, hops + 1, used, arrive);
    used.erase(edge.id);
  }
}

class Matcher {
 public:
  Matcher(const ModelGraph& graph, const Pattern& pattern, Binding bound)
      : graph_(graph), pattern_(pattern), binding_(std::move(bound)) {
    binding_.resize(pattern.nodes.size(), kUnbound);
  }

  std::vector<Binding> run() {
    match_link(0);
    return std::move(matches_);
  }

 private:
  static constexpr int kUnbound = -1;

  void assign(int variable, int id, const std::function<void()>& then) {
    const int before = binding_[variable];
    if ((before != kUnbound && before != id) || !pattern_.nodes[variable].holds(graph_.node(id))) return;
    binding_[variable] = id;
    then();
    binding_[variable] = before;
  }

  void match_link(std::size_t index) {
    if (index == pattern_.links.size()) return match_node(0);
    const Pattern::Link& link = pattern_.links[index];
    const auto arrive = [&](int end, int) { assign(link.to, end, [&] { match_link(index + 1); }); };
    for (const ModelNode& node : graph_.nodes) {
      assign(link.from, node.id, [&] { walk(graph_, link, node.id, 0, used_, arrive); });
    }
  }

  void match_node(int variable) {
    if (variable < std::ssize(binding_)) {
      for (const ModelNode& node : graph_.nodes) assign(variable, node.id, [&] { match_node(variable + 1); });
    } else if (std::ranges::all_of(pattern_.conditions, [&](const auto& one) { return one.holds(graph_, binding_); })) {
      matches_.push_back(binding_);
    }
  }

  const ModelGraph& graph_;
  const Pattern& pattern_;
  Binding binding_;
  std::set<int> used_;
  std::vector<Binding> matches_;
};

}  // namespace

Pattern::Link draw_link(Dice& dice, int from, int to) {
  Pattern::Link link{from, to, !dice.one_in(3), {"", [](const ModelEdge&) { return true; }}};
  link.types = dice.pick<std::string>({"", "R", "R", "R", "S", "R|S"});
  if (const int k = dice.below(4); dice.one_in(10)) {
    link.filter = {fmt::format(" {{w: {}}}", k), [k](const ModelEdge& edge) { return edge.w == k; }};
  }
  return link;
}

std::string link_text(const Pattern::Link& link, const std::string& name, bool reversed) {
  return fmt::format("{}-[{}{}{}{}{}]-{}", link.is_directed && reversed ? "<" : "", name, link.types.empty() ? "" : ":",
                     link.types, link.length, link.filter.cypher, link.is_directed && !reversed ? ">" : "");
}

Pattern draw_pattern(Dice& dice, const std::string& prefix, const std::vector<std::string>& bound, int max_links) {
  Pattern pattern{.names = bound};
  const auto new_node = [&] {
    pattern.names.push_back(prefix + std::to_string(pattern.names.size()));
    return static_cast<int>(pattern.names.size() - 1);
  };
  int last = bound.empty() ? new_node() : 0;
  bool has_long_link = false;
  for (int links = 1 + dice.below(max_links); links > 0; --links) {
    int from = !dice.one_in(3) ? last : dice.one_in(5) ? new_node() : dice.below(pattern.names.size());
    int to = last = dice.one_in(links == 1 ? 2 : 6) ? dice.below(pattern.names.size()) : new_node();
    if (dice.one_in(3)) std::swap(from, to);
    Pattern::Link& link = pattern.links.emplace_back(draw_link(dice, from, to));
    if (has_long_link || !dice.one_in(5)) continue;
    has_long_link = !dice.one_in(4);
    link.min_hops = dice.below(3);
    link.max_hops = link.min_hops + dice.below(link.min_hops == 2 ? 2 : 3);
    link.length = fmt::format("*{}..{}", link.min_hops, link.max_hops);
  }
  if (dice.one_in(12)) new_node();
  while (pattern.nodes.size() < pattern.names.size()) pattern.nodes.push_back(draw_node_filter(dice));
  while (dice.one_in(3)) pattern.conditions.push_back(draw_condition(dice, pattern.names));
  pattern.cypher = pattern_text(dice, pattern, prefix);
  return pattern;
}

std::vector<Binding> brute_force(const ModelGraph& graph, const Pattern& pattern, const Binding& bound) {
  return Matcher(graph, pattern, bound).run();
}

std::vector<int> path_lengths(const ModelGraph& graph, const Pattern::Link& link, int from, int to) {
  std::vector<int> lengths;
  std::set<int> used;
  walk(graph, link, from, 0, used, [&](int end, int hops) {
    if (end == to) lengths.push_back(hops);
  });
  return lengths;
}

}  // namespace anabranch::queries

#include "cypher/plan/query_graph.h"

#include <algorithm>
#include <iterator>

#include "cypher/plan/labels.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

bool lists(const std::vector<TableIndex>& sorted, TableIndex table) {
  return std::binary_search(sorted.begin(), sorted.end(), table);
}

/// Returns whether any table went.
bool narrow(std::vector<TableIndex>& tables, std::vector<TableIndex> allowed) {
  std::sort(allowed.begin(), allowed.end());
  return std::erase_if(tables, [&](TableIndex table) { return !lists(allowed, table); }) != 0;
}

std::vector<ExprPtr> property_tests(VariableId element, const ExprPtr& properties) {
  std::vector<ExprPtr> tests;
  for (std::size_t i = 0; properties && i < properties->keys.size(); ++i) {
    const ExprPtr& value = properties->args[i];
    tests.push_back(
        make_expr(ExprKind::kEqual, {make_property(element, properties->keys[i], value->span), value}, value->span));
  }
  return tests;
}

class Builder {
 public:
  explicit Builder(Scope& scope) : scope_(scope) {}

  QueryGraph build(std::span<const PathPattern> paths, const ExprPtr& where) {
    for (const PathPattern& path : paths) add_path(path);
    split_conjuncts(where, tests_);
    if (scope_.optimize) std::erase_if(tests_, [&](const ExprPtr& test) { return absorb_label_test(*test); });
    infer_tables();
    for (const QueryGraph::Node& node : graph_.nodes) add_node_check(node);
    for (const ExprPtr& test : tests_) add_predicate(test);
    return std::move(graph_);
  }

 private:
  void add_path(const PathPattern& path) {
    std::size_t left = add_node(path.nodes[0]);
    for (std::size_t i = 0; i < path.edges.size(); ++i) {
      const std::size_t right = add_node(path.nodes[i + 1]);
      add_edge(path, path.edges[i], left, right);
      left = right;
    }
    if (path.variable.id == kNoVariable) return;
    graph_.introduced.add(path.variable.id);
    if (path.search == PathPattern::Search::kAll) graph_.paths.push_back(path_step(path));
  }

  std::size_t add_node(const NodePattern& pattern) {
    const VariableId variable = pattern.variable.id;
    const std::size_t index = find_node(variable);
    if (index == graph_.nodes.size()) graph_.nodes.push_back({.variable = variable});
    if (!scope_.defined.has(variable)) graph_.introduced.add(variable);
    if (pattern.labels) add_labels(graph_.nodes[index], *pattern.labels);
    for (ExprPtr& test : property_tests(variable, pattern.properties)) tests_.push_back(std::move(test));
    split_conjuncts(pattern.where, tests_);
    return index;
  }

  std::size_t find_node(VariableId variable) const {
    std::size_t index = 0;
    while (index < graph_.nodes.size() && graph_.nodes[index].variable != variable) ++index;
    return index;
  }

  static void add_labels(QueryGraph::Node& node, const LabelExpr& labels) {
    node.labels = node.labels ? LabelExpr{.kind = LabelExpr::Kind::kAnd, .operands = {*node.labels, labels}} : labels;
  }

  bool absorb_label_test(const Expr& test) {
    if (test.kind != ExprKind::kHasLabels || test.args[0]->kind != ExprKind::kVariable) return false;
    const std::size_t index = find_node(test.args[0]->variable.id);
    if (index == graph_.nodes.size()) return false;
    add_labels(graph_.nodes[index], test.labels);
    return true;
  }

  void add_edge(const PathPattern& path, const EdgePattern& pattern, std::size_t left, std::size_t right) {
    QueryGraph::Edge edge{.variable = pattern.variable.id,
                          .left = left,
                          .right = right,
                          .pattern = &pattern,
                          .search = path.search,
                          .has_selector = path.has_selector,
                          .path = path.variable.id};
    if (scope_.defined.has(edge.variable) || graph_.introduced.has(edge.variable)) {
      edge.same_as = std::exchange(edge.variable, scope_.new_variable());
      tests_.push_back(
          make_expr(ExprKind::kEqual, {make_variable(edge.variable), make_variable(edge.same_as)}, pattern.span));
    }
    graph_.introduced.add(edge.variable);
    if (pattern.hops) {
      const VariableId element = scope_.new_variable();
      for (ExprPtr& test : property_tests(element, pattern.properties)) edge.tests.push_back({element, test});
    } else {
      for (ExprPtr& test : property_tests(edge.variable, pattern.properties)) tests_.push_back(std::move(test));
    }
    split_conjuncts(pattern.where, tests_);

    const Schema& schema = scope_.schema();
    for (TableIndex table = 0; table < schema.edge_tables().size(); ++table) {
      if (!has_type(pattern.types, schema.edge_table(table).name)) continue;
      std::ranges::copy(schema.parts_of(table), std::back_inserter(edge.parts));
    }
    graph_.edges.push_back(std::move(edge));
  }

  void infer_tables() {
    for (QueryGraph::Node& node : graph_.nodes) {
      node.tables = tables_with(node.labels, scope_.schema());
      const auto known = scope_.node_tables.find(node.variable);
      if (known != scope_.node_tables.end()) narrow(node.tables, known->second);
    }
    for (bool changed = scope_.optimize && scope_.schema_is_final; changed;) {
      changed = false;
      for (QueryGraph::Edge& edge : graph_.edges) changed = (!edge.is_walk() && narrow_ends(edge)) || changed;
    }
  }

  bool narrow_ends(QueryGraph::Edge& edge) {
    std::vector<TableIndex>& left = graph_.nodes[edge.left].tables;
    std::vector<TableIndex>& right = graph_.nodes[edge.right].tables;
    std::vector<TableIndex> left_seen;
    std::vector<TableIndex> right_seen;
    const auto fits = [&](TableIndex at_left, TableIndex at_right) {
      if (!lists(left, at_left) || !lists(right, at_right)) return false;
      left_seen.push_back(at_left);
      right_seen.push_back(at_right);
      return true;
    };
    std::erase_if(edge.parts, [&](PartIndex index) {
      const EdgePart& part = scope_.schema().parts()[index];
      const bool rightward = edge.pattern->arrow != Arrow::kLeft && fits(part.src, part.dst);
      const bool leftward = edge.pattern->arrow != Arrow::kRight && fits(part.dst, part.src);
      return !rightward && !leftward;
    });
    const bool left_changed = narrow(left, std::move(left_seen));
    return narrow(right, std::move(right_seen)) || left_changed;
  }

  // Scans and hops only pick tables. This adds the test that a node needs beyond that.
  void add_node_check(const QueryGraph::Node& node) {
    const bool is_outer = scope_.defined.has(node.variable);
    if (!node.labels) {
      if (is_outer && !scope_.never_null.has(node.variable)) {
        add_predicate(
            make_expr(ExprKind::kNot, {make_expr(ExprKind::kIsNull, {make_variable(node.variable)}, {})}, {}));
      }
      return;
    }
    const auto is_mixed = [&](TableIndex table) {
      return verdict(node.labels, scope_.schema().node_table(table)) == Verdict::kSome;
    };
    const auto is_walk_end = [&](const QueryGraph::Edge& edge) {
      return edge.is_walk() &&
             (graph_.nodes[edge.left].variable == node.variable || graph_.nodes[edge.right].variable == node.variable);
    };
    if (is_outer || !scope_.schema_is_final || !scope_.optimize || std::ranges::any_of(graph_.edges, is_walk_end) ||
        std::ranges::any_of(tables_with(node.labels, scope_.schema()), is_mixed)) {
      add_predicate(make_label_test(node.variable, *node.labels));
    }
  }

  void add_predicate(const ExprPtr& test) {
    const Variables named = mentioned(*test);
    Variables uses = named.among(scope_.defined);
    uses.add(named.among(graph_.introduced));
    graph_.predicates.push_back({test, std::move(uses), is_random(*test)});
  }

  Scope& scope_;
  QueryGraph graph_;
  std::vector<ExprPtr> tests_;
};

}  // namespace

Arrow QueryGraph::Edge::arrow_from(std::size_t node) const {
  if (node == left || pattern->arrow == Arrow::kEither) return pattern->arrow;
  return pattern->arrow == Arrow::kRight ? Arrow::kLeft : Arrow::kRight;
}

bool QueryGraph::Edge::may_reuse(const Edge& other) const {
  return !is_shortest() && !other.is_shortest() && may_share_type(pattern->types, other.pattern->types);
}

QueryGraph make_query_graph(std::span<const PathPattern> paths, const ExprPtr& where, Scope& scope) {
  return Builder(scope).build(paths, where);
}

PathStep path_step(const PathPattern& path) {
  PathStep step{.path = path.variable.id, .start = path.nodes[0].variable.id};
  for (const EdgePattern& edge : path.edges) step.edges.push_back(edge.variable.id);
  return step;
}

}  // namespace anabranch::cypher

#include "cypher/plan/partial_match.h"

#include <algorithm>

#include "cypher/plan/index_choice.h"
#include "cypher/plan/labels.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

// Costs, where producing one row is 1.
constexpr double kLookupCost = 4;
constexpr double kProbeCost = 0.25;
constexpr double kMaxRows = 1e30;
/// A filter keeps its answer for each node if it is expected to meet each this many times.
constexpr double kRepeatsToRemember = 4;
/// Incoming edges tend to crowd on a few hubs, so the lists that a query meets are longer than their mean.
constexpr double kIncomingPenalty = 1.2;

double direction_cost(Arrow arrow) { return arrow == Arrow::kRight ? 1 : kIncomingPenalty; }

}  // namespace

PartialMatch::PartialMatch(const QueryGraph& graph, const Scope& scope, const Flow& input)
    : graph_(&graph),
      scope_(&scope),
      flow_{.rows = input.rows, .is_single = input.is_single, .is_ordered = input.is_ordered, .span = input.span},
      is_source_(input.is_single && input.steps.empty()),
      placed_(graph.predicates.size()) {
  for (const QueryGraph::Predicate& predicate : graph.predicates) bound_.add(predicate.uses.among(scope.defined));
  for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
    if (scope.defined.has(graph.nodes[node].variable)) bind_node(node);
  }
  place_ready_steps(false);
}

void PartialMatch::add(Step::Body step, double rows) {
  flow_.add(std::move(step), std::min(rows, kMaxRows));
  is_source_ = false;
}

void PartialMatch::bind_node(std::size_t node) {
  if (std::ranges::find(node_order_, node) == node_order_.end()) node_order_.push_back(node);
  bound_.add(graph_->nodes[node].variable);
}

bool PartialMatch::is_known(const Expr& expr) const {
  const Variables uses = mentioned(expr);
  return uses.among(graph_->introduced).is_within(bound_) && !is_random(expr);
}

bool PartialMatch::is_available(std::size_t predicate) const {
  return scope_->optimize && !placed_[predicate] && !graph_->predicates[predicate].is_random;
}

void PartialMatch::place_filter(std::size_t predicate) {
  const QueryGraph::Predicate& source = graph_->predicates[predicate];
  const ExprPtr& test = source.expr;
  placed_[predicate] = true;
  cost_ += flow_.rows * (has_subquery(*test) ? kLookupCost : kProbeCost);
  const Estimator estimator(scope_->snapshot, *graph_);
  FilterStep step{test};
  for (const std::size_t node : node_order_) {
    const VariableId variable = graph_->nodes[node].variable;
    if (scope_->optimize && !source.is_random && source.uses.size() == 1 && source.uses.has(variable)) {
      step.repeating_node = variable;
      step.expects_repeats = flow_.rows > kRepeatsToRemember * estimator.node_count(node);
    }
  }
  add(std::move(step), flow_.rows * estimator.selectivity(*test));
}

void PartialMatch::place_ready_steps(bool is_last) {
  for (const PathStep& path : graph_->paths) {
    const auto is_ready = [&](VariableId edge) { return bound_.has(edge); };
    if (!bound_.has(path.path) && bound_.has(path.start) && std::ranges::all_of(path.edges, is_ready)) {
      bound_.add(path.path);
      add(path, flow_.rows);
    }
  }
  // Subqueries go last, since they cost the most. Otherwise the written order stands, so that a guard comes first.
  for (const bool with_subquery : {false, true}) {
    for (std::size_t i = 0; i < placed_.size(); ++i) {
      const QueryGraph::Predicate& predicate = graph_->predicates[i];
      const bool is_due = is_last ? !placed_[i] : is_available(i) && predicate.uses.is_within(bound_);
      if (is_due && has_subquery(*predicate.expr) == with_subquery) place_filter(i);
    }
  }
}

std::optional<SeekStep> PartialMatch::key_seek(std::size_t node) {
  const QueryGraph::Node& target = graph_->nodes[node];
  if (target.tables.size() != 1) return std::nullopt;
  const TableDef& table = scope_->schema().node_table(target.tables[0]);
  // After a write, only a declared label still pins the node to this table.
  const bool is_pinned = scope_->schema_is_final ||
                         (target.labels && std::ranges::count(required_labels(*target.labels), table.name) != 0);
  if (!table.is_declared || !is_pinned) return std::nullopt;

  SeekStep step{.node = target.variable, .table = target.tables[0]};
  std::vector<std::size_t> used;
  for (const std::uint32_t column : table.key) {
    const auto find = [&](ExprKind comparison) {
      for (std::size_t i = 0; i < placed_.size(); ++i) {
        const auto test = is_available(i) ? as_property_test(*graph_->predicates[i].expr, step.node) : std::nullopt;
        if (test && test->comparison == comparison && test->property == table.columns[column].name &&
            is_known(*test->value)) {
          step.values.push_back(test->value);
          step.is_list = comparison == ExprKind::kIn;
          used.push_back(i);
          return true;
        }
      }
      return false;
    };
    if (!find(ExprKind::kEqual) && !(table.key.size() == 1 && find(ExprKind::kIn))) return std::nullopt;
  }
  for (const std::size_t predicate : used) placed_[predicate] = true;
  return step;
}

std::optional<SeekStep> PartialMatch::identity_seek(std::size_t node) {
  const VariableId variable = graph_->nodes[node].variable;
  for (const QueryGraph::Edge& edge : graph_->edges) {
    if (scope_->defined.has(edge.same_as) && !edge.is_walk() && edge.left == node && !has_node(edge.right)) {
      return SeekStep{.by = SeekStep::By::kEdgeEnd,
                      .node = variable,
                      .values = {make_variable(edge.same_as, edge.pattern->span)},
                      .arrow = edge.arrow_from(node)};
    }
  }
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    const Expr& test = *graph_->predicates[i].expr;
    if (!is_available(i) || (test.kind != ExprKind::kEqual && test.kind != ExprKind::kIn)) continue;
    for (std::size_t side = 0; side < (test.kind == ExprKind::kIn ? 1U : 2U); ++side) {
      if (is_call_on(*test.args[side], "elementId", variable) && is_known(*test.args[1 - side])) {
        return SeekStep{.by = SeekStep::By::kElementId,
                        .node = variable,
                        .values = {test.args[1 - side]},
                        .is_list = test.kind == ExprKind::kIn};
      }
    }
  }
  return std::nullopt;
}

bool PartialMatch::seek(std::size_t node) {
  std::optional<SeekStep> step = key_seek(node);
  if (!step) step = identity_seek(node);
  if (!step) return false;
  const bool finds_one = !step->is_list && step->arrow != Arrow::kEither;
  const bool knows_table = step->by == SeekStep::By::kKey;
  add(std::move(*step), flow_.rows * (finds_one ? 1 : 10));
  if (const Labels& labels = graph_->nodes[node].labels; labels && !knows_table) {
    add(FilterStep{make_label_test(graph_->nodes[node].variable, *labels)}, flow_.rows);
  }
  cost_ += flow_.rows * kLookupCost;
  flow_.is_single = flow_.is_single && finds_one;
  bind_node(node);
  place_ready_steps(false);
  return true;
}

std::vector<PropertyRange> PartialMatch::ranges_on(VariableId node) const {
  std::vector<PropertyRange> ranges;
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    const auto test = is_available(i) ? as_property_test(*graph_->predicates[i].expr, node) : std::nullopt;
    // Only plain values: they are worked out before any row is known to reach the filter, and so must not fail.
    if (!test || test->comparison == ExprKind::kIn ||
        (test->value->kind != ExprKind::kLiteral && test->value->kind != ExprKind::kParameter)) {
      continue;
    }
    const bool is_upper = test->comparison == ExprKind::kLess || test->comparison == ExprKind::kLessOrEqual;
    const bool is_lower = !is_upper && test->comparison != ExprKind::kEqual;
    ranges.push_back({test->property, is_upper ? nullptr : test->value, is_lower ? nullptr : test->value});
  }
  return ranges;
}

ScanStep PartialMatch::scan_of(std::size_t node) const {
  const QueryGraph::Node& target = graph_->nodes[node];
  ScanStep step{
      .node = target.variable, .labels = target.labels, .ranges = ranges_on(target.variable), .is_source = is_source_};
  if (scope_->schema_is_final) step.tables = target.tables;
  return step;
}

bool PartialMatch::scan_by_index(std::size_t node) {
  if (scope_->schema().indexes().empty()) return false;
  Variables known = bound_;
  known.add(graph_->nodes[node].variable);
  std::vector<std::size_t> ready;
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    if (is_available(i) && graph_->predicates[i].uses.is_within(known)) ready.push_back(i);
  }
  std::optional<IndexChoice> choice = choose_index(scope_->snapshot, *graph_, node, ready);
  // For many rows, one hash join beats a range that each of them walks.
  const bool is_point = choice && choice->lookup.kind == IndexLookup::Kind::kEqual;
  if (!choice || (!flow_.is_single && !is_point && has_join_key(node))) return false;
  ScanStep step = scan_of(node);
  step.lookup = std::move(choice->lookup);
  const double nodes = Estimator(scope_->snapshot, *graph_).node_count(node);
  cost_ += flow_.rows * (kLookupCost + nodes * std::min(choice->share * kLookupCost, kProbeCost));
  add(std::move(step), flow_.rows * nodes * choice->share);
  for (const std::size_t predicate : choice->predicates) {
    placed_[predicate] = true;
    add(FilterStep{graph_->predicates[predicate].expr}, flow_.rows);
  }
  flow_.is_single = false;
  bind_node(node);
  place_ready_steps(false);
  return true;
}

void PartialMatch::scan(std::size_t node) {
  if (scan_by_index(node)) return;
  if (!flow_.is_single && scope_->optimize) {
    PartialMatch build = independent();
    build.scan(node);
    join(std::move(build));
    return;
  }
  add(scan_of(node), flow_.rows * Estimator(scope_->snapshot, *graph_).node_count(node));
  cost_ += flow_.rows * kProbeCost;
  flow_.is_single = false;
  bind_node(node);
  place_ready_steps(false);
}

PartialMatch PartialMatch::independent() const {
  PartialMatch fresh = *this;
  fresh.flow_ = Flow{.is_single = true, .span = flow_.span};
  fresh.cost_ = 0;
  fresh.is_source_ = false;
  fresh.bound_ = {};
  fresh.node_order_.clear();
  // Predicates on outer variables must not look known to it.
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    if (graph_->predicates[i].uses.overlaps(bound_)) fresh.placed_[i] = true;
  }
  return fresh;
}

std::optional<std::size_t> PartialMatch::build_side(const Expr& predicate, const Variables& built) const {
  if (predicate.kind != ExprKind::kEqual || has_subquery(predicate)) return std::nullopt;
  for (std::size_t side = 0; side < 2; ++side) {
    const Variables uses = mentioned(*predicate.args[side]);
    const Expr& probe = *predicate.args[1 - side];
    if (!uses.empty() && uses.is_within(built) && is_known(probe) && mentioned(probe).overlaps(bound_)) return side;
  }
  return std::nullopt;
}

bool PartialMatch::has_join_key(std::size_t node) const {
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    if (is_available(i) && build_side(*graph_->predicates[i].expr, {graph_->nodes[node].variable})) return true;
  }
  return false;
}

void PartialMatch::join(PartialMatch build) {
  JoinStep step{.build = std::move(build.flow_.steps), .outputs = build.bound_};
  double rows = flow_.rows * build.flow_.rows;
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    const QueryGraph::Predicate& predicate = graph_->predicates[i];
    if (!is_available(i)) continue;
    if (predicate.uses.is_within(build.bound_)) {
      placed_[i] = build.placed_[i];
    } else if (const auto side = build_side(*predicate.expr, build.bound_)) {
      step.build_keys.push_back(predicate.expr->args[*side]);
      step.probe_keys.push_back(predicate.expr->args[1 - *side]);
      rows *= Estimator(scope_->snapshot, *graph_).selectivity(*predicate.expr);
      placed_[i] = true;
    }
  }
  cost_ += build.cost_ + (step.build_keys.empty() ? 0 : (build.flow_.rows + flow_.rows) * kLookupCost) + rows;
  add(std::move(step), rows);
  flow_.is_single = false;
  bound_.add(build.bound_);
  for (const std::size_t node : build.node_order_) bind_node(node);
  place_ready_steps(false);
}

bool PartialMatch::can_follow(std::size_t edge) const {
  const QueryGraph::Edge& candidate = graph_->edges[edge];
  const bool left = has_node(candidate.left);
  const bool right = has_node(candidate.right);
  if (has_edge(edge) || !(candidate.is_shortest() ? left && right : left || right)) return false;
  const auto is_testable = [&](const ElementTest& test) {
    return mentioned(*test.predicate).among(graph_->introduced).is_within(bound_);
  };
  return std::ranges::all_of(candidate.tests, is_testable);
}

Hop PartialMatch::hop_from(std::size_t edge, std::size_t from) const {
  const QueryGraph::Edge& taken = graph_->edges[edge];
  Hop hop{.from = graph_->nodes[from].variable,
          .edge = taken.variable,
          .arrow = taken.arrow_from(from),
          .types = taken.pattern->types};
  if (!taken.is_walk()) hop.target_labels = graph_->nodes[taken.other_end(from)].labels;
  for (const QueryGraph::Edge& earlier : graph_->edges) {
    if (bound_.has(earlier.variable) && taken.may_reuse(earlier)) hop.distinct_from.add(earlier.variable);
  }
  return hop;
}

// Turns all(x IN <the walk's edges or nodes> WHERE ...) and none(...) into a test that prunes the search.
bool PartialMatch::push_into_walk(const QueryGraph::Edge& edge, const Expr& predicate, WalkStep& walk) const {
  if (predicate.kind != ExprKind::kAll && predicate.kind != ExprKind::kNone) return false;
  const Expr& list = *predicate.args[0];
  const bool on_edges =
      (edge.pattern->hops && is_variable(list, edge.variable)) || is_call_on(list, "relationships", edge.path);
  if ((!on_edges && !is_call_on(list, "nodes", edge.path)) || !is_known(*predicate.args[1])) return false;
  ExprPtr test = predicate.args[1];
  if (predicate.kind == ExprKind::kNone) test = make_expr(ExprKind::kNot, {test}, predicate.span);
  (on_edges ? walk.edge_tests : walk.node_tests).push_back({predicate.variable.id, test});
  return true;
}

WalkStep PartialMatch::walk_from(std::size_t edge, std::size_t from) {
  const QueryGraph::Edge& taken = graph_->edges[edge];
  const std::size_t to = taken.other_end(from);
  WalkStep walk{.hop = hop_from(edge, from),
                .to = graph_->nodes[to].variable,
                .to_is_bound = has_node(to),
                .length = taken.pattern->hops.value_or(HopRange{1, 1}),
                .is_reversed = from != taken.left,
                .is_single_edge = !taken.pattern->hops,
                .edge_tests = taken.tests};
  if (taken.is_shortest()) {
    walk.search =
        taken.search == PathPattern::Search::kShortest ? WalkStep::Search::kShortest : WalkStep::Search::kAllShortest;
    walk.path = taken.path;
    walk.finds_cycles = taken.has_selector;
  }
  const Variables own{taken.variable, taken.path};
  Variables after = bound_;
  after.add(own);
  const bool is_whole_path = std::ranges::count(graph_->edges, taken.path, &QueryGraph::Edge::path) == 1;
  for (std::size_t i = 0; i < placed_.size(); ++i) {
    const QueryGraph::Predicate& predicate = graph_->predicates[i];
    if (is_available(i) && !walk.to_is_bound && predicate.uses.size() == 1 && predicate.uses.has(walk.to)) {
      walk.end_tests.push_back(predicate.expr);
    }
    if (placed_[i] || !predicate.uses.overlaps(own)) continue;
    if (is_available(i) && push_into_walk(taken, *predicate.expr, walk)) {
      placed_[i] = is_whole_path || !predicate.uses.has(taken.path);
    } else if (taken.is_shortest() && predicate.uses.is_within(after)) {
      walk.path_tests.push_back(predicate.expr);
      placed_[i] = true;
    }
  }
  return walk;
}

void PartialMatch::follow(std::size_t edge, bool is_counted) {
  const QueryGraph::Edge& taken = graph_->edges[edge];
  const Estimator estimator(scope_->snapshot, *graph_);
  // Between two known nodes, start from the one found first: it repeats from row to row, so its list is at hand.
  const bool from_left =
      taken.is_shortest() || std::ranges::find(node_order_, taken.left) <= std::ranges::find(node_order_, taken.right);
  const std::size_t from = from_left ? taken.left : taken.right;
  const std::size_t to = taken.other_end(from);
  const bool closes = has_node(to);
  const double listed = flow_.rows * estimator.fan_out(taken, from);
  const double rows = taken.is_shortest() ? flow_.rows : closes ? listed / estimator.node_count(to) : listed;

  if (taken.is_walk()) {
    cost_ += taken.is_shortest() ? flow_.rows * kLookupCost : listed * direction_cost(taken.arrow_from(from));
    add(walk_from(edge, from), rows);
    if (taken.is_shortest()) bound_.add(taken.path);
  } else {
    if (is_counted && !counted_rows_) counted_rows_ = flow_.rows;
    cost_ += is_counted ? *counted_rows_ : (flow_.rows * kLookupCost + rows) * direction_cost(taken.arrow_from(from));
    add(ExpandStep{hop_from(edge, from), graph_->nodes[to].variable, closes}, rows);
  }
  flow_.is_single = false;
  bound_.add(taken.variable);
  bind_node(to);
  place_ready_steps(false);
}

void PartialMatch::intersect(std::size_t first, std::size_t second, std::size_t node) {
  const auto end_of = [&](std::size_t edge) { return graph_->edges[edge].other_end(node); };
  if (std::ranges::find(node_order_, end_of(second)) < std::ranges::find(node_order_, end_of(first))) {
    std::swap(first, second);
  }
  const Estimator estimator(scope_->snapshot, *graph_);
  double rows = flow_.rows / estimator.node_count(node);
  const auto take = [&](std::size_t edge) {
    const QueryGraph::Edge& taken = graph_->edges[edge];
    const double fan_out = estimator.fan_out(taken, end_of(edge));
    Hop hop = hop_from(edge, end_of(edge));
    rows *= fan_out;
    cost_ += flow_.rows * (kLookupCost + fan_out * kProbeCost) * direction_cost(hop.arrow) / 2;
    bound_.add(taken.variable);
    return hop;
  };
  IntersectStep step{.anchor = take(first), .other = take(second), .to = graph_->nodes[node].variable};
  cost_ += rows;
  add(std::move(step), rows);
  flow_.is_single = false;
  bind_node(node);
  place_ready_steps(false);
}

Flow PartialMatch::finish() && {
  // A path may run through an edge of an earlier clause.
  for (const QueryGraph::Edge& edge : graph_->edges) bound_.add(edge.same_as);
  place_ready_steps(true);
  return std::move(flow_);
}

}  // namespace anabranch::cypher

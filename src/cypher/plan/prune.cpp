#include "cypher/plan/prune.h"

#include <algorithm>

#include "base/fail.h"
#include "cypher/plan/estimate.h"
#include "cypher/plan/projection_planner.h"
#include "cypher/plan/steps.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

/// Each step hands its rows to the next by a call, so this bounds the stack.
constexpr std::size_t kMaxStreamingSteps = 2000;

/// What the steps after some point need from the rows at that point.
struct Demand {
  Variables live;
  Need need = Need::kEachRow;
};

bool is_dead(const Hop& hop, VariableId to, const Variables& live) { return !live.has(hop.edge) && !live.has(to); }

/// The node that the first of these steps scans, once for the statement, if all the others pass the test.
VariableId scanned_node(std::span<const Step> steps, bool (*test)(const Step&)) {
  if (steps.empty() || !steps[0].is<ScanStep>() || !std::get<ScanStep>(steps[0].body).is_source) return kNoVariable;
  return std::ranges::all_of(steps.subspan(1), test) ? std::get<ScanStep>(steps[0].body).node : kNoVariable;
}

bool adds_no_rows(const Step& step) { return step.is<FilterStep>() || step.is<DegreeStep>() || step.is<ProjectStep>(); }

/// Whether the step gives all that comes of a batch, in order and on the same thread, before it takes the next.
bool keeps_rows_together(const Step& step) {
  return adds_no_rows(step) || step.is<ExpandStep>() || step.is<IntersectStep>() || step.is<WalkStep>() ||
         step.is<PathStep>() || step.is<JoinStep>() || (step.is<ApplyStep>() && !is_blocking(step));
}

std::optional<EdgeBound> as_edge_bound(const ExprPtr& predicate, VariableId edge) {
  const auto test = as_property_test(*predicate, edge);
  if (!test || test->comparison > ExprKind::kGreaterOrEqual ||
      (test->value->kind != ExprKind::kLiteral && test->value->kind != ExprKind::kParameter)) {
    return std::nullopt;
  }
  return EdgeBound{test->property, test->comparison, test->value, predicate};
}

/// Moves the bounds on an edge from the filters after its hop into the hop. They cannot fail, and so may go first.
void fuse_edge_bounds(Pipeline& pipeline) {
  for (std::size_t hop = 0; hop < pipeline.size(); ++hop) {
    auto* expand = std::get_if<ExpandStep>(&pipeline[hop].body);
    if (expand == nullptr || expand->to_is_bound) continue;
    for (std::size_t next = hop + 1; next < pipeline.size() && pipeline[next].is<FilterStep>();) {
      auto bound = as_edge_bound(std::get<FilterStep>(pipeline[next].body).predicate, expand->hop.edge);
      if (!bound) {
        ++next;
        continue;
      }
      expand->bounds.push_back(std::move(*bound));
      const double share = pipeline[next - 1].rows > 0 ? pipeline[next].rows / pipeline[next - 1].rows : 0;
      for (std::size_t earlier = hop; earlier < next; ++earlier) pipeline[earlier].rows *= share;
      pipeline.erase(pipeline.begin() + static_cast<std::ptrdiff_t>(next));
    }
  }
}

class Pruner {
 public:
  explicit Pruner(bool optimize) : optimize_(optimize) {}

  Variables prune(Pipeline& pipeline, Demand demand) const {
    if (optimize_) fuse_edge_bounds(pipeline);
    Pipeline reversed;
    for (auto step = pipeline.rbegin(); step != pipeline.rend(); ++step) {
      if (!optimize_) demand.need = Need::kEachRow;
      if (is_unneeded(*step, demand.live)) continue;
      if (demand.need != Need::kEachRow && !reversed.empty() && fuse_degrees(*step, reversed.back())) {
        demand.live = reversed.back().keep;
        demand.live.add(operands_of(reversed.back()));
        continue;
      }
      if (demand.need != Need::kEachRow && !reversed.empty() && fuse_into_tally(*step, reversed.back())) {
        demand.live = reversed.back().keep;
        continue;
      }
      if (demand.need != Need::kEachRow) simplify(*step, demand);
      step->keep = demand.live;
      demand = demand_of(*step, std::move(demand));
      reversed.push_back(std::move(*step));
    }
    pipeline.assign(std::make_move_iterator(reversed.rbegin()), std::make_move_iterator(reversed.rend()));
    if (optimize_) mark_unique_groups(pipeline);
    total_later_rows(pipeline);
    return std::move(demand.live);
  }

  void prune(Subplan& subplan, Need need) const {
    Variables live = subplan.outputs;
    live.add(subplan.origin);
    if (need == Need::kCount) live.add(kWeight);
    prune(subplan.body, {std::move(live), need});
  }

 private:
  static bool is_unneeded(const Step& step, const Variables& live) {
    return step.is<PathStep>() && !results_of(step).overlaps(live);
  }

  static void simplify(Step& step, const Demand& demand) {
    if (auto* expand = std::get_if<ExpandStep>(&step.body)) {
      if (!expand->to_is_bound && expand->bounds.empty() && is_dead(expand->hop, expand->to, demand.live)) {
        step.body = DegreeStep{Hop(std::move(expand->hop))};
      }
    } else if (auto* scan = std::get_if<ScanStep>(&step.body)) {
      if (can_tally(*scan, demand.live)) step.body = TallyStep{ScanStep(std::move(*scan))};
    } else if (auto* walk = std::get_if<WalkStep>(&step.body)) {
      // With a longer minimum, the nearest route to a node no longer shows that a trail exists.
      if (demand.need == Need::kPresence && walk->search == WalkStep::Search::kTrails && walk->length.min <= 1 &&
          !demand.live.has(walk->hop.edge)) {
        walk->search = WalkStep::Search::kReach;
      }
    }
  }

  static bool can_tally(const ScanStep& scan, const Variables& live) {
    return scan.is_source && !scan.lookup && !live.has(scan.node);
  }

  /// Without an arrow a self-loop counts once and any other edge twice, which the totals cannot tell apart.
  static bool fuse_into_tally(const Step& step, Step& next) {
    const auto* scan = std::get_if<ScanStep>(&step.body);
    const auto* degree = std::get_if<DegreeStep>(&next.body);
    if (scan == nullptr || degree == nullptr || !can_tally(*scan, next.keep) || degree->second ||
        degree->hop.from != scan->node || degree->hop.arrow == Arrow::kEither) {
      return false;
    }
    next.body = TallyStep{*scan, Hop(degree->hop)};
    return true;
  }

  /// Two unused ends, of which the first is listed only so that the second can avoid its edge.
  static bool fuse_degrees(const Step& step, Step& next) {
    const auto* expand = std::get_if<ExpandStep>(&step.body);
    auto* degree = std::get_if<DegreeStep>(&next.body);
    if (expand == nullptr || degree == nullptr || degree->second || expand->to_is_bound || !expand->bounds.empty() ||
        expand->to == degree->hop.from || !is_dead(expand->hop, expand->to, next.keep) ||
        !degree->hop.distinct_from.has(expand->hop.edge)) {
      return false;
    }
    degree->second = std::exchange(degree->hop, expand->hop);
    degree->second->distinct_from.remove(expand->hop.edge);
    return true;
  }

  Demand demand_of(Step& step, Demand after) const {
    if (auto* both = std::get_if<UnionStep>(&step.body)) {
      Variables live;
      for (Pipeline& branch : both->branches) live.add(prune(branch, after));
      return {std::move(live)};
    }
    prune_children(step, after);
    Demand before = std::move(after);
    if (auto* aggregate = std::get_if<AggregateStep>(&step.body)) {
      aggregate->outer = aggregate->outer.among(before.live);
      before = {{}, Need::kPresence};
      for (const Assignment& item : aggregate->aggregates) {
        before.need = std::max(before.need, need_of_aggregate(*item.value));
      }
      if (before.need == Need::kCount) before.live.add(kWeight);
    } else if (step.is<DistinctStep>()) {
      before.need = Need::kPresence;
      before.live.remove(kWeight);
    } else if (is_blocking(step) || step.is<SliceStep>() || step.is<CallStep>()) {
      before.need = Need::kEachRow;
    }
    for (const VariableId result : results_of(step)) before.live.remove(result);
    before.live.add(operands_of(step));
    for (const Expr* expr : expressions_of(step)) {
      before.live.add(mentioned(*expr));
      if (is_random(*expr)) before.need = Need::kEachRow;
    }
    return before;
  }

  void prune_children(Step& step, const Demand& after) const {
    if (auto* join = std::get_if<JoinStep>(&step.body)) {
      join->outputs = join->outputs.among(after.live);
      Variables live = join->outputs;
      for (const ExprPtr& key : join->build_keys) live.add(mentioned(*key));
      prune(join->build, {std::move(live)});
    } else if (auto* apply = std::get_if<ApplyStep>(&step.body)) {
      apply->subplan.outputs = apply->subplan.outputs.among(after.live);
      prune(apply->subplan, after.need == Need::kPresence ? after.need : Need::kEachRow);
    } else if (auto* merge = std::get_if<MergeStep>(&step.body)) {
      prune(merge->match, Need::kEachRow);
    }
  }

  static void mark_unique_groups(Pipeline& pipeline) {
    for (std::size_t i = 0; i < pipeline.size(); ++i) {
      auto* aggregate = std::get_if<AggregateStep>(&pipeline[i].body);
      if (aggregate == nullptr) continue;
      const std::span<const Step> before = std::span(pipeline).first(i);
      const bool is_alone = aggregate->outer.empty();
      const VariableId node = is_alone ? scanned_node(before, adds_no_rows) : kNoVariable;
      aggregate->ends_with_morsel =
          is_alone && aggregate->identified_nodes.has(scanned_node(before, keeps_rows_together));
      aggregate->keys_are_unique = aggregate->identified_nodes.has(node);
      // Finding out reads the whole column, which pays only if the query does so too.
      const bool is_filtered = node == kNoVariable || std::ranges::any_of(before, &Step::is<FilterStep>);
      std::erase_if(aggregate->key_properties, [&](const KeyProperty& key) { return is_filtered || key.node != node; });
    }
  }

  static void total_later_rows(Pipeline& pipeline) {
    double later = 0;
    std::size_t depth = 0;
    for (auto step = pipeline.rbegin(); step != pipeline.rend(); ++step) {
      step->later_rows = later;
      later = is_blocking(*step) ? 0 : later + (step->is<DegreeStep>() || step->is<TallyStep>() ? 0 : step->rows);
      depth = is_blocking(*step) ? 0 : depth + 1;
      if (depth > kMaxStreamingSteps) {
        fail(ErrorKind::kLimit, "the statement has more than {} reading steps in a row; split it up",
             kMaxStreamingSteps);
      }
    }
  }

  bool optimize_;
};

}  // namespace

void prune(Plan& plan, bool optimize) {
  const Pruner pruner(optimize);
  Demand demand;
  for (const VariableId column : plan.columns) demand.live.add(column);
  pruner.prune(plan.pipeline, std::move(demand));
  for (auto& [expr, subplan] : plan.subqueries) {
    const bool is_exists = expr->kind == ExprKind::kExists;
    pruner.prune(subplan, is_exists ? Need::kPresence : expr->kind == ExprKind::kCount ? Need::kCount : Need::kEachRow);
  }
}

}  // namespace anabranch::cypher

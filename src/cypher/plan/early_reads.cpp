#include "cypher/plan/early_reads.h"

#include <algorithm>
#include <map>
#include <tuple>

#include "cypher/plan/steps.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

/// A read moves only to where there are this many times fewer rows, and only if it then spares this many.
constexpr double kLeastGain = 4;
constexpr double kFewestReadsSpared = 4096;

bool finds_elements(const Step& step) {
  return step.is<ScanStep>() || step.is<SeekStep>() || step.is<ExpandStep>() || step.is<IntersectStep>();
}

/// The expressions of a step that are worked out for each of its rows.
std::vector<ExprPtr*> busy_expressions(Step& step) {
  std::vector<ExprPtr*> found;
  if (auto* filter = std::get_if<FilterStep>(&step.body); filter != nullptr && filter->repeating_node == kNoVariable) {
    found.push_back(&filter->predicate);
  } else if (auto* project = std::get_if<ProjectStep>(&step.body)) {
    for (Assignment& item : project->items) found.push_back(&item.value);
  } else if (auto* aggregate = std::get_if<AggregateStep>(&step.body)) {
    for (Assignment& item : aggregate->aggregates) found.push_back(&item.value);
    if (aggregate->keys_node != kNoVariable) return found;
    for (Assignment& key : aggregate->keys) found.push_back(&key.value);
  }
  return found;
}

class EarlyReads {
 public:
  EarlyReads(Pipeline& pipeline, Plan& plan) : pipeline_(pipeline), plan_(plan), added_(pipeline.size()) {}

  bool run() {
    for (std::size_t use = 0; use < pipeline_.size(); ++use) {
      for (ExprPtr* expr : busy_expressions(pipeline_[use])) *expr = rewritten(*expr, use);
    }
    if (variables_.empty()) return false;
    Pipeline longer;
    for (std::size_t i = 0; i < pipeline_.size(); ++i) {
      const Step& step = longer.emplace_back(std::move(pipeline_[i]));
      if (added_[i].items.empty()) continue;
      longer.push_back({.body = std::move(added_[i]), .rows = step.rows, .span = step.span});
    }
    pipeline_ = std::move(longer);
    return true;
  }

 private:
  /// A copy where anything changes, since plans share the statement's expressions.
  ExprPtr rewritten(const ExprPtr& expr, std::size_t use) {
    if (!expr || is_subquery(*expr)) return expr;
    if (expr->kind == ExprKind::kProperty && expr->args[0]->kind == ExprKind::kVariable) {
      const std::optional<std::size_t> place = best_place(expr->args[0]->variable.id, use);
      return place ? make_variable(read_after(*place, expr), expr->span) : expr;
    }
    ExprPtr copy = expr;
    for (std::size_t i = 0; i < expr->args.size(); ++i) {
      ExprPtr arg = rewritten(expr->args[i], use);
      if (arg == expr->args[i]) continue;
      if (copy == expr) copy = std::make_shared<Expr>(*expr);
      copy->args[i] = std::move(arg);
    }
    return copy;
  }

  /// The step after which the element's properties cost the least to read. The element must come from the same run of
  /// reading steps, so that it exists, and the read can neither fail nor see other data.
  std::optional<std::size_t> best_place(VariableId element, std::size_t use) const {
    std::size_t best = use - 1;
    for (std::size_t place = use; place-- > 0;) {
      const Step& step = pipeline_[place];
      if (!finds_elements(step) && !step.is<FilterStep>() && !step.is<ProjectStep>()) break;
      if (step.rows < pipeline_[best].rows) best = place;
      if (!results_of(step).has(element)) continue;
      const double early = pipeline_[best].rows;
      const double late = pipeline_[use - 1].rows;
      if (finds_elements(step) && late >= kLeastGain * early && late - early >= kFewestReadsSpared) return best;
      break;
    }
    return std::nullopt;
  }

  VariableId read_after(std::size_t place, const ExprPtr& property) {
    const auto [known, is_new] = variables_.try_emplace({place, property->args[0]->variable.id, property->name},
                                                        static_cast<VariableId>(plan_.variable_names.size()));
    if (is_new) {
      plan_.variable_names.emplace_back();
      added_[place].items.push_back({known->second, property});
    }
    return known->second;
  }

  Pipeline& pipeline_;
  Plan& plan_;
  std::vector<ProjectStep> added_;  // After each step.
  std::map<std::tuple<std::size_t, VariableId, std::string>, VariableId> variables_;
};

bool read_early_in(Pipeline& pipeline, Plan& plan) {
  bool has_changed = EarlyReads(pipeline, plan).run();
  for (Step& step : pipeline) {
    if (auto* apply = std::get_if<ApplyStep>(&step.body)) has_changed |= read_early_in(apply->subplan.body, plan);
  }
  return has_changed;
}

}  // namespace

bool read_properties_early(Plan& plan) { return read_early_in(plan.pipeline, plan); }

}  // namespace anabranch::cypher

#include "cypher/plan/explain.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "cypher/functions/procedure.h"
#include "cypher/plan/labels.h"
#include "cypher/plan/steps.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kMaxExpressionBytes = 70;

template <class Items, class Describe>
std::string joined(const Items& items, const Describe& describe) {
  std::string text;
  for (const auto& item : items) text += (text.empty() ? "" : ", ") + describe(item);
  return text;
}

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

std::size_t width_of(std::string_view text) { return text.size() - std::ranges::count_if(text, is_continuation); }

std::string one_line(std::string_view source) {
  std::string text;
  for (const char byte : source) {
    if (text.size() >= kMaxExpressionBytes && !is_continuation(byte)) return text + "...";
    const bool is_space = static_cast<unsigned char>(byte) <= ' ';
    if (!is_space || (!text.empty() && text.back() != ' ')) text += is_space ? ' ' : byte;
  }
  return text;
}

/// Words for one step.
class Describer {
 public:
  Describer(const Plan& plan, std::string_view text, const Schema& schema)
      : plan_(plan), text_(text), schema_(schema) {}

  std::string operator()(const ScanStep& step) const {
    if (step.lookup) return fmt::format("IndexSeek {} in {}", node(step.node, step.labels), step.lookup->index);
    const std::string ranges = joined(step.ranges, [](const PropertyRange& range) { return range.property; });
    return "Scan " + node(step.node, step.labels) + (ranges.empty() ? "" : ", skipping chunks by " + ranges);
  }
  std::string operator()(const SeekStep& step) const {
    if (step.by == SeekStep::By::kEdgeEnd) return fmt::format("Seek {} at {}", node(step.node, {}), list(step.values));
    const bool by_key = step.by == SeekStep::By::kKey;
    return fmt::format("Seek ({}{}) by {} {} {}", name(step.node),
                       by_key ? ":" + schema_.node_table(step.table).name : "", by_key ? "key" : "element id",
                       step.is_list ? "IN" : "=", list(step.values));
  }
  std::string operator()(const JoinStep& step) const {
    if (step.build_keys.empty()) return "CrossProduct";
    return fmt::format("HashJoin {} = {}", list(step.probe_keys), list(step.build_keys));
  }
  std::string operator()(const ExpandStep& step) const {
    const std::string tests = joined(step.bounds, [this](const EdgeBound& bound) { return expr(*bound.written); });
    return (step.to_is_bound ? "ExpandInto " : "Expand ") + hop(step.hop, step.to) +
           (tests.empty() ? "" : " where " + tests);
  }
  std::string operator()(const IntersectStep& step) const {
    return fmt::format("Intersect {}, {}", hop(step.anchor, step.to), hop(step.other, step.to));
  }
  std::string operator()(const DegreeStep& step) const {
    return "Degree " + hop(step.hop, kNoVariable) + (step.second ? ", " + hop(*step.second, kNoVariable) : "");
  }
  std::string operator()(const TallyStep& step) const {
    return "Tally " + node(step.scan.node, step.scan.labels) + (step.hop ? ", " + hop(*step.hop, kNoVariable) : "");
  }
  std::string operator()(const WalkStep& step) const {
    static constexpr std::array kNames{"Trails", "Reach", "ShortestPath", "AllShortestPaths"};
    const std::string length = fmt::format("*{}..{}", step.length.min,
                                           step.length.max == HopRange{}.max ? "" : std::to_string(step.length.max));
    const std::string tests = joined(expressions_of(Step{step}), [this](const Expr* test) { return expr(*test); });
    return fmt::format("{} {}{}", kNames.at(static_cast<std::size_t>(step.search)), hop(step.hop, step.to, length),
                       tests.empty() ? "" : " where " + tests);
  }
  std::string operator()(const PathStep& step) const { return "Path " + name(step.path); }
  std::string operator()(const FilterStep& step) const {
    return "Filter " + expr(*step.predicate) + (step.expects_repeats ? ", once for each node" : "");
  }
  std::string operator()(const ProjectStep& step) const { return "Project " + list(step.items); }
  std::string operator()(const UnwindStep& step) const {
    return fmt::format("Unwind {} AS {}", expr(*step.list), name(step.variable));
  }
  std::string operator()(const AggregateStep& step) const {
    if (step.aggregates.empty()) return "Distinct " + list(step.keys);
    if (step.keys.empty()) return "Aggregate " + list(step.aggregates);
    return fmt::format("Aggregate {} by {}{}", list(step.aggregates), step.keys_are_unique ? "unique " : "",
                       list(step.keys));
  }
  std::string operator()(const DistinctStep& step) const {
    return "Distinct " + joined(step.keys, [this](VariableId key) { return name(key); });
  }
  std::string operator()(const SortStep& step) const {
    return (step.limit ? "TopSort " : "Sort ") +
           joined(step.keys, [this](const SortKey& key) { return expr(*key.value) + (key.descending ? " DESC" : ""); });
  }
  std::string operator()(const SliceStep& step) const {
    const std::string limit = step.limit ? "Limit " + expr(*step.limit) : "";
    return step.skip ? "Skip " + expr(*step.skip) + (step.limit ? ", " : "") + limit : limit;
  }
  std::string operator()(const ApplyStep& step) const {
    static constexpr std::array kNames{"Call", "Optional", "ForEach"};
    return kNames.at(static_cast<std::size_t>(step.kind)) +
           std::string(step.subplan.origin == kNoVariable ? ", row by row" : "");
  }
  std::string operator()(const UnionStep& /*step*/) const { return "Union"; }
  std::string operator()(const CallStep& step) const {
    return fmt::format("Procedure {}({})", step.procedure->name, list(step.args));
  }
  std::string operator()(const CreateStep& step) const { return "Create " + list(step.elements); }
  std::string operator()(const SetStep& step) const {
    return "Set " + joined(step.items, [this](const SetItem& item) { return source(item.span); });
  }
  std::string operator()(const MergeStep& step) const { return "Merge " + list(step.pattern); }
  std::string operator()(const DeleteStep& step) const {
    return (step.detach ? "DetachDelete " : "Delete ") + list(step.targets);
  }

  std::string expr(const Expr& value) const {
    switch (value.kind) {
      case ExprKind::kVariable:
        return plan_.variable_names[value.variable.id].empty() && value.span.end != 0 ? source(value.span)
                                                                                      : name(value.variable.id);
      case ExprKind::kProperty:
        return expr(*value.args[0]) + "." + value.name;
      case ExprKind::kHasLabels:
        return expr(*value.args[0]) + ":" + to_string(value.labels);
      case ExprKind::kEqual:
        return expr(*value.args[0]) + " = " + expr(*value.args[1]);
      case ExprKind::kNot:
        if (value.args[0]->kind == ExprKind::kIsNull) return expr(*value.args[0]->args[0]) + " IS NOT NULL";
        return "NOT " + expr(*value.args[0]);
      default:
        return source(value.span);
    }
  }

 private:
  std::string source(Span span) const { return one_line(text_.substr(span.begin, span.end - span.begin)); }
  std::string name(VariableId variable) const {
    if (variable == kNoVariable) return "";
    return plan_.variable_names[variable].empty() ? fmt::format("_{}", variable)
                                                  : one_line(plan_.variable_names[variable]);
  }
  std::string node(VariableId variable, const Labels& labels) const {
    return fmt::format("({}{})", name(variable), labels ? ":" + to_string(*labels) : "");
  }
  std::string hop(const Hop& taken, VariableId to, std::string_view length = "") const {
    return fmt::format("({}){}-[{}{}{}]-{}{}", name(taken.from), taken.arrow == Arrow::kLeft ? "<" : "",
                       plan_.variable_names[taken.edge], taken.types ? ":" + to_string(*taken.types) : "", length,
                       taken.arrow == Arrow::kRight ? ">" : "", node(to, taken.target_labels));
  }
  std::string item(const ExprPtr& value) const { return expr(*value); }
  std::string item(const Assignment& assignment) const { return expr(*assignment.value); }
  std::string item(const NewElement& element) const {
    std::string text = name(element.variable);
    for (const std::string& label : element.labels) text += ":" + label;
    return element.src == kNoVariable ? "(" + text + ")" : "[" + text + "]";
  }
  template <class Item>
  std::string list(const std::vector<Item>& items) const {
    return joined(items, [this](const Item& each) { return item(each); });
  }

  const Plan& plan_;
  std::string_view text_;
  const Schema& schema_;
};

class Table {
 public:
  Table(const Plan& plan, const Describer& describer, const Profile* profile)
      : plan_(plan), describer_(describer), profile_(profile) {
    lines_.push_back({"step", "estimated rows"});
    if (profile != nullptr) lines_[0].insert(lines_[0].end(), {"rows", "ms"});
  }

  /// `runs` is how many rows are expected to enter the pipeline.
  void add(const Pipeline& pipeline, const std::string& indent, double runs) {
    double input_rows = runs;
    for (const Step& step : pipeline) {
      add_line(step, indent, step.rows * runs);
      for (const Pipeline* child : children_of(step))
        add(*child, indent + "  | ", step.is<JoinStep>() ? 1 : input_rows);
      const Visitor subqueries{.expr = [&](const Expr& expr) {
        if (is_subquery(expr)) add(plan_.subqueries.at(&expr).body, indent + "  | ", input_rows);
        return !is_subquery(expr);
      }};
      for (const Expr* expr : expressions_of(step)) subqueries.visit(*expr);
      input_rows = step.rows * runs;
    }
  }

  std::string to_text() const {
    std::vector<std::size_t> widths(lines_[0].size());
    for (const auto& line : lines_) {
      for (std::size_t i = 0; i < line.size(); ++i) widths[i] = std::max(widths[i], width_of(line[i]));
    }
    std::string text;
    for (const auto& line : lines_) {
      text += (text.empty() ? "" : "\n") + line[0] + std::string(widths[0] - width_of(line[0]), ' ');
      for (std::size_t i = 1; i < line.size(); ++i) text += fmt::format("  {:>{}}", line[i], widths[i]);
    }
    return text;
  }

 private:
  void add_line(const Step& step, const std::string& indent, double rows) {
    lines_.push_back({indent + std::visit(describer_, step.body),
                      rows < 1e12 ? fmt::format("{:.0f}", std::ceil(rows)) : fmt::format("{:.1e}", rows)});
    if (profile_ == nullptr) return;
    const auto found = profile_->find(&step);
    const StepProfile real = found == profile_->end() ? StepProfile{} : found->second;
    lines_.back().push_back(std::to_string(real.rows));
    lines_.back().push_back(fmt::format("{:.3f}", static_cast<double>(real.nanos) / 1e6));
  }

  const Plan& plan_;
  const Describer& describer_;
  const Profile* profile_;
  std::vector<std::vector<std::string>> lines_;
};

}  // namespace

std::string explain(const Plan& plan, std::string_view text, const Schema& schema, const Profile* profile) {
  const Describer describer(plan, text, schema);
  Table table(plan, describer, profile);
  table.add(plan.pipeline, "", 1);
  return table.to_text();
}

}  // namespace anabranch::cypher

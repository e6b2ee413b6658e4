#include "cypher/plan/steps.h"

#include "base/overloaded.h"
#include "cypher/plan/labels.h"

namespace anabranch::cypher {
namespace {

struct Collector {
  std::vector<const Expr*> found;

  void add(const ExprPtr& expr) {
    if (expr) found.push_back(expr.get());
  }
  void add(const Assignment& item) { add(item.value); }
  void add(const SortKey& key) { add(key.value); }
  void add(const ElementTest& test) { add(test.predicate); }
  void add(const NewElement& element) { add(element.properties); }
  void add(const SetItem& item) { add(item.target, item.value); }
  template <class T>
  void add(const std::vector<T>& items) {
    for (const T& item : items) add(item);
  }
  template <class First, class Second, class... Rest>
  void add(const First& first, const Second& second, const Rest&... rest) {
    add(first);
    add(second, rest...);
  }
};

Variables operands_of(const Hop& hop) {
  Variables operands = hop.distinct_from;
  operands.add(hop.from);
  return operands;
}

Variables operands_of(const PathStep& path) {
  Variables operands{path.start};
  for (const VariableId edge : path.edges) operands.add(edge);
  return operands;
}

Variables variables_of(const std::vector<Assignment>& items) {
  Variables variables;
  for (const Assignment& item : items) variables.add(item.variable);
  return variables;
}

}  // namespace

std::vector<const Expr*> expressions_of(const Step& step) {
  Collector all;
  std::visit(
      Overloaded{
          [&](const ScanStep& scan) {
            if (scan.lookup) all.add(scan.lookup->value, scan.lookup->high);
          },
          [&](const SeekStep& seek) { all.add(seek.values); },
          [&](const JoinStep& join) { all.add(join.probe_keys); },
          [&](const WalkStep& walk) { all.add(walk.edge_tests, walk.node_tests, walk.path_tests); },
          [&](const FilterStep& filter) { all.add(filter.predicate); },
          [&](const ProjectStep& project) { all.add(project.items); },
          [&](const UnwindStep& unwind) { all.add(unwind.list); },
          [&](const AggregateStep& aggregate) { all.add(aggregate.keys, aggregate.aggregates); },
          [&](const SortStep& sort) { all.add(sort.keys); },
          [&](const SliceStep& slice) { all.add(slice.skip, slice.limit); },
          [&](const CallStep& call) { all.add(call.args); },
          [&](const CreateStep& create) { all.add(create.elements); },
          [&](const SetStep& set) { all.add(set.items); },
          [&](const MergeStep& merge) { all.add(merge.create.elements, merge.on_create.items, merge.on_match.items); },
          [&](const DeleteStep& remove) { all.add(remove.targets); },
          [](const auto&) {},
      },
      step.body);
  return std::move(all.found);
}

Variables operands_of(const Step& step) {
  Variables all;
  std::visit(Overloaded{
                 [&](const ExpandStep& expand) {
                   all = operands_of(expand.hop);
                   if (expand.to_is_bound) all.add(expand.to);
                 },
                 [&](const IntersectStep& intersect) {
                   all = operands_of(intersect.anchor);
                   all.add(operands_of(intersect.other));
                   all.remove(intersect.anchor.edge);
                 },
                 [&](const DegreeStep& degree) {
                   all = operands_of(degree.hop);
                   if (degree.second) all.add(operands_of(*degree.second));
                 },
                 [&](const WalkStep& walk) {
                   all = operands_of(walk.hop);
                   if (walk.to_is_bound) all.add(walk.to);
                 },
                 [&](const PathStep& path) { all = operands_of(path); },
                 [&](const DistinctStep& distinct) { all = distinct.keys; },
                 [&](const ApplyStep& apply) { all = apply.subplan.imports; },
                 [&](const CreateStep& create) {
                   for (const NewElement& element : create.elements) all.add({element.src, element.dst});
                 },
                 [&](const MergeStep& merge) { all = merge.match.imports; },
                 [](const auto&) {},
             },
             step.body);
  return all;
}

Variables results_of(const Step& step) {
  Variables all;
  std::visit(
      Overloaded{
          [&](const ScanStep& scan) { all = {scan.node}; },
          [&](const SeekStep& seek) { all = {seek.node}; },
          [&](const JoinStep& join) { all = join.outputs; },
          [&](const ExpandStep& expand) { all = {expand.hop.edge, expand.to_is_bound ? kNoVariable : expand.to}; },
          [&](const IntersectStep& both) { all = {both.anchor.edge, both.other.edge, both.to}; },
          [&](const WalkStep& walk) { all = {walk.hop.edge, walk.path, walk.to_is_bound ? kNoVariable : walk.to}; },
          [&](const PathStep& path) { all = {path.path}; },
          [&](const ProjectStep& project) { all = variables_of(project.items); },
          [&](const UnwindStep& unwind) { all = {unwind.variable}; },
          [&](const ApplyStep& apply) { all = apply.subplan.outputs; },
          [&](const CallStep& call) {
            for (const YieldItem& item : call.yields) all.add(item.variable.id);
          },
          [&](const CreateStep& create) {
            for (const NewElement& element : create.elements) all.add(element.variable);
          },
          [&](const MergeStep& merge) {
            all = merge.match.outputs;
            if (merge.path) all.add(merge.path->path);
          },
          [](const auto&) {},
      },
      step.body);
  return all;
}

std::vector<TableIndex> tables_of(const ScanStep& scan, const Schema& schema) {
  return scan.tables ? *scan.tables : tables_with(scan.labels, schema);
}

std::vector<const Pipeline*> children_of(const Step& step) {
  if (const auto* join = std::get_if<JoinStep>(&step.body)) return {&join->build};
  if (const auto* apply = std::get_if<ApplyStep>(&step.body)) return {&apply->subplan.body};
  if (const auto* merge = std::get_if<MergeStep>(&step.body)) return {&merge->match.body};
  std::vector<const Pipeline*> children;
  if (const auto* both = std::get_if<UnionStep>(&step.body)) {
    for (const Pipeline& branch : both->branches) children.push_back(&branch);
  }
  return children;
}

bool is_blocking(const Step& step) {
  if (const auto* apply = std::get_if<ApplyStep>(&step.body)) return apply->subplan.writes;
  if (const auto* aggregate = std::get_if<AggregateStep>(&step.body)) return !aggregate->keys_are_unique;
  return step.is<SortStep>() || step.is<CreateStep>() || step.is<SetStep>() || step.is<MergeStep>() ||
         step.is<DeleteStep>();
}

}  // namespace anabranch::cypher

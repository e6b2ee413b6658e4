#include "history/graph_merge.h"

#include <fmt/core.h>

#include "base/work.h"
#include "graph/named_graphs.h"
#include "graph/tables.h"
#include "history/graph_diff.h"
#include "history/merge_steps.h"

namespace anabranch {
namespace {

/// The merge of one graph.
class OneGraph {
 public:
  OneGraph(const ThreeWay& versions, const std::string& name, const Settle& settle, Work& work)
      : versions_(versions), name_(name), work_(work) {
    if (settle) settle_ = [this, &settle](const Clash& clash) { return settle(placed(clash)); };
  }

  void merge_into(MergedGraphs& merged) {
    const bool is_in_ours = is_in(versions_.ours.snapshot);
    const bool is_in_theirs = is_in(versions_.theirs.snapshot);
    const bool is_dropped_once = is_in(versions_.base) && is_in_ours != is_in_theirs;
    bool stays = true;
    if (is_dropped_once) {
      stays = outlives_drop(is_in_theirs);
      if (stays && is_in_theirs) plan_.changes = copy_of_theirs();
    } else if (is_in_theirs) {
      plan_ = merge_snapshots(view_or_empty(versions_.base, name_), view(versions_.ours), view(versions_.theirs),
                              settle_, work_);
    }
    for (Clash& clash : plan_.clashes) merged.clashes.push_back(placed(std::move(clash)));
    merged.is_settled = merged.is_settled && plan_.is_settled;
    if (!merged.is_settled) return;
    if (stays != is_in_ours) merged.draft.apply(AlterGraphs{name_, !stays}, work_);
    apply_to_graph(merged.draft, name_, plan_.changes, work_);
  }

 private:
  bool is_in(const SnapshotPtr& version) const { return has_graph(*version->schema, name_); }
  MergeSide view(const MergeSide& side) const { return {view_or_empty(side.snapshot, name_), side.touched}; }

  Clash placed(Clash clash) const {
    clash.graph = name_;
    const bool names_graph = clash.table.empty() && clash.kind == Clash::Kind::kDropped;
    if (name_ != kMainGraph && !names_graph) clash.message = fmt::format("in the graph '{}', {}", name_, clash.message);
    return clash;
  }

  bool outlives_drop(bool is_in_theirs) {
    const MergeSide& keeper = is_in_theirs ? versions_.theirs : versions_.ours;
    if (!has_changes(diff_graph(versions_.base, keeper.snapshot, name_, keeper.touched, work_))) return false;
    const Value kept = "CREATE GRAPH " + ddl_name(name_);
    Clash clash{.kind = Clash::Kind::kDropped,
                .table = "",
                .base = kept,
                .ours = is_in_theirs ? Value() : kept,
                .theirs = is_in_theirs ? kept : Value(),
                .message = fmt::format("{} dropped the graph '{}', and {} changed it", is_in_theirs ? "ours" : "theirs",
                                       name_, is_in_theirs ? "theirs" : "ours")};
    return Referee(settle_, plan_).prefers_theirs(std::move(clash)) == is_in_theirs;
  }

  Changeset copy_of_theirs() const {
    return changeset_of(
        diff_graph(versions_.ours.snapshot, versions_.theirs.snapshot, name_, {.everything = true}, work_));
  }

  const ThreeWay& versions_;
  const std::string& name_;
  Work& work_;
  Settle settle_;
  MergePlan plan_;
};

}  // namespace

MergedGraphs merge_graphs(const SnapshotPtr& base, const MergeSide& ours, const MergeSide& theirs, const Settle& settle,
                          Work& work) {
  std::vector<std::string> names = ours.snapshot->schema->graphs().others;
  std::ranges::copy(theirs.snapshot->schema->graphs().others, std::back_inserter(names));
  sort_unique(names);
  names.emplace(names.begin(), kMainGraph);
  const ThreeWay versions{base, ours, theirs};
  MergedGraphs merged{Draft(ours.snapshot)};
  for (const std::string& name : names) {
    work.check();
    OneGraph(versions, name, settle, work).merge_into(merged);
  }
  return merged;
}

}  // namespace anabranch

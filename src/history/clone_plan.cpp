#include "history/clone_plan.h"

#include <algorithm>
#include <array>
#include <set>

#include "base/fail.h"
#include "base/work.h"
#include "history/commit_search.h"
#include "history/lineage.h"
#include "history/resolve.h"

namespace anabranch {
namespace {

LogId new_log() { return static_cast<LogId>(random_bits() | 1U); }

/// A branch of the source whose head the target should take.
struct Wanted {
  std::string name;  // In the target.
  Name record;
  LogId log{};
  Tip tip;
};

class Planner {
 public:
  Planner(Ledger& source, Ledger& target, const CloneOptions& options, Work& work)
      : source_(source), target_(target), options_(options), work_(work) {}

  ClonePlan plan(bool is_new) {
    const RefTable refs = source_.refs().read([](const RefTable& table) { return table; });
    for (const auto& [name, record] : refs.names) {
      if (!record.log) {
        consider_tag(name, record);
      } else if (!options_.branch || options_.branch == name) {
        consider_branch(name, record);
      }
    }
    if (!options_.branch) std::ranges::for_each(refs.retired, [&](LogId log) { want_last_of(log); });
    for (const Wanted& branch : wanted_) place_on_branch(branch);
    for (const auto& [log, numbers] : missing_) {
      Stretch stretch{log, *numbers.begin(), *numbers.rbegin() + 1, {}, {}, {new_log(), 0}};
      // A store needs a `main`, so that of a new one goes as far as the branch that was asked for needs it.
      if (is_new && log == kMainLog) stretch = {log, 1, stretch.end, std::string(kMainBranch), {}, {kMainLog, 1}};
      plan_.stretches.push_back(std::move(stretch));
    }
    return std::move(plan_);
  }

 private:
  void consider_tag(const std::string& name, const Name& record) {
    const std::optional<Name> held = find_name(target_, name);
    if (!held) {
      if (!options_.branch && refuse_if_expired(name, record.version.commit)) return;
      plan_.tags.push_back({name, record.version});
      if (!options_.branch) want(record.version.commit);
    } else if (!options_.branch && (held->log || held->version.commit.id != record.version.commit.id)) {
      plan_.refusals.push_back(
          fmt::format("the tag '{}' means something else there, and a tag never moves; delete one of the two", name));
    }
  }

  void consider_branch(const std::string& source_name, const Name& record) {
    const BranchLog log(source_, source_name, record);
    const Wanted branch{options_.as.value_or(source_name), record, log.id(), log.last()};
    if (branch.tip.is_closed()) return;
    const CommitAddress head = branch.tip.version().commit;
    if (const std::optional<Name> held = find_name(target_, branch.name); held && !can_move(branch, *held)) {
      if (std::ranges::count(plan_.ahead, branch.name) == 0) {
        plan_.refusals.push_back(
            fmt::format("'{}' {} there; bring the branch in under another name (--branch {} --as NAME), and merge that",
                        branch.name, held->log ? "has diverged" : "is a tag", source_name));
      }
      return;
    }
    if (refuse_if_expired(branch.name, head)) return;
    want(head);
    wanted_.push_back(branch);
    plan_.branches.push_back({branch.name, branch.tip.version()});
  }

  bool refuse_if_expired(const std::string& name, const CommitAddress& commit) {
    const std::optional<CommitAddress> copy = find_commit(target_, commit);
    if (!copy || !target_.has_expired(*target_.commit(*copy))) return false;
    plan_.refusals.push_back(fmt::format(
        "'{}' names commit {}, which has expired there; clone to a new place to keep it", name, commit.id.hex()));
    return true;
  }

  /// Notes the branch if it is ahead in the target.
  bool can_move(const Wanted& branch, const Name& held) {
    if (!held.log) return false;
    const CommitAddress head = branch.tip.version().commit;
    const CommitAddress there = BranchLog(target_, branch.name, held).last().version().commit;
    if (const auto known = find_commit(source_, there); known && descends_from(source_, head, *known, work_))
      return true;
    if (const auto copy = find_commit(target_, head); copy && descends_from(target_, there, *copy, work_)) {
      plan_.ahead.push_back(branch.name);
    }
    return false;
  }

  void want_last_of(LogId log) {
    if (const std::uint64_t size = source_.journal(log)->size(); size > 0) want(source_.entry({log, size - 1})->head);
  }

  /// Notes the ancestors that the target lacks. A store that has a commit has all of that commit's ancestors.
  void want(const CommitAddress& tip) {
    for (std::vector pending{tip}; !pending.empty(); work_.check()) {
      const CommitAddress commit = pending.back();
      pending.pop_back();
      if (!seen_.insert(commit.id).second || find_commit(target_, commit)) continue;
      missing_[commit.position.log].insert(commit.position.number);
      std::ranges::copy(source_.commit(commit)->parents, std::back_inserter(pending));
      work_.report("finding commits", seen_.size(), 0);
    }
  }

  bool is_there_already(const Entry& entry) const {
    const auto log = missing_.find(entry.position.log);
    return entry.is_commit() && (log == missing_.end() || !log->second.contains(entry.position.number));
  }

  void place_on_branch(const Wanted& branch) {
    const std::optional<Name> held = find_name(target_, branch.name);
    std::optional<Stretch> stretch = held ? continuation(branch, *held) : beginning(branch);
    if (!stretch) return;
    missing_.erase(branch.log);
    plan_.stretches.push_back(std::move(*stretch));
  }

  /// For a new branch: the entries after the last commit that the target has.
  Stretch beginning(const Wanted& branch) {
    std::uint64_t first = branch.tip.size;
    while (first > 0 && !is_there_already(*source_.entry({branch.log, first - 1}))) --first;
    Name start{branch.record.version, new_log(), branch.record.created};
    if (first > 0) {
      const EntryPtr before = source_.entry({branch.log, first - 1});
      start = {before->version(), start.log, before->time};
    }
    return {branch.log, first, branch.tip.size, branch.name, start, {*start.log, 0}};
  }

  /// The entries since the target's last one, if the two branches had the same head at that time.
  std::optional<Stretch> continuation(const Wanted& branch, const Name& held) {
    const BranchLog there(target_, branch.name, held);
    const Tip tip = there.last();
    const std::uint64_t first = entries_before(source_, branch.log, branch.tip.size, tip.entry->time + 1);
    const CommitAddress then = first > 0 ? source_.entry({branch.log, first - 1})->head : branch.record.version.commit;
    if (then.id != tip.entry->head.id) return std::nullopt;
    // Only the start of a log can be marked as expired.
    const bool takes_expired = tip.size <= 1 || target_.has_expired(*tip.entry);
    for (std::uint64_t number = first; number < branch.tip.size; ++number) {
      const EntryPtr entry = source_.entry({branch.log, number});
      if (is_there_already(*entry) || (source_.has_expired(*entry) && !takes_expired)) return std::nullopt;
    }
    return Stretch{branch.log, first, branch.tip.size, branch.name, {}, {there.id(), tip.size}};
  }

  Ledger& source_;
  Ledger& target_;
  const CloneOptions& options_;
  Work& work_;
  ClonePlan plan_;
  std::vector<Wanted> wanted_;
  std::set<Digest> seen_;
  std::map<LogId, std::set<std::uint64_t>> missing_;  // The commits that no stretch covers yet.
};

}  // namespace

ClonePlan plan_clone(Ledger& source, Ledger& target, const CloneOptions& options, bool is_new, Work& work) {
  return Planner(source, target, options, work).plan(is_new);
}

std::optional<CommitAddress> find_commit(Ledger& ledger, const CommitAddress& elsewhere) {
  const std::vector<CommitAddress> found = find_commits(ledger, elsewhere.id.hex(), elsewhere.position.log);
  return found.empty() ? std::nullopt : std::optional(found.front());
}

bool descends_from(Ledger& ledger, const CommitAddress& later, const CommitAddress& earlier, Work& work) {
  return merge_bases(ledger, std::array{later}, std::array{earlier}, work) == std::vector{earlier};
}

}  // namespace anabranch

#include "history/lineage.h"

#include <algorithm>
#include <iterator>
#include <map>
#include <set>

#include "base/work.h"
#include "format/delta_codec.h"

namespace anabranch {
namespace {

using Rank = std::pair<Micros, Digest>;

Rank rank_of(const Entry& commit) { return {commit.time, commit.head.id}; }

/// The commits that a walk has reached and not yet left, each with what the walk knows of it.
template <class Mark>
class Frontier {
 public:
  using Reached = std::pair<EntryPtr, Mark>;

  Mark& reach(const EntryPtr& commit) {
    return commits_.try_emplace(rank_of(*commit), commit, Mark{}).first->second.second;
  }
  /// Every child of the newest has been left already, so its mark is final.
  Reached leave_newest() { return std::move(commits_.extract(commits_.begin()).mapped()); }
  Rank newest() const { return commits_.begin()->first; }
  std::size_t size() const { return commits_.size(); }
  template <class Test>
  bool any_mark(const Test& test) const {
    return std::ranges::any_of(commits_, [&](const auto& commit) { return test(commit.second.second); });
  }

 private:
  std::map<Rank, Reached, std::greater<>> commits_;
};

template <class Visit>
void for_each_parent(Ledger& ledger, const Entry& commit, const Visit& visit) {
  for (std::size_t which = 0; which < commit.parents.size(); ++which) visit(ledger.parent(commit, which));
}

struct Unmarked {};

EntryPtr step(Ledger& ledger, Frontier<Unmarked>& frontier) {
  EntryPtr commit = frontier.leave_newest().first;
  for_each_parent(ledger, *commit, [&](const EntryPtr& parent) { frontier.reach(parent); });
  return commit;
}

/// The commits that more of the tips descend from than from any one of their children.
std::vector<CommitAddress> meeting_points(Ledger& ledger, std::span<const CommitAddress> tips, Work& work) {
  struct Descendants {
    std::vector<std::size_t> tips;
    std::size_t most_of_a_child = 1;
  };
  Frontier<Descendants> frontier;
  for (std::size_t tip = 0; tip < tips.size(); ++tip) frontier.reach(ledger.commit(tips[tip])).tips.push_back(tip);
  std::vector<CommitAddress> points;
  while (frontier.size() > 0) {
    work.check();
    const auto reached = frontier.leave_newest();
    const Descendants& below = reached.second;
    if (below.tips.size() > below.most_of_a_child) points.push_back(reached.first->head);
    if (frontier.size() == 0) break;
    for_each_parent(ledger, *reached.first, [&](const EntryPtr& parent) {
      Descendants& above = frontier.reach(parent);
      std::vector<std::size_t> both;
      std::ranges::set_union(above.tips, below.tips, std::back_inserter(both));
      above = {std::move(both), std::max(above.most_of_a_child, below.tips.size())};
    });
  }
  return points;
}

}  // namespace

Touched touched_by(Ledger& ledger, const Entry& commit) {
  if (commit.touched_page) return decode_touched(ledger.era()->objects->get({ObjectKind::kPage, commit.touched_page}));
  return commit.touched.empty() ? Touched{.everything = true} : decode_touched(commit.touched);
}

Touched touched_between(Ledger& ledger, const CommitAddress& from, const CommitAddress& to, Work& work) {
  Touched touched;
  EntryPtr later = ledger.commit(from);
  EntryPtr earlier = ledger.commit(to);
  while (later->head.id != earlier->head.id) {
    work.check();
    if (rank_of(*later) < rank_of(*earlier)) std::swap(later, earlier);
    touched.add(touched_by(ledger, *later));
    if (touched.everything || later->parents.empty()) return {.everything = true};
    later = ledger.parent(*later, 0);
  }
  return touched;
}

std::vector<CommitAddress> merge_bases(Ledger& ledger, std::span<const CommitAddress> ours,
                                       std::span<const CommitAddress> theirs, Work& work) {
  constexpr unsigned kOurs = 1;
  constexpr unsigned kTheirs = 2;
  constexpr unsigned kBehindBase = 4;
  Frontier<unsigned> frontier;
  for (const CommitAddress& tip : ours) frontier.reach(ledger.commit(tip)) |= kOurs;
  for (const CommitAddress& tip : theirs) frontier.reach(ledger.commit(tip)) |= kTheirs;
  const auto is_open = [&](unsigned side) {
    return frontier.any_mark([&](unsigned mark) { return (mark & (side | kBehindBase)) == side; });
  };
  std::vector<CommitAddress> bases;
  while (is_open(kOurs) && is_open(kTheirs)) {
    work.check();
    auto reached = frontier.leave_newest();
    if (reached.second == (kOurs | kTheirs)) {
      bases.push_back(reached.first->head);
      reached.second |= kBehindBase;
    }
    for_each_parent(ledger, *reached.first, [&](const EntryPtr& parent) { frontier.reach(parent) |= reached.second; });
  }
  return bases;
}

std::vector<CommitAddress> all_merge_bases(Ledger& ledger, std::vector<CommitAddress> tips, Work& work) {
  std::set<Digest> seen;
  std::vector<CommitAddress> bases;
  // Where a merge has several bases, it merges those first, and so needs their bases in turn.
  for (std::size_t before = SIZE_MAX; bases.size() != before; tips = bases) {
    before = bases.size();
    for (const CommitAddress& point : meeting_points(ledger, tips, work)) {
      if (seen.insert(point.id).second) bases.push_back(point);
    }
  }
  return bases;
}

void walk_ancestry(Ledger& ledger, std::span<const CommitAddress> tips, const std::function<bool(const Entry&)>& visit,
                   Work& work) {
  Frontier<Unmarked> frontier;
  for (const CommitAddress& tip : tips) frontier.reach(ledger.commit(tip));
  while (frontier.size() > 0 && visit(*step(ledger, frontier))) work.check();
}

void walk_first_parents(Ledger& ledger, const CommitAddress& tip, const std::function<bool(const Entry&)>& visit,
                        Work& work) {
  for (EntryPtr commit = ledger.commit(tip); visit(*commit) && !commit->parents.empty(); work.check()) {
    commit = ledger.parent(*commit, 0);
  }
}

std::vector<Version> commits_since(Ledger& ledger, const CommitAddress& seen, const CommitAddress& tip, Work& work) {
  Frontier<Unmarked> behind_seen;
  behind_seen.reach(ledger.commit(seen));
  std::vector<Version> commits;
  const auto collect = [&](const Entry& commit) {
    while (behind_seen.size() > 0 && behind_seen.newest() > rank_of(commit)) step(ledger, behind_seen);
    if (behind_seen.size() > 0 && behind_seen.newest() == rank_of(commit)) return false;
    commits.push_back(commit.version());
    return true;
  };
  walk_first_parents(ledger, tip, collect, work);
  std::ranges::reverse(commits);
  return commits;
}

}  // namespace anabranch

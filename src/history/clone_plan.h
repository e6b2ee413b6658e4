#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "anabranch/clone_options.h"
#include "history/branch_log.h"

namespace anabranch {

/// Consecutive entries of one of the source's logs, and where their copies go.
///
/// They go on the end of a branch's own log where they can, which keeps the times at which its head moved. Otherwise
/// they get a log with no name, like that of a deleted branch, and the branch then moves to their head in one step.
struct Stretch {
  LogId source{};
  std::uint64_t first = 0;
  std::uint64_t end = 0;
  std::string branch{};          ///< Empty for a log with no name.
  std::optional<Name> unmade{};  ///< If the branch has yet to be made: its start in the source, and its new log.
  Position target{};             ///< Of the first copy.
};

/// A name in the target, and the version of the source that it should have.
struct Goal {
  std::string name;
  Version version;
};

/// What a clone has to do.
struct ClonePlan {
  std::vector<Stretch> stretches;
  std::vector<Goal> branches;
  std::vector<Goal> tags;
  std::vector<std::string> ahead;     ///< Branches on which the target has more than the source.
  std::vector<std::string> refusals;  ///< A sentence for each name that cannot be given.
};

/// Reads both stores, which must share their first commit, and writes nothing. With `is_new`, the target has only that.
ClonePlan plan_clone(Ledger& source, Ledger& target, const CloneOptions& options, bool is_new, Work& work);

/// Where a store has the commit, expired or not.
std::optional<CommitAddress> find_commit(Ledger& ledger, const CommitAddress& elsewhere);
/// Whether `later` is `earlier` or descends from it.
bool descends_from(Ledger& ledger, const CommitAddress& later, const CommitAddress& earlier, Work& work);

}  // namespace anabranch

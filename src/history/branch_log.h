#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "history/ledger.h"

namespace anabranch {

/// Where a branch's log ends.
struct Tip {
  std::uint64_t size = 0;
  EntryPtr entry;  ///< The last one or, if there is none, the one that the branch started from.

  Version version() const { return entry->version(); }
  bool is_closed() const { return size > 0 && entry->kind == EntryKind::kClose; }
};

/// A tip with its graph.
struct Head {
  Tip tip;
  State state;
  EraPtr era;

  Checkout checkout() const { return {tip.version(), state.snapshot}; }
};

using HeadPtr = std::shared_ptr<const Head>;

/// Follows one branch. Safe to call from several threads. The ledger must outlive it.
class BranchLog {
 public:
  /// Requires the name of a branch.
  BranchLog(Ledger& ledger, std::string name, const Name& record);

  const std::string& name() const { return name_; }
  LogId id() const { return id_; }
  Journal& journal() const { return *journal_; }

  /// Also of a branch that has been deleted.
  Tip last() const;
  // These throw kRef if the branch has been deleted.
  Tip tip() const;
  HeadPtr head();
  /// The head at that time. Throws kRef if the branch is younger.
  Version head_at(Micros time) const;

  /// Takes a head that this process has just written.
  void advance(HeadPtr head);

 private:
  Ledger& ledger_;
  std::string name_;
  Name record_;
  LogId id_;
  std::shared_ptr<Journal> journal_;
  std::mutex mutex_;
  HeadPtr head_;
};

/// How many of a log's first `size` entries are earlier than `time`.
std::uint64_t entries_before(Ledger& ledger, LogId log, std::uint64_t size, Micros time);

/// The branches that have not been deleted, as of the last refresh of the refs, by name.
void for_each_branch(Ledger& ledger, const std::function<void(BranchLog& branch, const Tip& tip)>& visit);

}  // namespace anabranch

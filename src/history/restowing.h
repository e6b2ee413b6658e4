#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "history/ledger.h"

namespace anabranch {

/// Stores kept versions afresh, so that they need no expired entry, and their files hold no value that only expired
/// versions had. Each new entry stands for the same graph as the old, so they can be swapped in any order.
class Restowing {
 public:
  /// `kept` are objects that exist, and need not be written again. A trial writes nothing.
  Restowing(Ledger& ledger, const Retention& retention, const std::set<ObjectId>& kept, bool is_trial, Work& work);

  /// Whether a kept entry has to be restowed.
  static bool applies_to(const Entry& entry, const Retention& retention);
  /// Takes such entries in order of time.
  void restow(Position position);

  /// Those that changed.
  const std::map<Position, EntryPtr>& entries() const { return entries_; }
  StagedObjects& objects() const { return *staged_; }
  /// By the new files, and by the change in the entries.
  std::int64_t added_bytes() const { return static_cast<std::int64_t>(staged_->written_bytes()) + entry_growth_; }

 private:
  SnapshotPtr replayed(const Entry& checkpoint) const;

  Ledger& ledger_;
  const Retention& retention_;
  Work& work_;
  EraPtr era_;
  std::shared_ptr<StagedObjects> staged_;
  std::shared_ptr<const GraphStorage> storage_;
  std::map<Position, EntryPtr> entries_;
  std::uint64_t purge_mark_;
  std::int64_t entry_growth_ = 0;
};

}  // namespace anabranch

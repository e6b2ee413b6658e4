#pragma once

#include <map>
#include <optional>
#include <set>

#include "anabranch/clone_options.h"
#include "history/ledger.h"

namespace anabranch {

/// Copies entries, and the files that they name, from one store to another. A copy has the commit's id and time, and
/// the same row numbers, but refers to other entries by where they are in the target.
///
/// The caller keeps expiries out of the target, whose epoch is at least the source's.
class EntryCopier {
 public:
  EntryCopier(Ledger& source, Ledger& target, CloneReport& report, Work& work)
      : source_(source), target_(target), report_(report), work_(work) {}

  /// The entry as the target would have it at `position`, with its files stored. Its parents must be there.
  /// A copy that `is_last` is made as quick to open as the target's own entries.
  EntryPtr prepare(const Entry& entry, Position position, bool is_last);
  /// False if a rival took the position.
  [[nodiscard]] bool append(const Entry& original, const EntryPtr& copy);

  /// Nullopt if the target lacks the commit.
  std::optional<Version> translate(const Version& version);

 private:
  CommitAddress address_in_target(const CommitAddress& commit);
  /// An entry of the target on which cells that were made on this one can be replayed. Null if there is none.
  EntryPtr twin_of(Position basis, Position position);
  void make_self_contained(const Entry& entry, Entry& copy, const std::shared_ptr<StagedObjects>& staged);
  void send_files(const Entry& copy, const Objects& objects);

  Ledger& source_;
  Ledger& target_;
  CloneReport& report_;
  Work& work_;
  std::map<Position, Position> copies_;
  std::optional<std::set<ObjectId>> stored_;  // In the target. Listed when first needed.
};

}  // namespace anabranch

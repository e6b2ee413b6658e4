#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "graph/delta.h"
#include "history/ledger.h"

namespace anabranch {

/// A draft's net change: with its cells, unless there are so many that they belong in chunks.
struct DraftChange {
  Delta delta;
  bool is_large = false;

  static DraftChange of(const Draft& draft, Work& work);
};

/// Decides how the graph of one new entry is stored, and stages the files that this takes.
class Packer {
 public:
  Packer(const Ledger& ledger, EraPtr era, Work& work);

  /// Stores the change in the entry, whose replay counts are those of its basis. Compacts the tables that are due, and
  /// takes a checkpoint if a replay would be too long. Returns the snapshot as the entry has it.
  SnapshotPtr pack(const DraftChange& change, const SnapshotPtr& snapshot, Entry& entry);
  /// Null if there was nothing to compact. With no tables, compacts all.
  SnapshotPtr pack_compacted(const Snapshot& snapshot, std::span<const TableId> tables, Entry& entry);

  Objects& objects() { return *staged_; }
  /// Call it before the entry is appended: a crash then leaves unused files, never an entry that lacks its own.
  void flush() { staged_->flush(); }

 private:
  SnapshotPtr staging(const Snapshot& snapshot) const;
  SnapshotPtr checkpoint(const SnapshotPtr& staged, Entry& entry);

  const Ledger& ledger_;
  EraPtr era_;
  Work& work_;
  std::shared_ptr<StagedObjects> staged_;
};

}  // namespace anabranch

#pragma once

#include <array>
#include <string>
#include <vector>

#include "anabranch/versions.h"
#include "store/frame.h"

namespace anabranch::store {

/// The changes that are listed under one name. The frames of kBefore and kAfter line up.
struct ChangedTable {
  std::string name;
  std::vector<std::string> key{};  ///< The columns that identify a row.
  std::array<std::vector<Frame>, 4> frames{};

  const std::vector<Frame>& side(DiffSide which) const { return frames[static_cast<std::size_t>(which)]; }
};

/// Every declared table of either version, and the schemaless names that have changes.
std::vector<ChangedTable> changed_tables(const SnapshotDiff& diff, bool edges);

/// A row's key columns: one value, or else a list.
Value stored_key(const TableDef& table, const DiffRows& rows, std::size_t index);

/// Throws kLimit if the rows would outgrow the work's memory.
Changes to_changes(const SnapshotDiff& diff, Work& work);
Difference to_difference(const SnapshotDiff& diff, const Work& work);

}  // namespace anabranch::store

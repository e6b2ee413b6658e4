#pragma once

#include <string>
#include <vector>

#include "anabranch/versions.h"
#include "history/diff.h"

// Lays out changed rows as users see them. Dicts, Arrow streams and procedures all start from the same frames.

namespace anabranch::store {

struct FrameColumn {
  std::string name;
  Type type{};
  ColumnPtr values;
  bool is_optional = false;  ///< A row that has null here leaves the name out.
};

/// Rows with the same columns.
struct Frame {
  std::size_t size = 0;
  std::vector<FrameColumn> columns{};

  Map row(std::size_t index) const;
};

const DiffRows& rows_of(const RowChanges& changes, DiffSide side);
/// The definition whose columns that side's rows have.
const TableDef& table_of(const RowChanges& changes, DiffSide side);
Frame frame_of(const SnapshotDiff& diff, const RowChanges& changes, DiffSide side);

/// The table's name, or a schemaless node's first label.
std::string listed_name(const RowChanges& changes, DiffSide side, std::size_t index);
/// The columns of a frame that identify a row.
std::vector<std::string> key_columns(const SnapshotDiff& diff, const RowChanges& changes);
/// The one column of the key, or a map of its several.
Value key_of_row(const std::vector<std::string>& key, const Map& row);

}  // namespace anabranch::store

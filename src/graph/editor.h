#pragma once

#include <cstdint>
#include <vector>

#include "graph/delta.h"
#include "graph/run.h"

namespace anabranch {

class Work;

template <class Address>
struct ColumnCells {
  ColumnId column;  ///< Or kPresenceColumn.
  Cells<Address> cells;
};

template <class Address>
using Writes = std::vector<ColumnCells<Address>>;

/// What one editor did. It drops things before it writes any cells.
struct Edits {
  SchemaDelta drops{};
  std::vector<std::pair<TableId, Writes<Row>>> nodes{};
  std::vector<std::pair<PartId, Writes<EdgeSlot>>> edges{};
  std::vector<TableId> reloaded{};  ///< Edge tables that gained runs whose cells are not listed here.
  std::uint64_t cell_count = 0;
};

/// What a large load writes to one edge part.
struct EdgeRuns {
  std::vector<std::pair<ColumnId, RunPtr<EdgeSlot>>> by_source{};
  RunPtr<EdgeSlot> by_target{};  ///< Mirrors the run of kPresenceColumn, if there is one.
};

/// Makes a snapshot from another by laying cells over it, without checks, and notes what it did.
/// Each change invalidates the readers of the table that it changes.
class Editor {
 public:
  explicit Editor(Snapshot start, bool checks_not_null = true)
      : snapshot_(std::move(start)), checks_not_null_(checks_not_null) {}

  const Snapshot& snapshot() const { return snapshot_; }
  const Schema& schema() const { return *snapshot_.schema; }
  bool has_changes() const { return has_changes_; }
  bool checks_not_null() const { return checks_not_null_; }

  void change_schema(const SchemaDelta& delta);
  /// Adds a table, or replaces the one with its id. None of its columns may go.
  void define_node_table(TableDef table);
  void define_edge_table(TableDef table);

  /// The counts are those after the write.
  void write_nodes(TableIndex table, Writes<Row> writes, Row row_count, Row live_count);
  void write_edges(PartIndex part, Writes<EdgeSlot> writes, std::uint64_t edge_count, Work& work);
  /// The runs must have at least kLargeCells cells.
  void write_edges(PartIndex part, const EdgeRuns& runs, std::uint64_t edge_count);

  /// Each of these ends the editor's use for what it returns.
  SnapshotPtr take_snapshot() { return std::make_shared<const Snapshot>(std::move(snapshot_)); }
  Edits take_edits() { return std::move(edits_); }

 private:
  Snapshot snapshot_;
  Edits edits_;
  bool checks_not_null_;
  bool has_changes_ = false;
};

/// The same value at every address.
template <class Address>
Cells<Address> uniform_cells(Buffer<Address> addresses, const Value& value);

}  // namespace anabranch

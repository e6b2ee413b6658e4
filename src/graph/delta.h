#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "graph/snapshot.h"
#include "value/column.h"

namespace anabranch {

/// An EdgePart by its tables' ids, which mean the same in every version.
struct PartId {
  TableId table{};
  TableId src{};
  TableId dst{};
  auto operator<=>(const PartId&) const = default;
};

PartId part_id(const Schema& schema, PartIndex part);
std::optional<PartIndex> find_part(const Schema& schema, const PartId& part);

/// Some nodes of one table by key. A key of several columns is a list.
struct NodeKeys {
  TableId table{};
  ColumnPtr keys;
};

/// Some edges of one part, by the keys of their ends and their own.
struct EdgeKeys {
  PartId part{};
  ColumnPtr src;
  ColumnPtr dst;
  ColumnPtr keys;  ///< Null if the table has no key column.
};

/// Where two versions may differ, in terms that outlast compaction. It may say too much, and may repeat itself.
struct Touched {
  std::vector<NodeKeys> nodes{};
  std::vector<EdgeKeys> edges{};
  /// Tables of which any row may differ: so much changed that comparing chunks is as cheap, or a column was dropped.
  std::vector<TableId> whole_tables{};
  /// Nothing is known, as when the commits between have expired. A Delta never has this.
  bool everything = false;

  /// Takes in the changes of one more commit.
  void add(const Touched& other);
  bool empty() const { return !everything && nodes.empty() && edges.empty() && whole_tables.empty(); }
};

/// What is dropped goes first, with its data; it may then come back, empty.
struct SchemaDelta {
  std::vector<TableId> dropped_tables{};
  std::vector<std::pair<TableId, ColumnId>> dropped_columns{};
  std::vector<PartId> dropped_parts{};
  std::vector<TableDefPtr> node_tables{};  ///< New or changed, whole.
  std::vector<TableDefPtr> edge_tables{};
  std::vector<PartId> parts{};                                         ///< New.
  std::optional<std::vector<std::string>> named_graphs{};              ///< All of them, if one came or went.
  std::vector<std::pair<std::string, std::string>> dropped_indexes{};  ///< By graph and name.
  std::vector<IndexDef> indexes{};                                     ///< New.
};

/// In a CellBlock, stands for NodeTableData::deleted or EdgePartData::out (from which `in` follows).
inline constexpr ColumnId kPresenceColumn{0};

/// Cells of several columns at the same addresses: a small table whose columns all have one length.
struct CellBlock {
  /// Integers, in rising order of address: the row, and for edges also the neighbour and the rank.
  std::vector<ColumnPtr> address{};
  std::vector<ColumnId> columns{};
  std::vector<ColumnPtr> values{};  ///< One for each of `columns`. Store them as kAny would: exactly.
};

struct NodeDelta {
  TableId table{};
  Row row_count = 0;  ///< Both counts are those after the change.
  Row live_count = 0;
  std::vector<CellBlock> blocks{};
};

struct EdgeDelta {
  PartId part{};
  std::uint64_t edge_count = 0;  ///< After the change.
  std::vector<CellBlock> blocks{};
};

/// What a draft changed, as plain data. The cells are physical, so that replaying them reads nothing; they fit only
/// the draft's base, or what store_runs or purge made of it. `touched` is logical, and fits any version.
struct Delta {
  SchemaDelta schema{};
  bool has_ddl = false;  ///< Whether graphs, declared tables or indexes differ. Schemaless tables grow without it.
  std::vector<NodeDelta> nodes{};
  std::vector<EdgeDelta> edges{};
  Touched touched{};

  /// Whether the graph is as it was. There is then nothing to commit: keep the draft's base, not its snapshot.
  bool empty() const { return !has_ddl && touched.empty(); }
  std::uint64_t cell_count() const;
};

/// The same as the snapshot of the draft that made the delta, in O(cells). Reads no file.
/// Throws kCorruption if the delta does not fit.
SnapshotPtr replay(const Snapshot& base, const Delta& delta);

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "exchange/graphs/sheet.h"
#include "graph/draft.h"

namespace anabranch {

/// The nodes of one table, numbered from 0.
struct NodeSet {
  std::string name{};
  bool is_declared = false;
  std::vector<std::string> labels{};  ///< Sorted: those of the table.
  std::size_t size = 0;
  Sheet columns{};                 ///< The properties. Schemaless nodes also have kIdColumn.
  std::vector<std::string> key{};  ///< Among the columns.
  ColumnPtr own_labels{};          ///< As kLabelsColumn has them. Null if no node has labels of its own.

  /// Lists, if the key has several columns.
  ColumnPtr keys() const;
};

/// The edges of one type between two sets of nodes.
struct EdgeSet {
  std::string type{};
  bool is_declared = false;
  std::size_t src = 0;  ///< Positions in Dataset::nodes.
  std::size_t dst = 0;
  std::vector<std::uint32_t> src_rows{};
  std::vector<std::uint32_t> dst_rows{};
  Sheet columns{};  ///< The properties, and perhaps kIdColumn.
  /// For a reader that knows the ends by key: these stand in for the rows.
  ColumnPtr src_keys{};
  ColumnPtr dst_keys{};
};

/// A whole graph as columns: what every format is read into and written from.
struct Dataset {
  std::vector<NodeSet> nodes{};
  std::vector<EdgeSet> edges{};
  std::vector<std::string> warnings{};
};

/// Every declared table and pair, and the schemaless ones that hold something. Edges are sorted by their ends.
/// Throws kLimit if the columns outgrow the work's memory.
Dataset scan_dataset(const SnapshotPtr& snapshot, Work& work);

struct TableApplied {
  std::string table;
  bool is_edge = false;
  Applied counts{};
};

/// Upserts it all. A declared table is created if there is none, as MULTI if it has parallel edges.
std::vector<TableApplied> apply_dataset(const Dataset& data, Draft& draft, Work& work);

/// A kIdColumn for so many new nodes.
SheetColumn new_ids(std::size_t count);

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "graph/changeset.h"
#include "graph/delta.h"
#include "graph/snapshot.h"

namespace anabranch {

class Work;

/// Whole rows of one table in one version.
struct DiffRows {
  std::size_t size = 0;
  /// In the order of that version's TableDef::columns, internal ones too. Empty if there are no rows.
  std::vector<ColumnPtr> columns{};
  ColumnPtr src{};  ///< For edges: the keys of the two ends.
  ColumnPtr dst{};
};

/// The rows that differ in one node table, or in one part of an edge table. Columns are matched by id, and one that
/// a version lacks counts as null there: a rename changes no row, and a drop changes those that had a value.
struct RowChanges {
  TableDefPtr from;  ///< Null if that version lacks the table.
  TableDefPtr to;
  /// For edges: the tables of the two ends, as the later version has them if it does.
  TableDefPtr src_table{};
  TableDefPtr dst_table{};

  DiffRows added{};    ///< In the columns of `to`.
  DiffRows removed{};  ///< In the columns of `from`.
  DiffRows before{};   ///< The updated rows, in the columns of `from`.
  DiffRows after{};    ///< The same rows in the same order, in the columns of `to`.

  const TableDef& table() const { return to ? *to : *from; }
};

/// One difference between declared tables or indexes, or in which graphs there are.
struct SchemaEdit {
  enum class Kind : std::uint8_t {
    kAddTable,
    kDropTable,
    kRenameTable,
    kAddColumn,
    kDropColumn,
    kRenameColumn,
    kAddIndex,
    kDropIndex,
    kAddGraph,
    kDropGraph
  };
  Kind kind{};
  std::string table;  ///< The later name, if there is one, or a graph's. So is `column`.
  std::string column{};
  std::string old_name{};   ///< Of what was renamed.
  std::string statement{};  ///< The DDL that does it.
};

struct SnapshotDiff {
  SchemaPtr from;
  SchemaPtr to;
  std::vector<SchemaEdit> schema{};
  std::vector<RowChanges> nodes{};  ///< Only those with a change.
  std::vector<RowChanges> edges{};
  std::vector<SnapshotDiff> named_graphs{};  ///< From diff_graphs: those with a change.

  bool empty() const { return schema.empty() && nodes.empty() && edges.empty() && named_graphs.empty(); }
};

/// The net difference between any two versions of a store, among the rows that `touched` names: the sum of
/// Delta::touched over the commits between the two, in any order and either direction, gives all of it.
/// Listed keys cost a lookup each. A whole table costs the chunks that differ, or its rows if they were renumbered.
SnapshotDiff diff_snapshots(const SnapshotPtr& from, const SnapshotPtr& to, const Touched& touched, Work& work);

std::vector<SchemaEdit> diff_schemas(const Schema& from, const Schema& to);

/// What turns `from` into `to`, generated ids included.
Changeset changeset_of(const SnapshotDiff& diff);

/// All the labels of one of these nodes, in sorted order.
std::vector<std::string> labels_of(const TableDef& table, const DiffRows& rows, std::size_t index);

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "graph/schema.h"
#include "value/column.h"

namespace anabranch {

class Parked;

/// One input column. Its values need not have the table's type yet.
struct InputColumn {
  std::string name;
  ColumnPtr values;
  /// 1 where a record leaves the property out, which is not the same as null. Empty if none does.
  std::vector<std::uint8_t> omitted{};
  std::uint32_t position = 0;  ///< From 1, in the file; for errors.
};

/// Some rows of input, column by column.
struct InputBatch {
  std::size_t size = 0;
  /// Properties by name, the key among them. kIdColumn holds an integer or an element id; without one, a row of a
  /// table with generated keys is new. kLabelsColumn holds the undeclared labels that a node is to have.
  std::vector<InputColumn> columns{};

  // For edges: the keys of the two ends (lists, where a key has several columns) and their tables.
  InputColumn src{};
  InputColumn dst{};
  TableId src_table{};
  TableId dst_table{};

  // For errors: the file, or "" for records, and each row's line or record number.
  std::string file{};
  std::uint64_t first_line = 1;
  std::vector<std::uint64_t> lines{};  ///< Empty if they count up from first_line.

  /// If set, it holds the columns' values, which are null here. Only for declared edge tables; see graph/parking.h.
  std::shared_ptr<Parked> parked{};
};

enum class OnMissing : std::uint8_t { kError, kSkip, kCreate };

enum class WriteMode : std::uint8_t {
  kUpsert,   ///< The last row for a key wins, property by property.
  kReplace,  ///< The same, but what a row leaves out becomes its default, or null.
  kInsert,   ///< A key that is taken or repeated is an error.
};

struct UpsertNodes {
  TableId table{};
  std::vector<InputBatch> batches{};
  WriteMode mode = WriteMode::kUpsert;
  bool prune = false;  ///< Also deletes the nodes that the input lacks, with their edges.
};

struct UpsertEdges {
  TableId table{};
  std::vector<InputBatch> batches{};
  WriteMode mode = WriteMode::kUpsert;
  bool prune = false;
  OnMissing on_missing = OnMissing::kError;
  bool is_applied_once = false;  ///< The values of parked batches may then be dropped as soon as they are used.
};

/// The batches hold keys. A key that is absent is no error.
struct DeleteNodes {
  TableId table{};
  std::vector<InputBatch> batches{};
  bool detach = true;  ///< If false, a node that still has edges is an error.
};

struct DeleteEdges {
  TableId table{};
  std::vector<InputBatch> batches{};
};

/// DDL, by name. Columns whose id is 0 are given one.
struct CreateTable {
  std::string name;
  bool is_edge = false;
  bool if_not_exists = false;
  std::vector<ColumnDef> columns{};
  std::vector<std::string> key{};
  std::vector<std::pair<std::string, std::string>> endpoints{};  ///< FROM and TO.
  bool is_multi = false;
};

struct AlterTable {
  enum class Action : std::uint8_t { kAddColumn, kDropColumn, kRenameColumn, kRenameTable, kDropTable };
  Action action{};
  std::string table;
  ColumnDef column{};  ///< Whole for kAddColumn; else only its name counts.
  std::string new_name{};
  bool is_optional = false;  ///< IF EXISTS or IF NOT EXISTS.
};

/// Takes on another version's schema, matching tables and columns by id. What it lacks is dropped.
struct AdoptSchema {
  SchemaPtr schema;
};

/// Creates a named graph, or drops one with all that it holds. The only change to a draft of several graphs.
struct AlterGraphs {
  std::string name;
  bool drops = false;
  bool is_optional = false;  ///< IF EXISTS or IF NOT EXISTS.
};

/// The nodes that are there are held to it by check_constraints, in index/constraints.h.
struct CreateIndex {
  /// What to do about one with the same name, or of the same kind on the same properties.
  enum class IfPresent : std::uint8_t { kFail, kKeep, kKeepIfSame };
  IndexDef index;  ///< Is given its graph, and a name if it has none.
  IfPresent if_present = IfPresent::kFail;
};

struct DropIndex {
  std::string name;
  bool is_constraint = false;
  bool is_optional = false;
};

using Change = std::variant<UpsertNodes, UpsertEdges, DeleteNodes, DeleteEdges, CreateTable, AlterTable, AdoptSchema,
                            AlterGraphs, CreateIndex, DropIndex>;

/// The one way in. Changes name rows by key, so that the same changeset can be applied again to a newer head.
using Changeset = std::vector<Change>;

}  // namespace anabranch

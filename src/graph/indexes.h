#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "graph/column_reader.h"
#include "graph/snapshot.h"

// Indexes as the schema has them. Their contents are in src/index.

namespace anabranch {

/// "RANGE", "UNIQUENESS", "VECTOR" or "FULLTEXT", as Neo4j has it.
std::string_view kind_name(IndexKind kind);
std::string_view metric_name(Metric metric);
/// Ignores case, and knows the usual other names. Throws kSchema.
Metric parse_metric(std::string_view name);
/// "the constraint 'name'" or "the index 'name'".
std::string mention(const IndexDef& index);
// Without a semicolon.
std::string create_ddl(const IndexDef& index);
std::string drop_ddl(const IndexDef& index);

// These three are for the schema of one graph, and give null if there is none.
const IndexDef* find_index(const Schema& schema, std::string_view name);
/// One of this kind that covers the property. A constraint counts as a range index.
const IndexDef* find_index(const Schema& schema, IndexKind kind, std::string_view label, std::string_view property);
/// One with the same kind, label and properties, which leaves no room for this one.
const IndexDef* find_equivalent(std::span<const IndexDef> indexes, const IndexDef& index);

/// The node tables in which some node may be covered.
std::vector<TableIndex> tables_under(const Schema& schema, const IndexDef& index);
/// The table that declares the index's label, or null.
const TableDef* declared_table(const Schema& schema, const IndexDef& index);
/// An index of `from` under the names that its declared table and columns have in `to`. Nullopt if one is gone.
std::optional<IndexDef> follow_renames(IndexDef index, const Schema& from, const Schema& to);

/// A vector index's own, or else the length of some node's list, leaving aside these sorted nodes. 0 if there is none.
std::uint32_t vector_dimension(const Snapshot& snapshot, const IndexDef& index, std::span<const NodeRef> ignored = {});

/// Tells which rows of a table are nodes with a label. For one thread.
class LabelReader {
 public:
  LabelReader(const Snapshot& snapshot, TableIndex table, std::string_view label);
  bool has(Row row);
  /// Whether every row that was ever handed out does.
  bool has_all() const { return has_all_; }

 private:
  std::string label_;
  LivenessReader liveness_;
  std::optional<NodeColumnReader> labels_;  // Only where nodes differ in this label.
  bool is_default_;
  bool has_all_;
};

}  // namespace anabranch

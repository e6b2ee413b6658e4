#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/type.h"
#include "anabranch/value.h"
#include "graph/index_def.h"

namespace anabranch {

// Ids survive renames and are unique across branches. Declared tables and columns draw theirs at random. Schemaless
// ones hash their names, so that two branches that both start using a label or property agree on it.
enum class TableId : std::uint64_t {};
enum class ColumnId : std::uint64_t {};

// Positions in one Schema. Only DDL moves them: writes append.
using TableIndex = std::uint32_t;
using PartIndex = std::uint32_t;

/// The generated INT64 key of schemaless nodes and edges, and of MULTI edges.
inline constexpr std::string_view kIdColumn = "_id";
/// A node's undeclared labels as a sorted list; null while they are those of its table.
inline constexpr std::string_view kLabelsColumn = "_labels";

/// The graph that every version has. The others are "named", and come and go by DDL.
inline constexpr std::string_view kMainGraph = "main";

struct ColumnDef {
  ColumnId id{};
  std::string name;
  Type type{};
  bool not_null = false;
  Value default_value{};
  bool is_internal = false;  ///< kIdColumn or kLabelsColumn: stored like a property, but not one.
  bool operator==(const ColumnDef&) const = default;
};

/// A node table or an edge table.
///
/// Schemaless nodes live in the table of the labels that they were created with, and schemaless edges in the table of
/// their type. Such a table gains a column of type kAny whenever a write names a new property.
struct TableDef {
  TableId id{};
  std::string name;  ///< The declared name, the edge type, or a schemaless node table's first label ("" for none).
  bool is_declared = false;
  std::vector<ColumnDef> columns{};
  /// Positions in `columns`: a node's key, or what tells an edge from others between the same ends (at most one).
  std::vector<std::uint32_t> key{};
  std::vector<std::string> labels{};          ///< Sorted: those that a new node of this table has.
  std::vector<std::string> varying_labels{};  ///< Sorted: those that some node may have gained or lost since.
  std::string graph{kMainGraph};

  /// The position of a property. Internal columns are not found.
  std::optional<std::uint32_t> find_property(std::string_view property) const;
  std::optional<std::uint32_t> find_column(ColumnId column) const;
  bool has_generated_key() const { return key.size() == 1 && columns[key[0]].is_internal; }
  bool operator==(const TableDef&) const = default;
};

using TableDefPtr = std::shared_ptr<const TableDef>;

/// The edges of one edge table that go from one node table to another. Each part has its own adjacency.
struct EdgePart {
  TableIndex table;
  TableIndex src;
  TableIndex dst;
  bool operator==(const EdgePart&) const = default;
};

enum class Direction : std::uint8_t { kOut, kIn };

/// The graphs whose tables a schema holds. See graph/named_graphs.h.
struct GraphNames {
  std::string own{kMainGraph};        ///< Where new tables go.
  std::vector<std::string> others{};  ///< Sorted. Empty in the schema of one graph.
};

/// Immutable. Every lookup is O(1), however many tables there are. Those by name are for the schema of one graph.
class Schema {
 public:
  Schema();
  Schema(std::vector<TableDefPtr> node_tables, std::vector<TableDefPtr> edge_tables, std::vector<EdgePart> parts,
         GraphNames graphs = {}, std::vector<IndexDef> indexes = {});
  ~Schema();

  const GraphNames& graphs() const { return graphs_; }
  /// One graph's schema, and where its node tables and parts are in this one.
  struct View {
    std::shared_ptr<const Schema> schema;
    std::vector<TableIndex> nodes{};
    std::vector<PartIndex> parts{};
  };
  /// Made on first use, and kept. Empty for a graph that is not here.
  const View& view(std::string_view graph) const;

  const std::vector<TableDefPtr>& node_tables() const { return node_tables_; }
  const std::vector<TableDefPtr>& edge_tables() const { return edge_tables_; }
  const std::vector<EdgePart>& parts() const { return parts_; }
  /// In order of graph and name. See graph/indexes.h.
  const std::vector<IndexDef>& indexes() const { return indexes_; }
  const TableDef& node_table(TableIndex table) const { return *node_tables_[table]; }
  const TableDef& edge_table(TableIndex table) const { return *edge_tables_[table]; }
  const TableDef& table_of_part(PartIndex part) const { return edge_table(parts_[part].table); }

  std::optional<TableIndex> find_node_table(TableId id) const;
  std::optional<TableIndex> find_edge_table(TableId id) const;
  std::optional<TableIndex> find_declared_node_table(std::string_view name) const;
  /// Declared or schemaless.
  std::optional<TableIndex> find_edge_table(std::string_view type) const;
  std::optional<PartIndex> find_part(const EdgePart& part) const;
  /// These throw kSchema, with the near name.
  TableIndex require_declared_node_table(std::string_view name) const;
  TableIndex require_edge_table(std::string_view type) const;

  /// The tables in which some node may have the label, in rising order.
  std::span<const TableIndex> tables_with_label(std::string_view label) const;
  std::span<const PartIndex> parts_of(TableIndex edge_table) const;
  /// The parts whose edges leave (kOut) or reach (kIn) nodes of this table.
  std::span<const PartIndex> parts_at(TableIndex node_table, Direction direction) const;

  /// Equal for equal schemas.
  std::uint64_t fingerprint() const;
  /// The DDL of the declared tables and the indexes.
  std::string to_cypher() const;

 private:
  struct Lookups;
  std::vector<TableDefPtr> node_tables_;
  std::vector<TableDefPtr> edge_tables_;
  std::vector<EdgePart> parts_;
  GraphNames graphs_;
  std::vector<IndexDef> indexes_;
  std::unique_ptr<const Lookups> lookups_;
};

using SchemaPtr = std::shared_ptr<const Schema>;

}  // namespace anabranch

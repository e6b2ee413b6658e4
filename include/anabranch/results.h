#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "anabranch/tabular.h"
#include "anabranch/type.h"
#include "anabranch/value.h"

namespace anabranch {

/// What statements wrote, counted as Neo4j counts it.
struct QueryStats {
  std::uint64_t nodes_created = 0;
  std::uint64_t nodes_deleted = 0;
  std::uint64_t edges_created = 0;
  std::uint64_t edges_deleted = 0;
  std::uint64_t properties_set = 0;
  std::uint64_t labels_added = 0;
  std::uint64_t labels_removed = 0;
  bool operator==(const QueryStats&) const = default;
};

/// Of several statements, the rows are the last one's, apart from BEGIN, COMMIT and ROLLBACK. The stats cover all.
struct QueryResult {
  std::vector<std::string> columns{};
  std::vector<List> rows{};
  std::string ref{};  ///< The commit that was read or made. Empty in a transaction that is still open.
  QueryStats stats{};
  std::vector<std::string> warnings{};
};

struct ArrowResult {
  ArrowStream batches;
  std::vector<std::string> warnings{};
};

/// What a write did to one table.
struct TableCounts {
  std::string table{};
  bool is_edge = false;
  std::uint64_t added = 0;
  std::uint64_t updated = 0;
  std::uint64_t unchanged = 0;
  std::uint64_t removed = 0;
  std::uint64_t repeated_keys = 0;
  std::uint64_t skipped = 0;         ///< Edges left out because an end is absent.
  std::uint64_t created_nodes = 0;   ///< Absent ends that were made.
  std::uint64_t detached_edges = 0;  ///< Edges that went with their nodes.
  std::uint64_t rejected = 0;        ///< Rows that went to FileOptions::rejects.
};

struct WriteResult {
  std::string ref{};       ///< The new commit, or the head if nothing changed. Empty in a transaction.
  bool committed = false;  ///< Whether `ref` is new.
  std::vector<TableCounts> tables{};
  std::vector<std::string> warnings{};
};

struct PropertyInfo {
  std::string name;
  Type type{};
  bool not_null = false;
};

struct TableInfo {
  std::string name;
  bool is_edge = false;
  bool is_declared = false;
  std::uint64_t rows = 0;
  std::vector<std::string> labels{};  ///< Of a node table.
  std::vector<std::string> key{};     ///< Empty where ids are generated, or an edge's ends are all its key.
  std::vector<PropertyInfo> properties{};
  std::vector<std::pair<std::string, std::string>> endpoints{};  ///< FROM and TO.
};

/// A description of one version.
struct GraphInfo {
  std::string ref{};
  std::string schema_cypher{};      ///< The DDL of the declared tables.
  std::vector<TableInfo> tables{};  ///< Node tables first.
  std::uint32_t chunk_size = 0;
  std::string graph{};  ///< The one described.
};

/// The rows that a query's answer gained and lost, counting repeats.
struct QueryDiff {
  std::vector<std::string> columns{};
  std::vector<List> added{};
  std::vector<List> removed{};
};

}  // namespace anabranch

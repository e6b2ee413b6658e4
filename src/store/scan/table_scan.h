#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "graph/reader.h"

namespace anabranch::store {

/// What the name in a scan stands for.
struct ScanTarget {
  std::string name;
  bool is_edge = false;
  bool is_declared = false;
  std::vector<std::uint32_t> homes{};  ///< Node tables, or edge parts.

  /// Throws kSchema.
  static ScanTarget named(const Schema& schema, std::string_view name);

  const TableDef& table(const Schema& schema, std::uint32_t home) const {
    return is_edge ? schema.table_of_part(home) : schema.node_table(home);
  }
  /// The nodes that a scan of this home walks over.
  TableIndex walked(const Schema& schema, std::uint32_t home) const {
    return is_edge ? schema.parts()[home].src : home;
  }
};

// A position counts the live nodes that a scan has walked over. Compaction may renumber the rows of a version that is
// being read elsewhere, but it keeps their order, so positions mean the same to every reader.

/// The position after each chunk that holds a node.
std::vector<std::uint64_t> chunk_ends(const SnapshotPtr& snapshot, const ScanTarget& target);

/// Some elements of one home: nodes or edges, never both.
struct ScanBatch {
  std::vector<NodeRef> nodes{};
  std::vector<EdgeRef> edges{};

  std::size_t size() const { return nodes.size() + edges.size(); }
};

/// Lists the elements between two positions.
class ScanCursor {
 public:
  ScanCursor(const SnapshotPtr& snapshot, ScanTarget target, std::uint64_t begin, std::uint64_t end);

  GraphReader& graph() { return graph_; }
  /// Never an empty batch.
  std::optional<ScanBatch> next();

 private:
  /// Fills nodes_ from the next chunk that has any in range. False at the end.
  bool walk_on();
  void add_edges(std::vector<EdgeRef>& edges);

  GraphReader graph_;
  ScanTarget target_;
  std::uint64_t begin_;
  std::uint64_t end_;
  std::size_t home_ = 0;  // In target_.homes.
  std::uint32_t chunk_ = 0;
  std::uint64_t position_ = 0;  // Before that chunk.
  std::vector<NodeRef> nodes_;
  std::size_t node_ = 0;  // The first of nodes_ that is not done with.
  std::uint32_t neighbor_ = 0;
};

}  // namespace anabranch::store

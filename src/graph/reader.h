#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/adjacency.h"
#include "graph/snapshot.h"
#include "value/vector.h"

namespace anabranch {

class EdgeColumnReader;

/// Reads one version on one thread. Making one costs an allocation or two, whatever the size of the schema.
///
/// It loads chunks through the cache on first use and holds on to them, and while the cache is far from full it leaves
/// them to the version's next reader. Where the overlay touches a chunk, a few reads consult the runs; once such reads
/// have cost about what patching the chunk would, a patched copy goes into the cache, for every version that has the
/// same changes to that chunk.
class GraphReader {
 public:
  explicit GraphReader(SnapshotPtr snapshot);
  ~GraphReader();

  const Snapshot& snapshot() const { return *snapshot_; }
  const Schema& schema() const { return *snapshot_->schema; }

  /// Writes the nodes that exist among rows [begin, end) and returns how many there are.
  std::size_t live_nodes(TableIndex table, Row begin, Row end, NodeRef* out);
  bool exists(NodeRef node);
  bool exists(EdgeRef edge);

  /// The node whose key equals this by Cypher's `=`, so 1.0 finds 1. A key of several columns is a list.
  std::optional<Row> find_node(TableIndex table, const Value& key);
  std::optional<NodeRef> find_node(std::string_view element_id);

  /// The reference lasts as long as this reader.
  AdjacencyReader& adjacency(PartIndex part, Direction direction);
  /// The reference lasts until release_chunks.
  EdgeColumnReader& edge_column(PartIndex part, std::uint32_t column);

  /// One property of elements from any tables. Null for a null element, and where a table lacks the property.
  /// Typed where all the values have one kind. The result keeps its strings alive.
  Vector property(std::span<const NodeRef> nodes, std::string_view name);
  Vector property(std::span<const EdgeRef> edges, std::string_view name);
  /// The same by position in TableDef::columns, for elements of one table, none of them null.
  Vector column(std::span<const NodeRef> nodes, std::uint32_t column);
  Vector column(std::span<const EdgeRef> edges, std::uint32_t column);

  /// False only if the chunk's stored bounds and the overlay show that no value v of the column has low <= v <= high.
  /// A null bound is open.
  bool may_hold(TableIndex table, std::uint32_t column, std::uint32_t chunk, const Value& low, const Value& high);

  /// The declared label first, then the others in sorted order.
  std::vector<std::string> labels(NodeRef node);
  bool has_label(NodeRef node, std::string_view label);
  NodeRef src(EdgeRef edge) const { return {schema().parts()[edge.part].src, edge.src}; }
  NodeRef dst(EdgeRef edge) const { return {schema().parts()[edge.part].dst, edge.dst}; }

  // Identity also works for an element that was deleted since the last compaction.
  Value key(NodeRef node);
  std::string element_id(NodeRef node);
  std::string element_id(EdgeRef edge);
  /// Cypher's id(): the generated key, or else a non-negative hash of the element id.
  std::int64_t numeric_id(NodeRef node);
  std::int64_t numeric_id(EdgeRef edge);

  /// In column order, without nulls.
  Map properties(NodeRef node);
  Map properties(EdgeRef edge);

  /// Lets go of the chunks if they add up to a large share of the cache's budget. Invalidates every Neighbors.
  void release_chunks();

 private:
  struct State;
  SnapshotPtr snapshot_;
  std::unique_ptr<State> state_;
};

}  // namespace anabranch

#include "store/scan/table_scan.h"

#include <algorithm>

#include "store/names.h"

namespace anabranch::store {
namespace {

constexpr std::size_t kEdgesPerBatch = 65536;

std::uint32_t chunk_count(const Snapshot& snapshot, TableIndex table) {
  return snapshot.storage->chunk_size.chunks_for(snapshot.nodes[table]->row_count);
}

std::size_t rows_in_chunk(const Snapshot& snapshot, TableIndex table, std::uint32_t chunk) {
  const ChunkSize size = snapshot.storage->chunk_size;
  return std::min(size.rows(), snapshot.nodes[table]->row_count - size.first_row(chunk));
}

std::vector<NodeRef> live_in_chunk(GraphReader& graph, TableIndex table, std::uint32_t chunk) {
  const Row first = graph.snapshot().storage->chunk_size.first_row(chunk);
  std::vector<NodeRef> nodes(rows_in_chunk(graph.snapshot(), table, chunk));
  nodes.resize(graph.live_nodes(table, first, static_cast<Row>(first + nodes.size()), nodes.data()));
  return nodes;
}

std::size_t count_in_chunk(GraphReader& graph, TableIndex table, std::uint32_t chunk) {
  const NodeTableData& data = *graph.snapshot().nodes[table];
  if (data.live_count == data.row_count) return rows_in_chunk(graph.snapshot(), table, chunk);
  return live_in_chunk(graph, table, chunk).size();
}

}  // namespace

ScanTarget ScanTarget::named(const Schema& schema, std::string_view name) {
  ScanTarget target{std::string(name)};
  if (name.empty()) {
    for (TableIndex table = 0; table < schema.node_tables().size(); ++table) {
      if (!schema.node_table(table).is_declared) target.homes.push_back(table);
    }
    return target;
  }
  const std::span<const TableIndex> labelled = schema.tables_with_label(name);
  const std::optional<TableIndex> type = schema.find_edge_table(name);
  target.is_declared = find_declared(schema, name) || (labelled.empty() && !type);
  target.is_edge = target.is_declared ? require_declared(schema, name).is_edge : labelled.empty();
  if (target.is_edge) {
    target.homes.assign(schema.parts_of(*type).begin(), schema.parts_of(*type).end());
  } else if (target.is_declared) {
    target.homes = {schema.require_declared_node_table(name)};
  } else {
    target.homes.assign(labelled.begin(), labelled.end());
  }
  return target;
}

std::vector<std::uint64_t> chunk_ends(const SnapshotPtr& snapshot, const ScanTarget& target) {
  GraphReader graph(snapshot);
  std::vector<std::uint64_t> ends;
  std::uint64_t position = 0;
  for (const std::uint32_t home : target.homes) {
    const TableIndex table = target.walked(graph.schema(), home);
    for (std::uint32_t chunk = 0; chunk < chunk_count(*snapshot, table); ++chunk) {
      const std::size_t count = count_in_chunk(graph, table, chunk);
      if (count != 0) ends.push_back(position += count);
    }
  }
  return ends;
}

ScanCursor::ScanCursor(const SnapshotPtr& snapshot, ScanTarget target, std::uint64_t begin, std::uint64_t end)
    : graph_(snapshot), target_(std::move(target)), begin_(begin), end_(end) {}

bool ScanCursor::walk_on() {
  while (home_ < target_.homes.size() && position_ < end_) {
    const TableIndex table = target_.walked(graph_.schema(), target_.homes[home_]);
    if (chunk_ == chunk_count(graph_.snapshot(), table)) {
      ++home_;
      chunk_ = 0;
      continue;
    }
    const std::uint32_t chunk = chunk_++;
    const std::uint64_t first = position_;
    position_ += count_in_chunk(graph_, table, chunk);
    if (position_ <= std::max(begin_, first)) continue;
    nodes_ = live_in_chunk(graph_, table, chunk);
    nodes_.resize(std::min(position_, end_) - first);
    node_ = std::max(begin_, first) - first;
    return true;
  }
  return false;
}

// A batch may end within one node's list, however long that is.
void ScanCursor::add_edges(std::vector<EdgeRef>& edges) {
  const PartIndex part = target_.homes[home_];
  AdjacencyReader& adjacency = graph_.adjacency(part, Direction::kOut);
  for (; node_ < nodes_.size(); ++node_, neighbor_ = 0) {
    const Row row = nodes_[node_].row;
    const Neighbors neighbors = adjacency.neighbors(row);
    for (; neighbor_ < neighbors.size; ++neighbor_) {
      if (edges.size() == kEdgesPerBatch) return;
      edges.push_back({part, row, neighbors.rows[neighbor_], neighbors.rank(neighbor_)});
    }
  }
}

std::optional<ScanBatch> ScanCursor::next() {
  ScanBatch batch;
  while (batch.size() == 0) {
    graph_.release_chunks();
    if (node_ >= nodes_.size() && !walk_on()) return std::nullopt;
    if (target_.is_edge) {
      add_edges(batch.edges);
      continue;
    }
    const bool takes_all = target_.is_declared || target_.name.empty();
    for (; node_ < nodes_.size(); ++node_) {
      if (takes_all || graph_.has_label(nodes_[node_], target_.name)) batch.nodes.push_back(nodes_[node_]);
    }
  }
  return batch;
}

}  // namespace anabranch::store

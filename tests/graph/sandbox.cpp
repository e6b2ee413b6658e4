#include "graph/sandbox.h"

#include <algorithm>

#include "base/cache.h"
#include "graph/cell.h"
#include "graph/check.h"
#include "graph/compact.h"
#include "graph/reader.h"

namespace anabranch::test {
namespace {

constexpr std::size_t kCacheBytes = 1U << 28U;

std::string name_of(GraphReader& reader, NodeRef node) {
  return reader.schema().node_table(node.table).is_declared ? reader.key(node).to_text() : "?";
}

std::vector<std::string> edge_lines(GraphReader& reader, NodeRef node, Direction direction) {
  std::vector<std::string> lines;
  for (const PartIndex part : reader.schema().parts_at(node.table, direction)) {
    const Neighbors list = reader.adjacency(part, direction).neighbors(node.row);
    for (std::uint32_t i = 0; i < list.size; ++i) {
      EdgeRef edge{part, node.row, list.rows[i], list.rank(i)};
      if (direction == Direction::kIn) std::swap(edge.src, edge.dst);
      lines.push_back(name_of(reader, reader.src(edge)) + " " + reader.schema().table_of_part(part).name + " " +
                      name_of(reader, reader.dst(edge)) + " " + Value(reader.properties(edge)).to_literal());
    }
  }
  return lines;
}

class MemoryFile : public ChunkFile {
 public:
  MemoryFile(std::vector<Column> columns, std::atomic<std::size_t>& decoded_cells)
      : columns_(std::move(columns)), decoded_cells_(decoded_cells) {}

  std::size_t bytes() const override { return 1; }
  std::size_t column_count() const override { return columns_.size(); }
  bool has_blocks() const override { return true; }
  Column read(std::size_t column, std::size_t first, std::size_t count) const override {
    decoded_cells_ += count;
    CellCollector cells(count);
    for (std::size_t i = first; i < first + count; ++i)
      cells.add({&columns_.at(column), static_cast<std::uint32_t>(i)});
    return cells.finish();
  }
  std::vector<Column> read_all() const override {
    decoded_cells_ += columns_.size() * columns_.front().size();
    return columns_;
  }

 private:
  std::vector<Column> columns_;
  std::atomic<std::size_t>& decoded_cells_;
};

}  // namespace

std::vector<Column> MemoryChunks::read(const ChunkRef& chunk) const { return open(chunk)->read_all(); }

std::shared_ptr<const ChunkFile> MemoryChunks::open(const ChunkRef& chunk) const {
  const std::scoped_lock lock(mutex_);
  ++reads;
  return std::make_shared<const MemoryFile>(files_.at(chunk.digest), decoded_cells);
}

ChunkRef MemoryChunks::write(std::span<const ChunkColumn> columns) {
  const Digest digest = Digest::of(std::to_string(++writes));
  const std::scoped_lock lock(mutex_);
  for (const ChunkColumn& column : columns) files_[digest].push_back(*column.values);
  return {.digest = digest, .rows = columns.front().values->size(), .bytes = 1};
}

InputBatch batch_of(const std::vector<Map>& records) {
  std::vector<std::string> names;
  for (const Map& record : records) {
    for (const auto& [name, value] : record) {
      if (std::ranges::find(names, name) == names.end()) names.push_back(name);
    }
  }
  InputBatch batch{.size = records.size()};
  std::uint32_t position = 0;
  for (const std::string& name : names) {
    std::vector<Value> values;
    InputColumn column{.name = name, .position = ++position};
    for (const Map& record : records) {
      values.push_back(record.find(name) != nullptr ? record.at(name) : Value());
      column.omitted.push_back(record.find(name) == nullptr ? 1 : 0);
    }
    if (std::ranges::count(column.omitted, 1) == 0) column.omitted.clear();
    column.values = share(Column::from_values(values));
    (name == "src" ? batch.src : name == "dst" ? batch.dst : batch.columns.emplace_back()) = std::move(column);
  }
  return batch;
}

std::vector<std::string> dump(const SnapshotPtr& snapshot) {
  GraphReader reader(snapshot);
  std::vector<std::string> lines;
  std::vector<std::string> outgoing;
  std::vector<std::string> incoming;
  for (TableIndex table = 0; table < snapshot->nodes.size(); ++table) {
    std::vector<NodeRef> nodes(snapshot->nodes[table]->row_count);
    nodes.resize(reader.live_nodes(table, 0, static_cast<Row>(nodes.size()), nodes.data()));
    for (const NodeRef node : nodes) {
      std::string labels;
      for (const std::string& label : reader.labels(node)) labels += ":" + label;
      lines.push_back(labels + " " + Value(reader.properties(node)).to_literal());
      std::ranges::copy(edge_lines(reader, node, Direction::kOut), std::back_inserter(outgoing));
      std::ranges::copy(edge_lines(reader, node, Direction::kIn), std::back_inserter(incoming));
    }
  }
  for (auto* list : {&lines, &outgoing, &incoming}) std::ranges::sort(*list);
  EXPECT_EQ(outgoing, incoming);
  lines.insert(lines.end(), outgoing.begin(), outgoing.end());
  return lines;
}

Error error_of(const std::function<void()>& call) {
  try {
    call();
  } catch (const Error& error) {
    return error;
  }
  return {ErrorKind::kInternal, "nothing was thrown"};
}

Sandbox::Sandbox(std::uint32_t chunk_size)
    : head(empty_snapshot(std::make_shared<const GraphStorage>(
          GraphStorage{chunks, std::make_shared<Cache>(kCacheBytes), ChunkSize(chunk_size)}))) {
  apply(CreateTable{.name = "Part",
                    .columns = {{.name = "sku", .type = {TypeId::kString}},
                                {.name = "grams", .type = {TypeId::kInt32}},
                                {.name = "note"}},
                    .key = {"sku"}});
  apply(CreateTable{.name = "CONTAINS",
                    .is_edge = true,
                    .columns = {{.name = "quantity", .type = {TypeId::kInt64}}},
                    .endpoints = {{"Part", "Part"}}});
}

Applied Sandbox::apply(const Change& change) {
  Draft draft(head);
  Applied applied = draft.apply(change, work);
  commit(draft);
  return applied;
}

void Sandbox::commit(const Draft& draft) {
  last_delta = draft.delta(work);
  if (last_delta.empty()) return;
  head = draft.snapshot();
  if (!checks_replay) return;
  const SnapshotPtr replayed = replay(*draft.base(), last_delta);
  EXPECT_EQ(replayed->schema->fingerprint(), head->schema->fingerprint());
  EXPECT_EQ(dump(replayed), dump(head));
  check_snapshot(replayed, work);
}

void Sandbox::compact() {
  head = anabranch::compact(head, work);
  check_snapshot(head, work);
}

SnapshotPtr Sandbox::cold() const {
  Snapshot copy = *head;
  copy.storage = std::make_shared<const GraphStorage>(
      GraphStorage{chunks, std::make_shared<Cache>(kCacheBytes), head->storage->chunk_size});
  return std::make_shared<const Snapshot>(std::move(copy));
}

TableId Sandbox::id(std::string_view table) const {
  const Schema& schema = *head->schema;
  if (const auto nodes = schema.find_declared_node_table(table)) return schema.node_table(*nodes).id;
  return schema.edge_table(schema.require_edge_table(table)).id;
}

}  // namespace anabranch::test

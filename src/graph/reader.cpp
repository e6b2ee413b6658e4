#include "graph/reader.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <exception>
#include <limits>

#include "base/cache.h"
#include "base/hash.h"
#include "graph/column_reader.h"
#include "graph/gather.h"
#include "graph/key_index.h"
#include "graph/keys.h"
#include "graph/tables.h"
#include "value/compare.h"

namespace anabranch {
namespace {

constexpr std::size_t kPrefetchDistance = 16;
constexpr std::size_t kUsualColumns = 6;
/// A reader may hold on to this share of the cache's budget.
constexpr std::size_t kBudgetShare = 4;
/// may_hold looks at a chunk's overlay if it is at most one cell in so many rows.
constexpr std::size_t kRowsPerInspectedCell = 64;
/// Stands for NodeTableData::deleted among a table's columns.
constexpr std::uint32_t kDeletedColumn = kNoIndex;

std::uint64_t pair_key(std::uint32_t high, std::uint32_t low) { return (std::uint64_t{high} << 32U) | low; }

// These let one template serve nodes and edges.
std::uint32_t home_of(NodeRef node) { return node.table; }
std::uint32_t home_of(EdgeRef edge) { return edge.part; }
Row address_of(NodeRef node) { return node.row; }
EdgeSlot address_of(EdgeRef edge) { return {edge.src, edge.dst, edge.rank}; }
const TableDef& table_of(const Schema& schema, NodeRef node) { return schema.node_table(node.table); }
const TableDef& table_of(const Schema& schema, EdgeRef edge) { return schema.table_of_part(edge.part); }

bool are_all_in(PartIndex part, std::span<const EdgeRef> edges) {
  std::uint32_t difference = 0;
  for (const EdgeRef& edge : edges) difference |= edge.part ^ part;
  return difference == 0;
}

ANABRANCH_SIMD void list_nodes(TableIndex table, Row begin, std::uint32_t count, NodeRef* out) {
  for (std::size_t i = 0; i < count; ++i) out[i] = {table, begin + static_cast<Row>(i)};
}

/// Whatever readers hold is then in the cache too, so together they keep no more than their share from being freed.
bool is_far_from_full(const Cache& cache) {
  return !cache.has_evicted() && cache.used_bytes() <= cache.budget_bytes() / kBudgetShare;
}

bool may_overlap(const Value& least, const Value& greatest, const Value& low, const Value& high) {
  return compare(greatest, low) != Comparison::kLess && compare(least, high) != Comparison::kGreater;
}

std::int64_t hash_of_id(std::string_view element_id) {
  return static_cast<std::int64_t>(hash_bytes(element_id) & std::numeric_limits<std::int64_t>::max());
}

}  // namespace

// Column readers are shared with the vectors whose strings point into their chunks.
struct GraphReader::State : SpareReaders::Reader {
  using Reader::Reader;

  absl::flat_hash_map<std::uint64_t, std::shared_ptr<NodeColumnReader>> node_columns{};
  absl::flat_hash_map<std::uint64_t, std::shared_ptr<EdgeColumnReader>> edge_columns{};
  absl::flat_hash_map<std::uint64_t, std::unique_ptr<AdjacencyReader>> adjacencies{};
  std::optional<std::pair<TableIndex, NodeFinder>> first_finder{};  // Mostly the only one.
  absl::flat_hash_map<TableIndex, NodeFinder> finders{};

  NodeFinder& finder_of(TableIndex table) {
    if (!first_finder) first_finder.emplace(table, NodeFinder(snapshot, table));
    return first_finder->first == table ? first_finder->second
                                        : finders.try_emplace(table, snapshot, table).first->second;
  }

  /// The reference lasts until the next call.
  const std::shared_ptr<NodeColumnReader>& reader(NodeRef node, std::uint32_t column) {
    if (node_columns.empty()) node_columns.reserve(kUsualColumns);
    std::shared_ptr<NodeColumnReader>& found = node_columns[pair_key(node.table, column)];
    if (!found) {
      const NodeTableData& data = *snapshot.nodes[node.table];
      found = std::make_shared<NodeColumnReader>(*snapshot.storage,
                                                 column == kDeletedColumn ? data.deleted : data.columns[column],
                                                 data.row_count, Purpose::kQuery);
    }
    return found;
  }

  const std::shared_ptr<EdgeColumnReader>& reader(EdgeRef edge, std::uint32_t column) {
    std::shared_ptr<EdgeColumnReader>& found = edge_columns[pair_key(edge.part, column)];
    if (!found) found = std::make_shared<EdgeColumnReader>(snapshot, edge.part, column, Purpose::kQuery);
    return found;
  }

  template <class Ref>
  Value value(Ref element, std::uint32_t column) {
    return reader(element, column)->cell(address_of(element)).get();
  }

  template <class Ref>
  Map properties(Ref element) {
    const TableDef& table = table_of(*snapshot.schema, element);
    Map entries;
    for (std::uint32_t column = 0; column < table.columns.size(); ++column) {
      if (table.columns[column].is_internal) continue;
      if (Value found = value(element, column); !found.is_null()) {
        entries.set(table.columns[column].name, std::move(found));
      }
    }
    return entries;
  }

  /// Null if the node has the labels of its table.
  Value own_labels(NodeRef node) {
    const TableDef& table = snapshot.schema->node_table(node.table);
    return table.varying_labels.empty() ? Value() : value(node, column_position(table, kLabelsColumn).value());
  }

  /// For elements of several tables, or with nulls among them.
  template <class Ref>
  Vector mixed_property(std::span<const Ref> elements, std::string_view name) {
    using ReaderPtr = std::decay_t<decltype(reader(Ref{}, 0))>;
    auto readers = std::make_shared<absl::flat_hash_map<std::uint32_t, ReaderPtr>>();
    std::uint32_t home = kNoIndex;
    typename ReaderPtr::element_type* current = nullptr;
    Vector values = gather_cells(elements.size(), [&](std::size_t i) {
      const Ref element = elements[i];
      if (home_of(element) == kNoIndex) return Cell{};
      if (home_of(element) != home) {
        home = home_of(element);
        const auto [found, is_new] = readers->try_emplace(home);
        if (is_new) {
          if (const auto column = table_of(*snapshot.schema, element).find_property(name)) {
            found->second = reader(element, *column);
          }
        }
        current = found->second.get();
      }
      return current == nullptr ? Cell{} : current->cell(address_of(element));
    });
    if (values.kind() == VectorKind::kString) values.keep_alive(std::move(readers));
    return values;
  }

  template <class Ref>
  Vector property(GraphReader& graph, std::span<const Ref> elements, std::string_view name) {
    const std::uint32_t home = elements.empty() ? kNoIndex : home_of(elements.front());
    if (home == kNoIndex || !are_all_in(home, elements)) return mixed_property(elements, name);
    const std::optional<std::uint32_t> column = table_of(*snapshot.schema, elements.front()).find_property(name);
    return column ? graph.column(elements, *column) : Vector::repeated(Value(), elements.size());
  }

  std::optional<Row> find_live(GraphReader& graph, TableIndex table, const Value& form) {
    if (form.is_null()) return std::nullopt;
    NodeFinder& finder = finder_of(table);
    const Row row = form.is(ValueKind::kInt) ? finder.find(form.as_int()) : finder.find(form.as_string());
    return graph.exists(NodeRef{table, row}) ? std::optional(row) : std::nullopt;
  }
};

GraphReader::GraphReader(SnapshotPtr snapshot) : snapshot_(std::move(snapshot)) {
  state_.reset(static_cast<State*>(snapshot_->storage->spare_readers->take(*snapshot_).release()));
  if (!state_) state_ = std::make_unique<State>(snapshot_);
}

GraphReader::~GraphReader() {
  const GraphStorage& storage = *snapshot_->storage;
  if (!is_far_from_full(*storage.cache)) {
    storage.spare_readers->clear();
  } else if (std::uncaught_exceptions() == 0) {
    storage.spare_readers->keep(std::move(state_));
  }
}

std::size_t GraphReader::live_nodes(TableIndex table, Row begin, Row end, NodeRef* out) {
  const NodeTableData& data = *snapshot_->nodes[table];
  end = std::min(end, data.row_count);
  std::size_t count = 0;
  if (data.live_count == data.row_count) {
    count = end - std::min(begin, end);
    list_nodes(table, begin, static_cast<std::uint32_t>(count), out);
    return count;
  }
  NodeColumnReader& deleted = *state_->reader(NodeRef{table, 0}, kDeletedColumn);
  for (Row row = begin; row < end; ++row) {
    if (deleted.cell(row).is_null()) out[count++] = {table, row};
  }
  return count;
}

bool GraphReader::exists(NodeRef node) {
  if (node.table >= snapshot_->nodes.size()) return false;
  const NodeTableData& data = *snapshot_->nodes[node.table];
  return node.row < data.row_count &&
         (data.live_count == data.row_count || state_->reader(node, kDeletedColumn)->cell(node.row).is_null());
}

bool GraphReader::exists(EdgeRef edge) {
  return edge.part < snapshot_->edges.size() && exists(src(edge)) &&
         find_edge(adjacency(edge.part, Direction::kOut).neighbors(edge.src), edge.dst, edge.rank) != kNoIndex;
}

std::optional<Row> GraphReader::find_node(TableIndex table, const Value& key) {
  return state_->find_live(*this, table, form_of_equal_key(schema().node_table(table), key));
}

std::optional<NodeRef> GraphReader::find_node(std::string_view element_id) {
  const std::optional<ElementId> id = ElementId::parse(element_id);
  const std::optional<TableIndex> table = id && !id->is_edge ? schema().find_node_table(id->table) : std::nullopt;
  if (!table) return std::nullopt;
  Value form = id->form;
  if (has_integer_key(schema().node_table(*table))) form = id->integer() ? Value(*id->integer()) : Value();
  const std::optional<Row> row = state_->find_live(*this, *table, form);
  return row ? std::optional(NodeRef{*table, *row}) : std::nullopt;
}

AdjacencyReader& GraphReader::adjacency(PartIndex part, Direction direction) {
  std::unique_ptr<AdjacencyReader>& found = state_->adjacencies[pair_key(part, static_cast<std::uint32_t>(direction))];
  if (!found) found = std::make_unique<AdjacencyReader>(*snapshot_, part, direction, Purpose::kQuery);
  return *found;
}

EdgeColumnReader& GraphReader::edge_column(PartIndex part, std::uint32_t column) {
  return *state_->reader(EdgeRef{part, 0, 0, 0}, column);
}

Vector GraphReader::property(std::span<const NodeRef> nodes, std::string_view name) {
  return state_->property(*this, nodes, name);
}

Vector GraphReader::property(std::span<const EdgeRef> edges, std::string_view name) {
  return state_->property(*this, edges, name);
}

Vector GraphReader::column(std::span<const NodeRef> nodes, std::uint32_t column) {
  if (nodes.empty()) return {};
  const std::shared_ptr<NodeColumnReader>& owner = state_->reader(nodes.front(), column);
  NodeColumnReader& reader = *owner;
  const auto read = [&] {
    if (nodes.size() >= kShortestStretch && is_consecutive(nodes)) {
      if (std::optional<Vector> stretch = reader.read_stretch(nodes.front().row, nodes.size()))
        return std::move(*stretch);
    }
    if (std::optional<Vector> plain = reader.gather_plain(nodes)) return std::move(*plain);
    // Rows of one chunk are in the processor's cache soon enough; those spread over a large table are not.
    const bool is_scattered =
        nodes.size() > kPrefetchDistance && nodes.back().row - nodes.front().row > kDefaultChunkSize;
    const std::size_t prefetch_end = is_scattered ? nodes.size() - kPrefetchDistance : 0;
    return gather_cells(nodes.size(), [&reader, nodes, prefetch_end](std::size_t i) {
      if (i < prefetch_end) reader.prefetch(nodes[i + kPrefetchDistance].row);
      return reader.cell(nodes[i].row);
    });
  };
  Vector values = read();
  if (values.kind() == VectorKind::kString) values.keep_alive(owner);
  return values;
}

Vector GraphReader::column(std::span<const EdgeRef> edges, std::uint32_t column) {
  if (edges.empty()) return {};
  if (!are_all_in(edges.front().part, edges))
    return state_->mixed_property(edges, schema().table_of_part(edges[0].part).columns[column].name);

  const std::shared_ptr<EdgeColumnReader>& owner = state_->reader(edges.front(), column);
  Vector values = owner->gather(edges);
  if (values.kind() == VectorKind::kString) values.keep_alive(owner);
  return values;
}

bool GraphReader::may_hold(TableIndex table, std::uint32_t column, std::uint32_t chunk, const Value& low,
                           const Value& high) {
  const GraphStorage& storage = *snapshot_->storage;
  const Layers<Row>& layers = snapshot_->nodes[table]->columns[column];
  const ChunkRef* base = base_chunk(layers, chunk);
  if (base != nullptr && may_overlap(base->min, base->max, low, high)) return true;
  const ChunkOverlay<Row> overlay(layers, chunk, storage);
  if (overlay.size() > 1 + storage.chunk_size.rows() / kRowsPerInspectedCell) return true;
  for (const Slice<Row>& slice : overlay.slices()) {
    for (std::uint32_t i = slice.begin; i < slice.end; ++i) {
      const Value value = slice.cells.values->get(i);
      if (!value.is_null() && may_overlap(value, value, low, high)) return true;
    }
  }
  return false;
}

std::vector<std::string> GraphReader::labels(NodeRef node) {
  return labels_from_cell(schema().node_table(node.table), state_->own_labels(node));
}

bool GraphReader::has_label(NodeRef node, std::string_view label) {
  const TableDef& table = schema().node_table(node.table);
  if (table.is_declared && table.name == label) return true;
  const Value own = std::ranges::binary_search(table.varying_labels, label) ? state_->own_labels(node) : Value();
  if (own.is_null()) return std::ranges::binary_search(table.labels, label);
  return std::ranges::any_of(own.as_list(), [&](const Value& name) { return name.as_string() == label; });
}

Value GraphReader::key(NodeRef node) {
  const TableDef& table = schema().node_table(node.table);
  if (table.key.size() == 1) return state_->value(node, table.key.front());
  List parts;
  for (const std::uint32_t column : table.key) parts.push_back(state_->value(node, column));
  return parts;
}

std::string GraphReader::element_id(NodeRef node) {
  return node_element_id(schema().node_table(node.table), key(node));
}

std::string GraphReader::element_id(EdgeRef edge) {
  const TableDef& table = schema().table_of_part(edge.part);
  const Value own_key = table.key.empty() ? Value() : state_->value(edge, table.key.front());
  if (table.has_generated_key()) return edge_element_id(table, {}, {}, own_key);
  return edge_element_id(table, element_id(src(edge)), element_id(dst(edge)), own_key);
}

std::int64_t GraphReader::numeric_id(NodeRef node) {
  return schema().node_table(node.table).has_generated_key() ? key(node).as_int() : hash_of_id(element_id(node));
}

std::int64_t GraphReader::numeric_id(EdgeRef edge) {
  const TableDef& table = schema().table_of_part(edge.part);
  return table.has_generated_key() ? state_->value(edge, table.key.front()).as_int() : hash_of_id(element_id(edge));
}

Map GraphReader::properties(NodeRef node) { return state_->properties(node); }

Map GraphReader::properties(EdgeRef edge) { return state_->properties(edge); }

void GraphReader::release_chunks() {
  if (is_far_from_full(*snapshot_->storage->cache)) return;
  std::size_t held_bytes = 0;
  for (const auto& [key, reader] : state_->node_columns) held_bytes += reader->held_bytes();
  for (const auto& [key, reader] : state_->edge_columns) held_bytes += reader->held_bytes();
  for (const auto& [key, reader] : state_->adjacencies) held_bytes += reader->held_bytes();
  if (held_bytes <= snapshot_->storage->cache->budget_bytes() / kBudgetShare) return;
  state_->node_columns.clear();
  state_->edge_columns.clear();
  state_->first_finder.reset();
  state_->finders.clear();
  for (const auto& [key, reader] : state_->adjacencies) reader->release();
}

}  // namespace anabranch

#include "graph/column_reader.h"

#include <algorithm>

#include "base/simd.h"
#include "graph/gather.h"
#include "graph/patch.h"

namespace anabranch {
namespace {

/// How many cells can be patched in the time that one takes to read through the runs.
constexpr std::size_t kCellsPerRead = 16;
constexpr std::size_t kFewestPlainReads = 32;
/// A batch below both of these may be read by blocks.
constexpr std::size_t kFewReads = 512;
constexpr std::size_t kFewReadsPerChunk = 4;

/// Whether the edges, all of this chunk, are those stored from position `first` on.
ANABRANCH_SIMD bool lie_side_by_side(const Adjacency& stored, std::span<const EdgeRef> edges, std::uint32_t first) {
  if (!stored.owners.empty() || first + edges.size() > stored.neighbors.size()) return false;
  const std::uint32_t* offsets = stored.offsets.data();
  const Row* neighbors = stored.neighbors.data() + first;
  std::uint32_t difference = 0;
  std::uint32_t ranks = 0;
  for (std::size_t i = 0; i < edges.size(); ++i) {
    difference |= edges[i].dst ^ neighbors[i];
    ranks |= edges[i].rank;
  }
  if (stored.ranks.empty()) difference |= ranks;
  for (std::size_t i = 0; i < edges.size() && !stored.ranks.empty(); ++i) {
    difference |= edges[i].rank ^ stored.ranks[first + i];
  }
  for (std::size_t i = 1; i < edges.size(); ++i) difference |= edges[i].src < edges[i - 1].src ? 1U : 0U;
  if (difference != 0 || edges.back().src - stored.first_row >= stored.list_count) return false;

  // The sources rise, so it is enough that each list's first and last edges here have the right one.
  const std::size_t end = first + edges.size();
  std::uint32_t list = edges.front().src - stored.first_row;
  for (; list < stored.list_count && offsets[list] < end; ++list) {
    const std::size_t low = std::max(offsets[list], first);
    const std::size_t high = std::min<std::size_t>(offsets[list + 1], end);
    if (low < high)
      difference |=
          (edges[low - first].src ^ edges[high - 1 - first].src) | (edges[low - first].src ^ (stored.first_row + list));
  }
  return difference == 0;
}

void translate(Buffer<std::uint32_t>& entries, const std::uint16_t* codes) {
  for (std::uint32_t& entry : entries) entry = codes[entry];
}

template <class Reader, class Address>
ColumnPtr collect(Reader reader, std::span<const Address> addresses) {
  CellCollector cells(addresses.size());
  for (const Address& address : addresses) cells.add(row_of(address) == kNoIndex ? Cell{} : reader.cell(address));
  return share(cells.finish());
}

}  // namespace

NodeColumnReader::NodeColumnReader(const GraphStorage& storage, const Layers<Row>& layers, Row row_count,
                                   Purpose purpose)
    : storage_(storage),
      layers_(layers),
      chunk_size_(storage.chunk_size),
      row_count_(row_count),
      purpose_(purpose),
      ready_(chunk_size_.chunks_for(row_count)) {
  if (purpose == Purpose::kProbe) probe_ = std::make_unique<Probe<Row>>(storage, layers);
}

const Column* NodeColumnReader::hold(ColumnPtr column) {
  held_bytes_ += column->bytes();
  return (first_held_ ? held_.emplace_back(std::move(column)) : first_held_ = std::move(column)).get();
}

const Column* NodeColumnReader::chunk_for(std::uint32_t chunk, std::size_t reads) {
  if (ready_[chunk] != nullptr) return ready_[chunk];
  if (unpatched_.empty() || !unpatched_[chunk]) {
    if (ColumnPtr current = current_column(storage_, layers_, chunk, IfAbsent::kReturnNull)) {
      return ready_[chunk] = hold(std::move(current));
    }
    unpatched_.resize(ready_.size());
    unpatched_[chunk] = std::make_unique<Unpatched>(Unpatched{{layers_, chunk, storage_}});
  }
  if (!unpatched_[chunk]->overlay.is_worth_patching(reads, kCellsPerRead, purpose_)) return nullptr;
  return ready_[chunk] = hold(current_column(storage_, layers_, chunk));
}

const Column* NodeColumnReader::try_plain(std::uint32_t chunk) {
  const Column* column = chunk_for(chunk, 1);
  const Row rows = std::min(chunk_size_.rows(), row_count_ - chunk_size_.first_row(chunk));
  const bool is_plain = column != nullptr && column->null_count() == 0 && column->size() >= rows &&
                        vector_kind_of(*column) == plain_kind_;
  return plain_[chunk] = is_plain ? column : nullptr;
}

template <class T, class Read>
bool NodeColumnReader::gather_plain(std::span<const NodeRef> nodes, T* __restrict out, const Read& read) {
  const ChunkSize chunk_size = chunk_size_;
  const Column* const* plain = plain_.data();
  for (const NodeRef node : nodes) {
    const std::uint32_t chunk = chunk_size.chunk_of(node.row);
    const Column* column = plain[chunk];
    if (column == nullptr && (column = try_plain(chunk)) == nullptr) return false;
    *out++ = read(*column, node.row - chunk_size.first_row(chunk));
  }
  return true;
}

bool NodeColumnReader::gather_ints(std::span<const NodeRef> nodes, std::int64_t* out) {
  const std::uint32_t chunk = chunk_size_.chunk_of(nodes.front().row);
  const Row first = chunk_size_.first_row(chunk);
  if (!are_within(nodes, first, chunk_size_.rows())) {
    return gather_plain(nodes, out, [](const Column& column, Row i) { return column.ints()[i]; });
  }
  const Column* column = plain_chunk(chunk);
  if (column != nullptr) column->ints().gather(nodes, first, out);
  return column != nullptr;
}

StringCodes& NodeColumnReader::codes_after(std::size_t reads) {
  if (!codes_) codes_ = std::make_unique<StringCodes>(ready_.size());
  codes_->count_reads(reads);
  return *codes_;
}

std::optional<Vector> NodeColumnReader::gather_coded(std::span<const NodeRef> nodes) {
  StringCodes& dictionary = codes_after(nodes.size());
  const auto codes_of = [&](std::uint32_t chunk) {
    return plain_chunk(chunk) == nullptr ? nullptr : dictionary.of_entries(chunk, *plain_[chunk]);
  };
  const ChunkSize chunk_size = chunk_size_;
  const std::uint32_t first_chunk = chunk_size.chunk_of(nodes.front().row);
  const std::uint16_t* const first_codes = codes_of(first_chunk);
  if (first_codes == nullptr) return std::nullopt;

  Buffer<std::uint32_t> codes(nodes.size());
  std::uint32_t* __restrict out = codes.data();
  if (const Row first = chunk_size.first_row(first_chunk); are_within(nodes, first, chunk_size.rows())) {
    if (plain_[first_chunk]->has_dictionary()) {
      plain_[first_chunk]->ints().gather(nodes, first, out);
    } else {
      for (const NodeRef node : nodes) *out++ = node.row - first;
    }
    translate(codes, first_codes);
    return dictionary.strings_of(std::move(codes));
  }
  // In two loops, so that the cache misses of the first can overlap.
  const auto entry_at = [](const Column& column, Row i) {
    return column.has_dictionary() ? static_cast<std::uint32_t>(column.ints()[i]) : i;
  };
  if (!gather_plain(nodes, out, entry_at)) return std::nullopt;
  for (const NodeRef node : nodes) {
    const std::uint32_t chunk = chunk_size.chunk_of(node.row);
    const std::uint16_t* const own = dictionary.of_entries(chunk, *plain_[chunk]);
    if (own == nullptr) return std::nullopt;
    *out = own[*out];
    ++out;
  }
  return dictionary.strings_of(std::move(codes));
}

std::optional<Vector> NodeColumnReader::read_stretch(Row first, std::size_t count) {
  const std::uint32_t chunk = chunk_size_.chunk_of(first);
  const std::uint32_t begin = first - chunk_size_.first_row(chunk);
  const Column* column = chunk_for(chunk, count);
  if (column == nullptr || vector_kind_of(*column) == VectorKind::kBoxed || begin + count > column->size()) {
    return std::nullopt;
  }
  const bool may_have_codes = column->has_dictionary() && column->null_count() == 0;
  const std::uint16_t* const own = may_have_codes ? codes_after(count).of_entries(chunk, *column) : nullptr;
  if (own == nullptr) return column->to_vector(begin, count);
  Buffer<std::uint32_t> codes(count);
  column->ints().unpack(begin, count, codes.data());
  translate(codes, own);
  return codes_->strings_of(std::move(codes));
}

std::optional<Vector> NodeColumnReader::gather_plain(std::span<const NodeRef> nodes) {
  if (nodes.size() < kFewestPlainReads) return std::nullopt;
  const bool are_few = nodes.size() < std::min(ready_.size() * kFewReadsPerChunk, kFewReads);
  if (plain_.empty() && are_few && favours_blocks(storage_)) return std::nullopt;
  if (plain_kind_ == VectorKind::kBoxed) {
    const Column* sample = chunk_for(chunk_size_.chunk_of(nodes.front().row), 1);
    if (sample == nullptr) return std::nullopt;
    plain_.resize(ready_.size());
    plain_kind_ = vector_kind_of(*sample);
  }
  if (plain_kind_ == VectorKind::kString) {
    if (std::optional<Vector> coded = gather_coded(nodes)) return coded;
  }
  Vector out(plain_kind_, plain_kind_ == VectorKind::kBoxed ? 0 : nodes.size());
  bool is_plain = false;
  if (plain_kind_ == VectorKind::kInt) {
    is_plain = gather_ints(nodes, out.data<std::int64_t>());
  } else if (plain_kind_ == VectorKind::kFloat) {
    is_plain = gather_plain(nodes, out.data<double>(), [](const Column& column, Row i) { return column.floats()[i]; });
  } else if (plain_kind_ == VectorKind::kString) {
    is_plain = gather_plain(nodes, out.data<std::string_view>(),
                            [](const Column& column, Row i) { return column.string_at(i); });
  }
  return is_plain ? std::optional(std::move(out)) : std::nullopt;
}

Cell NodeColumnReader::load_cell(Row row, std::uint32_t chunk) {
  if (probe_) return probe_->cell(row);
  const std::uint32_t index = row - chunk_size_.first_row(chunk);
  SparseCells* const by_block = sparse();
  if (by_block != nullptr && (unpatched_.empty() || !unpatched_[chunk])) {
    if (const std::optional<Cell> cell = by_block->cell(row)) return *cell;
  }
  if (const Column* column = chunk_for(chunk, 1)) return cell_at(*column, index);
  Unpatched& unpatched = *unpatched_[chunk];
  if (const std::optional<Cell> cell = unpatched.overlay.find(row)) return *cell;
  if (unpatched.base == nullptr) {
    if (const std::optional<Cell> cell = by_block != nullptr ? by_block->base_cell(row) : std::nullopt) return *cell;
    unpatched.base = hold(read_column(storage_, base_chunk(layers_, chunk)));
  }
  return cell_at(*unpatched.base, index);
}

SparseCells* NodeColumnReader::sparse() {
  if (purpose_ != Purpose::kQuery || !favours_blocks(storage_)) return nullptr;
  if (!sparse_) sparse_ = std::make_unique<SparseCells>(storage_, layers_);
  return sparse_.get();
}

LivenessReader::LivenessReader(const Snapshot& snapshot, TableIndex table, Purpose purpose)
    : row_count_(snapshot.nodes[table]->row_count) {
  const NodeTableData& data = *snapshot.nodes[table];
  if (data.live_count != data.row_count) deleted_.emplace(*snapshot.storage, data.deleted, row_count_, purpose);
}

EdgeColumnReader::EdgeColumnReader(const Snapshot& snapshot, PartIndex part, std::uint32_t column, Purpose purpose)
    : storage_(*snapshot.storage),
      out_(snapshot.edges[part]->out),
      layers_(snapshot.edges[part]->columns[column]),
      chunk_size_(storage_.chunk_size),
      purpose_(purpose),
      ready_(chunk_size_.chunks_for(snapshot.nodes[snapshot.schema->parts()[part].src]->row_count)) {
  if (purpose == Purpose::kProbe) probe_ = std::make_unique<Probe<EdgeSlot>>(storage_, layers_, &out_);
}

EdgeColumnReader::Lookup EdgeColumnReader::hold(AdjacencyPtr edges, ColumnPtr values) {
  const Lookup lookup{edges.get(), values.get()};
  held_bytes_ += bytes_of(*edges) + values->bytes();
  held_.push_back(std::move(edges));
  held_.push_back(std::move(values));
  return lookup;
}

EdgeColumnReader::Lookup EdgeColumnReader::hold_base(std::uint32_t chunk) {
  const ChunkRef* values = base_chunk(layers_, chunk);
  return hold(read_adjacency(storage_, values == nullptr ? nullptr : base_chunk(out_, chunk)),
              read_column(storage_, values));
}

EdgeColumnReader::Unpatched& EdgeColumnReader::unpatched(std::uint32_t chunk) {
  unpatched_.resize(ready_.size());
  if (!unpatched_[chunk]) unpatched_[chunk] = std::make_unique<Unpatched>(Unpatched{{layers_, chunk, storage_}});
  return *unpatched_[chunk];
}

void EdgeColumnReader::prepare(std::uint32_t chunk, std::size_t reads) {
  if (ready_[chunk].edges != nullptr) return;
  ColumnPtr values;
  if (unpatched_.empty() || !unpatched_[chunk]) {
    if (!overlay_touches(layers_, chunk)) {
      // Whatever edges have come and gone, the base's values still line up with the base's edges.
      ready_[chunk] = hold_base(chunk);
      return;
    }
    values = current_edge_column(storage_, out_, layers_, chunk, IfAbsent::kReturnNull);
  }
  if (!values) {
    if (!unpatched(chunk).overlay.is_worth_patching(reads, kCellsPerRead, purpose_)) return;
    values = current_edge_column(storage_, out_, layers_, chunk);
  }
  ready_[chunk] = hold(current_adjacency(storage_, out_, chunk), std::move(values));
}

Cell EdgeColumnReader::load_cell(const EdgeSlot& slot) {
  if (probe_) return probe_->cell(slot);
  if (!has_cells(layers_)) return {};
  const std::uint32_t chunk = chunk_size_.chunk_of(slot.row);
  if (ready_[chunk].edges == nullptr) {
    prepare(chunk, 1);
    if (ready_[chunk].edges != nullptr) return cell(slot);
  }
  // Deleted edges come here too, since a patched chunk lacks them.
  Unpatched& layered = unpatched(chunk);
  if (const std::optional<Cell> found = layered.overlay.find(slot)) return *found;
  if (layered.base.edges == nullptr) layered.base = hold_base(chunk);
  return cell_at(*layered.base.values, position_of(*layered.base.edges, slot));
}

template <class Write>
void EdgeColumnReader::locate(std::span<const EdgeRef> edges, const Write& write) {
  // The edges from one source. All lists are asked for before any is searched, so that their cache misses overlap.
  struct Group {
    const Row* neighbors;
    const Column* values;
    std::uint32_t size;  // 0 if the edges must be looked up one by one.
    std::uint32_t first_position;
    std::uint32_t end;
  };
  Buffer<Group> groups(edges.size());
  std::size_t group_count = 0;
  Group* __restrict const out = groups.data();
  for (std::uint32_t i = 1; i < edges.size(); ++i) {
    out[group_count].end = i;
    group_count += edges[i].src != edges[i - 1].src ? 1 : 0;
  }
  out[group_count].end = static_cast<std::uint32_t>(edges.size());
  groups.resize(group_count + 1);
  for (const Group& group : groups) {
    const Row src = edges[group.end - 1].src;
    if (const Adjacency* chunk = ready_[chunk_size_.chunk_of(src)].edges) chunk->prefetch(src);
  }
  for (Group& group : groups) {
    const Row src = edges[group.end - 1].src;
    const Lookup& lookup = ready_[chunk_size_.chunk_of(src)];
    group.size = 0;
    if (lookup.edges == nullptr || !lookup.edges->ranks.empty()) continue;
    const Neighbors list = lookup.edges->of(src);
    if (list.size == 0 || lookup.values->size() < lookup.edges->neighbors.size()) continue;
    const auto first = static_cast<std::uint32_t>(list.rows - lookup.edges->neighbors.data());
    group = {list.rows, lookup.values, list.size, first, group.end};
    __builtin_prefetch(list.rows);
    __builtin_prefetch(lookup.values->address_of(first));
  }

  std::uint32_t i = 0;
  for (const Group group : groups) {
    const auto is_listed_at = [&](std::uint32_t at) {
      return at < group.size && group.neighbors[at] == edges[i].dst && edges[i].rank == 0;
    };
    for (std::uint32_t at = 0; i < group.end;) {
      // The edge before may come again.
      if (at != 0 && is_listed_at(at - 1)) --at;
      if (group.size != 0 && !is_listed_at(at)) at = first_not_below(group.neighbors, group.size, edges[i].dst);
      if (!is_listed_at(at)) {
        write(i, cell({edges[i].src, edges[i].dst, edges[i].rank}));
        ++i;
      }
      for (; i < group.end && is_listed_at(at); ++i, ++at) write(i, Cell{group.values, group.first_position + at});
    }
  }
}

Vector EdgeColumnReader::gather(std::span<const EdgeRef> edges) {
  const Cell first = edges.size() >= kShortestStretch ? stretch_of(edges) : Cell{};
  if (first.column != nullptr && vector_kind_of(*first.column) != VectorKind::kBoxed) {
    return first.column->to_vector(first.index, edges.size());
  }
  const auto is_plain_ints = [](const Column* column) { return column != nullptr && has_plain_ints(*column); };
  if (const Column* last = ready_[chunk_size_.chunk_of(edges.front().src)].values; is_plain_ints(last)) {
    Vector ints(VectorKind::kInt, edges.size());
    auto* __restrict const out = ints.data<std::int64_t>();
    bool are_all_plain = true;
    locate(edges, [&](std::uint32_t i, Cell found) {
      if (found.column != last) {
        are_all_plain = are_all_plain && is_plain_ints(found.column);
        if (!are_all_plain) return;
        last = found.column;
      }
      out[i] = last->ints()[found.index];
    });
    if (are_all_plain) return ints;
  }
  Buffer<Cell> cells(edges.size());
  locate(edges, [&](std::uint32_t i, Cell found) { cells[i] = found; });
  return gather_cells(cells.size(), [all = cells.data()](std::size_t i) { return all[i]; });
}

Cell EdgeColumnReader::stretch_of(std::span<const EdgeRef> edges) {
  const auto slot_of = [](const EdgeRef& edge) { return EdgeSlot{edge.src, edge.dst, edge.rank}; };
  const std::uint32_t chunk = chunk_size_.chunk_of(edges.front().src);
  if (chunk != chunk_size_.chunk_of(edges.back().src)) return {};
  prepare(chunk, edges.size());
  const Lookup& lookup = ready_[chunk];
  if (lookup.edges == nullptr) return {};
  const std::uint32_t first = position_of(*lookup.edges, slot_of(edges.front()));
  if (first == kNoIndex || first + edges.size() > lookup.values->size()) return {};
  return lie_side_by_side(*lookup.edges, edges, first) ? Cell{lookup.values, first} : Cell{};
}

Cell EdgeColumnReader::stretch_of(const Adjacency& edges, Row src, const Neighbors& stretch) {
  const std::uint32_t chunk = chunk_size_.chunk_of(src);
  if (ready_[chunk].edges != &edges) {
    // The edges have been patched already, so their values are worth it too.
    AdjacencyPtr current = current_adjacency(storage_, out_, chunk, IfAbsent::kReturnNull);
    if (current.get() != &edges) return {};
    ready_[chunk] = hold(std::move(current), current_edge_column(storage_, out_, layers_, chunk));
  }
  // A list that was read before its chunk was patched lies elsewhere.
  const Row* const all = edges.neighbors.data();
  if (std::less()(stretch.rows, all) || !std::less()(stretch.rows, all + edges.neighbors.size())) return {};
  const auto first = static_cast<std::uint32_t>(stretch.rows - all);
  return first + stretch.size <= ready_[chunk].values->size() ? Cell{ready_[chunk].values, first} : Cell{};
}

ColumnPtr read_cells_at(const Snapshot& snapshot, TableIndex table, std::uint32_t column, std::span<const Row> rows,
                        Purpose purpose) {
  return collect(NodeColumnReader(snapshot, table, column, purpose), rows);
}

ColumnPtr read_cells_at(const Snapshot& snapshot, PartIndex part, std::uint32_t column, std::span<const EdgeSlot> slots,
                        Purpose purpose) {
  return collect(EdgeColumnReader(snapshot, part, column, purpose), slots);
}

Buffer<EdgeSlot> edges_at(const Snapshot& snapshot, PartIndex part, Direction direction, std::span<const Row> rows) {
  Buffer<EdgeSlot> slots;
  if (snapshot.edges[part]->edge_count == 0) return slots;
  AdjacencyReader adjacency(snapshot, part, direction);
  for (const Row row : rows) {
    const Neighbors list = adjacency.neighbors(row);
    for (std::uint32_t i = 0; i < list.size; ++i) slots.push_back({row, list.rows[i], list.rank(i)});
  }
  return slots;
}

Buffer<Row> live_rows(const Snapshot& snapshot, TableIndex table, std::optional<std::uint32_t> chunk) {
  const ChunkSize chunk_size = snapshot.storage->chunk_size;
  const Row row_count = snapshot.nodes[table]->row_count;
  const Row begin = chunk ? std::min(chunk_size.first_row(*chunk), row_count) : 0;
  const Row count = chunk ? std::min(chunk_size.rows(), row_count - begin) : row_count;
  LivenessReader liveness(snapshot, table);
  Buffer<Row> rows;
  rows.reserve(count);
  for (Row row = begin; row < begin + count; ++row) {
    if (liveness.is_live(row)) rows.push_back(row);
  }
  return rows;
}

Buffer<EdgeSlot> live_slots(const Snapshot& snapshot, PartIndex part, std::optional<std::uint32_t> chunk) {
  const GraphStorage& storage = *snapshot.storage;
  const EdgePartData& data = *snapshot.edges[part];
  const Row row_count = snapshot.nodes[snapshot.schema->parts()[part].src]->row_count;
  Buffer<EdgeSlot> slots;
  if (!chunk) slots.reserve(data.edge_count);
  const std::uint32_t end = chunk ? *chunk + 1 : storage.chunk_size.chunks_for(row_count);
  for (std::uint32_t next = chunk.value_or(0); next < end; ++next) {
    for_each_slot(*current_adjacency(storage, data.out, next),
                  [&](const EdgeSlot& slot, std::uint32_t) { slots.push_back(slot); });
  }
  return slots;
}

}  // namespace anabranch

#include <algorithm>

#include "base/simd.h"
#include "graph/column_reader.h"
#include "graph/gather.h"
#include "graph/patch.h"

namespace anabranch {
namespace {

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

}  // namespace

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

}  // namespace anabranch

#include "graph/patch.h"

#include "base/cache.h"
#include "base/hash.h"
#include "graph/topology.h"

namespace anabranch {
namespace {

template <class Patch>
auto through_cache(const GraphStorage& storage, const Digest& key, IfAbsent if_absent, Patch patch) {
  using Patched = typename decltype(patch())::element_type;
  if (if_absent == IfAbsent::kReturnNull) return std::static_pointer_cast<Patched>(storage.cache->find(key));
  return std::static_pointer_cast<Patched>(storage.cache->get(key, [&] {
    auto patched = patch();
    const std::size_t bytes = bytes_of(*patched);
    return Cache::Item{std::move(patched), bytes};
  }));
}

/// Calls visit(slot, position in the base or kNoIndex) for each edge of the patched chunk.
template <class Visit>
void for_each_current_slot(const Adjacency& base, const ChunkOverlay<EdgeSlot>& overlay, Visit visit) {
  for_each_patched_slot([&](auto each) { for_each_slot(base, each); }, lay_over(overlay.slices()), visit);
}

/// The overlay's cells if one run has them all. A load's are like that, and need no merging.
template <class Address>
const Slice<Address>* only_slice(const ChunkOverlay<Address>& overlay) {
  return overlay.slices().size() == 1 ? &overlay.slices().front() : nullptr;
}

/// Whether the overlay only adds edges, and all in one run.
const Slice<EdgeSlot>* only_additions(const ChunkOverlay<EdgeSlot>& overlay) {
  const Slice<EdgeSlot>* slice = only_slice(overlay);
  return slice != nullptr && slice->cells.values->null_count() == 0 ? slice : nullptr;
}

}  // namespace

ColumnPtr patch_column(const GraphStorage& storage, const Layers<Row>& layers, std::uint32_t chunk,
                       const Column* erased) {
  const ColumnPtr base = read_column(storage, base_chunk(layers, chunk));
  const ChunkOverlay<Row> overlay(layers, chunk, storage);
  Overlaid<Row> changes = lay_over(overlay.slices());
  const auto base_source = static_cast<std::uint32_t>(changes.sources.size());
  changes.sources.push_back(base.get());

  const Row first_row = storage.chunk_size.first_row(chunk);
  const std::size_t reach = changes.addresses.empty() ? 0 : changes.addresses.back() - first_row + 1;
  Buffer<CellPick> picks(std::max(base->size(), reach));
  for (std::uint32_t i = 0; i < picks.size(); ++i) picks[i] = {i < base->size() ? base_source : kNoIndex, i};
  for (std::size_t i = 0; i < changes.addresses.size(); ++i) picks[changes.addresses[i] - first_row] = changes.picks[i];
  for (std::size_t i = 0; erased != nullptr && i < std::min(picks.size(), erased->size()); ++i) {
    if (!erased->is_null(i)) picks[i].source = kNoIndex;
  }
  return share(Column::gather(changes.sources, picks));
}

AdjacencyPtr patch_adjacency(const GraphStorage& storage, const Layers<EdgeSlot>& layers, std::uint32_t chunk) {
  const AdjacencyPtr base = read_adjacency(storage, base_chunk(layers, chunk));
  const ChunkOverlay<EdgeSlot> overlay(layers, chunk, storage);
  AdjacencyBuilder builder(base->neighbors.size() + overlay.size());
  if (const Slice<EdgeSlot>* added = base->neighbors.empty() ? only_additions(overlay) : nullptr) {
    for (const EdgeSlot& slot : added->addresses()) builder.add(slot);
  } else {
    for_each_current_slot(*base, overlay, [&](const EdgeSlot& slot, std::uint32_t) { builder.add(slot); });
  }
  return builder.finish();
}

ColumnPtr patch_edge_column(const GraphStorage& storage, const Layers<EdgeSlot>& out, const Layers<EdgeSlot>& layers,
                            std::uint32_t chunk) {
  const AdjacencyPtr base_edges = read_adjacency(storage, base_chunk(out, chunk));
  const ChunkOverlay<EdgeSlot> edge_overlay(out, chunk, storage);
  const ColumnPtr base = read_column(storage, base_chunk(layers, chunk));
  const ChunkOverlay<EdgeSlot> overlay(layers, chunk, storage);
  const Slice<EdgeSlot>* added = base_edges->neighbors.empty() ? only_additions(edge_overlay) : nullptr;
  if (const Slice<EdgeSlot>* values = only_slice(overlay);
      added != nullptr && values != nullptr && values->addresses().size() == values->cells.size() &&
      std::ranges::equal(added->addresses(), values->addresses())) {
    return values->cells.values;
  }
  Overlaid<EdgeSlot> changes = lay_over(overlay.slices());
  const auto base_source = static_cast<std::uint32_t>(changes.sources.size());
  changes.sources.push_back(base.get());

  Buffer<CellPick> picks(base_edges->neighbors.size() + edge_overlay.size());
  std::size_t size = 0;
  std::size_t next = 0;
  for_each_current_slot(*base_edges, edge_overlay, [&](const EdgeSlot& slot, std::uint32_t position) {
    while (next < changes.addresses.size() && changes.addresses[next] < slot) ++next;
    if (next < changes.addresses.size() && changes.addresses[next] == slot) {
      picks[size++] = changes.picks[next++];
    } else {
      picks[size++] = {position < base->size() ? base_source : kNoIndex, position};
    }
  });
  picks.resize(size);
  return share(Column::gather(changes.sources, picks));
}

ColumnPtr current_column(const GraphStorage& storage, const Layers<Row>& layers, std::uint32_t chunk,
                         IfAbsent if_absent) {
  if (!overlay_touches(layers, chunk)) return read_column(storage, base_chunk(layers, chunk));
  return through_cache(storage, chunk_version(layers, chunk), if_absent,
                       [&] { return patch_column(storage, layers, chunk); });
}

AdjacencyPtr current_adjacency(const GraphStorage& storage, const Layers<EdgeSlot>& layers, std::uint32_t chunk,
                               IfAbsent if_absent) {
  if (!overlay_touches(layers, chunk)) return read_adjacency(storage, base_chunk(layers, chunk));
  return through_cache(storage, chunk_version(layers, chunk), if_absent,
                       [&] { return patch_adjacency(storage, layers, chunk); });
}

ColumnPtr current_edge_column(const GraphStorage& storage, const Layers<EdgeSlot>& out, const Layers<EdgeSlot>& layers,
                              std::uint32_t chunk, IfAbsent if_absent) {
  const ChunkRef* base = base_chunk(layers, chunk);
  if (!overlay_touches(layers, chunk) && (base == nullptr || !overlay_touches(out, chunk))) {
    return read_column(storage, base);
  }
  const Digest values = chunk_version(layers, chunk);
  const Digest edges = chunk_version(out, chunk);
  return through_cache(storage, {hash_combine(values.high, edges.high), hash_combine(values.low, edges.low)}, if_absent,
                       [&] { return patch_edge_column(storage, out, layers, chunk); });
}

}  // namespace anabranch

#pragma once

#include <cstdint>

#include "graph/files.h"
#include "graph/overlay.h"

// A base chunk with the overlay applied, for readers and for compaction.

namespace anabranch {

/// Rows that have a value in `erased`, which is a chunk of NodeTableData::deleted, come out as null.
ColumnPtr patch_column(const GraphStorage& storage, const Layers<Row>& layers, std::uint32_t chunk,
                       const Column* erased = nullptr);
AdjacencyPtr patch_adjacency(const GraphStorage& storage, const Layers<EdgeSlot>& layers, std::uint32_t chunk);
/// Lines up with the patched chunk of `out`.
ColumnPtr patch_edge_column(const GraphStorage& storage, const Layers<EdgeSlot>& out, const Layers<EdgeSlot>& layers,
                            std::uint32_t chunk);

enum class IfAbsent : std::uint8_t { kPatch, kReturnNull };

// The same through the cache, where every version with the same changes to the chunk finds it.
// A chunk that the overlay does not touch is never absent.
ColumnPtr current_column(const GraphStorage& storage, const Layers<Row>& layers, std::uint32_t chunk,
                         IfAbsent if_absent = IfAbsent::kPatch);
AdjacencyPtr current_adjacency(const GraphStorage& storage, const Layers<EdgeSlot>& layers, std::uint32_t chunk,
                               IfAbsent if_absent = IfAbsent::kPatch);
ColumnPtr current_edge_column(const GraphStorage& storage, const Layers<EdgeSlot>& out, const Layers<EdgeSlot>& layers,
                              std::uint32_t chunk, IfAbsent if_absent = IfAbsent::kPatch);

/// Calls visit(slot, index) for each edge of a base that is still there, and each that `changes` adds, in order.
/// `for_each_in_base` calls its argument with (slot, index); an edge that is not in the base has the index kNoIndex.
template <class ForEach, class Visit>
void for_each_patched_slot(ForEach for_each_in_base, const Overlaid<EdgeSlot>& changes, Visit visit) {
  constexpr EdgeSlot kEnd{kNoIndex, kNoIndex, kNoIndex};
  std::size_t next = 0;
  EdgeSlot changed = changes.addresses.empty() ? kEnd : changes.addresses.front();
  const auto take_change = [&](std::uint32_t index) {
    if (!changes.cell(next).is_null()) visit(changed, index);
    changed = ++next < changes.addresses.size() ? changes.addresses[next] : kEnd;
  };
  for_each_in_base([&](const EdgeSlot& slot, std::uint32_t index) {
    while (changed < slot) take_change(kNoIndex);
    if (changed == slot) {
      take_change(index);
    } else {
      visit(slot, index);
    }
  });
  while (changed != kEnd) take_change(kNoIndex);
}

}  // namespace anabranch

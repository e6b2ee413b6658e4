#include "graph/adjacency.h"

#include <algorithm>
#include <optional>

#include <absl/container/flat_hash_map.h>

#include "graph/blocks.h"
#include "graph/gather.h"
#include "graph/patch.h"
#include "graph/topology.h"

namespace anabranch {
namespace {

/// How many edges can be patched in the time that one list takes to read through the runs.
constexpr std::size_t kEdgesPerRead = 64;

ANABRANCH_SIMD void add_lengths(const std::uint32_t* offsets, std::size_t count, std::int64_t* __restrict totals) {
  for (std::size_t i = 0; i < count; ++i) totals[i] += offsets[i + 1] - offsets[i];
}

}  // namespace

struct AdjacencyReader::State {
  struct Unpatched {
    ChunkOverlay<EdgeSlot> overlay;
    const Adjacency* base = nullptr;  ///< Null until it is decoded whole.
  };

  const GraphStorage& storage;
  const Layers<EdgeSlot>& layers;
  Purpose purpose;
  std::vector<AdjacencyPtr> chunks{};
  absl::flat_hash_map<std::uint32_t, Unpatched> unpatched{};
  std::vector<Buffer<std::uint32_t>> lists{};
  std::size_t held_bytes = 0;

  const Adjacency* hold(AdjacencyPtr chunk) {
    held_bytes += bytes_of(*chunk);
    return chunks.emplace_back(std::move(chunk)).get();
  }

  /// The row's list in the base, or nullopt if the chunk is to be decoded whole.
  std::optional<Neighbors> list_by_block(Row row, std::uint32_t chunk) {
    const ChunkRef* base = base_chunk(layers, chunk);
    if (purpose != Purpose::kQuery || !should_read_list_by_block(storage, base)) return std::nullopt;
    const std::optional<Buffer<EdgeSlot>> slots = BaseEdges(storage, base, Purpose::kProbe).short_list(row);
    if (!slots) return std::nullopt;
    AdjacencyBuilder builder(slots->size());
    for (const EdgeSlot& slot : *slots) builder.add(slot);
    return hold(builder.finish())->of(row);
  }

  Neighbors base_list(Row row, std::uint32_t chunk, const Adjacency*& whole) {
    if (whole == nullptr) {
      if (const std::optional<Neighbors> list = list_by_block(row, chunk)) return *list;
      whole = hold(read_adjacency(storage, base_chunk(layers, chunk)));
    }
    return whole->of(row);
  }

  Neighbors patch_list(Row row, const Neighbors& base, const Overlaid<EdgeSlot>& changes) {
    const std::size_t most = base.size + changes.addresses.size();
    std::uint32_t* const rows = lists.emplace_back(2 * most).data();
    std::uint32_t* const ranks = rows + most;
    held_bytes += 2 * most * sizeof(Row);
    Neighbors list{rows};
    const auto for_each_in_base = [&](auto visit) {
      for (std::uint32_t i = 0; i < base.size; ++i) visit(EdgeSlot{row, base.rows[i], base.rank(i)}, i);
    };
    for_each_patched_slot(for_each_in_base, changes, [&](const EdgeSlot& slot, std::uint32_t) {
      rows[list.size] = slot.neighbor;
      ranks[list.size++] = slot.rank;
      if (slot.rank != 0) list.ranks = ranks;
    });
    return list;
  }
};

AdjacencyReader::AdjacencyReader(const Snapshot& snapshot, PartIndex part, Direction direction, Purpose purpose)
    : chunk_size_(snapshot.storage->chunk_size) {
  const bool is_out = direction == Direction::kOut;
  const EdgePart& ends = snapshot.schema->parts()[part];
  const EdgePartData& data = *snapshot.edges[part];
  ready_.resize(chunk_size_.chunks_for(snapshot.nodes[is_out ? ends.src : ends.dst]->row_count));
  state_ = std::make_unique<State>(State{*snapshot.storage, is_out ? data.out : data.in, purpose});
}

AdjacencyReader::~AdjacencyReader() = default;

Neighbors AdjacencyReader::load_neighbors(Row row) {
  State& state = *state_;
  const std::uint32_t chunk = chunk_size_.chunk_of(row);
  if (!overlay_touches(state.layers, chunk)) return state.base_list(row, chunk, ready_[chunk]);
  auto found = state.unpatched.find(chunk);
  if (found == state.unpatched.end()) {
    if (AdjacencyPtr current = current_adjacency(state.storage, state.layers, chunk, IfAbsent::kReturnNull)) {
      ready_[chunk] = state.hold(std::move(current));
      return ready_[chunk]->of(row);
    }
    found = state.unpatched.emplace(chunk, State::Unpatched{{state.layers, chunk, state.storage}}).first;
  }
  auto& [overlay, base] = found->second;
  const Neighbors list = state.base_list(row, chunk, base);
  const Overlaid<EdgeSlot> changes = overlay.between({row, 0, 0}, {row, kNoIndex, kNoIndex});
  const std::size_t copied = changes.addresses.empty() ? 0 : list.size + changes.addresses.size();
  if (overlay.is_worth_patching(1 + copied / kEdgesPerRead, kEdgesPerRead, state.purpose)) {
    ready_[chunk] = state.hold(current_adjacency(state.storage, state.layers, chunk));
    return ready_[chunk]->of(row);
  }
  return changes.addresses.empty() ? list : state.patch_list(row, list, changes);
}

std::size_t AdjacencyReader::held_bytes() const { return state_->held_bytes; }

void AdjacencyReader::release() {
  std::ranges::fill(ready_, nullptr);
  state_ = std::make_unique<State>(State{state_->storage, state_->layers, state_->purpose});
}

std::uint32_t Adjacency::owned_list_of(Row row) const {
  const auto found = std::lower_bound(owners.begin(), owners.end(), row);
  return found != owners.end() && *found == row ? static_cast<std::uint32_t>(found - owners.begin()) : list_count;
}

void AdjacencyReader::add_degrees(std::span<const NodeRef> nodes, std::int64_t* __restrict counts) {
  const Adjacency* chunk = nodes.empty() ? nullptr : ready_chunk(nodes.front().row);
  if (chunk != nullptr && chunk->owners.empty() && is_consecutive(nodes) && nodes.front().row >= chunk->first_row &&
      nodes.back().row - chunk->first_row < chunk->list_count) {
    const std::uint32_t* offsets = chunk->offsets.data() + (nodes.front().row - chunk->first_row);
    add_lengths(offsets, nodes.size(), counts);
    return;
  }
  for (std::size_t i = 0; i < nodes.size(); ++i) counts[i] += neighbors(nodes[i].row).size;
}

}  // namespace anabranch

#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "graph/cell.h"
#include "graph/run.h"

namespace anabranch {

/// Slices laid over each other: each address once, with where its newest cell is. Points into the slices' columns.
template <class Address>
struct Overlaid {
  Buffer<Address> addresses;
  Buffer<CellPick> picks;
  std::vector<const Column*> sources;

  Cell cell(std::size_t index) const { return {sources[picks[index].source], picks[index].row}; }
};

/// The slices come oldest first. Patching, compaction and the merging of runs all rest on this.
template <class Address>
Overlaid<Address> lay_over(std::span<const Slice<Address>> slices);

/// The cells come oldest first.
template <class Address>
Cells<Address> merge_cells(std::span<const Cells<Address>> layers);
template <class Address>
RunPtr<Address> merge_runs(std::span<const RunPtr<Address>> runs, const GraphStorage& storage);

/// Where the newest runs begin that are close enough in size to be merged with those from `first` on.
/// Runs that are stored or in pieces count only if `with_stored`.
template <class Address>
std::size_t tier_start(const Layers<Address>& layers, std::size_t first, bool with_stored);

/// Adds the cells as a new run, and merges the newest tier. Reads no file.
template <class Address>
void push_run(Layers<Address>& layers, Cells<Address> cells, const GraphStorage& storage);

/// Null if the chunk has no file.
template <class Address>
const ChunkRef* base_chunk(const Layers<Address>& layers, std::uint32_t chunk) {
  if (!layers.base || chunk >= layers.base->size() || !(*layers.base)[chunk].digest) return nullptr;
  return &(*layers.base)[chunk];
}

template <class Address>
bool has_cells(const Layers<Address>& layers) {
  return !layers.runs.empty() || (layers.base && !layers.base->empty());
}

template <class Address>
bool overlay_touches(const Layers<Address>& layers, std::uint32_t chunk) {
  return std::ranges::any_of(layers.runs, [chunk](const auto& run) { return run->find_stamp(chunk) != nullptr; });
}

/// Adds the chunks that the runs touch to a sorted set.
template <class Address>
void add_touched_chunks(const Layers<Address>& layers, std::vector<std::uint32_t>& chunks);

/// Names the chunk's content, overlay included, without reading it: equal names mean equal cells.
template <class Address>
Digest chunk_version(const Layers<Address>& layers, std::uint32_t chunk);

/// What the runs hold of one chunk. It must not outlive them.
template <class Address>
class ChunkOverlay {
 public:
  ChunkOverlay(const Layers<Address>& layers, std::uint32_t chunk, const GraphStorage& storage);

  bool empty() const { return slices_.empty(); }
  /// Overwritten cells included.
  std::size_t size() const { return size_; }
  /// Oldest first.
  std::span<const Slice<Address>> slices() const { return slices_; }

  std::optional<Cell> find(const Address& address) const {
    for (auto slice = slices_.rbegin(); slice != slices_.rend(); ++slice) {
      const std::span<const Address> addresses = slice->addresses();
      const auto found = std::lower_bound(addresses.begin(), addresses.end(), address);
      if (found != addresses.end() && *found == address) {
        return Cell{slice->cells.values.get(), slice->begin + static_cast<std::uint32_t>(found - addresses.begin())};
      }
    }
    return std::nullopt;
  }
  /// The cells with low <= address <= high.
  Overlaid<Address> between(const Address& low, const Address& high) const;

  /// Counts reads that go through the runs, and tells whether all such reads so far have cost as much as patching
  /// the chunk would, given how many cells can be patched in the time of one read. For a query, the cost of the
  /// writes since the last patch counts too: after a large change, it need not first be slow. Requires !empty().
  bool is_worth_patching(std::size_t reads, std::size_t cells_per_read, Purpose purpose) const;

 private:
  const Layers<Address>* layers_;
  std::vector<Slice<Address>> slices_;
  std::size_t size_ = 0;
  std::size_t base_size_ = 0;
  std::size_t unpatched_cells_ = 0;
  const Run<Address>* newest_ = nullptr;
  const ChunkStamp* newest_stamp_ = nullptr;
};

}  // namespace anabranch

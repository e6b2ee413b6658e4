#include "graph/overlay.h"

#include "base/fail.h"
#include "base/hash.h"

namespace anabranch {
namespace {

/// A run stays apart from those after it while it is more than this many times their size.
constexpr std::size_t kTierRatio = 2;
/// The fixed cost of a patch, and the cost of committing one cell, in reads through the runs.
constexpr std::size_t kFreeReads = 4;
constexpr std::size_t kReadsPerWrite = 4;

/// Puts a slice under what is there already.
template <class Address>
void lay_under(Overlaid<Address>& above, const Slice<Address>& slice, std::uint32_t source) {
  const Buffer<Address>& below = *slice.cells.addresses;
  const std::size_t most = above.addresses.size() + (slice.end - slice.begin);
  if (most >= kNoIndex) fail(ErrorKind::kLimit, "a column has too many changes in memory; compact the store first");
  Buffer<Address> addresses(most);
  Buffer<CellPick> picks(most);
  std::size_t size = 0;
  std::uint32_t next = slice.begin;
  const auto copy_next = [&] {
    addresses[size] = below[next];
    picks[size++] = {source, next++};
  };
  for (std::size_t i = 0; i < above.addresses.size(); ++i) {
    while (next < slice.end && below[next] < above.addresses[i]) copy_next();
    if (next < slice.end && below[next] == above.addresses[i]) ++next;
    addresses[size] = above.addresses[i];
    picks[size++] = above.picks[i];
  }
  while (next < slice.end) copy_next();
  addresses.resize(size);
  picks.resize(size);
  above.addresses = std::move(addresses);
  above.picks = std::move(picks);
}

}  // namespace

template <class Address>
Overlaid<Address> lay_over(std::span<const Slice<Address>> slices) {
  Overlaid<Address> result;
  result.sources.resize(slices.size());
  // Newest first: those are the small ones, so the large ones are copied least often.
  for (auto source = static_cast<std::uint32_t>(slices.size()); source-- > 0;) {
    result.sources[source] = slices[source].cells.values.get();
    lay_under(result, slices[source], source);
  }
  return result;
}

template <class Address>
Cells<Address> merge_cells(std::span<const Cells<Address>> layers) {
  if (layers.size() == 1) return layers.front();
  if (layers.size() > 8) {
    // Halving keeps many layers of one size from costing their square.
    const std::size_t half = layers.size() / 2;
    const std::vector<Cells<Address>> halves{merge_cells(layers.first(half)), merge_cells(layers.subspan(half))};
    return merge_cells<Address>(halves);
  }
  std::vector<Slice<Address>> slices;
  slices.reserve(layers.size());
  for (const Cells<Address>& cells : layers) slices.push_back({cells, 0, static_cast<std::uint32_t>(cells.size())});
  Overlaid<Address> merged = lay_over<Address>(slices);
  return {std::make_shared<const Buffer<Address>>(std::move(merged.addresses)),
          share(Column::gather(merged.sources, merged.picks))};
}

template <class Address>
RunPtr<Address> merge_runs(std::span<const RunPtr<Address>> runs, const GraphStorage& storage) {
  if (runs.size() == 1) return runs.front();
  std::vector<Cells<Address>> layers;
  layers.reserve(runs.size());
  for (const RunPtr<Address>& run : runs) layers.push_back(run->cells(storage));
  Cells<Address> cells = merge_cells<Address>(layers);

  std::vector<ChunkStamp> stamps = split_by_chunk(*cells.addresses, storage.chunk_size);
  std::vector<std::uint32_t> unpatched(stamps.size());
  for (const RunPtr<Address>& run : runs) {
    auto sum = stamps.begin();
    for (const ChunkStamp& stamp : run->stamps()) {
      sum = std::ranges::lower_bound(sum, stamps.end(), stamp.chunk, {}, &ChunkStamp::chunk);
      sum->stamp += stamp.stamp;
      unpatched[sum - stamps.begin()] += run->unpatched_cells(stamp);
    }
  }
  auto merged = std::make_shared<const Run<Address>>(std::move(cells), std::move(stamps));
  for (std::size_t i = 0; i < unpatched.size(); ++i) merged->set_unpatched_cells(merged->stamps()[i], unpatched[i]);
  return merged;
}

template <class Address>
std::size_t tier_start(const Layers<Address>& layers, std::size_t first, bool with_stored) {
  std::size_t size = 0;
  for (std::size_t i = first; i < layers.runs.size(); ++i) size += layers.runs[i]->size();
  for (; first > 0; --first) {
    const Run<Address>& older = *layers.runs[first - 1];
    if (older.size() > size * kTierRatio || ((older.is_stored() || older.is_in_pieces()) && !with_stored)) break;
    size += older.size();
  }
  return first;
}

template <class Address>
void push_run(Layers<Address>& layers, Cells<Address> cells, const GraphStorage& storage) {
  layers.runs.push_back(std::make_shared<const Run<Address>>(std::move(cells), storage.chunk_size));
  const std::size_t first = tier_start(layers, layers.runs.size() - 1, false);
  layers.runs[first] = merge_runs<Address>(std::span(layers.runs).subspan(first), storage);
  layers.runs.resize(first + 1);
}

template <class Address>
void add_touched_chunks(const Layers<Address>& layers, std::vector<std::uint32_t>& chunks) {
  for (const RunPtr<Address>& run : layers.runs) {
    for (const ChunkStamp& stamp : run->stamps()) chunks.push_back(stamp.chunk);
  }
  std::ranges::sort(chunks);
  chunks.erase(std::unique(chunks.begin(), chunks.end()), chunks.end());
}

template <class Address>
Digest chunk_version(const Layers<Address>& layers, std::uint32_t chunk) {
  const ChunkRef* base = base_chunk(layers, chunk);
  Digest version = base == nullptr ? Digest{} : base->digest;
  for (const RunPtr<Address>& run : layers.runs) {
    if (const ChunkStamp* stamp = run->find_stamp(chunk)) {
      version.high += stamp->stamp;
      version.low -= stamp->stamp;
    }
  }
  return version;
}

template <class Address>
ChunkOverlay<Address>::ChunkOverlay(const Layers<Address>& layers, std::uint32_t chunk, const GraphStorage& storage)
    : layers_(&layers) {
  if (const ChunkRef* base = base_chunk(layers, chunk)) base_size_ = base->rows;
  for (const RunPtr<Address>& run : layers.runs) {
    const ChunkStamp* stamp = run->find_stamp(chunk);
    if (stamp == nullptr) continue;
    if (slices_.empty()) slices_.reserve(layers.runs.size());
    slices_.push_back(run->slice(*stamp, storage));
    size_ += slices_.back().end - slices_.back().begin;
    unpatched_cells_ += run->unpatched_cells(*stamp);
    newest_ = run.get();
    newest_stamp_ = stamp;
  }
}

template <class Address>
bool ChunkOverlay<Address>::is_worth_patching(std::size_t reads, std::size_t cells_per_read, Purpose purpose) const {
  const std::size_t cost = kFreeReads + (base_size_ + size_) / cells_per_read;
  const std::uint64_t spent = newest_->count_reads(*newest_stamp_, reads);
  const std::size_t on_writes =
      purpose == Purpose::kQuery && spent > kFreeReads ? unpatched_cells_ * kReadsPerWrite : 0;
  if (spent + on_writes <= cost) return false;
  // Each written cell pays for one patch. Counted as reads, they keep this answer true for other readers.
  newest_->count_reads(*newest_stamp_, on_writes);
  for (const RunPtr<Address>& run : layers_->runs) {
    if (const ChunkStamp* stamp = run->find_stamp(newest_stamp_->chunk)) run->set_unpatched_cells(*stamp, 0);
  }
  return true;
}

template <class Address>
Overlaid<Address> ChunkOverlay<Address>::between(const Address& low, const Address& high) const {
  std::vector<Slice<Address>> narrowed;
  for (const Slice<Address>& slice : slices_) {
    const std::span<const Address> addresses = slice.addresses();
    const auto first = std::lower_bound(addresses.begin(), addresses.end(), low);
    if (first == addresses.end() || high < *first) continue;
    const auto last = std::upper_bound(first, addresses.end(), high);
    narrowed.push_back({slice.cells, slice.begin + static_cast<std::uint32_t>(first - addresses.begin()),
                        slice.begin + static_cast<std::uint32_t>(last - addresses.begin())});
  }
  return lay_over<Address>(narrowed);
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define ANABRANCH_INSTANTIATE(Address)                                                        \
  template Overlaid<Address> lay_over(std::span<const Slice<Address>>);                       \
  template Cells<Address> merge_cells(std::span<const Cells<Address>>);                       \
  template RunPtr<Address> merge_runs(std::span<const RunPtr<Address>>, const GraphStorage&); \
  template std::size_t tier_start(const Layers<Address>&, std::size_t, bool);                 \
  template void push_run(Layers<Address>&, Cells<Address>, const GraphStorage&);              \
  template void add_touched_chunks(const Layers<Address>&, std::vector<std::uint32_t>&);      \
  template Digest chunk_version(const Layers<Address>&, std::uint32_t);                       \
  template class ChunkOverlay<Address>;
// NOLINTEND(bugprone-macro-parentheses)
ANABRANCH_INSTANTIATE(Row)
ANABRANCH_INSTANTIATE(EdgeSlot)

}  // namespace anabranch

#include "graph/topology.h"

#include <bit>
#include <numeric>
#include <utility>
#include <vector>

#include "base/work.h"

namespace anabranch {
namespace {

/// Rows without edges get empty lists, which makes a lookup one subtraction, until they are this many times the rest.
constexpr std::size_t kSparseRatio = 16;
/// Fewer slots than this are sorted by comparison.
constexpr std::size_t kRadixSortFrom = 4096;
/// Few enough that the ends of all the buckets stay in the processor's cache while slots are dealt out.
constexpr unsigned kBucketBits = 9;

/// Sorts slots whose rows lie in [first_row, first_row + row_count): by counting, and then each row's few.
void sort_bucket(std::span<EdgeSlot> slots, Row first_row, std::size_t row_count) {
  if (slots.size() * 4 < row_count) {
    std::sort(slots.begin(), slots.end());
    return;
  }
  std::vector<std::uint32_t> ends(row_count);
  for (const EdgeSlot& slot : slots) ++ends[slot.row - first_row];
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), 0U);
  Buffer<std::uint64_t> targets(slots.size());
  for (const EdgeSlot& slot : slots) {
    targets[ends[slot.row - first_row]++] = (std::uint64_t{slot.neighbor} << 32U) | slot.rank;
  }
  std::uint32_t begin = 0;
  for (std::size_t list = 0; list < row_count; ++list) {
    const std::span<std::uint64_t> own(targets.data() + begin, ends[list] - begin);
    if (!std::is_sorted(own.begin(), own.end())) std::sort(own.begin(), own.end());
    for (const std::uint64_t target : own) {
      slots[begin++] = {static_cast<Row>(first_row + list), static_cast<Row>(target >> 32U),
                        static_cast<std::uint32_t>(target)};
    }
  }
}

/// Deals the slots into buckets by the high bits of their rows, straight from where they are, and sorts each bucket.
template <class SlotAt>
Buffer<EdgeSlot> radix_sort(std::size_t count, SlotAt slot_at, Work& work) {
  const std::size_t shares = work.threads();
  const auto for_each_in_share = [&](std::size_t share, auto visit) {
    for (std::size_t i = count * share / shares, end = count * (share + 1) / shares; i < end; ++i) {
      const EdgeSlot slot = slot_at(i);
      if (slot.row != kNoIndex) visit(slot);
    }
  };
  std::vector<Row> row_bits(shares);
  work.parallel_for(shares, [&](std::size_t share, std::size_t) {
    Row bits = 0;
    for_each_in_share(share, [&](const EdgeSlot& slot) { bits |= slot.row; });
    row_bits[share] = bits;
  });
  const unsigned shift = std::max<unsigned>(std::bit_width(std::ranges::max(row_bits)), kBucketBits) - kBucketBits;

  constexpr std::size_t kBuckets = std::size_t{1} << kBucketBits;
  std::vector<std::vector<std::size_t>> next(shares, std::vector<std::size_t>(kBuckets));
  work.parallel_for(shares, [&](std::size_t share, std::size_t) {
    for_each_in_share(share,
                      [counts = next[share].data(), shift](const EdgeSlot& slot) { ++counts[slot.row >> shift]; });
  });
  std::vector<std::size_t> starts(kBuckets + 1);
  for (std::size_t bucket = 0; bucket < kBuckets; ++bucket) {
    std::size_t position = starts[bucket];
    for (std::vector<std::size_t>& own : next) position += std::exchange(own[bucket], position);
    starts[bucket + 1] = position;
  }
  Buffer<EdgeSlot> sorted(starts.back());
  work.parallel_for(shares, [&](std::size_t share, std::size_t) {
    for_each_in_share(share, [out = sorted.data(), places = next[share].data(), shift](const EdgeSlot& slot) {
      out[places[slot.row >> shift]++] = slot;
    });
  });
  work.parallel_for(kBuckets, [&](std::size_t bucket, std::size_t) {
    work.check();
    sort_bucket({sorted.data() + starts[bucket], starts[bucket + 1] - starts[bucket]},
                static_cast<Row>(bucket << shift), std::size_t{1} << shift);
  });
  return sorted;
}

template <class SlotAt>
Buffer<EdgeSlot> sort_slots(std::size_t count, SlotAt slot_at, Work& work) {
  if (count >= kRadixSortFrom) return radix_sort(count, slot_at, work);
  Buffer<EdgeSlot> sorted;
  sorted.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    if (const EdgeSlot slot = slot_at(i); slot.row != kNoIndex) sorted.push_back(slot);
  }
  std::sort(sorted.begin(), sorted.end());
  return sorted;
}

}  // namespace

std::size_t bytes_of(const Adjacency& adjacency) {
  return sizeof adjacency + sizeof(Row) * (adjacency.owners.capacity() + adjacency.offsets.capacity() +
                                           adjacency.neighbors.capacity() + adjacency.ranks.capacity());
}

std::shared_ptr<const Adjacency> AdjacencyBuilder::finish() {
  result_.neighbors.resize(size_);
  if (!result_.ranks.empty()) result_.ranks.resize(size_);
  result_.offsets.push_back(size_);
  const Buffer<Row>& owners = result_.owners;
  result_.first_row = owners.empty() ? 0 : owners.front();
  const std::size_t span = owners.empty() ? 0 : owners.back() - owners.front() + 1;
  if (span <= owners.size() * kSparseRatio) {
    Buffer<std::uint32_t> offsets;
    offsets.reserve(span + 1);
    for (std::size_t list = 0; list < owners.size(); ++list) {
      while (offsets.size() <= owners[list] - result_.first_row) offsets.push_back(result_.offsets[list]);
    }
    offsets.push_back(size_);
    result_.offsets = std::move(offsets);
    result_.owners = Buffer<Row>();
  }
  result_.list_count = static_cast<std::uint32_t>(result_.offsets.size() - 1);
  return std::make_shared<const Adjacency>(std::move(result_));
}

Buffer<EdgeSlot> sort_pairs(std::span<const Row> rows, std::span<const Row> neighbors, Work& work) {
  return sort_slots(
      rows.size(), [=](std::size_t i) { return EdgeSlot{rows[i], neighbors[i], static_cast<std::uint32_t>(i)}; }, work);
}

Buffer<EdgeSlot> sort_flipped(std::span<const EdgeSlot> slots, Work& work) {
  return sort_slots(slots.size(), [=](std::size_t i) { return flipped(slots[i]); }, work);
}

}  // namespace anabranch

#include "cypher/execute/pair_set.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <utility>

#include "base/meter.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kSmallMatrixBits = std::size_t{1} << 20U;
constexpr std::size_t kLargestMatrixBits = std::size_t{1} << 25U;
/// Between those two sizes, the rows must pay for clearing the matrix.
constexpr std::size_t kMatrixBitsPerRow = 512;
/// The list is sorted when it has this many pairs, and this many times as many as the last sort left.
constexpr std::size_t kFewestPairsToSort = std::size_t{1} << 18U;
constexpr std::size_t kGrowthBetweenSorts = 3;

/// Sets the bit, and returns 1 if it was clear.
std::size_t enter(std::uint64_t* words, std::size_t bit) {
  const std::uint64_t before = words[bit / 64];
  words[bit / 64] = before | (std::uint64_t{1} << (bit % 64));
  return ((before >> (bit % 64)) & 1U) ^ 1U;
}

}  // namespace

std::size_t PairSet::bytes() const {
  const std::size_t to_sort = row_bits_ == 0 ? pairs_.size() * sizeof(std::uint32_t) : 0;
  return pairs_.capacity() * sizeof(Pair) + bits_.capacity() * sizeof(std::uint64_t) + to_sort;
}

bool PairSet::fit_matrix() {
  const std::size_t row_bits = std::bit_ceil(std::max<std::size_t>(value_count_, 64));
  if (group_count_ * row_bits > std::clamp(kMatrixBitsPerRow * rows_seen_, kSmallMatrixBits, kLargestMatrixBits)) {
    bits_ = std::vector<std::uint64_t>();
    row_bits_ = 0;
    return false;
  }
  if (std::exchange(row_bits_, row_bits) != row_bits) {
    bits_.clear();
    distinct_count_ = 0;
  }
  bits_.resize(group_count_ * row_bits / 64);
  return true;
}

void PairSet::screen_by_matrix(std::size_t first) {
  Pair* const pairs = pairs_.data();
  std::uint64_t* const bits = bits_.data();
  const std::size_t row_bits = row_bits_;
  std::size_t count = first;
  metered_for(pairs_.size() - first, [&](std::size_t i) {
    const Pair pair = pairs[count] = pairs[first + i];
    count += enter(bits, pair.group * row_bits + pair.value);
  });
  pairs_.resize(distinct_count_ = count);
}

void PairSet::drop_repeats_by_sorting() {
  std::vector<std::size_t> ends(group_count_ + 1);
  metered_for(pairs_.size(), [&](std::size_t i) { ++ends[pairs_[i].group + 1]; });
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  Buffer<std::uint32_t> values(pairs_.size());
  metered_for(pairs_.size(), [&](std::size_t i) { values[ends[pairs_[i].group]++] = pairs_[i].value; });

  std::vector<std::uint64_t> seen(value_count_ / 64 + 1);
  Pair* const pairs = pairs_.data();
  std::size_t count = 0;
  for (std::size_t group = 0, begin = 0; group < group_count_; begin = ends[group++]) {
    const std::size_t first = count;
    metered_for(ends[group] - begin, [&](std::size_t i) {
      pairs[count] = {static_cast<std::uint32_t>(group), values[begin + i]};
      count += enter(seen.data(), values[begin + i]);
    });
    for (std::size_t i = first; i < count; ++i) seen[pairs[i].value / 64] = 0;
    meter_effort((ends[group] - begin) * sizeof(Pair));
  }
  pairs_.resize(distinct_count_ = count);
}

void PairSet::insert(std::span<const std::uint32_t> groups, std::span<const std::uint32_t> values,
                     std::size_t group_count, std::size_t value_count) {
  group_count_ = group_count;
  value_count_ = value_count;
  rows_seen_ += groups.size();
  const std::size_t first = pairs_.size();
  make_room(pairs_, first + groups.size());
  pairs_.resize(first + groups.size());
  for (std::size_t i = 0; i < groups.size(); ++i) pairs_[first + i] = {groups[i], values[i]};
  if (fit_matrix()) {
    screen_by_matrix(distinct_count_);
  } else if (pairs_.size() >= std::max(kFewestPairsToSort, kGrowthBetweenSorts * distinct_count_)) {
    drop_repeats_by_sorting();
  }
}

std::span<const PairSet::Pair> PairSet::distinct_pairs() {
  if (distinct_count_ != pairs_.size()) drop_repeats_by_sorting();
  return pairs_;
}

}  // namespace anabranch::cypher

#include "cypher/execute/pair_set.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace anabranch::cypher {
namespace {

/// The matrix may always have the first number of bits, and beyond that the second for each pair.
constexpr std::size_t kSmallMatrixBits = std::size_t{1} << 20U;
constexpr std::size_t kMatrixBitsPerPair = 512;

}  // namespace

std::size_t PairSet::bytes() const {
  return pairs_.capacity() * sizeof(Pair) + bits_.capacity() * sizeof(std::uint64_t) + (hashed_ ? hashed_->bytes() : 0);
}

void PairSet::fit(std::size_t group_count, std::size_t value_count) {
  const std::size_t row_bits = std::bit_ceil(std::max<std::size_t>(value_count, 64));
  const std::size_t most_bits = std::max(kSmallMatrixBits, kMatrixBitsPerPair * pairs_.size());
  // A hash table gives way again only to a much smaller matrix, so that the two do not take turns.
  if (group_count * row_bits > (hashed_ ? most_bits / 4 : most_bits)) {
    if (hashed_) return;
    hashed_.emplace(1);
    bits_ = std::vector<std::uint64_t>();
    row_bits_ = 0;
    const Buffer<Pair> known = std::exchange(pairs_, {});
    insert_hashed(known);
    return;
  }
  hashed_.reset();
  const bool is_laid_out = std::exchange(row_bits_, row_bits) == row_bits;
  if (!is_laid_out) bits_.clear();
  bits_.resize(group_count * row_bits / 64);
  if (is_laid_out) return;
  metered_for(pairs_.size(), [&](std::size_t i) {
    const auto [group, value] = pairs_[i];
    bits_[(group * row_bits + value) / 64] |= std::uint64_t{1} << (value % 64);
  });
}

void PairSet::insert_hashed(std::span<const Pair> pairs) {
  Vector words(VectorKind::kInt, pairs.size());
  std::ranges::transform(pairs, words.data<std::int64_t>(),
                         [](Pair pair) { return std::bit_cast<std::int64_t>(pair); });
  const VectorPtr keys = share(std::move(words));
  const std::size_t known = hashed_->size();
  for (const std::uint32_t row : first_sightings(hashed_->insert({&keys, 1}), known)) pairs_.push_back(pairs[row]);
}

void PairSet::insert(std::span<const std::uint32_t> groups, std::span<const std::uint32_t> values,
                     std::size_t group_count, std::size_t value_count) {
  fit(group_count, value_count);
  make_room(pairs_, pairs_.size() + groups.size());
  Buffer<Pair> fresh(groups.size());
  if (hashed_) {
    for (std::size_t i = 0; i < groups.size(); ++i) fresh[i] = {groups[i], values[i]};
    insert_hashed(fresh);
    return;
  }
  std::uint64_t* const bits = bits_.data();
  const std::size_t row_bits = row_bits_;
  std::size_t count = 0;
  for (std::size_t i = 0; i < groups.size(); ++i) {
    std::uint64_t& word = bits[(groups[i] * row_bits + values[i]) / 64];
    const std::uint64_t bit = std::uint64_t{1} << (values[i] % 64);
    fresh[count] = {groups[i], values[i]};
    count += (word & bit) == 0 ? 1 : 0;
    word |= bit;
  }
  pairs_.insert(pairs_.end(), fresh.data(), fresh.data() + count);
}

}  // namespace anabranch::cypher

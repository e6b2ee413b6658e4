#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/buffer.h"

namespace anabranch::cypher {

/// The distinct pairs of a group and a value, both numbered from 0. Each group's are in the order first seen.
///
/// It is a matrix of bits for as long as that stays in the processor's cache. After that it lists every pair, and now
/// and then sorts them by group to drop the repeats, which misses the cache far less than a hash table would.
class PairSet {
 public:
  struct Pair {
    std::uint32_t group;
    std::uint32_t value;
  };

  /// The counts are above every number given so far.
  void insert(std::span<const std::uint32_t> groups, std::span<const std::uint32_t> values, std::size_t group_count,
              std::size_t value_count);
  std::span<const Pair> distinct_pairs();
  /// The same, but some may be there more than once.
  std::span<const Pair> listed_pairs() const { return pairs_; }
  std::size_t bytes() const;

 private:
  /// Lays the matrix out for the counts, or gives it up. Returns whether there is one.
  bool fit_matrix();
  /// Drops those of the pairs from `first` on that the matrix has, and enters the others.
  void screen_by_matrix(std::size_t first);
  void drop_repeats_by_sorting();

  Buffer<Pair> pairs_;
  std::size_t distinct_count_ = 0;  // So many of the first pairs are known to differ.
  std::size_t rows_seen_ = 0;
  std::size_t group_count_ = 0;
  std::size_t value_count_ = 0;
  std::size_t row_bits_ = 0;
  std::vector<std::uint64_t> bits_;
};

}  // namespace anabranch::cypher

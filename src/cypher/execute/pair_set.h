#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "cypher/execute/key_table.h"

namespace anabranch::cypher {

/// The distinct pairs of a group and a value, both numbered from 0, in the order first seen.
/// It is a matrix of bits for as long as that is small, and then a hash table.
class PairSet {
 public:
  struct Pair {
    std::uint32_t group;
    std::uint32_t value;
  };

  /// The counts are above every number given so far.
  void insert(std::span<const std::uint32_t> groups, std::span<const std::uint32_t> values, std::size_t group_count,
              std::size_t value_count);
  std::span<const Pair> pairs() const { return pairs_; }
  std::size_t bytes() const;

 private:
  void fit(std::size_t group_count, std::size_t value_count);
  void insert_hashed(std::span<const Pair> pairs);

  Buffer<Pair> pairs_;
  std::size_t row_bits_ = 0;
  std::vector<std::uint64_t> bits_;
  std::optional<KeyTable> hashed_;
};

}  // namespace anabranch::cypher

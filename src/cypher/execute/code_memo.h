#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "cypher/execute/batch.h"

namespace anabranch::cypher {

/// Remembers a number for each tuple of values in a plain array, where the values have small codes: strings from
/// dictionaries, small integers, and the nodes of one table.
class CodeMemo {
 public:
  /// With `are_fresh`, the tuples differ from each other, and from all since the last call without it.
  using Numbering = std::function<Indexes(std::span<const VectorPtr> tuples, bool are_fresh)>;

  /// What `number` gives for the tuples. It is asked only for those that are not remembered, in their order.
  Indexes numbers(std::span<const VectorPtr> columns, const Numbering& number);
  std::size_t bytes() const { return numbers_.size() * sizeof(std::uint32_t); }

 private:
  /// One column's share of a place in the array. The first has the highest bits, so it alone can widen in place.
  struct Field {
    std::uint64_t space = 0;
    unsigned bits = 0;
    bool operator==(const Field&) const = default;
  };

  /// Each tuple's place, or nullopt if the array is not to be used for these.
  std::optional<Indexes> places_of(std::span<const VectorPtr> columns);
  bool makes_room_for(std::vector<Field> fields, std::size_t rows);

  std::vector<Field> fields_;
  std::size_t rows_without_room_ = 0;
  bool has_forgotten_ = false;
  Buffer<std::uint32_t> numbers_;
};

}  // namespace anabranch::cypher

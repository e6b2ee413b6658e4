#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "cypher/execute/batch.h"

namespace anabranch::cypher {

/// Remembers a number for each value in a plain array, where values have small codes: strings from dictionaries,
/// small integers, and the nodes of one table.
class CodeMemo {
 public:
  using Numbering = std::function<Indexes(const VectorPtr&)>;

  /// What `number` gives for the values. It is asked only for those that are not remembered, in their order.
  Indexes numbers(const VectorPtr& values, const Numbering& number);
  std::size_t bytes() const { return numbers_.size() * sizeof(std::uint32_t); }

 private:
  bool makes_room_for(const ValueCodes& codes);

  std::uint64_t space_ = 0;
  std::size_t rows_without_room_ = 0;
  std::vector<std::uint32_t> numbers_;
};

}  // namespace anabranch::cypher

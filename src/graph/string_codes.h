#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "value/column.h"
#include "value/dictionary.h"

namespace anabranch {

/// One dictionary for all the chunks of a column of strings, so that equal strings have one code. See ValueCodes.
/// A chunk joins it only once the column's reads have cost about as much as that does.
class StringCodes {
 public:
  explicit StringCodes(std::size_t chunk_count);

  void count_reads(std::size_t count) { credit_ += count; }
  /// The code of each of the chunk's entries, or null. The chunk must have no nulls, and must outlast this.
  const std::uint16_t* of_entries(std::uint32_t chunk, const Column& strings) {
    return by_chunk_[chunk].empty() ? add(chunk, strings) : by_chunk_[chunk].data();
  }
  /// The strings that the codes stand for. They point into the chunks.
  Vector strings_of(Buffer<std::uint32_t> codes) const;
  std::size_t bytes() const;

 private:
  const std::uint16_t* add(std::uint32_t chunk, const Column& strings);

  std::uint64_t space_;
  std::size_t credit_ = 0;
  std::size_t translated_entries_ = 0;
  DictionaryBuilder dictionary_;
  std::vector<Buffer<std::uint16_t>> by_chunk_;
};

}  // namespace anabranch

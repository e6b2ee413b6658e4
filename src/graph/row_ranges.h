#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <type_traits>
#include <vector>

#include "base/buffer.h"
#include "graph/chunk.h"

namespace anabranch {

/// Splits a table's rows into ranges of whole chunks, few enough to deal records out to all of them at once.
class RowRanges {
 public:
  RowRanges(ChunkSize chunk_size, Row row_count)
      : chunk_count_(chunk_size.chunks_for(row_count)),
        chunks_each_(chunk_count_ / kMost + 1),
        size_(chunk_size.rows() * chunks_each_) {}

  std::uint32_t count() const { return (chunk_count_ + chunks_each_ - 1) / chunks_each_; }
  /// For the range after the last, the number of chunks.
  std::uint32_t first_chunk(std::size_t range) const {
    return std::min(chunk_count_, static_cast<std::uint32_t>(range) * chunks_each_);
  }

  /// For each range, item_at(index) of the indexes below `size` whose row_at(index) is in it, in rising order of index.
  /// kNoIndex is in none.
  template <class RowAt, class ItemAt = std::identity>
  auto deal(std::size_t size, RowAt row_at, ItemAt item_at = {}) const {
    using Item = std::decay_t<std::invoke_result_t<ItemAt, std::uint32_t>>;
    const auto for_each = [&](auto visit) {
      for (std::uint32_t index = 0; index < size; ++index) {
        if (const Row row = row_at(index); row != kNoIndex) visit(size_.chunk_of(row), index);
      }
    };
    std::vector<std::uint32_t> sizes(count());
    for_each([&](std::uint32_t range, std::uint32_t) { ++sizes[range]; });
    std::vector<Buffer<Item>> hands(count());
    std::vector<Item*> next(count());
    for (std::size_t range = 0; range < hands.size(); ++range) {
      hands[range].resize(sizes[range]);
      next[range] = hands[range].data();
    }
    for_each([&](std::uint32_t range, std::uint32_t index) { *next[range]++ = item_at(index); });
    return hands;
  }

 private:
  static constexpr std::uint32_t kMost = 256;

  std::uint32_t chunk_count_;
  std::uint32_t chunks_each_;
  ChunkSize size_;
};

/// The items at these indexes.
template <class T, class Allocator>
Buffer<T> pick(const std::vector<T, Allocator>& items, std::span<const std::uint32_t> indexes) {
  Buffer<T> picked(indexes.size());
  std::ranges::transform(indexes, picked.begin(), [&](std::uint32_t index) { return items[index]; });
  return picked;
}

}  // namespace anabranch

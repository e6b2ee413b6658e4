#pragma once

#include <cstddef>

namespace anabranch::store {

/// What rows take once they are handed out: as Values, and again as the objects that a binding makes of those. The
/// figures fit CPython's dicts. `content_bytes` is what the same cells take in columns.
constexpr std::size_t row_memory_bytes(std::size_t rows, std::size_t columns, std::size_t content_bytes) {
  constexpr std::size_t kRowBytes = 200;
  constexpr std::size_t kCellBytes = 100;
  return rows * (kRowBytes + columns * kCellBytes) + 2 * content_bytes;
}

}  // namespace anabranch::store

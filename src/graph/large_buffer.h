#pragma once

#include <cstddef>

#include "base/buffer.h"

namespace anabranch {

/// Asks the system to back what it can of this untouched memory with huge pages.
void prefer_huge_pages(void* memory, std::size_t bytes);

/// A buffer that may be many megabytes, and that is about to be filled. With small pages, a load would spend a quarter
/// of its time on page faults and on translating addresses.
template <class T>
Buffer<T> large_buffer(std::size_t size) {
  Buffer<T> buffer(size);
  prefer_huge_pages(buffer.data(), size * sizeof(T));
  return buffer;
}

}  // namespace anabranch

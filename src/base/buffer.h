#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "base/huge_pages.h"
#include "base/meter.h"

namespace anabranch {

template <class T>
struct UninitializedAllocator : std::allocator<T> {
  UninitializedAllocator() = default;
  template <class U>
  explicit UninitializedAllocator(const UninitializedAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    meter_array(count * sizeof(T));
    T* const memory = std::allocator<T>::allocate(count);
    prefer_huge_pages(memory, count * sizeof(T));
    return memory;
  }

  template <class U, class... Args>
  void construct(U* place, Args&&... args) {
    if constexpr (sizeof...(Args) == 0) {
      ::new (static_cast<void*>(place)) U;
    } else {
      ::new (static_cast<void*>(place)) U(std::forward<Args>(args)...);
    }
  }
};

/// A vector that does not zero what it grows by, for arrays that are about to be filled.
template <class T>
using Buffer = std::vector<T, UninitializedAllocator<T>>;

/// Grows the capacity as adding elements would, but can be stopped meanwhile. The elements are then lost.
template <class T, class Allocator>
void make_room(std::vector<T, Allocator>& buffer, std::size_t count) {
  if (count <= buffer.capacity()) return;
  std::vector<T, Allocator> larger;
  larger.reserve(std::max(count, 2 * buffer.capacity()));
  prefer_huge_pages(larger.data(), larger.capacity() * sizeof(T));
  metered_for(buffer.size(), [&](std::size_t index) { larger.push_back(std::move(buffer[index])); });
  buffer = std::move(larger);
}

}  // namespace anabranch

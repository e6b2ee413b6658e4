#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "base/meter.h"

namespace anabranch {

template <class T>
struct UninitializedAllocator : std::allocator<T> {
  UninitializedAllocator() = default;
  template <class U>
  explicit UninitializedAllocator(const UninitializedAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    meter_array(count * sizeof(T));
    return std::allocator<T>::allocate(count);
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

}  // namespace anabranch

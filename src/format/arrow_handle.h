#pragma once

#include <utility>

#include "anabranch/arrow_abi.h"

namespace anabranch {

/// Owns an ArrowSchema, ArrowArray or ArrowArrayStream, and releases it.
template <class T>
class ArrowHandle {
 public:
  ArrowHandle() = default;
  /// Takes it over, and marks the source as released.
  explicit ArrowHandle(T* source) : held_(*source) { source->release = nullptr; }
  ArrowHandle(ArrowHandle&& other) noexcept : ArrowHandle(&other.held_) {}
  ArrowHandle& operator=(ArrowHandle&& other) noexcept {
    std::swap(held_, other.held_);
    return *this;
  }
  ~ArrowHandle() {
    if (held_.release != nullptr) held_.release(&held_);
  }

  explicit operator bool() const { return held_.release != nullptr; }
  T* get() { return &held_; }
  T* operator->() { return &held_; }
  const T* operator->() const { return &held_; }
  const T& operator*() const { return held_; }
  void move_to(T* out) { *out = std::exchange(held_, T{}); }

 private:
  T held_{};
};

using SchemaHandle = ArrowHandle<ArrowSchema>;
using ArrayHandle = ArrowHandle<ArrowArray>;
using StreamHandle = ArrowHandle<ArrowArrayStream>;

}  // namespace anabranch

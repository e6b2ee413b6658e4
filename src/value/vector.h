#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "anabranch/value.h"
#include "base/buffer.h"

namespace anabranch {

/// Each kind's element type is on its right.
enum class VectorKind : std::uint8_t {
  kBool,    // std::uint8_t, 0 or 1
  kInt,     // std::int64_t
  kFloat,   // double
  kString,  // std::string_view
  kNode,    // NodeRef
  kEdge,    // EdgeRef
  kBoxed,   // Value: every other kind, and mixtures
};

inline constexpr std::uint32_t kNoIndex = std::numeric_limits<std::uint32_t>::max();
inline constexpr NodeRef kNullNode{kNoIndex, 0};
inline constexpr EdgeRef kNullEdge{kNoIndex, 0, 0, 0};

/// A node as one integer, with the table in its low half. Loops over these are vectorised; those over a field are not.
inline std::uint64_t word_of(const NodeRef& node) {
  std::uint64_t word = 0;
  __builtin_memcpy(&word, &node, sizeof word);
  return word;
}

/// Small numbers that stand for a vector's values. Within one space, two codes are equal just if their values are.
struct ValueCodes {
  std::uint64_t space = 0;
  std::uint32_t limit = 0;  ///< Above every code here.
  Buffer<std::uint32_t> each;
};

/// A batch of values as the engine works on them: one flat, typed array.
///
/// The first four kinds mark nulls in a byte mask, and a null's slot still holds a readable element.
/// The others hold their nulls in place: kNullNode, kNullEdge or a null Value.
class Vector {
 public:
  Vector() = default;
  /// The elements are left for the caller to fill; boxed ones start as null.
  Vector(VectorKind kind, std::size_t size);
  /// In the narrowest kind that holds the values exactly. UUIDs stay boxed.
  static Vector from_values(std::vector<Value> values);
  static Vector repeated(const Value& value, std::size_t size);
  /// Boxed if the parts differ in kind, leaving aside those that are all null.
  static Vector concatenate(std::span<const Vector* const> parts);

  VectorKind kind() const { return kind_; }
  std::size_t size() const { return size_; }

  template <class T>
  T* data() {
    if constexpr (std::is_same_v<T, Value>) {
      return boxed_.data();
    } else {
      return reinterpret_cast<T*>(elements_.get());
    }
  }
  template <class T>
  const T* data() const {
    return const_cast<Vector*>(this)->data<T>();
  }
  template <class T>
  std::span<const T> span() const {
    return {data<T>(), size_};
  }

  /// 1 for each null, or nullptr if there is no mask.
  const std::uint8_t* nulls() const { return nulls_.empty() ? nullptr : nulls_.data(); }
  /// Makes a mask of zeros if there is none.
  std::uint8_t* mutable_nulls();
  bool is_null(std::size_t index) const {
    switch (kind_) {
      case VectorKind::kNode:
        return data<NodeRef>()[index].table == kNoIndex;
      case VectorKind::kEdge:
        return data<EdgeRef>()[index].part == kNoIndex;
      case VectorKind::kBoxed:
        return boxed_[index].is_null();
      default:
        return !nulls_.empty() && nulls_[index] != 0;
    }
  }

  Value get(std::size_t index) const;
  /// The elements at these indexes, in the same kind.
  Vector take(std::span<const std::uint32_t> indexes) const;
  /// The same, with null for kNoIndex.
  Vector take_or_null(std::span<const std::uint32_t> indexes) const;
  Vector slice(std::size_t begin, std::size_t count) const;
  /// Drops the elements from `size` on.
  void truncate(std::size_t size);

  /// May be set on strings that come straight from a column, and else null. Only `take` passes them on.
  const ValueCodes* codes() const { return codes_.get(); }
  void set_codes(ValueCodes codes) { codes_ = std::make_unique<const ValueCodes>(std::move(codes)); }

  /// Keeps alive what the strings point into. Derived vectors inherit it.
  void keep_alive(std::shared_ptr<const void> owner);
  void keep_alive_as(const Vector& other);
  /// Roughly the memory held, strings' characters included.
  std::size_t bytes() const;

 private:
  VectorKind kind_ = VectorKind::kBoxed;
  std::size_t size_ = 0;
  std::unique_ptr<std::byte[]> elements_;
  std::vector<Value> boxed_;
  Buffer<std::uint8_t> nulls_;
  std::unique_ptr<const ValueCodes> codes_;
  std::shared_ptr<const void> owner_;  // Several owners are chained behind this one.
};

using VectorPtr = std::shared_ptr<const Vector>;

inline VectorPtr share(Vector vector) { return std::make_shared<const Vector>(std::move(vector)); }

}  // namespace anabranch

#include "value/vector.h"

#include <algorithm>
#include <cstring>
#include <optional>
#include <type_traits>
#include <utility>

#include "base/meter.h"
#include "value/compare.h"

namespace anabranch {
namespace {

/// Calls `body` with what a null's slot holds in a vector of this kind, which also gives it the element type.
template <class Body>
decltype(auto) with_element(VectorKind kind, const Body& body) {
  switch (kind) {
    case VectorKind::kBool:
      return body(std::uint8_t{0});
    case VectorKind::kInt:
      return body(std::int64_t{0});
    case VectorKind::kFloat:
      return body(0.0);
    case VectorKind::kString:
      return body(std::string_view(""));
    case VectorKind::kNode:
      return body(kNullNode);
    case VectorKind::kEdge:
      return body(kNullEdge);
    default:
      return body(Value());
  }
}

std::size_t element_bytes(VectorKind kind) {
  return with_element(kind, []<class T>(const T& /*blank*/) { return sizeof(T); });
}

bool uses_mask(VectorKind kind) { return kind <= VectorKind::kString; }

VectorKind narrowest_kind(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kBool:
      return VectorKind::kBool;
    case ValueKind::kInt:
      return VectorKind::kInt;
    case ValueKind::kFloat:
      return VectorKind::kFloat;
    case ValueKind::kString:
      return value.is_uuid() ? VectorKind::kBoxed : VectorKind::kString;
    case ValueKind::kNodeRef:
      return VectorKind::kNode;
    case ValueKind::kEdgeRef:
      return VectorKind::kEdge;
    default:
      return VectorKind::kBoxed;
  }
}

VectorKind narrowest_shared_kind(std::span<const Value> values) {
  std::optional<VectorKind> shared;
  for (const Value& value : values) {
    if (value.is_null()) continue;
    const VectorKind kind = narrowest_kind(value);
    if (kind == VectorKind::kBoxed || (shared && kind != *shared)) return VectorKind::kBoxed;
    shared = kind;
  }
  return shared.value_or(VectorKind::kBoxed);
}

template <class T>
T unbox(const Value& value) {
  if constexpr (std::is_same_v<T, std::uint8_t>)
    return value.as_bool() ? 1 : 0;
  else if constexpr (std::is_same_v<T, std::int64_t>)
    return value.as_int();
  else if constexpr (std::is_same_v<T, double>)
    return value.as_float();
  else if constexpr (std::is_same_v<T, std::string_view>)
    return value.as_string();
  else if constexpr (std::is_same_v<T, NodeRef>)
    return value.as_node_ref();
  else if constexpr (std::is_same_v<T, EdgeRef>)
    return value.as_edge_ref();
  else
    return value;
}

bool is_all_null(const Vector& vector) {
  for (std::size_t index = 0; index < vector.size(); ++index) {
    if (!vector.is_null(index)) return false;
  }
  return true;
}

VectorKind shared_kind(std::span<const Vector* const> parts) {
  std::optional<VectorKind> shared;
  for (const Vector* part : parts) {
    if (part->kind() == shared || is_all_null(*part)) continue;
    if (shared) return VectorKind::kBoxed;
    shared = part->kind();
  }
  return shared.value_or(parts.empty() ? VectorKind::kBoxed : parts.front()->kind());
}

/// Copies between vectors of one kind.
void copy_range(const Vector& from, std::size_t begin, std::size_t count, Vector& to, std::size_t position) {
  with_element(to.kind(), [&]<class T>(const T& /*blank*/) {
    std::copy_n(from.data<T>() + begin, count, to.data<T>() + position);
  });
  if (from.nulls() != nullptr) std::copy_n(from.nulls() + begin, count, to.mutable_nulls() + position);
}

void fill_nulls(Vector& vector, std::size_t position, std::size_t count) {
  if (count == 0) return;
  with_element(vector.kind(), [&]<class T>(const T& blank) { std::fill_n(vector.data<T>() + position, count, blank); });
  if (uses_mask(vector.kind())) std::fill_n(vector.mutable_nulls() + position, count, 1);
}

template <class T>
void take_elements(const T* __restrict from, std::span<const std::uint32_t> indexes, T* __restrict to) {
  metered_for(indexes.size(), [=](std::size_t i) { to[i] = from[indexes[i]]; });
}

}  // namespace

Vector::Vector(VectorKind kind, std::size_t size) : kind_(kind), size_(size) {
  meter_array(size * sizeof(std::uint64_t));
  if (kind == VectorKind::kBoxed) {
    boxed_.resize(size);
  } else {
    elements_ = std::make_unique_for_overwrite<std::byte[]>(size * element_bytes(kind));
    prefer_huge_pages(elements_.get(), size * element_bytes(kind));
  }
}

Vector Vector::from_values(std::vector<Value> values) {
  const VectorKind kind = narrowest_shared_kind(values);
  if (kind == VectorKind::kBoxed) {
    Vector result;
    result.size_ = values.size();
    result.boxed_ = std::move(values);
    return result;
  }
  Vector result(kind, values.size());
  with_element(kind, [&]<class T>(const T& blank) {
    T* out = result.data<T>();
    for (std::size_t index = 0; index < values.size(); ++index) {
      const bool is_null = values[index].is_null();
      out[index] = is_null ? blank : unbox<T>(values[index]);
      if (is_null && uses_mask(kind)) result.mutable_nulls()[index] = 1;
    }
  });
  if (kind == VectorKind::kString) result.owner_ = std::make_shared<const std::vector<Value>>(std::move(values));
  return result;
}

Vector Vector::repeated(const Value& value, std::size_t size) {
  Vector result(narrowest_kind(value), size);
  if (value.is_null()) return result;
  with_element(result.kind_,
               [&]<class T>(const T& /*blank*/) { std::fill_n(result.data<T>(), size, unbox<T>(value)); });
  if (result.kind_ == VectorKind::kString) result.owner_ = std::make_shared<const Value>(value);
  return result;
}

Vector Vector::concatenate(std::span<const Vector* const> parts) {
  std::size_t total = 0;
  for (const Vector* part : parts) total += part->size_;
  Vector result(shared_kind(parts), total);

  std::vector<std::shared_ptr<const void>> owners;
  std::size_t position = 0;
  for (const Vector* part : parts) {
    if (part->kind_ == result.kind_) {
      copy_range(*part, 0, part->size_, result, position);
      if (part->owner_ && (owners.empty() || owners.back() != part->owner_)) owners.push_back(part->owner_);
    } else if (result.kind_ == VectorKind::kBoxed) {
      for (std::size_t index = 0; index < part->size_; ++index) result.boxed_[position + index] = part->get(index);
    } else {
      fill_nulls(result, position, part->size_);
    }
    position += part->size_;
    meter_effort(part->size_ * sizeof(std::uint64_t));
  }
  if (owners.size() == 1) result.owner_ = std::move(owners.front());
  if (owners.size() > 1) result.owner_ = std::make_shared<const decltype(owners)>(std::move(owners));
  return result;
}

std::uint8_t* Vector::mutable_nulls() {
  if (nulls_.empty()) nulls_.assign(size_, 0);
  return nulls_.data();
}

Value Vector::get(std::size_t index) const {
  if (is_null(index)) return {};
  return with_element(kind_, [&]<class T>(const T& /*blank*/) {
    if constexpr (std::is_same_v<T, std::uint8_t>) {
      return Value(data<T>()[index] != 0);
    } else {
      return Value(data<T>()[index]);
    }
  });
}

Vector Vector::take(std::span<const std::uint32_t> indexes) const {
  Vector result(kind_, indexes.size());
  with_element(kind_, [&]<class T>(const T& /*blank*/) { take_elements(data<T>(), indexes, result.data<T>()); });
  if (!nulls_.empty()) {
    result.nulls_.resize(indexes.size());
    take_elements(nulls_.data(), indexes, result.nulls_.data());
  }
  if (codes_) {
    Buffer<std::uint32_t> codes(indexes.size());
    take_elements(codes_->each.data(), indexes, codes.data());
    result.set_codes({codes_->space, codes_->limit, std::move(codes)});
  }
  result.owner_ = owner_;
  return result;
}

Vector Vector::take_or_null(std::span<const std::uint32_t> indexes) const {
  if (std::ranges::find(indexes, kNoIndex) == indexes.end()) return take(indexes);
  Vector result(kind_, indexes.size());
  with_element(kind_, [&]<class T>(const T& blank) {
    const T* from = data<T>();
    T* to = result.data<T>();
    for (const std::uint32_t index : indexes) *to++ = index == kNoIndex ? blank : from[index];
  });
  if (uses_mask(kind_)) {
    const std::uint8_t* from = nulls();
    std::uint8_t* to = result.mutable_nulls();
    for (const std::uint32_t index : indexes)
      *to++ = index == kNoIndex || (from != nullptr && from[index] != 0) ? 1 : 0;
  }
  result.owner_ = owner_;
  return result;
}

Vector Vector::slice(std::size_t begin, std::size_t count) const {
  Vector result(kind_, count);
  copy_range(*this, begin, count, result, 0);
  result.owner_ = owner_;
  return result;
}

void Vector::truncate(std::size_t size) {
  if (size >= size_) return;
  size_ = size;
  codes_.reset();
  if (kind_ == VectorKind::kBoxed) boxed_.resize(size);
  if (!nulls_.empty()) nulls_.resize(size);
}

void Vector::keep_alive(std::shared_ptr<const void> owner) {
  if (!owner || owner == owner_) return;
  using Link = std::pair<std::shared_ptr<const void>, std::shared_ptr<const void>>;
  owner_ = owner_ ? std::make_shared<const Link>(std::move(owner), std::move(owner_)) : std::move(owner);
}

void Vector::keep_alive_as(const Vector& other) { keep_alive(other.owner_); }

std::size_t Vector::bytes() const {
  std::size_t total = size_ * element_bytes(kind_) + nulls_.size();
  if (kind_ == VectorKind::kString) {
    for (const std::string_view text : span<std::string_view>()) total += text.size();
  }
  for (const Value& value : boxed_) total += heap_bytes(value);
  return total;
}

}  // namespace anabranch

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>

#include "base/simd.h"
#include "value/column.h"

namespace anabranch {
namespace {

static_assert(std::endian::native == std::endian::little, "PackedInts reads a narrow integer by masking a wide one");

constexpr std::size_t kPadding = sizeof(std::uint64_t);

/// Calls `body` with an unsigned integer of this many bytes, unless that is 0.
template <class Body>
void with_width(std::size_t width, const Body& body) {
  if (width == 1) body(std::uint8_t{});
  if (width == 2) body(std::uint16_t{});
  if (width == 4) body(std::uint32_t{});
  if (width == 8) body(std::uint64_t{});
}

struct Frame {
  std::int64_t base = 0;
  std::size_t width = 0;
};

template <class T>
Frame fit_frame(std::span<const T> values, const std::uint8_t* nulls) {
  T low = std::numeric_limits<T>::max();
  T high = std::numeric_limits<T>::min();
  const auto include = [&](T value) {
    low = std::min(low, value);
    high = std::max(high, value);
  };
  if (nulls == nullptr) {
    for (const T value : values) include(value);
  } else {
    for (std::size_t index = 0; index < values.size(); ++index) {
      if (nulls[index] == 0) include(values[index]);
    }
  }
  if (low > high) return {};
  const std::uint64_t range = static_cast<std::uint64_t>(high) - static_cast<std::uint64_t>(low);
  const std::size_t bytes = (static_cast<std::size_t>(std::bit_width(range)) + 7) / 8;
  return {.base = low, .width = bytes == 0 ? 0 : std::bit_ceil(bytes)};
}

template <class T>
Buffer<std::uint8_t> pack(std::span<const T> values, const std::uint8_t* nulls, Frame frame) {
  Buffer<std::uint8_t> bytes(values.size() * frame.width + kPadding);
  std::fill(bytes.end() - kPadding, bytes.end(), 0);
  const auto base = static_cast<std::uint64_t>(frame.base);
  with_width(frame.width, [&]<class Narrow>(Narrow /*type*/) {
    auto* out = reinterpret_cast<Narrow*>(bytes.data());
    std::ranges::transform(values, out,
                           [base](T value) { return static_cast<Narrow>(static_cast<std::uint64_t>(value) - base); });
    if (nulls == nullptr) return;
    std::transform(out, out + values.size(), nulls, out,
                   [](Narrow value, std::uint8_t is_null) { return is_null != 0 ? Narrow{0} : value; });
  });
  return bytes;
}

template <class Narrow, class T>
[[gnu::always_inline]] inline void widen_from(const Narrow* __restrict packed, std::size_t count,
                                              std::make_unsigned_t<T> base, T* __restrict out) {
  for (std::size_t i = 0; i < count; ++i) out[i] = static_cast<T>(base + packed[i]);
}

template <class T>
ANABRANCH_SIMD void widen(const std::uint8_t* bytes, std::size_t count, Frame frame, T* out) {
  if (frame.width == 0) std::fill_n(out, count, static_cast<T>(frame.base));
  const auto base = static_cast<std::make_unsigned_t<T>>(frame.base);
  if (frame.width == 1) widen_from(bytes, count, base, out);
  if (frame.width == 2) widen_from(reinterpret_cast<const std::uint16_t*>(bytes), count, base, out);
  if (frame.width == 4) widen_from(reinterpret_cast<const std::uint32_t*>(bytes), count, base, out);
  if (frame.width == 8) widen_from(reinterpret_cast<const std::uint64_t*>(bytes), count, base, out);
}

template <class T>
void widen_at(const std::uint8_t* bytes, Frame frame, std::span<const NodeRef> nodes, std::uint32_t first_row,
              T* __restrict out) {
  if (frame.width == 0) std::fill_n(out, nodes.size(), static_cast<T>(frame.base));
  const auto base = static_cast<std::make_unsigned_t<T>>(frame.base);
  with_width(frame.width, [&]<class Narrow>(Narrow /*type*/) {
    const auto* const packed = reinterpret_cast<const Narrow*>(bytes);
    for (const NodeRef node : nodes) *out++ = static_cast<T>(base + packed[node.row - first_row]);
  });
}

std::uint64_t mask_of(std::size_t width) { return width == 0 ? 0 : ~std::uint64_t{0} >> (64 - 8 * width); }

}  // namespace

PackedInts::PackedInts(std::span<const std::int64_t> values, const std::uint8_t* nulls) {
  const Frame frame = fit_frame(values, nulls);
  base_ = frame.base;
  width_ = frame.width;
  mask_ = mask_of(width_);
  bytes_ = pack(values, nulls, frame);
}

PackedInts::PackedInts(std::span<const std::uint32_t> values) {
  const Frame frame = fit_frame(values, nullptr);
  base_ = frame.base;
  width_ = frame.width;
  mask_ = mask_of(width_);
  bytes_ = pack(values, nullptr, frame);
}

void PackedInts::gather(std::span<const NodeRef> nodes, std::uint32_t first_row, std::int64_t* out) const {
  widen_at(bytes_.data(), {base_, width_}, nodes, first_row, out);
}

void PackedInts::gather(std::span<const NodeRef> nodes, std::uint32_t first_row, std::uint32_t* out) const {
  widen_at(bytes_.data(), {base_, width_}, nodes, first_row, out);
}

void PackedInts::unpack(std::size_t begin, std::size_t count, std::int64_t* out) const {
  widen(bytes_.data() + begin * width_, count, {base_, width_}, out);
}

void PackedInts::unpack(std::size_t begin, std::size_t count, std::uint32_t* out) const {
  widen(bytes_.data() + begin * width_, count, {base_, width_}, out);
}

}  // namespace anabranch

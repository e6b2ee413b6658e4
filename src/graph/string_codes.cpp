#include "graph/string_codes.h"

#include <atomic>

namespace anabranch {
namespace {

constexpr std::size_t kMostCodes = std::size_t{1} << 16U;
/// A chunk with no dictionary seldom repeats a string, but the rows of a small table are themselves met many times.
constexpr std::size_t kMostUnrepeatedStrings = 8192;
constexpr std::size_t kBytesPerCode = 64;

std::uint64_t new_code_space() {
  static std::atomic<std::uint64_t> spaces{0};
  return ++spaces;
}

}  // namespace

StringCodes::StringCodes(std::size_t chunk_count) : space_(new_code_space()), by_chunk_(chunk_count) {}

const std::uint16_t* StringCodes::add(std::uint32_t chunk, const Column& strings) {
  const std::size_t count = strings.entry_count();
  if (count > credit_ || dictionary_.entries().size() + count > kMostCodes ||
      (!strings.has_dictionary() && count > kMostUnrepeatedStrings)) {
    return nullptr;
  }
  Buffer<std::uint16_t> codes(count);
  for (std::size_t i = 0; i < count; ++i) codes[i] = static_cast<std::uint16_t>(dictionary_.intern(strings.entry(i)));
  credit_ -= count;
  translated_entries_ += count;
  by_chunk_[chunk] = std::move(codes);
  return by_chunk_[chunk].data();
}

Vector StringCodes::strings_of(Buffer<std::uint32_t> codes) const {
  Vector strings(VectorKind::kString, codes.size());
  auto* __restrict out = strings.data<std::string_view>();
  const std::string_view* const entries = dictionary_.entries().data();
  for (const std::uint32_t code : codes) *out++ = entries[code];
  strings.set_codes({space_, static_cast<std::uint32_t>(dictionary_.entries().size()), std::move(codes)});
  return strings;
}

std::size_t StringCodes::bytes() const {
  return dictionary_.entries().size() * kBytesPerCode + translated_entries_ * sizeof(std::uint16_t);
}

}  // namespace anabranch

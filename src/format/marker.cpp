#include "format/marker.h"

#include <fmt/core.h>

#include <charconv>

#include "base/hash.h"

namespace anabranch {
namespace {

constexpr std::string_view kOpening = "Anabranch store, format ";

}  // namespace

std::string encode_marker(std::uint32_t format) {
  const std::string line = fmt::format("{}{}\n", kOpening, format);
  return fmt::format("{}{:016x}\n", line, hash_bytes(line));
}

std::optional<std::uint32_t> decode_marker(std::string_view text) {
  if (!text.starts_with(kOpening)) return std::nullopt;
  std::uint32_t format = 0;
  std::from_chars(text.data() + kOpening.size(), text.data() + text.size(), format);
  return text == encode_marker(format) ? std::optional(format) : std::nullopt;
}

}  // namespace anabranch

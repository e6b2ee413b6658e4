#include "format/bytes_text.h"

#include <absl/strings/escaping.h>
#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <cstdint>
#include <cstring>

namespace anabranch {
namespace {

constexpr std::size_t kExcerptBytes = 80;

// 0 if no valid character starts here.
std::size_t character_length(std::string_view bytes) {
  utf8proc_int32_t code = 0;
  const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(bytes.data()),
                                       static_cast<utf8proc_ssize_t>(bytes.size()), &code);
  return length < 0 ? 0 : static_cast<std::size_t>(length);
}

}  // namespace

std::size_t valid_utf8_length(std::string_view bytes) {
  constexpr std::uint64_t kHighBits = 0x8080808080808080ULL;
  std::size_t at = 0;
  while (at < bytes.size()) {
    std::uint64_t word = kHighBits;
    if (bytes.size() - at >= sizeof word) std::memcpy(&word, bytes.data() + at, sizeof word);
    if ((word & kHighBits) == 0) {
      at += sizeof word;
      continue;
    }
    const std::size_t length = static_cast<unsigned char>(bytes[at]) < 0x80 ? 1 : character_length(bytes.substr(at));
    if (length == 0) break;
    at += length;
  }
  return at;
}

std::string excerpt(std::string_view bytes) {
  std::string text;
  while (!bytes.empty() && text.size() < kExcerptBytes) {
    const auto first = static_cast<unsigned char>(bytes[0]);
    const std::size_t length = first < 0x20 || first == 0x7f ? 0 : character_length(bytes);
    text += length == 0 ? fmt::format("\\x{:02x}", first) : std::string(bytes.substr(0, length));
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return bytes.empty() ? text : text + "...";
}

std::string uuid_to_text(std::string_view bytes) {
  std::string text = absl::BytesToHexString({bytes.data(), bytes.size()});
  for (const std::size_t dash : {8, 13, 18, 23}) text.insert(dash, 1, '-');
  return text;
}

std::string uuid_to_bytes(std::string_view text) {
  std::string digits(text);
  std::erase(digits, '-');
  return absl::HexStringToBytes(digits);
}

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <cstring>
#include <string_view>
#include <utility>

// Most strings in a graph are short, and a call costs more than comparing them does.
namespace anabranch::cypher {

inline constexpr std::size_t kShortTextBytes = 16;

/// A short text as two words, which with the length tell it from every other.
[[gnu::always_inline]] inline std::pair<std::uint64_t, std::uint64_t> short_words(std::string_view text) {
  const std::size_t size = text.size();
  if (size < 4) {
    const auto byte = [&](std::size_t at) { return size == 0 ? 0U : static_cast<unsigned char>(text[at]); };
    return {byte(0) | (byte(size / 2) << 8U), byte(size - 1)};
  }
  // Four loads that overlap as the length needs, so that lengths which vary cost no mispredicted branch.
  const auto load = [&](std::size_t at) {
    std::uint32_t word = 0;
    std::memcpy(&word, text.data() + at, sizeof word);
    return std::uint64_t{word};
  };
  const std::size_t inner = size / 8 * 4;
  return {load(0) | (load(inner) << 32U), load(size - 4) | (load(size - 4 - inner) << 32U)};
}

[[gnu::always_inline]] inline bool is_same_text(std::string_view left, std::string_view right) {
  return left.size() == right.size() &&
         (left.size() > kShortTextBytes ? left == right : short_words(left) == short_words(right));
}

/// Negative, 0 or positive, as std::string_view::compare gives.
[[gnu::always_inline]] inline int compare_text(std::string_view left, std::string_view right) {
  if (left.empty() || right.empty() || left[0] == right[0]) return left.compare(right);
  return static_cast<unsigned char>(left[0]) - static_cast<unsigned char>(right[0]);
}

}  // namespace anabranch::cypher

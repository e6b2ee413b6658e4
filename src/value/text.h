#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "anabranch/value.h"

namespace anabranch {

/// The name as Cypher source: as it is if plain, else in backticks.
std::string quote_name(std::string_view name);

/// The shortest text that reads back as the same float, laid out as Neo4j does: 1.0, 1.0E10, NaN, -Infinity.
std::string float_text(double value);

/// The value's literal, cut short if long, for an error message.
std::string brief(const Value& value);

/// The whole text as a decimal integer with an optional sign. Nullopt also if it is beyond 64 bits.
std::optional<std::int64_t> parse_int(std::string_view text);
/// The whole text as a float, correctly rounded. Takes NaN, Inf and Infinity in any case, but no number out of range.
std::optional<double> parse_float(std::string_view text);

/// The integer that equals this float, if there is one.
inline std::optional<std::int64_t> exact_int(double value) {
  if (!(value >= -0x1p63 && value < 0x1p63)) return std::nullopt;
  const auto whole = static_cast<std::int64_t>(value);
  return static_cast<double>(whole) == value ? std::optional(whole) : std::nullopt;
}

/// Only ASCII letters count as the same in either case, which is enough for keywords.
bool same_ignoring_case(std::string_view left, std::string_view right);
/// Without ASCII white space at either end.
std::string_view strip_spaces(std::string_view text);
void append_utf8(std::int32_t code_point, std::string& out);

inline bool is_digit(char character) { return character >= '0' && character <= '9'; }

/// Whether this byte of UTF-8 is the first of its character.
inline bool starts_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) != 0x80U; }

}  // namespace anabranch

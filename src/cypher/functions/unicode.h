#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

// Text as a sequence of code points. Bytes that are not valid UTF-8 pass through unchanged.
namespace anabranch::cypher::unicode {

std::size_t length(std::string_view text);
/// The first `count` code points, or all if there are fewer.
std::string_view prefix(std::string_view text, std::size_t count);
std::string_view suffix(std::string_view text, std::size_t count);
std::string reversed(std::string_view text);

/// By the full mappings of no particular language, so "ß" becomes "SS".
void append_upper(std::string_view text, std::string& out);
void append_lower(std::string_view text, std::string& out);

/// Whether this one code point is white space to Java, and so to Neo4j: no-break spaces are not.
bool is_space(std::string_view character);

/// Nullopt if the text is not valid UTF-8.
std::optional<std::string> normalize(std::string_view text, bool composes, bool uses_compatibility);

}  // namespace anabranch::cypher::unicode

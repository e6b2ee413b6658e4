#include "cypher/functions/unicode.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <span>

#include "value/text.h"

namespace anabranch::cypher::unicode {
namespace {

constexpr std::int32_t kInvalid = -1;
constexpr std::int32_t kCapitalSigma = 0x3A3;
constexpr std::int32_t kFinalSigma = 0x3C2;
constexpr std::int32_t kDottedCapitalI = 0x130;
constexpr std::int32_t kDotAbove = 0x307;

const utf8proc_uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const utf8proc_uint8_t*>(text.data());
}

std::int32_t decode(std::string_view character) {
  utf8proc_int32_t code = kInvalid;
  const utf8proc_ssize_t used = utf8proc_iterate(bytes_of(character), std::ssize(character), &code);
  return used == std::ssize(character) ? code : kInvalid;
}

bool is_ascii(std::string_view text) {
  unsigned bits = 0;
  for (const char byte : text) bits |= static_cast<unsigned char>(byte);
  return bits < 0x80;
}

void append_ascii_case(std::string_view text, char first, char last, std::string& out) {
  const std::size_t start = out.size();
  out += text;
  for (char& letter : std::span(out).subspan(start)) {
    letter = letter >= first && letter <= last ? static_cast<char>(letter ^ ('a' - 'A')) : letter;
  }
}

/// Whether the nearest letter at this end of the text has a case, looking past accents and apostrophes.
bool meets_cased_letter(std::string_view text, std::string_view (*end)(std::string_view, std::size_t)) {
  while (!text.empty()) {
    const std::string_view character = end(text, 1);
    const utf8proc_category_t category = utf8proc_category(decode(character));
    if (category != UTF8PROC_CATEGORY_MN && character != "'") {
      return category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LT;
    }
    text = text.substr(end == prefix ? character.size() : 0, text.size() - character.size());
  }
  return false;
}

/// Calls convert(code point, text before, text after) for each valid one.
template <class Convert>
void convert_each(std::string_view text, std::string& out, const Convert& convert) {
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view character = prefix(text.substr(at), 1);
    if (const std::int32_t code = decode(character); code != kInvalid) {
      convert(code, text.substr(0, at), text.substr(at + character.size()));
    } else {
      out += character;
    }
    at += character.size();
  }
}

}  // namespace

std::size_t length(std::string_view text) {
  return static_cast<std::size_t>(std::ranges::count_if(text, starts_character));
}

std::string_view prefix(std::string_view text, std::size_t count) {
  std::size_t end = 0;
  for (; count > 0 && end < text.size(); --count) {
    ++end;
    while (end < text.size() && !starts_character(text[end])) ++end;
  }
  return text.substr(0, end);
}

std::string_view suffix(std::string_view text, std::size_t count) {
  std::size_t start = text.size();
  for (; count > 0 && start > 0; --count) {
    --start;
    while (start > 0 && !starts_character(text[start])) --start;
  }
  return text.substr(start);
}

std::string reversed(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  while (result.size() < text.size()) result += suffix(text.substr(0, text.size() - result.size()), 1);
  return result;
}

void append_upper(std::string_view text, std::string& out) {
  if (is_ascii(text)) return append_ascii_case(text, 'a', 'z', out);
  convert_each(text, out, [&](std::int32_t code, std::string_view /*before*/, std::string_view /*after*/) {
    // utf8proc maps one code point to one. The letters whose capital is several are those that fold to several.
    std::array<utf8proc_int32_t, 4> folded{};
    int boundary = 0;
    const utf8proc_ssize_t count =
        utf8proc_decompose_char(code, folded.data(), std::ssize(folded), UTF8PROC_CASEFOLD, &boundary);
    if (count < 2 || count > std::ssize(folded) || utf8proc_category(code) == UTF8PROC_CATEGORY_LU) {
      return append_utf8(utf8proc_toupper(code), out);
    }
    for (const std::int32_t part : std::span(folded).first(static_cast<std::size_t>(count))) {
      append_utf8(utf8proc_toupper(part), out);
    }
  });
}

void append_lower(std::string_view text, std::string& out) {
  if (is_ascii(text)) return append_ascii_case(text, 'A', 'Z', out);
  convert_each(text, out, [&](std::int32_t code, std::string_view before, std::string_view after) {
    const bool ends_word =
        code == kCapitalSigma && meets_cased_letter(before, suffix) && !meets_cased_letter(after, prefix);
    append_utf8(ends_word ? kFinalSigma : utf8proc_tolower(code), out);
    if (code == kDottedCapitalI) append_utf8(kDotAbove, out);
  });
}

bool is_space(std::string_view character) {
  const std::int32_t code = decode(character);
  if (code < 0x80) return (code >= '\t' && code <= '\r') || (code >= 0x1C && code <= ' ');
  const utf8proc_category_t category = utf8proc_category(code);
  const bool is_no_break = code == 0xA0 || code == 0x2007 || code == 0x202F;
  return category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP && !is_no_break;
}

std::optional<std::string> normalize(std::string_view text, bool composes, bool uses_compatibility) {
  if (is_ascii(text)) return std::string(text);
  const int options =
      UTF8PROC_STABLE | (composes ? UTF8PROC_COMPOSE : UTF8PROC_DECOMPOSE) | (uses_compatibility ? UTF8PROC_COMPAT : 0);
  utf8proc_uint8_t* mapped = nullptr;
  const utf8proc_ssize_t size =
      utf8proc_map(bytes_of(text), std::ssize(text), &mapped, static_cast<utf8proc_option_t>(options));
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> owner(mapped, std::free);
  if (size < 0) return std::nullopt;
  return std::string(mapped, mapped + size);
}

}  // namespace anabranch::cypher::unicode

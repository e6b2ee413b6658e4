#include "cypher/parse/literals.h"

#include <absl/strings/ascii.h>
#include <absl/strings/charconv.h>
#include <fmt/core.h>
#include <utf8proc.h>

#include <charconv>
#include <limits>
#include <optional>

#include "cypher/parse/location.h"
#include "value/text.h"

namespace anabranch::cypher {
namespace {

[[noreturn]] void fail_number(std::string_view text, Span span) {
  fail_at(text, span, "InvalidNumberLiteral",
          fmt::format("'{}' is not a number; a name that starts with a digit needs backticks", excerpt(text, span)));
}

// An underscore may stand before a digit, as in 1_000.
std::string without_separators(std::string_view number) {
  std::string digits;
  for (std::size_t i = 0; i < number.size(); ++i) {
    const bool separates = number[i] == '_' && i + 1 < number.size() && absl::ascii_isxdigit(number[i + 1]);
    if (!separates) digits += absl::ascii_tolower(number[i]);
  }
  return digits;
}

Value decode_integer(std::string_view text, Span span, std::string_view digits, int base, bool is_negative) {
  std::uint64_t magnitude = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), magnitude, base);
  if (error == std::errc::invalid_argument || end != digits.data() + digits.size()) fail_number(text, span);
  const std::uint64_t largest = std::uint64_t{std::numeric_limits<std::int64_t>::max()} + (is_negative ? 1 : 0);
  if (error != std::errc{} || magnitude > largest) {
    fail_at(text, span, "IntegerOverflow",
            fmt::format("{} does not fit a 64-bit integer; write it as a float or a string", excerpt(text, span)));
  }
  if (base == 10 && digits.size() > 1 && digits[0] == '0') {
    fail_at(text, span, "InvalidNumberLiteral",
            fmt::format("{} has a leading zero; drop it, or write 0o for an octal number", excerpt(text, span)));
  }
  return static_cast<std::int64_t>(is_negative ? 0 - magnitude : magnitude);
}

Value decode_float(std::string_view text, Span span, std::string_view digits, bool is_negative) {
  double number = 0;
  const auto [end, error] = absl::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (end != digits.data() + digits.size()) fail_number(text, span);
  if (error == std::errc::result_out_of_range && number > 1) {
    fail_at(text, span, "FloatingPointOverflow", fmt::format("{} does not fit a 64-bit float", excerpt(text, span)));
  }
  return is_negative ? -number : number;
}

// Takes `escape` and then `count` hexadecimal digits off the front of `rest`, if they are there.
std::optional<std::uint32_t> take_code(std::string_view& rest, std::string_view escape, std::size_t count) {
  if (!rest.starts_with(escape) || rest.size() < escape.size() + count) return std::nullopt;
  const char* digits = rest.data() + escape.size();
  std::uint32_t code = 0;
  if (std::from_chars(digits, digits + count, code, 16).ptr != digits + count) return std::nullopt;
  rest.remove_prefix(escape.size() + count);
  return code;
}

std::optional<std::uint32_t> take_utf16(std::string_view& rest) {
  const auto high = take_code(rest, "\\u", 4);
  if (!high || *high < 0xD800 || *high > 0xDBFF) return high;
  const auto low = take_code(rest, "\\u", 4);
  if (!low || *low < 0xDC00 || *low > 0xDFFF) return std::nullopt;
  return 0x10000 + ((*high - 0xD800) << 10) + (*low - 0xDC00);
}

bool append_character(std::optional<std::uint32_t> code, std::string& out) {
  if (!code || !utf8proc_codepoint_valid(static_cast<std::int32_t>(*code))) return false;
  append_utf8(static_cast<std::int32_t>(*code), out);
  return true;
}

// Moves the escape at the front of `rest` to `out`. Returns false for a bad Unicode escape.
bool take_escape(std::string_view& rest, std::string& out) {
  constexpr std::string_view kLetters = "tbnrf'\"`\\";
  constexpr std::string_view kMeanings = "\t\b\n\r\f'\"`\\";
  if (rest[1] == 'u') return append_character(take_utf16(rest), out);
  if (const auto code = take_code(rest, "\\U", 8)) return append_character(code, out);
  if (const std::size_t letter = kLetters.find(rest[1]); letter != std::string_view::npos) {
    out += kMeanings[letter];
  } else {
    out += rest.substr(0, 2);  // So that '\d' reaches a regular expression as it was typed.
  }
  rest.remove_prefix(2);
  return true;
}

}  // namespace

Value decode_number(std::string_view text, Span span, bool is_negative) {
  const std::string number = without_separators(text_of(text, span));
  const std::string_view digits = number;
  if (digits.starts_with("0x")) return decode_integer(text, span, digits.substr(2), 16, is_negative);
  if (digits.starts_with("0o")) return decode_integer(text, span, digits.substr(2), 8, is_negative);
  if (digits.find_first_of(".e") != std::string_view::npos) return decode_float(text, span, digits, is_negative);
  return decode_integer(text, span, digits, 10, is_negative);
}

std::string decode_string(std::string_view text, Span span) {
  std::string_view rest = text_of(text, {span.begin + 1, span.end - 1});
  std::string out;
  for (std::size_t plain = rest.find('\\'); plain != std::string_view::npos; plain = rest.find('\\')) {
    out += rest.substr(0, plain);
    rest.remove_prefix(plain);
    const auto offset = static_cast<std::uint32_t>(rest.data() - text.data());
    if (!take_escape(rest, out)) {
      fail_at(
          text, {offset, offset}, "InvalidUnicodeLiteral",
          "this escape is no Unicode character; \\u takes four hexadecimal digits, and a backslash is written \\\\");
    }
  }
  return out += rest;
}

std::string decode_name(std::string_view text, Span span) {
  const std::string_view name = text_of(text, span);
  if (!name.starts_with('`')) return std::string(name);
  std::string out;
  for (std::size_t i = 1; i + 1 < name.size(); i += name[i] == '`' ? 2 : 1) out += name[i];
  return out;
}

}  // namespace anabranch::cypher

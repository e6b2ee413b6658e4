#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "value/cast.h"
#include "value/decimal.h"
#include "value/scanner.h"
#include "value/text.h"

namespace anabranch {
namespace {

std::optional<bool> parse_bool(std::string_view text) {
  for (const std::string_view word : {"true", "t", "1"}) {
    if (same_ignoring_case(text, word)) return true;
  }
  for (const std::string_view word : {"false", "f", "0"}) {
    if (same_ignoring_case(text, word)) return false;
  }
  return std::nullopt;
}

std::optional<std::int32_t> scan_hex(Scanner& in, std::size_t digits) {
  const std::string_view text = in.take(digits);
  std::uint16_t number = 0;
  const char* end = std::from_chars(text.data(), text.data() + text.size(), number, 16).ptr;
  return end == text.data() + digits ? std::optional<std::int32_t>(number) : std::nullopt;
}

std::optional<Value> parse_blob(std::string_view text) {
  Scanner in(text);
  std::string bytes(in.take_until("\\"));
  while (in.skip('\\')) {
    const std::optional<std::int32_t> byte = in.skip('x') ? scan_hex(in, 2) : std::nullopt;
    if (!byte) return std::nullopt;
    bytes += static_cast<char>(*byte);
    bytes += in.take_until("\\");
  }
  return Value::bytes(bytes);
}

/// What follows \u: one code point, or the two halves of a surrogate pair.
std::optional<std::int32_t> scan_code_point(Scanner& in) {
  const std::optional<std::int32_t> high = scan_hex(in, 4);
  if (!high || *high < 0xD800 || *high > 0xDFFF) return high;
  const std::optional<std::int32_t> low = in.take(2) == "\\u" ? scan_hex(in, 4) : std::nullopt;
  if (*high > 0xDBFF || !low || *low < 0xDC00 || *low > 0xDFFF) return std::nullopt;
  return 0x10000 + (*high - 0xD800) * 0x400 + (*low - 0xDC00);
}

/// Reads lists and maps, led by their type. Strings inside them may go without quotes, as DuckDB and Kuzu write them.
/// Leaves become the kind that their type asks for; whether they fit it is for coerce to say.
class NestedParser {
 public:
  explicit NestedParser(std::string_view text) : in_(text) {}

  std::optional<Value> whole(const Type& type) {
    std::optional<Value> value = item(type, 0);
    in_.skip_spaces();
    return in_.at_end() ? value : std::nullopt;
  }

 private:
  static constexpr int kMaxDepth = 100;

  std::optional<Value> item(const Type& type, int depth) {
    if (depth > kMaxDepth) return std::nullopt;
    in_.skip_spaces();
    if (in_.skip('['))
      return list(type.id == TypeId::kStruct || type.children.empty() ? any_ : type.children[0], depth);
    if (in_.skip('{')) return map(type, depth);
    const bool is_quoted = in_.peek() == '"' || in_.peek() == '\'';
    const std::optional<std::string> text = word(",]}");
    if (!text) return std::nullopt;
    if (!is_quoted && same_ignoring_case(*text, "null")) return Value();
    if (type.id == TypeId::kAny && !is_quoted) return guess(*text);
    if (!type.children.empty()) return *text;
    return parse_as(*text, type).value_or(*text);
  }

  static Value guess(const std::string& text) {
    if (const std::optional<std::int64_t> integer = parse_int(text)) return *integer;
    if (const std::optional<double> real = parse_float(text)) return *real;
    if (text == "true" || text == "false") return text == "true";
    return text;
  }

  /// Calls `element` for each one up to the closing bracket.
  template <class Element>
  bool sequence(char close, const Element& element) {
    in_.skip_spaces();
    if (in_.skip(close)) return true;
    do {
      if (!element()) return false;
      in_.skip_spaces();
    } while (in_.skip(','));
    return in_.skip(close);
  }

  std::optional<Value> list(const Type& element_type, int depth) {
    List items;
    const bool is_valid = sequence(']', [&] {
      std::optional<Value> element = item(element_type, depth + 1);
      if (element) items.push_back(std::move(*element));
      return element.has_value();
    });
    return is_valid ? std::optional<Value>(std::move(items)) : std::nullopt;
  }

  std::optional<Value> map(const Type& type, int depth) {
    Map entries;
    const bool is_valid = sequence('}', [&] {
      in_.skip_spaces();
      const std::optional<std::string> name = in_.peek() == '`' ? backticked() : word(":,}");
      in_.skip_spaces();
      if (!name || !in_.skip(':')) return false;
      const auto field =
          static_cast<std::size_t>(std::ranges::find(type.field_names, *name) - type.field_names.begin());
      std::optional<Value> value = item(field < type.field_names.size() ? type.children[field] : any_, depth + 1);
      if (value) entries.set(*name, std::move(*value));
      return value.has_value();
    });
    return is_valid ? std::optional<Value>(std::move(entries)) : std::nullopt;
  }

  /// Text in quotes, or else up to one of the stops.
  std::optional<std::string> word(std::string_view stops) {
    if (in_.skip('"')) return quoted("\"\\");
    if (in_.skip('\'')) return quoted("'\\");
    const std::string_view bare = strip_spaces(in_.take_until(stops));
    return bare.empty() ? std::nullopt : std::optional<std::string>(bare);
  }

  std::optional<std::string> backticked() {
    std::string name;
    while (in_.skip('`')) {
      name += in_.take_until("`");
      if (!in_.skip('`')) return std::nullopt;
      if (in_.peek() == '`') name += '`';
    }
    return name;
  }

  /// `stops` are the closing quote and the backslash.
  std::optional<std::string> quoted(std::string_view stops) {
    constexpr std::string_view kLetters = "nrtbf\\/'\"";
    constexpr std::string_view kMeanings = "\n\r\t\b\f\\/'\"";
    std::string text(in_.take_until(stops));
    while (in_.skip('\\')) {
      if (in_.skip('u')) {
        const std::optional<std::int32_t> code_point = scan_code_point(in_);
        if (!code_point) return std::nullopt;
        append_utf8(*code_point, text);
      } else if (const std::size_t escape = kLetters.find(in_.peek()); escape != std::string_view::npos) {
        in_.take(1);
        text += kMeanings[escape];
      } else {
        text += '\\';
      }
      text += in_.take_until(stops);
    }
    return in_.skip(stops.front()) ? std::optional(text) : std::nullopt;
  }

  Scanner in_;
  Type any_;
};

/// The text as the kind of value that coerce takes for this type.
std::optional<Value> read_text(std::string_view text, const Type& type) {
  if (type.id == TypeId::kAny || type.id == TypeId::kString) return text;
  if (type.id == TypeId::kBlob) return parse_blob(text);
  text = strip_spaces(text);
  if (type.id >= TypeId::kInt8 && type.id <= TypeId::kUInt64) {
    if (const std::optional<std::int64_t> integer = parse_int(text)) return *integer;
    return parse_decimal(text);
  }
  switch (type.id) {
    case TypeId::kBool:
      return parse_bool(text);
    case TypeId::kFloat:
    case TypeId::kDouble:
      return parse_float(text);
    case TypeId::kList:
    case TypeId::kArray:
    case TypeId::kStruct:
      return NestedParser(text).whole(type);
    default:
      return text;
  }
}

}  // namespace

std::optional<Value> parse_nested(std::string_view text) { return NestedParser(text).whole({}); }

std::optional<Value> parse_as(std::string_view text, const Type& type, std::string* why) {
  if (const std::optional<Value> value = read_text(text, type)) return coerce(*value, type, why);
  if (why != nullptr) *why = fmt::format("{} is not a valid {}", brief(text), type.to_string());
  return std::nullopt;
}

}  // namespace anabranch

#include "value/text.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/meter.h"
#include "value/decimal.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

void append_literal(const Value& value, std::string& out);

void append_string(std::string_view text, std::string& out) {
  constexpr std::string_view kEscaped = "'\\\n\r\t\b\f";
  constexpr std::string_view kLetters = "'\\nrtbf";
  out += '\'';
  for (const char character : text) {
    if (const std::size_t escape = kEscaped.find(character); escape != std::string_view::npos) {
      out += '\\';
      out += kLetters[escape];
    } else if (absl::ascii_iscntrl(static_cast<unsigned char>(character))) {
      out += fmt::format("\\u{:04X}", static_cast<int>(character));
    } else {
      out += character;
    }
  }
  out += '\'';
}

void append_list(const List& items, std::string& out) {
  out += '[';
  for (const Value& item : items) {
    if (&item != items.data()) out += ", ";
    append_literal(item, out);
  }
  out += ']';
}

void append_map(const Map& entries, std::string& out) {
  out += '{';
  const char* separator = "";
  for (const auto& [name, value] : entries) {
    out += std::exchange(separator, ", ");
    out += quote_name(name) + ": ";
    append_literal(value, out);
  }
  out += '}';
}

void append_node(const Node& node, std::string& out) {
  out += '(';
  for (const std::string& label : node.labels) out += ':' + quote_name(label);
  if (!node.properties.empty()) {
    if (!node.labels.empty()) out += ' ';
    append_map(node.properties, out);
  }
  out += ')';
}

void append_edge(const Edge& edge, std::string& out) {
  out += "[:" + quote_name(edge.type);
  if (!edge.properties.empty()) {
    out += ' ';
    append_map(edge.properties, out);
  }
  out += ']';
}

bool leaves(const Value& edge, const Value& node) {
  if (edge.is(ValueKind::kEdge) && node.is(ValueKind::kNode)) return edge.as_edge().src == node.as_node().id;
  return !edge.is(ValueKind::kEdgeRef) || !node.is(ValueKind::kNodeRef) ||
         edge.as_edge_ref().src == node.as_node_ref().row;
}

void append_path(const List& elements, std::string& out) {
  for (std::size_t index = 0; index < elements.size(); ++index) {
    const bool is_edge = index % 2 == 1;
    const bool is_forward = is_edge && leaves(elements[index], elements[index - 1]);
    if (is_edge) out += is_forward ? "-" : "<-";
    append_literal(elements[index], out);
    if (is_edge) out += is_forward ? "->" : "-";
  }
}

/// Printable ASCII as it is, and other bytes as \xFF, which is how DuckDB and Kuzu write a BLOB.
std::string bytes_text(std::string_view bytes) {
  std::string text;
  for (const char byte : bytes) {
    const auto code = static_cast<unsigned char>(byte);
    text += absl::ascii_isprint(code) && byte != '\\' ? std::string(1, byte) : fmt::format("\\x{:02X}", code);
  }
  return text;
}

bool is_written_as_string(const Value& value) { return is_temporal(value.kind()) || value.is(ValueKind::kBytes); }

/// The text of a value that is not a container.
std::string scalar_text(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kNull:
      return "null";
    case ValueKind::kBool:
      return value.as_bool() ? "true" : "false";
    case ValueKind::kInt:
      return std::to_string(value.as_int());
    case ValueKind::kFloat:
      return float_text(value.as_float());
    case ValueKind::kDecimal:
      return decimal_text(value.as_decimal());
    case ValueKind::kBytes:
      return bytes_text(value.as_string());
    case ValueKind::kNodeRef:
      return fmt::format("(#{}.{})", value.as_node_ref().table, value.as_node_ref().row);
    case ValueKind::kEdgeRef: {
      const EdgeRef edge = value.as_edge_ref();
      return fmt::format("[#{}.{}.{}.{}]", edge.part, edge.src, edge.dst, edge.rank);
    }
    default:
      return temporal_text(value);
  }
}

void append_literal(const Value& value, std::string& out) {
  meter_effort(sizeof(Value));
  switch (value.kind()) {
    case ValueKind::kString:
      return append_string(value.as_string(), out);
    case ValueKind::kList:
      return append_list(value.as_list(), out);
    case ValueKind::kMap:
      return append_map(value.as_map(), out);
    case ValueKind::kNode:
      return append_node(value.as_node(), out);
    case ValueKind::kEdge:
      return append_edge(value.as_edge(), out);
    case ValueKind::kPath:
      return append_path(value.as_list(), out);
    default:
      if (is_written_as_string(value)) return append_string(scalar_text(value), out);
      out += scalar_text(value);
  }
}

template <class T>
std::optional<T> parse_whole(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace

std::string quote_name(std::string_view name) {
  const auto is_plain = [](char character) {
    return absl::ascii_isalnum(static_cast<unsigned char>(character)) || character == '_';
  };
  if (!name.empty() && !is_digit(name.front()) && std::ranges::all_of(name, is_plain)) return std::string(name);
  std::string quoted = "`";
  for (const char character : name) quoted.append(character == '`' ? 2 : 1, character);
  return quoted + '`';
}

std::string float_text(double value) {
  if (std::isnan(value)) return "NaN";
  if (std::isinf(value)) return value < 0 ? "-Infinity" : "Infinity";
  const bool is_plain = value == 0 || (std::abs(value) >= 1e-3 && std::abs(value) < 1e7);
  std::array<char, 40> buffer{};
  const auto format = is_plain ? std::chars_format::fixed : std::chars_format::scientific;
  const std::string_view written(buffer.data(),
                                 std::to_chars(buffer.data(), buffer.data() + buffer.size(), value, format).ptr);
  const std::size_t exponent = written.find('e');
  std::string text(written.substr(0, exponent));
  if (text.find('.') == std::string::npos) text += ".0";
  if (!is_plain) text += 'E' + std::to_string(parse_int(written.substr(exponent + 1)).value_or(0));
  return text;
}

std::string brief(const Value& value) {
  constexpr std::size_t kMaxBytes = 80;
  std::string text = value.to_literal();
  if (text.size() <= kMaxBytes) return text;
  std::size_t end = kMaxBytes;
  while (end > 0 && !starts_character(text[end])) --end;
  return text.substr(0, end) + "...";
}

std::optional<std::int64_t> parse_int(std::string_view text) { return parse_whole<std::int64_t>(text); }

std::optional<double> parse_float(std::string_view text) {
  if (text.ends_with(')')) return std::nullopt;  // from_chars would take C's "nan(payload)".
  return parse_whole<double>(text);
}

bool same_ignoring_case(std::string_view left, std::string_view right) {
  return std::ranges::equal(left, right, {}, absl::ascii_tolower, absl::ascii_tolower);
}

std::string_view strip_spaces(std::string_view text) {
  const auto is_space = [](char character) { return character == ' ' || (character >= '\t' && character <= '\r'); };
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

void append_utf8(std::int32_t code_point, std::string& out) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  out.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code_point, bytes.data()));
}

std::string Value::to_literal() const {
  std::string text;
  append_literal(*this, text);
  return text;
}

std::string Value::to_text() const {
  if (is(ValueKind::kString)) return std::string(as_string());
  return is_written_as_string(*this) ? scalar_text(*this) : to_literal();
}

}  // namespace anabranch

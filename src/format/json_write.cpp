#include <absl/strings/escaping.h>

#include <array>
#include <cmath>
#include <initializer_list>

#include "base/fail.h"
#include "format/bytes_text.h"
#include "format/json.h"

namespace anabranch {
namespace {

void write_string(std::string_view text, std::string& out) {
  out += '"';
  for (const char c : text) {
    if (c == '"' || c == '\\') {
      out += {'\\', c};
    } else if (c == '\n') {
      out += "\\n";
    } else if (static_cast<unsigned char>(c) < 0x20) {
      out += fmt::format("\\u{:04x}", static_cast<int>(c));
    } else {
      out += c;
    }
  }
  out += '"';
}

using Writer = void (*)(const Value&, std::string&);

void write_list(const List& items, Writer write, std::string& out) {
  out += '[';
  for (const Value& item : items) {
    if (&item != items.data()) out += ',';
    write(item, out);
  }
  out += ']';
}

void write_object(std::initializer_list<const Map*> parts, Writer write, std::string& out) {
  out += '{';
  const std::size_t start = out.size();
  for (const Map* part : parts) {
    for (const auto& [name, value] : *part) {
      if (out.size() > start) out += ',';
      write_string(name, out);
      out += ':';
      write(value, out);
    }
  }
  out += '}';
}

Map path_fields(const List& elements) {
  std::array<List, 2> sides;
  for (std::size_t i = 0; i < elements.size(); ++i) sides[i % 2].push_back(elements[i]);
  return {{"nodes", std::move(sides[0])}, {"edges", std::move(sides[1])}};
}

void write_plain(const Value& value, std::string& out) {
  switch (value.kind()) {
    case ValueKind::kNull:
    case ValueKind::kBool:
    case ValueKind::kInt:
    case ValueKind::kDecimal:
      out += value.to_text();
      return;
    case ValueKind::kFloat:
      if (!std::isfinite(value.as_float())) return write_string(value.to_text(), out);
      out += value.to_text();
      return;
    case ValueKind::kString:
      return write_string(value.as_string(), out);
    case ValueKind::kList:
      return write_list(value.as_list(), write_plain, out);
    case ValueKind::kMap:
      return write_object({&value.as_map()}, write_plain, out);
    case ValueKind::kNode: {
      const Node& node = value.as_node();
      const Map identity{{"_id", node.id}, {"_labels", List(node.labels.begin(), node.labels.end())}};
      return write_object({&identity, &node.properties}, write_plain, out);
    }
    case ValueKind::kEdge: {
      const Edge& edge = value.as_edge();
      const Map identity{{"_id", edge.id}, {"_type", edge.type}, {"_src", edge.src}, {"_dst", edge.dst}};
      return write_object({&identity, &edge.properties}, write_plain, out);
    }
    case ValueKind::kPath:
      return write_plain(path_fields(value.as_list()), out);
    default:
      return write_string(value.to_text(), out);
  }
}

std::string hex(std::string_view bytes) { return absl::BytesToHexString({bytes.data(), bytes.size()}); }

// The kind's name and contents, for the kinds that JSON lacks.
Map::Entry tagged(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kFloat:
      return {"float", value.to_text()};
    case ValueKind::kString:
      if (value.is_uuid()) return {"uuid", value.as_string()};
      return {"text", hex(value.as_string())};
    case ValueKind::kBytes:
      return {"bytes", hex(value.as_string())};
    case ValueKind::kDecimal:
      return {"decimal", List{Value(Decimal{value.as_decimal().unscaled, 0}).to_text(), value.as_decimal().scale}};
    case ValueKind::kDate:
      return {"date", value.as_date().days};
    case ValueKind::kLocalTime:
      return {"localtime", value.as_local_time().nanos};
    case ValueKind::kTime:
      return {"time", List{value.as_time().nanos, value.as_time().offset_seconds}};
    case ValueKind::kLocalDateTime:
      return {"localdatetime", List{value.as_local_date_time().seconds, value.as_local_date_time().nanos}};
    case ValueKind::kDateTime: {
      const DateTime& time = value.as_date_time();
      return {"datetime", List{time.seconds, time.nanos, time.offset_seconds, time.zone}};
    }
    case ValueKind::kDuration: {
      const Duration& span = value.as_duration();
      return {"duration", List{span.months, span.days, span.seconds, span.nanos}};
    }
    default:
      fail_internal("a graph element was stored as a property");
  }
}

bool is_plain_scalar(const Value& value) {
  if (value.is(ValueKind::kFloat)) return std::isfinite(value.as_float());
  if (value.is(ValueKind::kString)) return !value.is_uuid() && is_valid_utf8(value.as_string());
  return value.is_null() || value.is(ValueKind::kBool) || value.is(ValueKind::kInt);
}

void write_variant(const Value& value, std::string& out) {
  if (is_plain_scalar(value)) {
    write_plain(value, out);
  } else if (value.is(ValueKind::kList)) {
    write_list(value.as_list(), write_variant, out);
  } else if (value.is(ValueKind::kMap)) {
    out += "{\"map\":";
    write_object({&value.as_map()}, write_variant, out);
    out += '}';
  } else {
    write_plain(Map{tagged(value)}, out);
  }
}

}  // namespace

std::string to_json(const Value& value) {
  std::string out;
  write_plain(value, out);
  return out;
}

std::string to_variant(const Value& value) {
  std::string out;
  write_variant(value, out);
  return out;
}

}  // namespace anabranch

#include "graph/keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <iterator>

#include "graph/column_reader.h"
#include "value/cast.h"
#include "value/compare.h"

namespace anabranch {
namespace {

constexpr char kSeparator = '|';
constexpr std::size_t kTableIdDigits = 16;

bool is_own_form(const TableDef& table) {
  return has_integer_key(table) || (table.key.size() == 1 && table.columns[table.key[0]].type.id == TypeId::kString);
}

void append_escaped(std::string& out, std::string_view text) {
  for (const char c : text) {
    if (c == kSeparator || c == '\\') out += '\\';
    out += c;
  }
}

void append_part(std::string& out, const Value& part) {
  switch (part.kind()) {
    case ValueKind::kInt:
      // With the sign bit flipped and a fixed width, texts sort as the integers do.
      out += fmt::format("{:016x}", static_cast<std::uint64_t>(part.as_int()) ^ (1ULL << 63U));
      break;
    case ValueKind::kFloat:
      // Adding zero turns -0.0 into 0.0, which it equals.
      out += fmt::format("{}", part.as_float() + 0.0);
      break;
    case ValueKind::kBytes:
      for (const char byte : part.as_string()) {
        out += fmt::format("{:02x}", static_cast<unsigned char>(byte));
      }
      break;
    case ValueKind::kString:
      append_escaped(out, part.as_string());
      break;
    default:
      append_escaped(out, part.to_text());
  }
}

/// False if a part is null.
template <class PartAt>
bool append_form(std::string& out, std::size_t part_count, PartAt part_at) {
  for (std::size_t i = 0; i < part_count; ++i) {
    const Value part = part_at(i);
    if (part.is_null()) return false;
    if (i > 0) out += kSeparator;
    append_part(out, part);
  }
  return true;
}

std::string element_id(char kind, const TableDef& table, std::string_view form) {
  return fmt::format("{}{:016x}:{}", kind, static_cast<std::uint64_t>(table.id), form);
}

template <class Integer>
std::optional<Integer> parse_integer(std::string_view text, int base) {
  Integer value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

}  // namespace

bool has_integer_key(const TableDef& table) {
  if (table.key.size() != 1) return false;
  const TypeId type = table.columns[table.key[0]].type.id;
  return type >= TypeId::kInt8 && type <= TypeId::kUInt32;
}

Value key_form(const TableDef& table, const Value& key) {
  if (key.is_null() || is_own_form(table)) return key;
  std::string form;
  const auto part_at = [&](std::size_t i) { return table.key.size() == 1 ? key : key.as_list()[i]; };
  return append_form(form, table.key.size(), part_at) ? Value(form) : Value();
}

ColumnPtr key_forms(const TableDef& table, std::span<const ColumnPtr> parts) {
  if (is_own_form(table)) return parts.front();
  const std::size_t count = parts.front()->size();
  std::string text;
  Buffer<std::size_t> starts(count + 1);
  Buffer<std::uint8_t> nulls(count);
  for (std::size_t i = 0; i < count; ++i) {
    starts[i] = text.size();
    nulls[i] = append_form(text, parts.size(), [&](std::size_t part) { return parts[part]->get(i); }) ? 0 : 1;
  }
  starts[count] = text.size();
  std::vector<std::string_view> forms(count);
  for (std::size_t i = 0; i < count; ++i) forms[i] = {text.data() + starts[i], starts[i + 1] - starts[i]};
  return share(Column::from_strings(forms, nulls.data()));
}

Value form_of_equal_key(const TableDef& table, const Value& key) {
  if (is_own_form(table) && !key.is_uuid() && key.is(has_integer_key(table) ? ValueKind::kInt : ValueKind::kString)) {
    return key;
  }
  const bool is_composite = table.key.size() > 1;
  if (is_composite && (!key.is(ValueKind::kList) || key.as_list().size() != table.key.size())) return {};
  List parts;
  for (std::size_t i = 0; i < table.key.size(); ++i) {
    const Value& part = is_composite ? key.as_list()[i] : key;
    std::optional<Value> stored = coerce(part, table.columns[table.key[i]].type);
    if (!stored || !equals(*stored, part).value_or(false)) return {};
    if (!is_composite) return key_form(table, *stored);
    parts.push_back(std::move(*stored));
  }
  return key_form(table, Value(std::move(parts)));
}

std::vector<ColumnPtr> read_key_parts(const Snapshot& snapshot, TableIndex table, std::span<const Row> rows,
                                      Purpose purpose) {
  std::vector<ColumnPtr> parts;
  for (const std::uint32_t column : snapshot.schema->node_table(table).key) {
    parts.push_back(read_cells_at(snapshot, table, column, rows, purpose));
  }
  return parts;
}

ColumnPtr join_key_parts(std::span<const ColumnPtr> parts) {
  if (parts.size() == 1) return parts.front();
  std::vector<Value> keys(parts.front()->size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    List key;
    for (const ColumnPtr& part : parts) key.push_back(part->get(i));
    keys[i] = std::move(key);
  }
  return share(Column::from_values(keys));
}

std::vector<ColumnPtr> split_keys(const ColumnPtr& keys, std::size_t part_count) {
  if (part_count == 1) return {keys};
  std::vector<ColumnPtr> parts;
  std::vector<Value> values(keys->size());
  for (std::size_t part = 0; part < part_count; ++part) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = keys->is_null(i) ? Value() : keys->get(i).as_list().at(part);
    }
    parts.push_back(share(Column::from_values(values)));
  }
  return parts;
}

std::string node_element_id(const TableDef& table, const Value& key) {
  return element_id('n', table, key_form(table, key).to_text());
}

std::string edge_element_id(const TableDef& table, std::string_view src, std::string_view dst, const Value& key) {
  if (table.has_generated_key()) return element_id('e', table, key.to_text());
  std::string form;
  append_escaped(form, src);
  form += kSeparator;
  append_escaped(form, dst);
  if (!table.key.empty()) form += kSeparator + key_form(table, key).to_text();
  return element_id('e', table, form);
}

std::optional<ElementId> ElementId::parse(std::string_view text) {
  if (text.size() < kTableIdDigits + 2 || (text[0] != 'n' && text[0] != 'e') || text[kTableIdDigits + 1] != ':') {
    return std::nullopt;
  }
  const auto table = parse_integer<std::uint64_t>(text.substr(1, kTableIdDigits), 16);
  if (!table) return std::nullopt;
  return ElementId{text[0] == 'e', TableId{*table}, text.substr(kTableIdDigits + 2)};
}

std::optional<std::int64_t> ElementId::integer() const { return parse_integer<std::int64_t>(form, 10); }

}  // namespace anabranch

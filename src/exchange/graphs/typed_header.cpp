#include "exchange/graphs/typed_header.h"

#include <re2/re2.h>

#include <algorithm>

#include "base/fail.h"
#include "exchange/csv_header.h"
#include "exchange/spelling.h"
#include "value/text.h"

namespace anabranch {
namespace {

using Role = TypedColumn::Role;

constexpr std::string_view kNeptuneId = "~id";

constexpr std::pair<std::string_view, Role> kRoles[] = {{"id", Role::kId},          {"label", Role::kLabel},
                                                        {"start_id", Role::kStart}, {"end_id", Role::kEnd},
                                                        {"type", Role::kType},      {"ignore", Role::kIgnore}};
constexpr std::pair<std::string_view, Role> kGremlinRoles[] = {
    {"~id", Role::kId}, {"~label", Role::kLabel}, {"~from", Role::kStart}, {"~to", Role::kEnd}};
constexpr std::pair<std::string_view, ValueKind> kKinds[] = {
    {"string", ValueKind::kString},     {"char", ValueKind::kString},
    {"point", ValueKind::kString},      {"boolean", ValueKind::kBool},
    {"bool", ValueKind::kBool},         {"byte", ValueKind::kInt},
    {"short", ValueKind::kInt},         {"int", ValueKind::kInt},
    {"long", ValueKind::kInt},          {"float", ValueKind::kFloat},
    {"double", ValueKind::kFloat},      {"vector", ValueKind::kFloat},
    {"date", ValueKind::kDate},         {"localdate", ValueKind::kDate},
    {"time", ValueKind::kTime},         {"localtime", ValueKind::kLocalTime},
    {"datetime", ValueKind::kDateTime}, {"localdatetime", ValueKind::kLocalDateTime},
    {"duration", ValueKind::kDuration}};

template <class T, std::size_t kCount>
std::optional<T> look_up(const std::pair<std::string_view, T> (&table)[kCount], std::string_view name) {
  const auto* found = std::ranges::find(table, fold_name(name), &std::pair<std::string_view, T>::first);
  return found == std::end(table) ? std::nullopt : std::optional(found->second);
}

// Options in braces may hold the delimiter without being quoted.
std::vector<std::string> join_options(std::span<const std::string_view> cells) {
  std::vector<std::string> joined;
  for (const std::string_view cell : cells) {
    if (!joined.empty() && std::ranges::count(joined.back(), '{') > std::ranges::count(joined.back(), '}')) {
      joined.back().append(",").append(cell);
    } else {
      joined.emplace_back(trim_spaces(cell));
    }
  }
  return joined;
}

void apply_options(TypedColumn& column, const std::string& options, const ErrorDetail& place) {
  static const RE2 option(R"(([\w-]+)\s*:\s*['"]?([^,'"}]*))");
  std::string name;
  std::string value;
  for (re2::StringPiece rest(options); RE2::FindAndConsume(&rest, option, &name, &value);) {
    name = fold_name(name);
    value = std::string(trim_spaces(value));
    if (name == "label") column.label = value;
    if (name == "id-type") column.kind = fold_name(value) == "string" ? ValueKind::kString : ValueKind::kInt;
    if (name != "timezone") continue;
    column.zone = parse_zone(value);
    if (!column.zone) fail_at(place, fmt::format("'{}' is not a time zone", value));
  }
}

[[noreturn]] void fail_type(const std::string& type, const ErrorDetail& place) {
  std::vector<std::string> known;
  for (const auto& kind : kKinds) known.emplace_back(kind.first);
  for (const auto& role : kRoles) known.emplace_back(role.first);
  fail_at(place, fmt::format("'{}' is not a type{}", type, suggestion(fold_name(type), known)));
}

TypedColumn parse_column(const std::string& text, bool is_gremlin, bool integer_ids, const ErrorDetail& place) {
  static const RE2 typed(R"((?s)((?:.*?[^\\])??):(\w+)\s*(?:\(([^)]*)\))?(\[\])?\s*(\{.*\})?)");
  TypedColumn column{.text = text, .property = text};
  if (const std::optional<Role> role = look_up(kGremlinRoles, text)) {
    return {.text = text, .role = *role, .property = std::string(*role == Role::kId ? kNeptuneId : "")};
  }
  std::string type = "string";
  std::string brackets;
  std::string options;
  RE2::FullMatch(text, typed, &column.property, &type, &column.space, &brackets, &options);
  RE2::GlobalReplace(&column.property, R"(\\:)", ":");
  if (const std::optional<Role> role = look_up(kRoles, type)) {
    column.role = *role;
    if (*role != Role::kId) column.property.clear();
    if (integer_ids && *role != Role::kLabel && *role != Role::kType) column.kind = ValueKind::kInt;
  } else if (const std::optional<ValueKind> kind = look_up(kKinds, type)) {
    column.kind = is_gremlin && *kind == ValueKind::kDate ? ValueKind::kDateTime : *kind;
    column.is_array = !brackets.empty() || fold_name(type) == "vector";
    column.is_single = fold_name(std::exchange(column.space, {})) == "single";
    if (column.is_single && column.is_array) fail_at(place, "a property cannot be both single and an array");
    if (column.property.empty()) column.role = Role::kIgnore;
  } else {
    fail_type(type, place);
  }
  apply_options(column, options, place);
  return column;
}

std::optional<Value> parse_item(std::string_view text, const TypedColumn& column) {
  if (column.kind == ValueKind::kString) return text;
  text = trim_spaces(text);
  if (column.kind == ValueKind::kBool) return fold_name(text) == "true";
  if (column.kind == ValueKind::kInt) return parse_int(text);
  if (column.kind == ValueKind::kFloat) return parse_float(text);
  if (!column.zone || (column.kind != ValueKind::kDateTime && column.kind != ValueKind::kTime))
    return parse_temporal(text, column.kind);
  std::optional<Moment> moment = column.kind == ValueKind::kTime ? parse_time(text) : parse_date_time(text);
  if (!moment) return std::nullopt;
  if (!moment->zone) moment->zone = column.zone;
  return from_moment(*moment, column.kind);
}

}  // namespace

TypedHeader TypedHeader::parse(std::span<const std::string_view> cells, bool is_edges, bool integer_ids,
                               const ErrorDetail& place) {
  const std::vector<std::string> texts = join_options(cells);
  TypedHeader header;
  header.is_gremlin =
      std::ranges::any_of(texts, [](const std::string& text) { return look_up(kGremlinRoles, text).has_value(); });
  for (const std::string& text : texts) {
    const ErrorDetail here{place.file, place.line, header.columns.size() + 1, text};
    TypedColumn column = parse_column(text, header.is_gremlin, integer_ids, here);
    if (is_edges && column.role == Role::kLabel) column.role = Role::kType;
    if (is_edges && column.role == Role::kId)
      column = {.text = text, .property = column.property.empty() ? std::string(kNeptuneId) : column.property};
    if (!is_edges && (column.role == Role::kStart || column.role == Role::kEnd)) {
      fail_at(here, "this is a file of edges; give it with --relationships");
    }
    if (!column.property.empty() && std::ranges::count(header.columns, column.property, &TypedColumn::property) != 0) {
      fail_at(here,
              fmt::format("an earlier column is also '{}'; rename one, or give it the type IGNORE", column.property));
    }
    header.columns.push_back(std::move(column));
  }
  if (is_edges && (header.positions(Role::kStart).empty() || header.positions(Role::kEnd).empty())) {
    fail_at(place, "the header of edges needs :START_ID and :END_ID, or ~from and ~to");
  }
  return header;
}

std::vector<std::size_t> TypedHeader::positions(Role role) const {
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].role == role) found.push_back(i);
  }
  return found;
}

TypedCells::TypedCells(const CsvImport& options, bool is_gremlin)
    : array_delimiter_(parse_delimiter(options.array_delimiter)),
      is_gremlin_(is_gremlin),
      trims_(options.trim_strings),
      ignores_empty_(options.ignore_empty_strings) {}

std::optional<Value> TypedCells::parse(std::string_view cell, const TypedColumn& column) const {
  const bool is_text = column.kind == ValueKind::kString && !column.is_array;
  if (is_null_cell(cell)) return Value();
  if (trims_ || !is_text) cell = trim_spaces(cell);
  if (cell.empty() && (ignores_empty_ || !is_text)) return Value();
  if (!column.is_array) return parse_item(cell, column);
  List items;
  for (const std::string& text : split(cell)) {
    std::optional<Value> item = parse_item(text, column);
    if (!item) return std::nullopt;
    items.push_back(std::move(*item));
  }
  return items;
}

std::vector<std::string> TypedCells::split(std::string_view cell) const {
  std::vector<std::string> items(1);
  for (std::size_t i = 0; i < cell.size(); ++i) {
    const bool is_escape = is_gremlin_ && cell[i] == '\\' && i + 1 < cell.size() && cell[i + 1] == array_delimiter_;
    if (cell[i] == array_delimiter_) {
      items.emplace_back();
    } else {
      items.back() += cell[is_escape ? ++i : i];
    }
  }
  return items;
}

}  // namespace anabranch

#include "exchange/infer.h"

#include <algorithm>

#include "base/fail.h"
#include "exchange/csv_tokens.h"
#include "exchange/spelling.h"
#include "value/text.h"
#include "value/type_classes.h"

namespace anabranch {
namespace {

enum Possible : std::uint32_t {
  kBool = 1U << 0U,
  kPlainInteger = 1U << 1U,
  kIntegerWithPoint = 1U << 2U,
  kIntegerWithComma = 1U << 3U,
  kRealWithPoint = 1U << 4U,
  kRealWithComma = 1U << 5U,
  kDate = 1U << 6U,
  kTimestamp = 1U << 7U,
  kTimestampTz = 1U << 8U,
  kTime = 1U << 9U,
  kNumber = kIntegerWithPoint | kIntegerWithComma | kRealWithPoint | kRealWithComma,
};

// Codes, telephone numbers and addresses, which a number would spoil: "007", "+4712", "555 123 456", "10.200.100.200".
bool looks_like_code(std::string_view text) {
  const std::string_view digits = text.substr(text.starts_with('-') ? 1 : 0);
  return text.starts_with('+') || (digits.size() > 1 && digits[0] == '0' && is_digit(digits[1])) ||
         text.find(' ') != std::string_view::npos || std::ranges::count(text, '.') == 3;
}

std::uint32_t possible_numbers(std::string_view text) {
  if (looks_like_code(text)) return 0;
  if (parse_int(text)) return kNumber | (text == "-0" ? 0U : kPlainInteger);
  std::uint32_t possible = 0;
  for (const char mark : {'.', ','}) {
    const std::optional<std::string> standard = standard_number(text, mark);
    if (!standard || !parse_float(*standard)) continue;
    const bool is_whole = standard->find_first_of(".e") == std::string::npos;
    if (is_whole && !parse_int(*standard)) continue;  // A float would lose its last digits.
    if (is_whole) possible |= mark == '.' ? kIntegerWithPoint : kIntegerWithComma;
    possible |= mark == '.' ? kRealWithPoint : kRealWithComma;
  }
  const bool is_infinite = possible == 0 && !is_digit(text.back()) && parse_float(text);
  return is_infinite ? kRealWithPoint | kRealWithComma : possible;
}

std::uint32_t possible_times(std::string_view text, const FileOptions& options) {
  if (std::ranges::all_of(text, is_digit)) return 0;
  const auto fits = [](const Moment& moment) { return !moment.time || moment.time->nanos % 1000 == 0; };
  if (const std::optional<Moment> time = read_time(text)) return !time->zone && fits(*time) ? kTime : 0U;
  for (const DateOrder order : {DateOrder::kDayFirst, DateOrder::kMonthFirst, DateOrder::kYearFirst}) {
    const std::optional<Moment> moment = read_date_time(text, order, !options.date_order.empty());
    if (!moment || !fits(*moment)) continue;
    if (moment->zone) return kTimestampTz;
    return moment->time ? kTimestamp : kDate | kTimestamp;
  }
  return 0;
}

bool is_list(TypeId id) { return id == TypeId::kList || id == TypeId::kArray; }

void widen_struct(Type& type, const Type& other) {
  for (std::size_t i = 0; i < other.children.size(); ++i) {
    const auto at =
        static_cast<std::size_t>(std::ranges::find(type.field_names, other.field_names[i]) - type.field_names.begin());
    if (at == type.children.size()) {
      type.field_names.push_back(other.field_names[i]);
      type.children.emplace_back();
    }
    widen(type.children[at], other.children[i]);
  }
}

// What has shown no value is text.
Type declarable(Type type) {
  if (type.id == TypeId::kAny || (type.id == TypeId::kStruct && type.children.empty())) return {TypeId::kString};
  for (Type& child : type.children) child = declarable(child);
  return type;
}

const SourceColumn* find_column(std::span<const SourceColumn> columns, std::string_view name) {
  auto found = std::ranges::find(columns, name, &SourceColumn::name);
  if (found == columns.end()) {
    found =
        std::ranges::find(columns, fold_name(name), [](const SourceColumn& column) { return fold_name(column.name); });
  }
  return found == columns.end() ? nullptr : &*found;
}

// Null for one that is absent.
std::vector<const SourceColumn*> end_columns(std::span<const SourceColumn> columns, const FileOptions& options) {
  std::vector<const SourceColumn*> ends;
  for (const auto& [given, usual] : {std::pair(&options.src, "src"), {&options.dst, "dst"}}) {
    if (given->empty()) ends.push_back(find_column(columns, usual));
    for (const std::string& part : *given) ends.push_back(find_column(columns, part));
  }
  return ends;
}

std::string end_table(const Schema& schema, const std::string& given, std::string_view edge_table) {
  if (!given.empty()) return given;
  std::vector<std::string> declared;
  for (const TableDefPtr& table : schema.node_tables()) {
    if (table->is_declared) declared.push_back(table->name);
  }
  if (declared.size() == 1) return declared[0];
  fail(ErrorKind::kSchema, "cannot tell which tables the new table {} joins; {}", edge_table,
       declared.empty() ? "load its nodes first" : "name them with --src-table and --dst-table");
}

}  // namespace

TextProfile::TextProfile(std::span<const std::string_view> cells, const FileOptions& options) {
  for (const std::string_view cell : cells) {
    if (possible_ == 0) return;
    const std::string_view text = trim_spaces(cell);
    if (is_null_cell(cell)) continue;
    if (is_missing(text)) {
      possible_ &= ~kPlainInteger;
      continue;
    }
    has_values_ = true;
    std::uint32_t possible = (possible_ & kNumber) != 0 ? possible_numbers(text) : 0;
    if (possible == 0 && text.size() > 3 && read_bool(text)) possible = kBool;  // Only true and false.
    possible_ &= possible != 0 ? possible : possible_times(text, options);
  }
}

void TextProfile::add(const TextProfile& other) {
  possible_ &= other.possible_;
  has_values_ |= other.has_values_;
}

bool TextProfile::is_numeric(bool with_comma) const {
  return (possible_ & (with_comma ? kRealWithComma : kRealWithPoint)) != 0;
}

SourceColumn TextProfile::to_column(std::string name, std::string_view decimal) const {
  SourceColumn column{.name = std::move(name), .is_plain_integers = (possible_ & kPlainInteger) != 0, .is_text = true};
  if (!has_values_) return column;
  if (is_numeric(false) != is_numeric(true)) decimal = is_numeric(true) ? "," : ".";
  // While the mark is in doubt, so is whether "1,234" is whole. Reading it as a DOUBLE raises the question.
  const std::uint32_t integer = (decimal == "," ? 0U : kIntegerWithPoint) | (decimal == "." ? 0U : kIntegerWithComma);
  const std::pair<std::uint32_t, TypeId> preferred[] = {{kBool, TypeId::kBool},
                                                        {integer, TypeId::kInt64},
                                                        {kRealWithPoint, TypeId::kDouble},
                                                        {kRealWithComma, TypeId::kDouble},
                                                        {kDate, TypeId::kDate},
                                                        {kTimestamp, TypeId::kTimestamp},
                                                        {kTimestampTz, TypeId::kTimestampTz},
                                                        {kTime, TypeId::kTime},
                                                        {0, TypeId::kString}};
  column.type.id =
      std::ranges::find_if(preferred, [&](auto each) { return (possible_ & each.first) == each.first; })->second;
  return column;
}

std::vector<SourceColumn> infer_text_columns(std::span<const std::string> names, std::span<const TextProfile> profiles,
                                             const FileOptions& options) {
  const auto shows = [&](bool comma) {
    return std::ranges::any_of(
        profiles, [&](const TextProfile& one) { return one.is_numeric(comma) && !one.is_numeric(!comma); });
  };
  std::string_view decimal = options.decimal;
  if (decimal.empty() && shows(false) != shows(true)) decimal = shows(true) ? "," : ".";
  std::vector<SourceColumn> columns;
  for (std::size_t c = 0; c < names.size(); ++c) {
    if (!names[c].empty()) columns.push_back(profiles[c].to_column(names[c], decimal));
  }
  return columns;
}

Type type_of(const Value& value) {
  Type type;
  if (value.is(ValueKind::kList)) {
    type = {.id = TypeId::kList, .children = {Type{}}};
    for (const Value& item : value.as_list()) widen(type.children[0], type_of(item));
  } else if (value.is(ValueKind::kMap)) {
    type.id = TypeId::kStruct;
    for (const auto& [name, item] : value.as_map()) {
      type.field_names.push_back(name);
      type.children.push_back(type_of(item));
    }
  } else if (value.is(ValueKind::kDecimal) && value.as_decimal().scale == 0) {
    type = {.id = TypeId::kDecimal, .precision = 38};
  } else if (value.is_number()) {
    type.id = value.is(ValueKind::kInt) ? TypeId::kInt64 : TypeId::kDouble;
  } else if (!value.is_null()) {
    type.id = value.is(ValueKind::kBool) ? TypeId::kBool : TypeId::kString;
  }
  return type;
}

void widen(Type& type, const Type& other) {
  const auto either_is = [&](TypeId id) { return type.id == id || other.id == id; };
  if (other.id == TypeId::kAny || type == other) return;
  if (type.id == TypeId::kAny) {
    type = other;
  } else if (is_list(type.id) && is_list(other.id)) {
    widen(type.children[0], other.children[0]);
    if (type.id != other.id || type.length != other.length) type = {.id = TypeId::kList, .children = type.children};
  } else if (type.id == TypeId::kStruct && other.id == TypeId::kStruct) {
    widen_struct(type, other);
  } else if (!is_number(type.id) || !is_number(other.id)) {
    type = {either_is(TypeId::kDate) && either_is(TypeId::kTimestamp) ? TypeId::kTimestamp : TypeId::kString};
  } else if (either_is(TypeId::kFloat) || either_is(TypeId::kDouble)) {
    type = {TypeId::kDouble};
  } else if (either_is(TypeId::kDecimal) || either_is(TypeId::kUInt64)) {
    type = {.id = TypeId::kDecimal, .precision = 38, .scale = std::max(type.scale, other.scale)};
  } else {
    type = {TypeId::kInt64};
  }
}

void merge_columns(std::vector<SourceColumn>& all, std::span<const SourceColumn> more) {
  const std::size_t known = all.size();
  for (const SourceColumn& column : more) {
    const SourceColumn* same = find_column({all.data(), known}, column.name);
    if (same == nullptr) {
      all.push_back(column);
      continue;
    }
    SourceColumn& merged = all[static_cast<std::size_t>(same - all.data())];
    widen(merged.type, column.type);
    merged.is_plain_integers &= column.is_plain_integers;
    merged.is_text &= column.is_text;
  }
}

ColumnDef infer_property(const SourceColumn& column) { return {.name = column.name, .type = declarable(column.type)}; }

bool has_ends(std::span<const SourceColumn> columns, const FileOptions& options) {
  const bool are_named =
      !options.src.empty() || !options.dst.empty() || !options.src_table.empty() || !options.dst_table.empty();
  return are_named && std::ranges::count(end_columns(columns, options), nullptr) == 0;
}

CreateTable infer_table(const Schema& schema, std::string_view name, std::span<const SourceColumn> columns,
                        const FileOptions& options) {
  std::vector<const SourceColumn*> ends = end_columns(columns, options);
  CreateTable table{.name = std::string(name), .is_edge = has_ends(columns, options) || options.key.empty()};
  std::vector<std::string> key = options.key;
  if (table.is_edge) {
    table.endpoints.emplace_back(end_table(schema, options.src_table, name),
                                 end_table(schema, options.dst_table, name));
    key.assign(options.edge_key.empty() ? 0 : 1, options.edge_key);
    for (const std::string_view reserved : {kSrcTableColumn, kDstTableColumn})
      ends.push_back(find_column(columns, reserved));
  }
  for (const SourceColumn& column : columns) {
    if (!table.is_edge || std::ranges::count(ends, &column) == 0) table.columns.push_back(infer_property(column));
  }
  for (const std::string& part : key) {
    const SourceColumn* column = find_column(columns, part);
    table.key.push_back(column == nullptr ? part : column->name);
    // A key that the file lacks is reported when the header is bound, with the file's place.
    if (std::ranges::count(table.columns, table.key.back(), &ColumnDef::name) == 0) {
      table.columns.push_back({.name = table.key.back(), .type = {TypeId::kString}});
    }
    // Keys such as "1.10" and "1.1" must stay apart.
    Type& type = std::ranges::find(table.columns, table.key.back(), &ColumnDef::name)->type;
    if (column != nullptr && column->is_text && is_number(type.id) && !column->is_plain_integers)
      type = {TypeId::kString};
  }
  return table;
}

}  // namespace anabranch

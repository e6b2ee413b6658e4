#include "exchange/cells.h"

#include <algorithm>
#include <utility>

#include "base/fail.h"
#include "exchange/csv_tokens.h"
#include "exchange/spelling.h"
#include "format/bytes_text.h"
#include "value/cast.h"
#include "value/text.h"
#include "value/type_classes.h"

namespace anabranch {
namespace {

bool is_dated(TypeId id) { return id == TypeId::kDate || id == TypeId::kTimestamp || id == TypeId::kTimestampTz; }

// Up to 18 digits, which cannot overflow.
bool read_plain_integer(std::string_view text, std::int64_t& out) {
  const bool is_negative = text.starts_with('-');
  if (is_negative) text.remove_prefix(1);
  if (text.empty() || text.size() > 18) return false;
  std::int64_t value = 0;
  for (const char c : text) {
    if (!is_digit(c)) return false;
    value = value * 10 + (c - '0');
  }
  out = is_negative ? -value : value;
  return true;
}

Value moment_value(const Moment& moment) {
  if (!moment.date) return from_moment(moment, moment.zone ? ValueKind::kTime : ValueKind::kLocalTime);
  return from_moment(moment, moment.zone ? ValueKind::kDateTime : ValueKind::kLocalDateTime);
}

// Reads one cell in any of its usual spellings.
class CellParser {
 public:
  CellParser(const Field& field, Convention convention, Evidence& evidence)
      : field_(field), type_(field.type), convention_(convention), evidence_(evidence) {}

  std::optional<Value> parse(std::string_view cell, std::uint64_t line, std::string* why) {
    if (is_null_cell(cell)) return Value();
    if (type_.id == TypeId::kBlob) return parse_as(cell, type_, why);
    const std::string_view text = trim_spaces(cell);
    if (const auto special =
            is_real(type_.id) && !text.empty() && !is_digit(text.back()) ? parse_float(text) : std::nullopt) {
      if (!text.ends_with('.')) return coerce(*special, type_, why);
    }
    if (is_missing(text)) return Value();
    line_ = line;
    if (is_number(type_.id)) return number(text, why);
    if (is_dated(type_.id)) return dated(text, why);
    if (const auto truth = type_.id == TypeId::kBool ? read_bool(text) : std::nullopt) return *truth;
    if (const auto time = type_.id == TypeId::kTime ? read_time(text) : std::nullopt) {
      return coerce(moment_value(*time), type_, why);
    }
    if (field_.name == kIdColumn) return parse_int(text) ? Value(*parse_int(text)) : Value(text);
    return parse_as(text, type_, why);
  }

 private:
  template <class T>
  void weigh(std::string_view text, const std::array<std::optional<T>, 2>& readings) {
    if (readings[0].has_value() != readings[1].has_value()) ++evidence_.only[readings[0] ? 0 : 1];
    if (!readings[0] || !readings[1] || *readings[0] == *readings[1]) return;
    auto& doubt = evidence_.doubts[text.find(',') == std::string_view::npos ? 0 : 1];
    if (!doubt) doubt = {line_, std::string(text)};
    evidence_.has_whole_thousands |= is_integer(type_.id) && !text.ends_with("000");
  }

  std::nullopt_t refuse(std::string_view text, std::string_view advice, std::string* why) const {
    if (why != nullptr) *why = fmt::format("'{}' is not a valid {}{}", excerpt(text), type_.to_string(), advice);
    return std::nullopt;
  }

  std::optional<Value> number(std::string_view text, std::string* why) {
    const std::array readings{standard_number(text, '.'), standard_number(text, ',')};
    weigh(text, readings);
    const bool has_comma = convention_.reading == Reading::kCommaOrMonthFirst;
    if (const auto& standard = readings[has_comma ? 1 : 0]) return parse_as(*standard, type_, why);
    if (!readings[0] && !readings[1]) return refuse(text, "", why);
    return refuse(text, fmt::format(" where the decimal mark is a {}; see --decimal", has_comma ? "comma" : "point"),
                  why);
  }

  std::optional<Value> dated(std::string_view text, std::string* why) {
    const auto read = [&](DateOrder order, bool takes_short_year) -> std::optional<Value> {
      const std::optional<Moment> moment = read_date_time(text, order, takes_short_year);
      return moment ? std::optional(moment_value(*moment)) : std::nullopt;
    };
    const auto order = static_cast<DateOrder>(convention_.reading);
    const std::optional<Value> value = read(order, convention_.is_stated);
    const bool shows_order = value && text.size() > 4 && std::all_of(text.begin(), text.begin() + 4, is_digit);
    if (!convention_.is_stated && !shows_order) {
      weigh<Value>(text, {read(DateOrder::kDayFirst, false), read(DateOrder::kMonthFirst, false)});
    }
    if (value) return coerce(*value, type_, why);
    if (!convention_.is_stated && (read(DateOrder::kDayFirst, true) || read(DateOrder::kMonthFirst, true))) {
      return refuse(text,
                    " as the column's other dates are written, or has a short year; give --date-order dmy, mdy or ymd",
                    why);
    }
    return refuse(text, type_.id == TypeId::kDate ? "; write it like 2024-01-31" : "; write it like 2024-01-31 13:45",
                  why);
  }

  const Field& field_;
  const Type& type_;
  Convention convention_;
  Evidence& evidence_;
  std::uint64_t line_ = 0;
};

Column read_text(std::span<const std::string_view> cells) {
  std::vector<std::uint8_t> nulls(cells.size());
  std::ranges::transform(cells, nulls.begin(), is_null_cell);
  return Column::from_strings(cells, nulls.data());
}

// Numbers go straight into an array. `plain` reads the standard spelling, and `parse` the rest.
template <class T, class Plain, class Parse>
Column read_numbers(std::span<const std::string_view> cells, Plain plain, Parse parse) {
  Buffer<T> values(cells.size());
  std::vector<std::uint8_t> nulls;
  for (std::size_t row = 0; row < cells.size(); ++row) {
    if (plain(cells[row], values[row])) continue;
    const Value value = parse(row);
    if (value.is_null()) {
      nulls.resize(cells.size());
      nulls[row] = 1;
      values[row] = 0;
    } else if constexpr (std::is_same_v<T, double>) {
      values[row] = value.as_float();
    } else {
      values[row] = value.as_int();
    }
  }
  if constexpr (std::is_same_v<T, double>) {
    return Column::from_floats(values, nulls.empty() ? nullptr : nulls.data());
  } else {
    return Column::from_ints(values, nulls.empty() ? nullptr : nulls.data());
  }
}

// Whether the point of a number in the standard spelling could also stand between thousands, as in "1.234".
bool may_be_grouped(std::string_view text, std::size_t point) { return point + 4 == text.size() && point <= 4; }

[[noreturn]] void fail_doubt(const ColumnEvidence& column) {
  const auto& doubts = column.evidence.doubts;
  const Evidence::Doubt& doubt = doubts[1] ? *doubts[1] : *doubts[0];
  ErrorDetail place = column.place;
  place.line = doubt.line;
  place.value = doubt.text;
  fail_at(place, fmt::format("'{}' is ambiguous, and nothing else in the file settles it; {}", doubt.text,
                             is_dated(column.field->type.id)
                                 ? "say whether the day or the month is first with --date-order dmy or --date-order mdy"
                                 : "name the decimal mark with --decimal . or --decimal ,"));
}

Reading majority(const std::array<std::uint64_t, 2>& only) {
  return only[1] > only[0] ? Reading::kCommaOrMonthFirst : Reading::kPointOrDayFirst;
}

Reading settle(const ColumnEvidence& column, const std::array<std::uint64_t, 2>& elsewhere, char delimiter) {
  const Evidence& own = column.evidence;
  if (own.only[0] + own.only[1] > 0 || (!own.doubts[0] && !own.doubts[1])) return majority(own.only);
  if ((elsewhere[0] == 0) != (elsewhere[1] == 0)) return majority(elsewhere);
  if (is_dated(column.field->type.id)) fail_doubt(column);

  // Spreadsheets put semicolons between cells exactly where commas are decimal marks.
  const bool has_points_only = !own.doubts[1];
  const bool has_commas_only = !own.doubts[0];
  if (delimiter != ';' && (has_points_only || (has_commas_only && own.has_whole_thousands))) {
    return Reading::kPointOrDayFirst;
  }
  if (delimiter == ';' && has_points_only && own.has_whole_thousands) return Reading::kCommaOrMonthFirst;
  fail_doubt(column);
}

// Returns whether any reading changed.
bool settle_readings(std::span<ColumnEvidence> columns, char delimiter) {
  bool has_changed = false;
  for (ColumnEvidence& column : columns) {
    if (column.convention.is_stated) continue;
    std::array<std::uint64_t, 2> elsewhere{};
    for (const ColumnEvidence& other : columns) {
      if (is_dated(other.field->type.id) != is_dated(column.field->type.id)) continue;
      for (const std::size_t i : {0, 1}) elsewhere[i] += other.evidence.only[i];
    }
    const Reading reading = settle(column, elsewhere, delimiter);
    has_changed |= std::exchange(column.convention.reading, reading) != reading;
  }
  return has_changed;
}

}  // namespace

Convention Convention::of(const Type& type, const FileOptions& options) {
  const auto choose = [](const std::string& given, std::string_view what,
                         std::initializer_list<std::string_view> choices) {
    if (given.empty()) return Convention{};
    const auto* found = std::ranges::find(choices, given);
    if (found == choices.end()) fail(ErrorKind::kInput, "{}, not '{}'", what, excerpt(given));
    return Convention{static_cast<Reading>(found - choices.begin()), true};
  };
  const Convention numbers = choose(options.decimal, "the decimal mark is '.' or ','", {".", ","});
  const Convention dates = choose(options.date_order, "the date order is dmy, mdy or ymd", {"dmy", "mdy", "ymd"});
  return is_dated(type.id) ? dates : numbers;
}

void Evidence::add(const Evidence& later) {
  for (const std::size_t i : {0, 1}) {
    only[i] += later.only[i];
    if (!doubts[i]) doubts[i] = later.doubts[i];
  }
  has_whole_thousands |= later.has_whole_thousands;
}

Column read_cells(const TextColumn& text, const Field& field, Convention convention, Evidence& evidence,
                  std::size_t column, bool first_fault_only, std::vector<Fault>& faults) {
  const TypeId id = field.type.id;
  if (id == TypeId::kString || (id == TypeId::kAny && field.name != kIdColumn)) return read_text(text.cells);

  CellParser parser(field, convention, evidence);
  bool wants_faults = true;
  const auto parse = [&](std::size_t row) {
    std::string why;
    std::optional<Value> value = parser.parse(text.cells[row], text.lines[row], wants_faults ? &why : nullptr);
    if (value) return std::move(*value);
    if (wants_faults) faults.push_back({row, column, std::string(text.cells[row]), std::move(why)});
    wants_faults = !first_fault_only;
    return Value();
  };

  // Draft::apply narrows these to the declared width.
  if (is_integer(id) && id != TypeId::kUInt64) {
    return read_numbers<std::int64_t>(
        text.cells, [](std::string_view cell, std::int64_t& out) { return read_plain_integer(cell, out); }, parse);
  }
  if (is_real(id) && convention.reading == Reading::kPointOrDayFirst) {
    const auto plain = [&](std::string_view cell, double& out) {
      const std::size_t point = cell.find('.');
      const bool has_point = point != std::string_view::npos;
      const std::optional<double> value =
          cell.empty() || (has_point && may_be_grouped(cell, point)) ? std::nullopt : parse_float(cell);
      evidence.only[0] += value && has_point ? 1 : 0;
      out = value.value_or(0);
      return value.has_value();
    };
    return read_numbers<double>(text.cells, plain, parse);
  }
  List values(text.cells.size());
  for (std::size_t row = 0; row < values.size(); ++row) values[row] = parse(row);
  return Column::from_values(values);
}

Rows read_settled(const TextFile& file, const std::vector<TextBlock>& blocks, std::span<ColumnEvidence> columns,
                  char delimiter, const BlockReader& read_block, Work& work) {
  std::vector<Rows> parts(blocks.size());
  std::vector<std::vector<Evidence>> found(blocks.size(), std::vector<Evidence>(columns.size()));
  const auto read = [&](std::size_t block, std::string_view text) {
    parts[block] = read_block(block, text, found[block]);
  };
  file.for_each(blocks, work, read);
  for (const std::vector<Evidence>& block : found) {
    for (std::size_t c = 0; c < columns.size(); ++c) columns[c].evidence.add(block[c]);
  }
  if (settle_readings(columns, delimiter)) file.for_each(blocks, work, read);
  return Rows::join(std::move(parts));
}

}  // namespace anabranch

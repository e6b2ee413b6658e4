#include "cypher/functions/temporal_fields.h"

#include <array>
#include <functional>

#include "cypher/functions/library.h"
#include "value/text.h"

namespace anabranch::cypher::library {
namespace {

// Ranges matter: kDate to kOrdinalDay belong to a date, and kHour to kTime to a time.
enum class Field : std::uint8_t {
  kDate,
  kYear,
  kMonth,
  kDay,
  kWeek,
  kDayOfWeek,
  kQuarter,
  kDayOfQuarter,
  kOrdinalDay,
  kHour,
  kMinute,
  kSecond,
  kMillisecond,
  kMicrosecond,
  kNanosecond,
  kTime,
  kTimezone,
  kDateTime,
  kEpochSeconds,
  kEpochMillis,
};
using enum Field;

constexpr auto kFieldNames = std::to_array<std::string_view>(
    {"date",         "year",       "month",    "day",      "week",         "dayOfWeek",   "quarter",
     "dayOfQuarter", "ordinalDay", "hour",     "minute",   "second",       "millisecond", "microsecond",
     "nanosecond",   "time",       "timezone", "datetime", "epochSeconds", "epochMillis"});

bool has_date(ValueKind kind) { return kind != ValueKind::kLocalTime && kind != ValueKind::kTime; }
bool has_time(ValueKind kind) { return kind != ValueKind::kDate; }
bool has_zone(ValueKind kind) { return kind == ValueKind::kTime || kind == ValueKind::kDateTime; }

bool applies_to(Field field, ValueKind kind) {
  if (field <= kOrdinalDay) return has_date(kind);
  if (field <= kTime) return has_time(kind);
  if (field == kTimezone) return has_zone(kind);
  return field == kDateTime || kind == ValueKind::kDateTime;
}

/// The position of the item with this name, in any case.
template <class Items, class NameOf>
std::size_t position_of(std::string_view name, const Items& items, const NameOf& name_of, std::string_view what) {
  for (std::size_t index = 0; index < items.size(); ++index) {
    if (same_ignoring_case(std::invoke(name_of, items[index]), name)) return index;
  }
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const auto& item : items) names.emplace_back(std::invoke(name_of, item));
  fail_argument("'{}' is not {}{}", name, what, suggestion(name, names));
}

/// A map of fields, applied to what a value starts from.
class Fields {
 public:
  Fields(const Map& map, ValueKind kind) : map_(map) {
    for (const auto& [name, value] : map) {
      const std::size_t index = position_of(name, kFieldNames, std::identity(), "a field of a date or time");
      if (!applies_to(static_cast<Field>(index), kind)) fail_argument("a {} has no field '{}'", kind_name(kind), name);
      values_.at(index) = &value;
    }
  }

  bool has(Field field) const { return values_.at(static_cast<std::size_t>(field)) != nullptr; }
  const Value& at(Field field) const { return *values_.at(static_cast<std::size_t>(field)); }
  bool has_any(Field first, Field last) const {
    return std::any_of(&values_.at(static_cast<std::size_t>(first)), &values_.at(static_cast<std::size_t>(last)) + 1,
                       [](const Value* value) { return value != nullptr; });
  }

  /// What `datetime`, `date`, `time` and the epoch fields select.
  Moment base() const {
    if (has(kEpochSeconds) || has(kEpochMillis)) return epoch();
    forbid_with(kDateTime, {kDate, kTime});
    if (has(kDateTime)) return selected(kDateTime);
    Moment moment = has(kTime) ? selected(kTime) : Moment{};
    moment.date = has(kDate) ? selected(kDate).date : std::nullopt;
    return moment;
  }

  Date date(std::optional<Date> base) const {
    for (const Field field : {kMonth, kDay})
      forbid_with(field, {kWeek, kDayOfWeek, kQuarter, kDayOfQuarter, kOrdinalDay});
    for (const Field field : {kWeek, kDayOfWeek}) forbid_with(field, {kQuarter, kDayOfQuarter, kOrdinalDay});
    forbid_with(kOrdinalDay, {kQuarter, kDayOfQuarter});
    if (!base) {
      if (!has(kYear)) fail_argument("{} needs a year", brief(map_));
      require_for(kDay, kMonth);
      require_for(kDayOfWeek, kWeek);
      require_for(kDayOfQuarter, kQuarter);
    }
    const std::optional<Date> result = has_any(kWeek, kDayOfWeek) ? by_week(base) : by_calendar(base);
    if (!result) fail_argument("there is no such day as {}", brief(map_));
    return *result;
  }

  /// The fields below a second are added to `kept_nanos`, which otherwise gives way to them.
  LocalTime time(std::optional<LocalTime> base, std::int64_t kept_nanos = 0) const {
    if (!base) {
      require_for(kMinute, kHour);
      require_for(kSecond, kMinute);
      for (const Field field : {kMillisecond, kMicrosecond, kNanosecond}) require_for(field, kSecond);
    }
    const std::int64_t seconds = base ? base->nanos / kNanosPerSecond : 0;
    std::int64_t nanos = base ? base->nanos % kNanosPerSecond : 0;
    if (has_any(kMillisecond, kNanosecond)) {
      // Each field may fill the room that the larger ones leave.
      nanos = kept_nanos + bounded(kMillisecond, 0, 1000) * 1'000'000;
      nanos += bounded(kMicrosecond, 0, has(kMillisecond) ? 1000 : 1'000'000) * 1000;
      const std::int64_t room = has(kMillisecond) ? 1'000'000 : kNanosPerSecond;
      nanos += bounded(kNanosecond, 0, has(kMicrosecond) ? 1000 : room);
      if (nanos >= kNanosPerSecond) fail_argument("{} adds up to more than a second", brief(map_));
    }
    const std::int64_t minutes = bounded(kHour, seconds / 3600, 24) * 60 + bounded(kMinute, seconds / 60 % 60, 60);
    return {(minutes * 60 + bounded(kSecond, seconds % 60, 60)) * kNanosPerSecond + nanos};
  }

 private:
  static std::string_view name_of(Field field) { return kFieldNames.at(static_cast<std::size_t>(field)); }

  void require_for(Field field, Field needed) const {
    if (has(field) && !has(needed)) fail_argument("'{}' cannot be given without '{}'", name_of(field), name_of(needed));
  }

  void forbid_with(Field field, std::initializer_list<Field> others) const {
    for (const Field other : others) {
      if (has(field) && has(other)) fail_argument("give '{}' or '{}', but not both", name_of(field), name_of(other));
    }
  }

  std::int64_t integer(Field field, std::int64_t fallback) const {
    if (!has(field)) return fallback;
    if (!at(field).is(ValueKind::kInt))
      fail_argument("'{}' must be an integer, not {}", name_of(field), brief(at(field)));
    return at(field).as_int();
  }

  std::int64_t bounded(Field field, std::int64_t fallback, std::int64_t end) const {
    const std::int64_t number = integer(field, fallback);
    if (number < 0 || number >= end)
      fail_argument("'{}' must be from 0 to {}, not {}", name_of(field), end - 1, number);
    return number;
  }

  Moment selected(Field field) const {
    std::optional<Moment> moment = to_moment(at(field));
    if (!moment || (field != kTime && !moment->date) || (field != kDate && !moment->time)) {
      fail_argument("cannot take a {} from the {} {}", name_of(field), kind_name(at(field).kind()), brief(at(field)));
    }
    return std::move(*moment);
  }

  Moment epoch() const {
    forbid_with(kEpochSeconds, {kEpochMillis, kDateTime, kDate, kTime});
    forbid_with(kEpochMillis, {kDateTime, kDate, kTime});
    const std::int64_t millis = integer(kEpochMillis, 0);
    const LocalDateTime utc{integer(kEpochSeconds, floor_div(millis, 1000)),
                            static_cast<std::int32_t>(floor_mod(millis, 1000) * 1'000'000)};
    if (!is_in_range(date_of(utc))) fail_argument("{} is beyond the year {}", brief(map_), kMaxYear);
    return {date_of(utc), time_of(utc), Zone{}};
  }

  std::optional<Date> by_week(std::optional<Date> base) const {
    const IsoWeek week = base ? iso_week(*base) : IsoWeek{0, 1};
    return week_date(integer(kYear, week.year), integer(kWeek, week.week),
                     integer(kDayOfWeek, base ? day_of_week(*base) : 1));
  }

  std::optional<Date> by_calendar(std::optional<Date> base) const {
    const CivilDate civil = base ? to_civil(*base) : CivilDate{};
    const std::int64_t year = integer(kYear, civil.year);
    if (has(kOrdinalDay)) return ordinal_date(year, integer(kOrdinalDay, 1));
    const std::int64_t quarter = integer(kQuarter, (civil.month + 2) / 3);
    if (quarter < 1 || quarter > 4) return std::nullopt;
    if (has(kDayOfQuarter)) return quarter_date(year, quarter, integer(kDayOfQuarter, 1));
    const std::int64_t month = integer(kMonth, quarter * 3 - 2 + (civil.month - 1) % 3);
    if (month < 1 || month > 12) return std::nullopt;
    return calendar_date(year, month, integer(kDay, std::min(civil.day, days_in_month(year, month))));
  }

  const Map& map_;
  std::array<const Value*, kFieldNames.size()> values_{};
};

/// The zone as a value of this kind can hold it: a time has only an offset.
Zone zone_for(ValueKind kind, const Value& zone, LocalDateTime now) {
  return kind == ValueKind::kTime ? Zone{at_instant(now, zone_argument(zone)).offset_seconds} : zone_argument(zone);
}

/// The same instant, as another zone's clocks show it.
Value in_zone(const Value& value, const Zone& zone) {
  if (value.is(ValueKind::kTime)) {
    const std::int32_t offset = zone.offset_seconds.value_or(0);
    const Time time = value.as_time();
    return Time{floor_mod(time.nanos + (offset - time.offset_seconds) * kNanosPerSecond, kNanosPerDay), offset};
  }
  const DateTime moved = at_instant({value.as_date_time().seconds, value.as_date_time().nanos}, zone);
  if (!is_in_range(date_of(local_of(moved)))) fail_argument("{} is out of range in that time zone", brief(value));
  return moved;
}

template <std::int64_t kYears>
Date first_of_years(Date date) {
  return to_date({floor_div(to_civil(date).year, kYears) * kYears, 1, 1});
}

template <std::int64_t kMonths>
Date first_of_months(Date date) {
  const CivilDate civil = to_civil(date);
  return to_date({civil.year, (civil.month - 1) / kMonths * kMonths + 1, 1});
}

Date first_of_week(Date date) { return {date.days - day_of_week(date) + 1}; }
Date first_of_week_year(Date date) { return first_of_week(to_date({iso_week(date).year, 1, 4})); }

struct TruncationUnit {
  std::string_view name;
  Date (*first_day)(Date);  ///< Null for a day or less.
  std::int64_t nanos = kNanosPerDay;
};

constexpr auto kTruncationUnits = std::to_array<TruncationUnit>({
    {"millennium", first_of_years<1000>},
    {"century", first_of_years<100>},
    {"decade", first_of_years<10>},
    {"year", first_of_years<1>},
    {"weekYear", first_of_week_year},
    {"quarter", first_of_months<3>},
    {"month", first_of_months<1>},
    {"week", first_of_week},
    {"day", nullptr},
    {"hour", nullptr, 3600 * kNanosPerSecond},
    {"minute", nullptr, 60 * kNanosPerSecond},
    {"second", nullptr, kNanosPerSecond},
    {"millisecond", nullptr, 1'000'000},
    {"microsecond", nullptr, 1000},
});

}  // namespace

Zone zone_argument(const Value& zone) {
  std::optional<Zone> parsed = zone.is(ValueKind::kString) ? parse_zone(zone.as_string()) : std::nullopt;
  if (!parsed)
    fail_argument("{} is not a time zone; write an offset or a name, like '+01:00' or 'Europe/Oslo'", brief(zone));
  return std::move(*parsed);
}

Value moment_from_fields(const Map& map, ValueKind kind, LocalDateTime now) {
  const Fields fields(map, kind);
  Moment moment = fields.base();
  if (!has_date(kind) && !moment.time && !fields.has(kHour)) fail_argument("{} needs an hour", brief(map));
  if (has_date(kind)) moment.date = fields.date(moment.date);
  moment.time = fields.time(moment.time);
  if (!fields.has(kTimezone)) return from_moment(moment, kind);
  Zone zone = zone_for(kind, fields.at(kTimezone), now);
  if (moment.zone) return in_zone(from_moment(moment, kind), zone);
  moment.zone = std::move(zone);
  return from_moment(moment, kind);
}

Value truncate_moment(std::string_view unit_name, const Value& source, const Map& map, ValueKind kind,
                      LocalDateTime now) {
  const TruncationUnit& unit =
      kTruncationUnits.at(position_of(unit_name, kTruncationUnits, &TruncationUnit::name, "a unit to truncate to"));
  const bool is_below_day = unit.nanos < kNanosPerDay;
  if (is_below_day ? !has_time(kind) : unit.first_day != nullptr && !has_date(kind)) {
    fail_argument("a {} cannot be truncated to a {}", kind_name(kind), unit.name);
  }
  Moment moment = to_moment(source).value_or(Moment{});
  if ((has_date(kind) && !moment.date) || ((is_below_day || !has_date(kind)) && !moment.time)) {
    fail_argument("cannot truncate the {} {} to the {} of a {}", kind_name(source.kind()), brief(source), unit.name,
                  kind_name(kind));
  }
  const Fields fields(map, kind);
  if (fields.has(kDate) || fields.has(kTime) || fields.has_any(kDateTime, kEpochMillis)) {
    fail_argument("truncation sets single fields, such as day or hour, and cannot take {}", brief(map));
  }
  if (moment.date) moment.date = fields.date(unit.first_day != nullptr ? unit.first_day(*moment.date) : *moment.date);
  const LocalTime kept{moment.time.value_or(LocalTime{0}).nanos / unit.nanos * unit.nanos};
  moment.time = fields.time(kept, fields.has(kMillisecond) ? 0 : kept.nanos % kNanosPerSecond);
  if (fields.has(kTimezone)) moment.zone = zone_for(kind, fields.at(kTimezone), now);
  return from_moment(moment, kind);
}

Duration duration_from_fields(const Map& fields) {
  DurationSum sum;
  for (const auto& [name, amount] : fields) {
    const DurationUnit& unit =
        kDurationUnits.at(position_of(name, kDurationUnits, &DurationUnit::name, "a unit of a duration"));
    if (!amount.is_number()) fail_argument("'{}' must be a number, not {}", name, brief(amount));
    sum.add(amount, unit);
  }
  const std::optional<Duration> total = sum.total();
  if (!total) fail_argument("the duration {} is out of range", brief(fields));
  return *total;
}

}  // namespace anabranch::cypher::library

#include "value/temporal.h"

#include <absl/time/civil_time.h>

#include <array>

namespace anabranch {
namespace {

constexpr absl::CivilDay kEpochDay(1970, 1, 1);

bool is_between(std::int64_t value, std::int64_t low, std::int64_t high) { return value >= low && value <= high; }

bool is_year(std::int64_t year) { return is_between(year, -kMaxYear, kMaxYear); }

/// Day `day` of the period that runs from `start` to just before `end`.
std::optional<Date> day_within(Date start, Date end, std::int64_t day) {
  if (!is_between(day, 1, end.days - start.days)) return std::nullopt;
  return Date{start.days + day - 1};
}

Date first_monday(std::int64_t week_year) {
  const Date always_in_week_one = to_date({week_year, 1, 4});
  return {always_in_week_one.days - day_of_week(always_in_week_one) + 1};
}

}  // namespace

bool is_temporal(ValueKind kind) {
  return (kind >= ValueKind::kDate && kind <= ValueKind::kLocalDateTime) || kind == ValueKind::kDateTime ||
         kind == ValueKind::kDuration;
}

CivilDate to_civil(Date date) {
  const absl::CivilDay day = kEpochDay + date.days;
  return {day.year(), day.month(), day.day()};
}

Date to_date(const CivilDate& civil) { return {absl::CivilDay(civil.year, civil.month, civil.day) - kEpochDay}; }

std::int64_t days_in_month(std::int64_t year, std::int64_t month) {
  constexpr std::array<std::int64_t, 12> kDays{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  const bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
  return month == 2 && is_leap ? 29 : kDays.at(static_cast<std::size_t>(month - 1));
}

std::int64_t day_of_week(Date date) { return floor_mod(date.days + 3, 7) + 1; }

IsoWeek iso_week(Date date) {
  const Date thursday{date.days - day_of_week(date) + 4};
  const std::int64_t year = to_civil(thursday).year;
  return {year, (thursday.days - to_date({year, 1, 1}).days) / 7 + 1};
}

bool is_in_range(Date date) {
  constexpr std::int64_t kFirst = absl::CivilDay(-kMaxYear, 1, 1) - kEpochDay;
  constexpr std::int64_t kLast = absl::CivilDay(kMaxYear, 12, 31) - kEpochDay;
  return is_between(date.days, kFirst, kLast);
}

std::optional<Date> calendar_date(std::int64_t year, std::int64_t month, std::int64_t day) {
  if (!is_year(year) || !is_between(month, 1, 12) || !is_between(day, 1, days_in_month(year, month))) {
    return std::nullopt;
  }
  return to_date({year, month, day});
}

std::optional<Date> week_date(std::int64_t year, std::int64_t week, std::int64_t day) {
  if (!is_year(year) || !is_between(week, 1, 53) || !is_between(day, 1, 7)) return std::nullopt;
  const std::optional<Date> date = day_within(first_monday(year), first_monday(year + 1), (week - 1) * 7 + day);
  return date && is_in_range(*date) ? date : std::nullopt;
}

std::optional<Date> quarter_date(std::int64_t year, std::int64_t quarter, std::int64_t day) {
  if (!is_year(year) || !is_between(quarter, 1, 4)) return std::nullopt;
  return day_within(to_date({year, quarter * 3 - 2, 1}), to_date({year + quarter / 4, quarter % 4 * 3 + 1, 1}), day);
}

std::optional<Date> ordinal_date(std::int64_t year, std::int64_t day) {
  if (!is_year(year)) return std::nullopt;
  return day_within(to_date({year, 1, 1}), to_date({year + 1, 1, 1}), day);
}

std::optional<std::int64_t> to_micros(LocalDateTime time) {
  const __int128_t micros = static_cast<__int128_t>(time.seconds) * 1'000'000 + time.nanos / 1000;
  if (time.nanos % 1000 != 0 || micros != static_cast<std::int64_t>(micros)) return std::nullopt;
  return static_cast<std::int64_t>(micros);
}

std::optional<Moment> to_moment(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kDate:
      return Moment{.date = value.as_date()};
    case ValueKind::kLocalTime:
      return Moment{.time = value.as_local_time()};
    case ValueKind::kTime:
      return Moment{.time = LocalTime{value.as_time().nanos}, .zone = Zone{value.as_time().offset_seconds}};
    case ValueKind::kLocalDateTime:
      return Moment{date_of(value.as_local_date_time()), time_of(value.as_local_date_time())};
    case ValueKind::kDateTime: {
      const LocalDateTime local = local_of(value.as_date_time());
      return Moment{date_of(local), time_of(local), zone_of(value.as_date_time())};
    }
    default:
      return std::nullopt;
  }
}

Value from_moment(const Moment& moment, ValueKind kind) {
  const Date date = moment.date.value_or(Date{0});
  const LocalTime time = moment.time.value_or(LocalTime{0});
  switch (kind) {
    case ValueKind::kDate:
      return date;
    case ValueKind::kLocalTime:
      return time;
    case ValueKind::kTime:
      return Time{time.nanos, moment.zone ? moment.zone->offset_seconds.value_or(0) : 0};
    case ValueKind::kLocalDateTime:
      return combine(date, time);
    default:
      return at_local(combine(date, time), moment.zone.value_or(Zone{}));
  }
}

}  // namespace anabranch

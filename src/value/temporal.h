#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "anabranch/value.h"

namespace anabranch {

inline constexpr std::int64_t kNanosPerSecond = 1'000'000'000;
inline constexpr std::int64_t kSecondsPerDay = 86'400;
inline constexpr std::int64_t kNanosPerDay = kSecondsPerDay * kNanosPerSecond;
inline constexpr std::int64_t kSecondsPerMonth = 2'629'746;  ///< On average, in the Gregorian calendar.
inline constexpr std::int64_t kMaxYear = 999'999'999;        ///< Years run from its negative to it.
inline constexpr std::int32_t kMaxOffsetSeconds = 18 * 3600;

/// Division that rounds down, and its remainder, for a positive divisor.
template <class T>
constexpr T floor_div(T value, std::int64_t divisor) {
  return value / divisor - (value % divisor < 0 ? 1 : 0);
}
template <class T>
constexpr std::int64_t floor_mod(T value, std::int64_t divisor) {
  return static_cast<std::int64_t>(value % divisor + (value % divisor < 0 ? divisor : 0));
}

/// A date, time or datetime of any sort, or a duration.
bool is_temporal(ValueKind kind);

// The proleptic Gregorian calendar, with a year 0.

struct CivilDate {
  std::int64_t year = 1970;
  std::int64_t month = 1;
  std::int64_t day = 1;
};

struct IsoWeek {
  std::int64_t year;
  std::int64_t week;
};

CivilDate to_civil(Date date);
std::int64_t days_in_month(std::int64_t year, std::int64_t month);
/// 1 for Monday to 7 for Sunday.
std::int64_t day_of_week(Date date);
IsoWeek iso_week(Date date);
bool is_in_range(Date date);
/// Requires a date that exists.
Date to_date(const CivilDate& civil);

// Each is nullopt if there is no such day.
std::optional<Date> calendar_date(std::int64_t year, std::int64_t month, std::int64_t day);
std::optional<Date> week_date(std::int64_t year, std::int64_t week, std::int64_t day);
std::optional<Date> quarter_date(std::int64_t year, std::int64_t quarter, std::int64_t day);
std::optional<Date> ordinal_date(std::int64_t year, std::int64_t day);

inline Date date_of(LocalDateTime time) { return {floor_div(time.seconds, kSecondsPerDay)}; }
inline LocalTime time_of(LocalDateTime time) {
  return {floor_mod(time.seconds, kSecondsPerDay) * kNanosPerSecond + time.nanos};
}
inline LocalDateTime combine(Date date, LocalTime time) {
  return {date.days * kSecondsPerDay + time.nanos / kNanosPerSecond,
          static_cast<std::int32_t>(time.nanos % kNanosPerSecond)};
}
/// What a clock in its zone shows.
inline LocalDateTime local_of(const DateTime& time) { return {time.seconds + time.offset_seconds, time.nanos}; }

inline LocalDateTime from_micros(std::int64_t micros) {
  return {floor_div(micros, 1'000'000), static_cast<std::int32_t>(floor_mod(micros, 1'000'000) * 1000)};
}
/// Nullopt unless it is a whole number of microseconds that fits.
std::optional<std::int64_t> to_micros(LocalDateTime time);

/// An IANA zone, or with no name a fixed offset.
struct Zone {
  /// With a name, the offset to prefer for a local time that occurs twice.
  std::optional<std::int32_t> offset_seconds{};
  std::string name{};
};

inline Zone zone_of(const DateTime& time) { return {time.offset_seconds, time.zone}; }
/// "Z", "+01:00", "-0230" or "Europe/Oslo".
std::optional<Zone> parse_zone(std::string_view text);
bool is_zone_name(std::string_view name);
/// The instant `utc`, as seen in the zone.
DateTime at_instant(LocalDateTime utc, const Zone& zone);
/// The instant at which the zone's clocks show `local`. A time that they skip moves later by the length of the gap.
DateTime at_local(LocalDateTime local, const Zone& zone);

/// A date, a time or both, taken apart, so that one piece of code can serve all five kinds.
struct Moment {
  std::optional<Date> date{};
  std::optional<LocalTime> time{};
  std::optional<Zone> zone{};
};

/// Nullopt for a duration, and for what is not temporal.
std::optional<Moment> to_moment(const Value& value);
/// A value of this kind, from the parts that it needs. What is absent is 1970-01-01, midnight or UTC.
Value from_moment(const Moment& moment, ValueKind kind);

/// Nullopt if a part is beyond 64 bits.
std::optional<Duration> make_duration(__int128_t months, __int128_t days, __int128_t nanos);
/// The part of a duration that is neither months nor days.
inline __int128_t clock_nanos(const Duration& duration) {
  return static_cast<__int128_t>(duration.seconds) * kNanosPerSecond + duration.nanos;
}

struct DurationUnit {
  std::string_view name;
  char letter;  ///< In ISO 8601, or 0.
  std::int64_t months = 0;
  std::int64_t days = 0;
  std::int64_t nanos = 0;
};

/// The first four are ISO 8601's units of a date, and the next three those of a time.
inline constexpr auto kDurationUnits = std::to_array<DurationUnit>({
    {"years", 'Y', 12},
    {"months", 'M', 1},
    {"weeks", 'W', 0, 7},
    {"days", 'D', 0, 1},
    {"hours", 'H', 0, 0, 3600 * kNanosPerSecond},
    {"minutes", 'M', 0, 0, 60 * kNanosPerSecond},
    {"seconds", 'S', 0, 0, kNanosPerSecond},
    {"milliseconds", 0, 0, 0, 1'000'000},
    {"microseconds", 0, 0, 0, 1000},
    {"nanoseconds", 0, 0, 0, 1},
    {"quarters", 0, 3},
});

/// Adds up amounts of units exactly. A fraction of a month spills into days, and a fraction of a day into seconds.
class DurationSum {
 public:
  /// Each adds `amount` times `unit` months, days or nanoseconds. The amount is a number of any kind.
  void add_months(const Value& amount, std::int64_t unit = 1) { add(months_, amount, unit); }
  void add_days(const Value& amount, std::int64_t unit = 1) { add(day_nanos_, amount, unit * kNanosPerDay); }
  void add_nanos(const Value& amount, std::int64_t unit = 1) { add(nanos_, amount, unit); }
  void add(const Value& amount, const DurationUnit& unit);
  /// The sum divided by `divisor`, which is not 0. Nullopt if it is out of range, or an amount was not finite.
  std::optional<Duration> total(std::int64_t divisor = 1) const;

 private:
  /// whole + fraction / 10^18
  struct Part {
    __int128_t whole = 0;
    __int128_t fraction = 0;
  };
  void add(Part& part, const Value& amount, std::int64_t unit);

  Part months_;
  Part day_nanos_;
  Part nanos_;
  bool has_overflowed_ = false;
};

/// A date, time or datetime, moved. Months go first and keep within the month's length, then days, then the clock.
/// Nullopt if the result is out of range.
std::optional<Value> shift(const Value& temporal, const Duration& duration);

enum class Measure : std::uint8_t { kAllUnits, kMonths, kDays, kSeconds };

/// The time from one to the other. A date or zone that one lacks is taken from the other.
Duration between(const Moment& from, const Moment& to, Measure measure);

// ISO 8601, as Cypher reads and writes it.

/// Requires a temporal value.
std::string temporal_text(const Value& value);
/// "Z", "+01:00" or "+00:53:28".
std::string offset_text(std::int32_t offset_seconds);

/// Calendar, week, quarter and ordinal dates, with or without hyphens: 2015-07-21, 2015W302, 2015-202, 2015-07.
std::optional<Date> parse_date(std::string_view text);
/// A time with an optional offset: 21:40:32.142, 2140, 21:40+01:00.
std::optional<Moment> parse_time(std::string_view text);
/// A date, then optionally T or a space and a time, an offset and a [zone].
std::optional<Moment> parse_date_time(std::string_view text);
/// P1Y2M3DT4H5M6.5S, P2012-02-02T14:37:21, or SQL's "1 year 2 days 03:00:00".
std::optional<Duration> parse_duration(std::string_view text);
/// Text as a value of a temporal kind. With no zone it is in UTC; a kind without a zone refuses text that has one.
std::optional<Value> parse_temporal(std::string_view text, ValueKind kind);

}  // namespace anabranch

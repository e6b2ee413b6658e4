#include <algorithm>
#include <cmath>

#include "value/decimal.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

constexpr int kFractionDigits = 18;
constexpr std::int64_t kFractionUnit = 1'000'000'000'000'000'000;
constexpr std::int64_t kNanosPerMonth = kSecondsPerMonth * kNanosPerSecond;

bool fits_int64(__int128_t value) { return value == static_cast<std::int64_t>(value); }

std::optional<Date> plus_days(Date date, __int128_t days) {
  const __int128_t sum = date.days + days;
  const Date result{static_cast<std::int64_t>(sum)};
  return fits_int64(sum) && is_in_range(result) ? std::optional(result) : std::nullopt;
}

std::optional<Date> plus_months(Date date, std::int64_t months) {
  if (months == 0) return date;
  const CivilDate civil = to_civil(date);
  const __int128_t index = static_cast<__int128_t>(civil.year) * 12 + civil.month - 1 + months;
  const auto year = static_cast<std::int64_t>(floor_div(index, 12));
  const std::int64_t month = floor_mod(index, 12) + 1;
  return calendar_date(year, month, std::min(civil.day, days_in_month(year, month)));
}

std::optional<LocalDateTime> plus_nanos(LocalDateTime time, __int128_t nanos) {
  const __int128_t sum = time_of(time).nanos + nanos;
  const std::optional<Date> date = plus_days(date_of(time), floor_div(sum, kNanosPerDay));
  return date ? std::optional(combine(*date, {floor_mod(sum, kNanosPerDay)})) : std::nullopt;
}

std::optional<Date> plus_calendar(Date date, std::int64_t months, __int128_t days) {
  const std::optional<Date> moved = plus_months(date, months);
  return moved ? plus_days(*moved, days) : std::nullopt;
}

std::optional<LocalDateTime> plus_calendar(LocalDateTime time, std::int64_t months, std::int64_t days) {
  const std::optional<Date> date = plus_calendar(date_of(time), months, days);
  return date ? std::optional(combine(*date, time_of(time))) : std::nullopt;
}

/// Keeps the time that the zone's clocks show.
std::optional<DateTime> plus_calendar(const DateTime& time, std::int64_t months, std::int64_t days) {
  const std::optional<LocalDateTime> local = plus_calendar(local_of(time), months, days);
  return local ? std::optional(at_local(*local, zone_of(time))) : std::nullopt;
}

std::optional<Value> shift_date_time(const DateTime& time, const Duration& duration) {
  const std::optional<DateTime> moved = plus_calendar(time, duration.months, duration.days);
  if (!moved) return std::nullopt;
  const std::optional<LocalDateTime> local = plus_nanos(local_of(*moved), clock_nanos(duration));
  if (!local) return std::nullopt;
  return at_instant({local->seconds - moved->offset_seconds, local->nanos}, zone_of(time));
}

/// The last date up to `to` on which a whole number of days has passed since `from`.
Date last_whole_day(LocalDateTime from, LocalDateTime to) {
  Date end = date_of(to);
  if (end > date_of(from) && time_of(to) < time_of(from)) --end.days;
  if (end < date_of(from) && time_of(to) > time_of(from)) ++end.days;
  return end;
}

std::int64_t whole_months(LocalDateTime from, LocalDateTime to) {
  const auto position = [](Date date) {
    const CivilDate civil = to_civil(date);
    return (civil.year * 12 + civil.month) * 32 + civil.day;
  };
  return (position(last_whole_day(from, to)) - position(date_of(from))) / 32;
}

/// Gives `moment` the date and zone that it lacks.
DateTime complete(Moment moment, const Moment& other) {
  if (!moment.date) moment.date = other.date;
  if (!moment.zone && other.zone) moment.zone = other.zone->name.empty() ? *other.zone : Zone{.name = other.zone->name};
  return from_moment(moment, ValueKind::kDateTime).as_date_time();
}

}  // namespace

std::optional<Duration> make_duration(__int128_t months, __int128_t days, __int128_t nanos) {
  const __int128_t seconds = floor_div(nanos, kNanosPerSecond);
  if (!fits_int64(months) || !fits_int64(days) || !fits_int64(seconds)) return std::nullopt;
  return Duration{static_cast<std::int64_t>(months), static_cast<std::int64_t>(days),
                  static_cast<std::int64_t>(seconds), static_cast<std::int32_t>(floor_mod(nanos, kNanosPerSecond))};
}

void DurationSum::add(const Value& amount, const DurationUnit& unit) {
  if (unit.months != 0) add_months(amount, unit.months);
  if (unit.days != 0) add_days(amount, unit.days);
  if (unit.nanos != 0) add_nanos(amount, unit.nanos);
}

void DurationSum::add(Part& part, const Value& amount, std::int64_t unit) {
  constexpr int kMaxWholeDigits = 36;  // Leaves total() the room to add the parts together.
  std::optional<Decimal> exact;
  if (!amount.is(ValueKind::kFloat)) {
    exact = to_decimal(amount);
  } else if (std::isfinite(amount.as_float())) {
    exact = shortest_digits(amount.as_float());
  }
  if (exact) exact = rescale(*exact, std::clamp(exact->scale, 0, kFractionDigits));
  __int128_t whole = 0;
  if (!exact || __builtin_mul_overflow(exact->unscaled / power_of_ten(exact->scale), unit, &whole) ||
      !fits_digits({whole}, kMaxWholeDigits) || !fits_digits({part.whole}, kMaxWholeDigits)) {
    has_overflowed_ = true;
    return;
  }
  part.fraction += exact->unscaled % power_of_ten(exact->scale) * power_of_ten(kFractionDigits - exact->scale) * unit;
  part.whole += whole + part.fraction / kFractionUnit;
  part.fraction %= kFractionUnit;
}

std::optional<Duration> DurationSum::total(std::int64_t divisor) const {
  if (has_overflowed_) return std::nullopt;
  Part months = months_;
  if (months.whole != 0 && months.fraction != 0 && (months.whole < 0) != (months.fraction < 0)) {
    const __int128_t borrowed = months.whole < 0 ? -1 : 1;
    months = {months.whole - borrowed, months.fraction + borrowed * kFractionUnit};
  }
  const __int128_t fraction = months.fraction * kNanosPerMonth + day_nanos_.fraction;
  const __int128_t day_nanos = day_nanos_.whole + months.whole % divisor * kNanosPerMonth + fraction / kFractionUnit;
  const __int128_t day = static_cast<__int128_t>(kNanosPerDay) * divisor;
  const __int128_t nanos =
      nanos_.whole + day_nanos % day + (nanos_.fraction + fraction % kFractionUnit) / kFractionUnit;
  return make_duration(months.whole / divisor, day_nanos / day, nanos / divisor);
}

std::optional<Value> shift(const Value& temporal, const Duration& duration) {
  const __int128_t clock = clock_nanos(duration);
  switch (temporal.kind()) {
    case ValueKind::kDate:
      return plus_calendar(temporal.as_date(), duration.months, duration.days + clock / kNanosPerDay);
    case ValueKind::kLocalTime:
      return LocalTime{floor_mod(temporal.as_local_time().nanos + clock, kNanosPerDay)};
    case ValueKind::kTime:
      return Time{floor_mod(temporal.as_time().nanos + clock, kNanosPerDay), temporal.as_time().offset_seconds};
    case ValueKind::kLocalDateTime: {
      const auto moved = plus_calendar(temporal.as_local_date_time(), duration.months, duration.days);
      return moved ? plus_nanos(*moved, clock) : std::nullopt;
    }
    default:
      return shift_date_time(temporal.as_date_time(), duration);
  }
}

Duration between(const Moment& from, const Moment& to, Measure measure) {
  DateTime start = complete(from, to);
  const DateTime end = complete(to, from);
  Duration result;
  if (from.date && to.date && measure != Measure::kSeconds) {
    const LocalDateTime local_end = local_of(at_instant({end.seconds, end.nanos}, zone_of(start)));
    if (measure != Measure::kDays) result.months = whole_months(local_of(start), local_end);
    start = plus_calendar(start, result.months, 0).value_or(start);
    if (measure != Measure::kMonths) {
      result.days = last_whole_day(local_of(start), local_end).days - date_of(local_of(start)).days;
    }
    start = plus_calendar(start, 0, result.days).value_or(start);
  }
  if (measure == Measure::kMonths || measure == Measure::kDays) return result;
  const bool borrows = end.nanos < start.nanos;
  result.seconds = end.seconds - start.seconds - (borrows ? 1 : 0);
  result.nanos = static_cast<std::int32_t>(end.nanos - start.nanos + (borrows ? kNanosPerSecond : 0));
  return result;
}

}  // namespace anabranch

#include <absl/strings/ascii.h>

#include <span>

#include "value/decimal.h"
#include "value/scanner.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

constexpr std::int64_t kNanosPerMinute = 60 * kNanosPerSecond;
constexpr std::int64_t kNanosPerHour = 60 * kNanosPerMinute;

/// What follows the year. An absent part is 1, and a malformed one becomes 0, which no calendar takes.
std::optional<Date> scan_day_of_year(Scanner& in, std::int64_t year) {
  const bool has_hyphen = in.skip('-');
  const auto last_part = [&](std::size_t digits) -> std::int64_t {
    if (has_hyphen ? !in.skip('-') : in.digits_ahead() == 0) return 1;
    return in.take_digits(has_hyphen ? 1 : digits, digits).value_or(0);
  };
  if (in.skip_letter('W')) {
    const std::int64_t week = in.take_digits(has_hyphen ? 1 : 2, 2).value_or(0);
    return week_date(year, week, last_part(1));
  }
  if (in.skip_letter('Q')) {
    const std::int64_t quarter = in.take_digits(1, 1).value_or(0);
    return quarter_date(year, quarter, last_part(2));
  }
  if (in.digits_ahead() == 3) return ordinal_date(year, in.take_digits(3, 3).value_or(0));
  if (!has_hyphen && in.digits_ahead() == 0) return calendar_date(year, 1, 1);
  const std::int64_t month = in.take_digits(has_hyphen ? 1 : 2, 2).value_or(0);
  return calendar_date(year, month, last_part(2));
}

std::optional<Date> scan_date(Scanner& in) {
  const bool is_negative = in.skip('-');
  const bool has_sign = is_negative || in.skip('+');
  const std::optional<std::int64_t> year = has_sign ? in.take_digits(1, 9) : in.take_digits(4, 4);
  if (!year || (has_sign && in.digits_ahead() > 0)) return std::nullopt;
  return scan_day_of_year(in, is_negative ? -*year : *year);
}

/// Hours, then optionally minutes, seconds and a fraction, with colons or without. Gives nanoseconds.
std::optional<std::int64_t> scan_clock(Scanner& in, std::size_t hour_digits = 2) {
  const bool has_colons = in.rest().substr(in.digits_ahead()).starts_with(':');
  const std::optional<std::int64_t> hours = has_colons ? in.take_digits(1, hour_digits) : in.take_digits(2, 2);
  if (!hours) return std::nullopt;
  std::int64_t nanos = *hours * kNanosPerHour;
  for (const std::int64_t unit : {kNanosPerMinute, kNanosPerSecond}) {
    if (has_colons ? !in.skip(':') : in.digits_ahead() == 0) return nanos;
    const std::optional<std::int64_t> amount = in.take_digits(has_colons ? 1 : 2, 2);
    if (!amount || *amount > 59) return std::nullopt;
    nanos += *amount * unit;
  }
  if (!in.skip('.') && !in.skip(',')) return nanos;
  const std::size_t digits = in.digits_ahead();
  if (digits == 0 || digits > 9) return std::nullopt;
  return nanos +
         in.take_digits(1, 9).value_or(0) * static_cast<std::int64_t>(power_of_ten(9 - static_cast<int>(digits)));
}

std::optional<std::int32_t> scan_offset(Scanner& in) {
  if (in.skip_letter('Z')) return 0;
  const bool is_negative = in.skip('-');
  if (!is_negative && !in.skip('+')) return std::nullopt;
  const std::optional<std::int64_t> nanos = scan_clock(in);
  if (!nanos || *nanos % kNanosPerSecond != 0 || *nanos / kNanosPerSecond > kMaxOffsetSeconds) return std::nullopt;
  return static_cast<std::int32_t>((is_negative ? -*nanos : *nanos) / kNanosPerSecond);
}

/// A time of day and whatever zone follows it, to the end of the text.
std::optional<Moment> scan_zoned_time(Scanner& in) {
  const std::optional<std::int64_t> nanos = scan_clock(in);
  if (!nanos || *nanos >= kNanosPerDay) return std::nullopt;
  Moment moment{.time = LocalTime{*nanos}};
  if (in.at_end()) return moment;

  Zone& zone = moment.zone.emplace();
  if (in.skip(' ') && in.rest() == "UTC") return moment;
  if (in.peek() != '[') {
    zone.offset_seconds = scan_offset(in);
    if (!zone.offset_seconds) return std::nullopt;
  }
  if (in.skip('[')) {
    zone.name = in.take_until("]");
    std::ranges::replace(zone.name, ' ', '_');
    if (!in.skip(']') || !is_zone_name(zone.name)) return std::nullopt;
  }
  return in.at_end() ? std::optional(moment) : std::nullopt;
}

std::optional<Decimal> scan_amount(Scanner& in) {
  std::string number(in.take_any_of("+-0123456789.,"));
  std::ranges::replace(number, ',', '.');
  return parse_decimal(number);
}

/// Amounts with their letters, each at most once and in order. Returns how many there were.
int scan_lettered(Scanner& in, std::span<const DurationUnit> units, DurationSum& sum) {
  int count = 0;
  for (const DurationUnit& unit : units) {
    Scanner attempt = in;
    const std::optional<Decimal> amount = scan_amount(attempt);
    if (!amount || !attempt.skip_letter(unit.letter)) continue;
    sum.add(*amount, unit);
    in = attempt;
    ++count;
  }
  return count;
}

/// 1Y2M3DT4H5M6.5S
bool scan_iso_units(Scanner in, DurationSum& sum) {
  int count = scan_lettered(in, std::span(kDurationUnits).first(4), sum);
  if (in.skip_letter('T')) count = scan_lettered(in, std::span(kDurationUnits).subspan(4, 3), sum);
  return count > 0 && in.at_end();
}

/// 2012-02-02T14:37:21.545
bool scan_iso_calendar(Scanner in, DurationSum& sum) {
  if (in.peek() != 'T') {
    const std::optional<std::int64_t> years = in.take_digits(4, 4);
    const bool has_hyphens = in.skip('-');
    const std::optional<std::int64_t> months = in.take_digits(2, 2);
    if (has_hyphens && !in.skip('-')) return false;
    const std::optional<std::int64_t> days = in.take_digits(2, 2);
    if (!years || !months || !days || *months > 12 || *days > 31) return false;
    sum.add_months(*years * 12 + *months);
    sum.add_days(*days);
  }
  if (!in.skip('T')) return in.at_end();
  const std::optional<std::int64_t> nanos = scan_clock(in);
  sum.add_nanos(nanos.value_or(0));
  return nanos && in.at_end();
}

/// 1 year 2 days 03:00:00
bool scan_sql_interval(Scanner in, DurationSum& sum) {
  do {
    if (in.rest().substr(0, in.rest().find(' ')).find(':') != std::string_view::npos) {
      const std::int64_t sign = in.skip('-') ? -1 : 1;
      const std::optional<std::int64_t> nanos = scan_clock(in, 6);
      sum.add_nanos(nanos.value_or(0), sign);
      return nanos && in.at_end();
    }
    const std::optional<Decimal> amount = scan_amount(in);
    in.skip_spaces();
    std::string word = absl::AsciiStrToLower(std::string(in.take_until(" ")));
    if (!word.ends_with('s')) word += 's';
    const auto* unit =
        std::ranges::find(kDurationUnits, word == "mons" ? "months" : std::string_view(word), &DurationUnit::name);
    if (!amount || unit == kDurationUnits.end()) return false;
    sum.add(*amount, *unit);
    in.skip_spaces();
  } while (!in.at_end());
  return true;
}

}  // namespace

std::optional<Zone> parse_zone(std::string_view text) {
  Scanner in(text);
  if (const std::optional<std::int32_t> offset = scan_offset(in); offset && in.at_end()) return Zone{offset};
  Zone zone{.name = std::string(text)};
  std::ranges::replace(zone.name, ' ', '_');
  return is_zone_name(zone.name) ? std::optional(zone) : std::nullopt;
}

std::optional<Date> parse_date(std::string_view text) {
  Scanner in(text);
  const std::optional<Date> date = scan_date(in);
  return in.at_end() ? date : std::nullopt;
}

std::optional<Moment> parse_time(std::string_view text) {
  Scanner in(text);
  in.skip_letter('T');
  const std::optional<Moment> moment = scan_zoned_time(in);
  return moment && moment->zone && !moment->zone->name.empty() ? std::nullopt : moment;
}

std::optional<Moment> parse_date_time(std::string_view text) {
  Scanner in(text);
  const std::optional<Date> date = scan_date(in);
  if (!date) return std::nullopt;
  if (in.at_end()) return Moment{.date = date};
  if (!in.skip_letter('T') && !in.skip(' ')) return std::nullopt;
  std::optional<Moment> moment = scan_zoned_time(in);
  if (!moment) return std::nullopt;
  moment->date = date;
  if (moment->zone && moment->zone->offset_seconds && !moment->zone->name.empty()) {
    const DateTime time = at_local(combine(*date, moment->time.value_or(LocalTime{0})), *moment->zone);
    if (time.offset_seconds != moment->zone->offset_seconds) return std::nullopt;
  }
  return moment;
}

std::optional<Duration> parse_duration(std::string_view text) {
  Scanner in(text);
  const std::int64_t sign = in.skip('-') ? -1 : 1;
  if (sign > 0) in.skip('+');
  if (!in.skip_letter('P')) {
    DurationSum sum;
    return scan_sql_interval(Scanner(text), sum) ? sum.total() : std::nullopt;
  }
  if (DurationSum sum; scan_iso_units(in, sum)) return sum.total(sign);
  DurationSum sum;
  return scan_iso_calendar(in, sum) ? sum.total(sign) : std::nullopt;
}

std::optional<Value> parse_temporal(std::string_view text, ValueKind kind) {
  if (kind == ValueKind::kDate) return parse_date(text);
  if (kind == ValueKind::kDuration) return parse_duration(text);
  const bool is_time = kind == ValueKind::kTime || kind == ValueKind::kLocalTime;
  const bool is_local = kind == ValueKind::kLocalTime || kind == ValueKind::kLocalDateTime;
  const std::optional<Moment> moment = is_time ? parse_time(text) : parse_date_time(text);
  if (!moment || (is_local && moment->zone)) return std::nullopt;
  return from_moment(*moment, kind);
}

}  // namespace anabranch

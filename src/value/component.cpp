#include <algorithm>
#include <array>
#include <vector>

#include "base/fail.h"
#include "value/arithmetic.h"
#include "value/temporal.h"
#include "value/text.h"

namespace anabranch {
namespace {

template <class T>
struct Field {
  std::string_view name;
  Value (*read)(const T&);
};

Value checked(__int128_t number) {
  if (number == static_cast<std::int64_t>(number)) return static_cast<std::int64_t>(number);
  fail_query("ArithmeticError", "IntegerOverflow", "the field overflows a 64-bit integer; ask for a larger unit");
}

Value day_of_quarter(const Date& date) {
  const CivilDate civil = to_civil(date);
  return date.days - to_date({civil.year, (civil.month - 1) / 3 * 3 + 1, 1}).days + 1;
}

constexpr auto kDateFields = std::to_array<Field<Date>>({
    {"year", [](const Date& date) -> Value { return to_civil(date).year; }},
    {"month", [](const Date& date) -> Value { return to_civil(date).month; }},
    {"day", [](const Date& date) -> Value { return to_civil(date).day; }},
    {"quarter", [](const Date& date) -> Value { return (to_civil(date).month + 2) / 3; }},
    {"week", [](const Date& date) -> Value { return iso_week(date).week; }},
    {"weekYear", [](const Date& date) -> Value { return iso_week(date).year; }},
    {"weekDay", [](const Date& date) -> Value { return day_of_week(date); }},
    {"dayOfWeek", [](const Date& date) -> Value { return day_of_week(date); }},
    {"ordinalDay", [](const Date& date) -> Value { return date.days - to_date({to_civil(date).year, 1, 1}).days + 1; }},
    {"dayOfQuarter", day_of_quarter},
    {"quarterDay", day_of_quarter},
});

constexpr auto kTimeFields = std::to_array<Field<LocalTime>>({
    {"hour", [](const LocalTime& time) -> Value { return time.nanos / kNanosPerSecond / 3600; }},
    {"minute", [](const LocalTime& time) -> Value { return time.nanos / kNanosPerSecond / 60 % 60; }},
    {"second", [](const LocalTime& time) -> Value { return time.nanos / kNanosPerSecond % 60; }},
    {"millisecond", [](const LocalTime& time) -> Value { return time.nanos % kNanosPerSecond / 1'000'000; }},
    {"microsecond", [](const LocalTime& time) -> Value { return time.nanos % kNanosPerSecond / 1000; }},
    {"nanosecond", [](const LocalTime& time) -> Value { return time.nanos % kNanosPerSecond; }},
});

std::int32_t offset_of(const Zone& zone) { return zone.offset_seconds.value_or(0); }

constexpr auto kZoneFields = std::to_array<Field<Zone>>({
    {"timezone",
     [](const Zone& zone) -> Value { return zone.name.empty() ? offset_text(offset_of(zone)) : zone.name; }},
    {"offset", [](const Zone& zone) -> Value { return offset_text(offset_of(zone)); }},
    {"offsetMinutes", [](const Zone& zone) -> Value { return offset_of(zone) / 60; }},
    {"offsetSeconds", [](const Zone& zone) -> Value { return offset_of(zone); }},
});

constexpr auto kInstantFields = std::to_array<Field<DateTime>>({
    {"epochSeconds", [](const DateTime& time) -> Value { return time.seconds; }},
    {"epochMillis",
     [](const DateTime& time) { return checked(__int128_t{time.seconds} * 1000 + time.nanos / 1'000'000); }},
});

constexpr auto kDurationFields = std::to_array<Field<Duration>>({
    {"years", [](const Duration& span) -> Value { return span.months / 12; }},
    {"quarters", [](const Duration& span) -> Value { return span.months / 3; }},
    {"months", [](const Duration& span) -> Value { return span.months; }},
    {"weeks", [](const Duration& span) -> Value { return span.days / 7; }},
    {"days", [](const Duration& span) -> Value { return span.days; }},
    {"hours", [](const Duration& span) -> Value { return span.seconds / 3600; }},
    {"minutes", [](const Duration& span) -> Value { return span.seconds / 60; }},
    {"seconds", [](const Duration& span) -> Value { return span.seconds; }},
    {"milliseconds", [](const Duration& span) { return checked(floor_div(clock_nanos(span), 1'000'000)); }},
    {"microseconds", [](const Duration& span) { return checked(floor_div(clock_nanos(span), 1000)); }},
    {"nanoseconds", [](const Duration& span) { return checked(clock_nanos(span)); }},
    {"quartersOfYear", [](const Duration& span) -> Value { return span.months / 3 % 4; }},
    {"monthsOfQuarter", [](const Duration& span) -> Value { return span.months % 3; }},
    {"monthsOfYear", [](const Duration& span) -> Value { return span.months % 12; }},
    {"daysOfWeek", [](const Duration& span) -> Value { return span.days % 7; }},
    {"minutesOfHour", [](const Duration& span) -> Value { return span.seconds / 60 % 60; }},
    {"secondsOfMinute", [](const Duration& span) -> Value { return span.seconds % 60; }},
    {"millisecondsOfSecond", [](const Duration& span) -> Value { return span.nanos / 1'000'000; }},
    {"microsecondsOfSecond", [](const Duration& span) -> Value { return span.nanos / 1000; }},
    {"nanosecondsOfSecond", [](const Duration& span) -> Value { return span.nanos; }},
});

/// Calls visit(field, part) for each field that the value has, until it returns true.
template <class Visit>
bool any_field(const Value& value, const Visit& visit) {
  const auto any_of = [&](const auto& fields, const auto& part) {
    return std::ranges::any_of(fields, [&](const auto& field) { return visit(field, part); });
  };
  const std::optional<Moment> moment = to_moment(value);
  if (!moment) return any_of(kDurationFields, value.as_duration());
  return (moment->date && any_of(kDateFields, *moment->date)) || (moment->time && any_of(kTimeFields, *moment->time)) ||
         (moment->zone && any_of(kZoneFields, *moment->zone)) ||
         (value.is(ValueKind::kDateTime) && any_of(kInstantFields, value.as_date_time()));
}

}  // namespace

Value component(const Value& temporal, std::string_view name) {
  if (temporal.is_null()) return {};
  if (!is_temporal(temporal.kind())) {
    fail_query(
        "TypeError", "InvalidArgumentType",
        fmt::format("cannot read .{} of the {} {}: only maps, nodes, relationships and temporal values have fields",
                    quote_name(name), kind_name(temporal.kind()), brief(temporal)));
  }
  Value result;
  const auto read_if_named = [&](const auto& field, const auto& part) {
    if (!same_ignoring_case(field.name, name)) return false;
    result = field.read(part);
    return true;
  };
  if (any_field(temporal, read_if_named)) return result;

  std::vector<std::string> names;
  any_field(temporal, [&](const auto& field, const auto& /*part*/) {
    names.emplace_back(field.name);
    return false;
  });
  fail_query("ArgumentError", "InvalidArgumentValue",
             fmt::format("a {} has no field '{}'{}", kind_name(temporal.kind()), name, suggestion(name, names)));
}

}  // namespace anabranch

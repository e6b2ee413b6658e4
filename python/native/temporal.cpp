#include "temporal.h"

#include <datetime.h>

#include <chrono>

#include "anabranch/error.h"

namespace anabranch::python {
namespace {

constexpr std::int64_t kSecondsPerDay = 86'400;
constexpr std::int64_t kNanosPerSecond = 1'000'000'000;
constexpr std::int64_t kNanosPerMicro = 1000;
// What Python's types can hold: the years 1 to 9999, and a billion days.
constexpr std::int64_t kFirstDay = -719'162;
constexpr std::int64_t kLastDay = 2'932'896;
constexpr std::int64_t kLongestDeltaDays = 400'000'000;

/// Borrowed for good: the module that owns them is never unloaded.
struct TemporalClasses {
  nb::handle duration, time_zone, zone_name, is_missing;
};
TemporalClasses classes;

std::int64_t int_attribute(nb::handle object, const char* name) {
  std::int64_t number = 0;
  if (!nb::try_cast(object.attr(name), number))
    throw Error(ErrorKind::kInput, std::string(name) + " must be an integer that fits 64 bits");
  return number;
}

std::int64_t floor_div(std::int64_t value, std::int64_t divisor) {
  return value / divisor - (value % divisor < 0 ? 1 : 0);
}

// From Python.

std::int64_t days_of(PyObject* date) {
  const std::chrono::year_month_day civil =
      std::chrono::year(PyDateTime_GET_YEAR(date)) / PyDateTime_GET_MONTH(date) / PyDateTime_GET_DAY(date);
  return std::chrono::sys_days(civil).time_since_epoch().count();
}

std::int64_t clock_seconds(std::int64_t hours, std::int64_t minutes, std::int64_t seconds) {
  return (hours * 60 + minutes) * 60 + seconds;
}

/// Nullopt for a time with no zone.
std::optional<std::int32_t> offset_seconds(nb::handle time, PyObject* zone) {
  if (zone == Py_None) return std::nullopt;
  const nb::object offset = time.attr("utcoffset")();
  if (offset.is_none()) return std::nullopt;
  return static_cast<std::int32_t>(PyDateTime_DELTA_GET_DAYS(offset.ptr()) * kSecondsPerDay +
                                   PyDateTime_DELTA_GET_SECONDS(offset.ptr()));
}

/// pandas' subclasses of datetime and timedelta keep nanoseconds in an attribute.
std::int32_t extra_nanos(nb::handle object, const char* name) {
  return nb::cast<std::int32_t>(nb::getattr(object, name, nb::int_(0)));
}

Value from_datetime(nb::handle object) {
  PyObject* time = object.ptr();
  auto nanos = static_cast<std::int32_t>(PyDateTime_DATE_GET_MICROSECOND(time) * kNanosPerMicro);
  if (!PyDateTime_CheckExact(time)) {
    if (nb::cast<bool>(classes.is_missing(object))) return {};
    nanos += extra_nanos(object, "nanosecond");
  }
  const std::int64_t seconds =
      days_of(time) * kSecondsPerDay +
      clock_seconds(PyDateTime_DATE_GET_HOUR(time), PyDateTime_DATE_GET_MINUTE(time), PyDateTime_DATE_GET_SECOND(time));
  PyObject* zone = PyDateTime_DATE_GET_TZINFO(time);
  if (zone == PyDateTime_TimeZone_UTC) return DateTime{seconds, nanos};
  const std::optional<std::int32_t> offset = offset_seconds(object, zone);
  if (!offset) return LocalDateTime{seconds, nanos};
  return DateTime{seconds - *offset, nanos, *offset, nb::str(classes.zone_name(nb::handle(zone))).c_str()};
}

Value from_time(nb::handle object) {
  PyObject* time = object.ptr();
  const std::int64_t seconds =
      clock_seconds(PyDateTime_TIME_GET_HOUR(time), PyDateTime_TIME_GET_MINUTE(time), PyDateTime_TIME_GET_SECOND(time));
  const std::int64_t nanos = seconds * kNanosPerSecond + PyDateTime_TIME_GET_MICROSECOND(time) * kNanosPerMicro;
  const std::optional<std::int32_t> offset = offset_seconds(object, PyDateTime_TIME_GET_TZINFO(time));
  return offset ? Value(Time{nanos, *offset}) : Value(LocalTime{nanos});
}

Value from_timedelta(nb::handle object) {
  PyObject* delta = object.ptr();
  Duration duration{0, PyDateTime_DELTA_GET_DAYS(delta), PyDateTime_DELTA_GET_SECONDS(delta),
                    static_cast<std::int32_t>(PyDateTime_DELTA_GET_MICROSECONDS(delta) * kNanosPerMicro)};
  if (!PyDelta_CheckExact(delta)) duration.nanos += extra_nanos(object, "nanoseconds");
  // Python keeps minus an hour as minus a day plus 23 hours, which in Cypher is another duration.
  if (duration.days < 0 && (duration.seconds > 0 || duration.nanos > 0)) {
    ++duration.days;
    duration.seconds -= kSecondsPerDay;
  }
  return duration;
}

Value from_duration(nb::handle object) {
  const std::int64_t nanos = int_attribute(object, "nanoseconds");
  std::int64_t seconds = 0;
  if (__builtin_add_overflow(int_attribute(object, "seconds"), floor_div(nanos, kNanosPerSecond), &seconds)) {
    throw Error(ErrorKind::kInput, "the duration is too long");
  }
  return Duration{int_attribute(object, "months"), int_attribute(object, "days"), seconds,
                  static_cast<std::int32_t>((nanos % kNanosPerSecond + kNanosPerSecond) % kNanosPerSecond)};
}

// To Python.

bool is_python_day(std::int64_t days) { return days >= kFirstDay && days <= kLastDay; }

struct Civil {
  explicit Civil(std::int64_t days) {
    const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
    year = static_cast<int>(date.year());
    month = static_cast<int>(static_cast<unsigned>(date.month()));
    day = static_cast<int>(static_cast<unsigned>(date.day()));
  }
  int year, month, day;
};

struct Clock {
  explicit Clock(std::int64_t nanos) {
    const auto seconds = static_cast<int>(nanos / kNanosPerSecond);
    hour = seconds / 3600;
    minute = seconds / 60 % 60;
    second = seconds % 60;
    micro = static_cast<int>(nanos % kNanosPerSecond / kNanosPerMicro);
  }
  int hour, minute, second, micro;
};

nb::object make_time(std::int64_t nanos, nb::handle zone) {
  const Clock clock(nanos);
  return checked(PyDateTimeAPI->Time_FromTime(clock.hour, clock.minute, clock.second, clock.micro, zone.ptr(),
                                              PyDateTimeAPI->TimeType));
}

/// Null outside Python's years.
nb::object make_datetime(std::int64_t seconds, std::int32_t nanos, nb::handle zone) {
  const std::int64_t days = floor_div(seconds, kSecondsPerDay);
  if (!is_python_day(days)) return {};
  const Civil date(days);
  const Clock clock((seconds - days * kSecondsPerDay) * kNanosPerSecond + nanos);
  return checked(PyDateTimeAPI->DateTime_FromDateAndTime(date.year, date.month, date.day, clock.hour, clock.minute,
                                                         clock.second, clock.micro, zone.ptr(),
                                                         PyDateTimeAPI->DateTimeType));
}

nb::object make_zoned(const DateTime& time) {
  if (time.zone.empty() && time.offset_seconds == 0)
    return make_datetime(time.seconds, time.nanos, PyDateTime_TimeZone_UTC);
  const nb::object zone = classes.time_zone(to_text(time.zone), time.offset_seconds);
  nb::object local = make_datetime(time.seconds + time.offset_seconds, time.nanos, zone);
  // The second of two equal clock times, when the clocks go back.
  const bool is_folded = local.is_valid() && offset_seconds(local, zone.ptr()) != time.offset_seconds;
  return is_folded ? local.attr("replace")(nb::arg("fold") = 1) : local;
}

nb::object make_duration(const Duration& duration) {
  const std::int64_t whole_days = floor_div(duration.seconds, kSecondsPerDay);
  const auto is_short = [](std::int64_t days) { return days > -kLongestDeltaDays && days < kLongestDeltaDays; };
  if (duration.months != 0 || duration.nanos % kNanosPerMicro != 0 || !is_short(duration.days) ||
      !is_short(whole_days)) {
    return classes.duration(duration.months, duration.days, duration.seconds, duration.nanos);
  }
  return checked(PyDelta_FromDSU(static_cast<int>(duration.days + whole_days),
                                 static_cast<int>(duration.seconds - whole_days * kSecondsPerDay),
                                 static_cast<int>(duration.nanos / kNanosPerMicro)));
}

}  // namespace

void initialize_temporal() {
  PyDateTime_IMPORT;
  if (PyDateTimeAPI == nullptr) throw nb::python_error();
  const auto own = [](const char* name) { return package_attribute("_values", name).release(); };
  classes = {own("Duration"), own("time_zone"), own("zone_name"), own("is_missing")};
}

std::optional<Value> temporal_from_python(nb::handle object) {
  PyObject* raw = object.ptr();
  if (PyDateTime_Check(raw)) return from_datetime(object);
  if (PyDate_Check(raw)) return Date{days_of(raw)};
  if (PyTime_Check(raw)) return from_time(object);
  if (PyDelta_Check(raw)) return from_timedelta(object);
  if (nb::isinstance(object, classes.duration)) return from_duration(object);
  return std::nullopt;
}

nb::object temporal_to_python(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kDate: {
      if (!is_python_day(value.as_date().days)) return {};
      const Civil date(value.as_date().days);
      return checked(PyDate_FromDate(date.year, date.month, date.day));
    }
    case ValueKind::kLocalTime:
      return make_time(value.as_local_time().nanos, Py_None);
    case ValueKind::kTime:
      return make_time(value.as_time().nanos, classes.time_zone("", value.as_time().offset_seconds));
    case ValueKind::kLocalDateTime:
      return make_datetime(value.as_local_date_time().seconds, value.as_local_date_time().nanos, Py_None);
    case ValueKind::kDateTime:
      return make_zoned(value.as_date_time());
    case ValueKind::kDuration:
      return make_duration(value.as_duration());
    default:
      return {};
  }
}

}  // namespace anabranch::python

#include <fmt/core.h>

#include <cstdlib>

#include "value/temporal.h"

namespace anabranch {
namespace {

std::string date_text(Date date) {
  const CivilDate civil = to_civil(date);
  const char* sign = "";
  if (civil.year < 0) sign = "-";
  if (civil.year > 9999) sign = "+";
  return fmt::format("{}{:04}-{:02}-{:02}", sign, std::abs(civil.year), civil.month, civil.day);
}

/// Seconds are left out when zero, and a fraction has 3, 6 or 9 digits.
std::string time_text(LocalTime time) {
  const std::int64_t seconds = time.nanos / kNanosPerSecond;
  const std::int64_t nanos = time.nanos % kNanosPerSecond;
  std::string text = fmt::format("{:02}:{:02}", seconds / 3600, seconds / 60 % 60);
  if (seconds % 60 != 0 || nanos != 0) text += fmt::format(":{:02}", seconds % 60);
  if (nanos != 0) {
    text += fmt::format(".{:09}", nanos);
    while (text.ends_with("000")) text.resize(text.size() - 3);
  }
  return text;
}

std::string date_time_text(LocalDateTime time) { return date_text(date_of(time)) + 'T' + time_text(time_of(time)); }

std::string duration_text(const Duration& duration) {
  std::string text = "P";
  const auto append = [&text](std::int64_t amount, char unit) {
    if (amount != 0) text += std::to_string(amount) + unit;
  };
  append(duration.months / 12, 'Y');
  append(duration.months % 12, 'M');
  append(duration.days, 'D');
  const __int128_t clock = clock_nanos(duration);
  if (clock == 0) return text == "P" ? "PT0S" : text;

  constexpr std::int64_t kMinuteInNanos = 60 * kNanosPerSecond;
  const auto minutes = static_cast<std::int64_t>(clock / kMinuteInNanos);
  const std::int64_t nanos = std::abs(static_cast<std::int64_t>(clock % kMinuteInNanos));
  text += 'T';
  append(minutes / 60, 'H');
  append(minutes % 60, 'M');
  if (nanos == 0) return text;
  text += fmt::format("{}{}.{:09}", clock < 0 ? "-" : "", nanos / kNanosPerSecond, nanos % kNanosPerSecond);
  while (text.ends_with('0')) text.pop_back();
  if (text.ends_with('.')) text.pop_back();
  return text + 'S';
}

}  // namespace

std::string offset_text(std::int32_t offset_seconds) {
  if (offset_seconds == 0) return "Z";
  const std::int32_t seconds = std::abs(offset_seconds);
  std::string text = fmt::format("{}{:02}:{:02}", offset_seconds < 0 ? '-' : '+', seconds / 3600, seconds / 60 % 60);
  if (seconds % 60 != 0) text += fmt::format(":{:02}", seconds % 60);
  return text;
}

std::string temporal_text(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kDate:
      return date_text(value.as_date());
    case ValueKind::kLocalTime:
      return time_text(value.as_local_time());
    case ValueKind::kTime:
      return time_text({value.as_time().nanos}) + offset_text(value.as_time().offset_seconds);
    case ValueKind::kLocalDateTime:
      return date_time_text(value.as_local_date_time());
    case ValueKind::kDateTime: {
      const DateTime& time = value.as_date_time();
      const std::string text = date_time_text(local_of(time)) + offset_text(time.offset_seconds);
      return time.zone.empty() ? text : text + '[' + time.zone + ']';
    }
    default:
      return duration_text(value.as_duration());
  }
}

}  // namespace anabranch

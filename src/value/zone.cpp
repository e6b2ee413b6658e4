#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <absl/time/civil_time.h>
#include <absl/time/time.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <map>
#include <vector>

#include "base/fail.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

constexpr absl::CivilSecond kEpoch(1970, 1, 1);

/// The countries of each zone that a table of the time zone database lists. Empty if the table is absent.
std::map<std::string, std::string> read_zone_table(const char* file_name) {
  const char* folder = std::getenv("TZDIR");
  std::ifstream file(fmt::format("{}/{}", folder != nullptr ? folder : "/usr/share/zoneinfo", file_name));
  std::map<std::string, std::string> countries;
  for (std::string line; std::getline(file, line);) {
    const std::vector<std::string> fields = absl::StrSplit(line, '\t');
    if (!line.starts_with('#') && fields.size() >= 3) countries[fields[2]] = fields[0];
  }
  return countries;
}

bool agree_since_1970(const absl::TimeZone& left, const absl::TimeZone& right) {
  constexpr int kWeeks = 70 * 52;
  for (int week = 0; week < kWeeks; ++week) {
    const absl::Time time = absl::FromUnixSeconds(kSecondsPerDay * 7 * week);
    if (left.At(time).offset != right.At(time).offset) return false;
  }
  return true;
}

/// IANA keeps one history for all the zones that have agreed since 1970, and so do Java and Neo4j. Some systems add
/// back the separate early histories. Going to the shared zone gives one answer for an old date on every system.
absl::TimeZone shared_history(const std::string& name, const absl::TimeZone& zone) {
  static const auto all_zones = read_zone_table("zone.tab");
  static const auto distinct_zones = read_zone_table("zone1970.tab");
  const auto listed = all_zones.find(name);
  if (listed == all_zones.end() || distinct_zones.contains(name)) return zone;
  for (const auto& [candidate, countries] : distinct_zones) {
    absl::TimeZone shared;
    if (countries.find(listed->second) != std::string::npos && absl::LoadTimeZone(candidate, &shared) &&
        agree_since_1970(zone, shared)) {
      return shared;
    }
  }
  return zone;
}

/// Null if there is no such zone.
const absl::TimeZone* find_zone(std::string_view name) {
  thread_local std::map<std::string, absl::TimeZone, std::less<>> known;
  if (const auto found = known.find(name); found != known.end()) return &found->second;

  // Abseil reads the name as a path, so only what an IANA name can hold may reach it.
  const auto is_allowed = [](char character) {
    return absl::ascii_isalnum(static_cast<unsigned char>(character)) ||
           std::string_view("/_+-").find(character) != std::string_view::npos;
  };
  if (name.empty() || name.front() < 'A' || name.front() > 'Z' || !std::ranges::all_of(name, is_allowed)) {
    return nullptr;
  }
  const std::string key(name);
  absl::TimeZone zone;
  if (!absl::LoadTimeZone(key, &zone)) return nullptr;
  return &known.emplace(key, shared_history(key, zone)).first->second;
}

const absl::TimeZone& require_zone(std::string_view name) {
  if (const absl::TimeZone* zone = find_zone(name)) return *zone;
  fail_query("ArgumentError", "InvalidArgumentValue",
             fmt::format("the time zone '{}' is not known on this machine; install or update tzdata", name));
}

}  // namespace

bool is_zone_name(std::string_view name) { return find_zone(name) != nullptr; }

DateTime at_instant(LocalDateTime utc, const Zone& zone) {
  const std::int32_t offset = zone.name.empty() ? zone.offset_seconds.value_or(0)
                                                : require_zone(zone.name).At(absl::FromUnixSeconds(utc.seconds)).offset;
  return {utc.seconds, utc.nanos, offset, zone.name};
}

DateTime at_local(LocalDateTime local, const Zone& zone) {
  std::int64_t seconds = local.seconds - zone.offset_seconds.value_or(0);
  if (!zone.name.empty()) {
    const absl::TimeZone::TimeInfo candidates = require_zone(zone.name).At(kEpoch + local.seconds);
    const bool prefers_later = candidates.kind == absl::TimeZone::TimeInfo::REPEATED && zone.offset_seconds &&
                               absl::ToUnixSeconds(candidates.post) == seconds;
    if (!prefers_later) seconds = absl::ToUnixSeconds(candidates.pre);
  }
  return at_instant({seconds, local.nanos}, zone);
}

}  // namespace anabranch

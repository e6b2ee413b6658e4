#include "value/compare.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <compare>
#include <tuple>

#include "base/hash.h"
#include "base/meter.h"
#include "value/decimal.h"
#include "value/temporal.h"
#include "value/text.h"

namespace anabranch {
namespace {

template <class T>
int three_way(const T& left, const T& right) {
  return left < right ? -1 : static_cast<int>(right < left);
}

void meter_walk(const List& list) { meter_effort(list.size() * sizeof(Value)); }
void meter_walk(const Map& map) { meter_effort(map.size() * sizeof(Map::Entry)); }

bool is_nan(const Value& value) { return value.is(ValueKind::kFloat) && std::isnan(value.as_float()); }

int order_int_and_float(std::int64_t integer, double real) {
  if (real >= 0x1p63) return -1;
  if (real < -0x1p63) return 1;
  const auto whole = static_cast<std::int64_t>(real);
  return integer != whole ? three_way(integer, whole) : three_way(static_cast<double>(whole), real);
}

/// Neither may be NaN.
int order_numbers(const Value& left, const Value& right) {
  if (left.is(ValueKind::kInt) && right.is(ValueKind::kInt)) return three_way(left.as_int(), right.as_int());
  if (left.is(ValueKind::kFloat)) {
    return right.is(ValueKind::kFloat) ? three_way(left.as_float(), right.as_float()) : -order_numbers(right, left);
  }
  if (!right.is(ValueKind::kFloat)) return compare_decimals(to_decimal(left), to_decimal(right));
  const std::optional<std::int64_t> whole = left.is(ValueKind::kInt) ? left.as_int() : exact_int(left.as_decimal());
  if (whole) return order_int_and_float(*whole, right.as_float());
  // A float stands for its shortest digits, so that `price = 0.1` finds the decimal 0.10.
  if (const std::optional<std::int64_t> other = exact_int(right.as_float())) {
    return compare_decimals(left.as_decimal(), {*other, 0});
  }
  if (std::isinf(right.as_float())) return right.as_float() > 0 ? -1 : 1;
  return compare_decimals(left.as_decimal(), shortest_digits(right.as_float()));
}

/// Kinds sort in this order; the three kinds of number share a place.
int rank(ValueKind kind) {
  using enum ValueKind;
  static constexpr auto kRanks = [] {
    std::array<int, static_cast<std::size_t>(kPath) + 1> ranks{};
    int next = 0;
    for (const ValueKind each :
         {kMap,  kNodeRef, kNode,      kEdgeRef,  kEdge,   kList, kPath, kBytes, kDateTime, kLocalDateTime,
          kDate, kTime,    kLocalTime, kDuration, kString, kBool, kInt,  kFloat, kDecimal,  kNull}) {
      if (each != kFloat && each != kDecimal) ++next;
      ranks[static_cast<std::size_t>(each)] = next;
    }
    return ranks;
  }();
  return kRanks[static_cast<std::size_t>(kind)];
}

int order_lists(const List& left, const List& right) {
  meter_walk(left);
  for (std::size_t index = 0; index < std::min(left.size(), right.size()); ++index) {
    if (const int result = order(left[index], right[index]); result != 0) return result;
  }
  return three_way(left.size(), right.size());
}

std::vector<const Map::Entry*> sorted_entries(const Map& map) {
  std::vector<const Map::Entry*> entries;
  entries.reserve(map.size());
  for (const Map::Entry& entry : map) entries.push_back(&entry);
  std::ranges::sort(entries, {}, &Map::Entry::first);
  return entries;
}

/// By size, then by names, then by values.
int order_maps(const Map& left, const Map& right) {
  meter_walk(left);
  if (left.size() != right.size()) return three_way(left.size(), right.size());
  const std::vector<const Map::Entry*> first = sorted_entries(left);
  const std::vector<const Map::Entry*> second = sorted_entries(right);
  for (std::size_t index = 0; index < first.size(); ++index) {
    if (const int result = first[index]->first.compare(second[index]->first); result != 0) return result;
  }
  for (std::size_t index = 0; index < first.size(); ++index) {
    if (const int result = order(first[index]->second, second[index]->second); result != 0) return result;
  }
  return 0;
}

// Zoned values go by their instant, then from west to east. Durations go by their average length.
auto sort_key(Time time) { return std::tuple(time.nanos - time.offset_seconds * kNanosPerSecond, time.offset_seconds); }
auto sort_key(const DateTime& time) { return std::tie(time.seconds, time.nanos, time.offset_seconds, time.zone); }
auto sort_key(const Duration& duration) {
  const __int128_t seconds = static_cast<__int128_t>(duration.months) * kSecondsPerMonth +
                             static_cast<__int128_t>(duration.days) * kSecondsPerDay + duration.seconds;
  return std::tuple(seconds, duration.nanos, duration.months, duration.days);
}

/// Requires equal kinds that are not numbers.
int order_same_kind(const Value& left, const Value& right) {
  switch (left.kind()) {
    case ValueKind::kBool:
      return three_way(left.as_bool(), right.as_bool());
    case ValueKind::kString:
    case ValueKind::kBytes:
      return left.as_string().compare(right.as_string());
    case ValueKind::kDate:
      return three_way(left.as_date(), right.as_date());
    case ValueKind::kLocalTime:
      return three_way(left.as_local_time(), right.as_local_time());
    case ValueKind::kTime:
      return three_way(sort_key(left.as_time()), sort_key(right.as_time()));
    case ValueKind::kLocalDateTime:
      return three_way(left.as_local_date_time(), right.as_local_date_time());
    case ValueKind::kDateTime:
      return three_way(sort_key(left.as_date_time()), sort_key(right.as_date_time()));
    case ValueKind::kDuration:
      return three_way(sort_key(left.as_duration()), sort_key(right.as_duration()));
    case ValueKind::kNodeRef:
      return three_way(left.as_node_ref(), right.as_node_ref());
    case ValueKind::kEdgeRef:
      return three_way(left.as_edge_ref(), right.as_edge_ref());
    case ValueKind::kNode:
      return left.as_node().id.compare(right.as_node().id);
    case ValueKind::kEdge:
      return left.as_edge().id.compare(right.as_edge().id);
    case ValueKind::kList:
    case ValueKind::kPath:
      return order_lists(left.as_list(), right.as_list());
    case ValueKind::kMap:
      return order_maps(left.as_map(), right.as_map());
    default:
      return 0;
  }
}

Comparison to_comparison(int sign) {
  if (sign == 0) return Comparison::kEqual;
  return sign < 0 ? Comparison::kLess : Comparison::kGreater;
}

/// Folds one more pair into the equality of two containers. False means that they are now known to differ.
bool may_be_equal(const Value& left, const Value& right, std::optional<bool>& result) {
  const std::optional<bool> pair = equals(left, right);
  if (pair != true) result = pair;
  return pair != false;
}

std::optional<bool> equal_lists(const List& left, const List& right) {
  meter_walk(left);
  if (left.size() != right.size()) return false;
  std::optional<bool> result = true;
  for (std::size_t index = 0; index < left.size(); ++index) {
    if (!may_be_equal(left[index], right[index], result)) break;
  }
  return result;
}

std::optional<bool> equal_maps(const Map& left, const Map& right) {
  meter_walk(left);
  if (left.size() != right.size()) return false;
  std::optional<bool> result = true;
  for (const auto& [name, value] : left) {
    const Value* other = right.find(name);
    if (other == nullptr || !may_be_equal(value, *other, result)) return false;
  }
  return result;
}

Comparison compare_lists(const List& left, const List& right) {
  meter_walk(left);
  for (std::size_t index = 0; index < std::min(left.size(), right.size()); ++index) {
    if (const Comparison result = compare(left[index], right[index]); result != Comparison::kEqual) return result;
  }
  return to_comparison(three_way(left.size(), right.size()));
}

template <class... Ints>
std::uint64_t hash_ints(ValueKind kind, Ints... parts) {
  auto hash = static_cast<std::uint64_t>(kind);
  ((hash = hash_combine(hash, static_cast<std::uint64_t>(parts))), ...);
  return hash;
}

std::uint64_t hash_float(double value) {
  if (const std::optional<std::int64_t> whole = exact_int(value)) return hash_int(static_cast<std::uint64_t>(*whole));
  return hash_ints(ValueKind::kFloat, std::isnan(value) ? 0 : std::bit_cast<std::uint64_t>(value));
}

}  // namespace

std::optional<bool> equals(const Value& left, const Value& right) {
  if (left.is_null() || right.is_null()) return std::nullopt;
  if (left.is_number() && right.is_number()) return !is_nan(left) && !is_nan(right) && order_numbers(left, right) == 0;
  if (left.kind() != right.kind()) return false;
  if (left.is(ValueKind::kList)) return equal_lists(left.as_list(), right.as_list());
  if (left.is(ValueKind::kMap)) return equal_maps(left.as_map(), right.as_map());
  return order_same_kind(left, right) == 0;
}

Comparison compare(const Value& left, const Value& right) {
  if (left.is_number() && right.is_number()) {
    return is_nan(left) || is_nan(right) ? Comparison::kUnordered : to_comparison(order_numbers(left, right));
  }
  if (left.kind() != right.kind()) return Comparison::kNull;
  switch (left.kind()) {
    case ValueKind::kNull:
      return Comparison::kNull;
    case ValueKind::kList:
      return compare_lists(left.as_list(), right.as_list());
    case ValueKind::kMap:
    case ValueKind::kDuration:
      return equals(left, right) == true ? Comparison::kEqual : Comparison::kNull;
    default:
      return to_comparison(order_same_kind(left, right));
  }
}

int order(const Value& left, const Value& right) {
  if (left.is_number() && right.is_number()) {
    return is_nan(left) || is_nan(right) ? three_way(is_nan(left), is_nan(right)) : order_numbers(left, right);
  }
  return left.kind() == right.kind() ? order_same_kind(left, right) : three_way(rank(left.kind()), rank(right.kind()));
}

bool equivalent(const Value& left, const Value& right) {
  if (!left.is(ValueKind::kMap) || !right.is(ValueKind::kMap)) return order(left, right) == 0;
  meter_walk(left.as_map());
  return left.as_map().size() == right.as_map().size() &&
         std::ranges::all_of(left.as_map(), [&](const Map::Entry& entry) {
           const Value* other = right.as_map().find(entry.first);
           return other != nullptr && equivalent(entry.second, *other);
         });
}

std::uint64_t hash_value(const Value& value) {
  const ValueKind kind = value.kind();
  switch (kind) {
    case ValueKind::kNull:
      return hash_ints(kind, kind, kind);
    case ValueKind::kBool:
      return hash_ints(kind, kind, value.as_bool());
    case ValueKind::kInt:
      return hash_int(static_cast<std::uint64_t>(value.as_int()));
    case ValueKind::kFloat:
      return hash_float(value.as_float());
    case ValueKind::kDecimal: {
      const std::optional<std::int64_t> whole = exact_int(value.as_decimal());
      return whole ? hash_int(static_cast<std::uint64_t>(*whole)) : hash_float(value.as_number());
    }
    case ValueKind::kString:
    case ValueKind::kBytes:
      return hash_bytes(value.as_string());
    case ValueKind::kDate:
      return hash_ints(kind, value.as_date().days);
    case ValueKind::kLocalTime:
      return hash_ints(kind, value.as_local_time().nanos);
    case ValueKind::kTime:
      return hash_ints(kind, value.as_time().nanos, value.as_time().offset_seconds);
    case ValueKind::kLocalDateTime:
      return hash_ints(kind, value.as_local_date_time().seconds, value.as_local_date_time().nanos);
    case ValueKind::kDateTime:
      return hash_ints(kind, value.as_date_time().seconds, value.as_date_time().nanos);
    case ValueKind::kDuration: {
      const Duration& duration = value.as_duration();
      return hash_ints(kind, duration.months, duration.days, duration.seconds, duration.nanos);
    }
    case ValueKind::kNodeRef:
      return hash_ints(kind, value.as_node_ref().table, value.as_node_ref().row);
    case ValueKind::kEdgeRef: {
      const EdgeRef edge = value.as_edge_ref();
      return hash_ints(kind, edge.part, edge.src, edge.dst, edge.rank);
    }
    case ValueKind::kNode:
      return hash_bytes(value.as_node().id);
    case ValueKind::kEdge:
      return hash_bytes(value.as_edge().id);
    case ValueKind::kList:
    case ValueKind::kPath: {
      meter_walk(value.as_list());
      std::uint64_t hash = hash_ints(kind, value.as_list().size());
      for (const Value& item : value.as_list()) hash = hash_combine(hash, hash_value(item));
      return hash;
    }
    case ValueKind::kMap: {
      meter_walk(value.as_map());
      std::uint64_t sum = 0;  // The order of entries must not matter.
      for (const auto& [name, item] : value.as_map()) sum += hash_combine(hash_bytes(name), hash_value(item));
      return hash_ints(kind, sum);
    }
  }
  return 0;
}

}  // namespace anabranch

#include "value/cast.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/fail.h"
#include "value/decimal.h"
#include "value/temporal.h"
#include "value/text.h"

namespace anabranch {
namespace {

struct IntRange {
  __int128_t low;
  __int128_t high;
};

template <class T>
constexpr IntRange range_of() {
  return {std::numeric_limits<T>::min(), std::numeric_limits<T>::max()};
}

IntRange int_range(TypeId id) {
  switch (id) {
    case TypeId::kInt8:
      return range_of<std::int8_t>();
    case TypeId::kInt16:
      return range_of<std::int16_t>();
    case TypeId::kInt32:
      return range_of<std::int32_t>();
    case TypeId::kUInt8:
      return range_of<std::uint8_t>();
    case TypeId::kUInt16:
      return range_of<std::uint16_t>();
    case TypeId::kUInt32:
      return range_of<std::uint32_t>();
    case TypeId::kUInt64:
      return range_of<std::uint64_t>();
    default:
      return range_of<std::int64_t>();
  }
}

/// The canonical form of 32 hexadecimal digits, which may come with the usual hyphens, braces or capitals.
std::optional<std::string> canonical_uuid(std::string_view text) {
  if (text.starts_with('{') && text.ends_with('}')) text = text.substr(1, text.size() - 2);
  const auto is_hyphen_place = [](std::size_t at) { return at == 8 || at == 13 || at == 18 || at == 23; };
  std::string uuid;
  for (const char character : text) {
    if (text.size() == 32 && is_hyphen_place(uuid.size())) uuid += '-';
    const auto code = static_cast<unsigned char>(character);
    if (is_hyphen_place(uuid.size()) ? character != '-' : !absl::ascii_isxdigit(code)) return std::nullopt;
    uuid += absl::ascii_tolower(code);
  }
  return uuid.size() == 36 ? std::optional(uuid) : std::nullopt;
}

/// Null if the value may be a property.
const Value* find_unstorable(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kList:
      for (const Value& item : value.as_list()) {
        if (const Value* found = find_unstorable(item)) return found;
      }
      return nullptr;
    case ValueKind::kMap:
    case ValueKind::kNode:
    case ValueKind::kEdge:
    case ValueKind::kNodeRef:
    case ValueKind::kEdgeRef:
    case ValueKind::kPath:
      return &value;
    default:
      return nullptr;
  }
}

/// One value on its way into one type.
class Coercion {
 public:
  Coercion(const Value& value, const Type& type, std::string* why) : value_(value), type_(type), why_(why) {}

  std::optional<Value> run() const {
    switch (type_.id) {
      case TypeId::kAny:
        return to_property();
      case TypeId::kBool:
        return as_is(ValueKind::kBool);
      case TypeId::kFloat:
      case TypeId::kDouble:
        return to_float();
      case TypeId::kDecimal:
        return to_fixed_point();
      case TypeId::kString:
        return value_.is_uuid() ? Value(value_.as_string()) : as_is(ValueKind::kString);
      case TypeId::kBlob:
        return as_is(ValueKind::kBytes);
      case TypeId::kUuid:
        return to_uuid();
      case TypeId::kDate:
      case TypeId::kTimestamp:
      case TypeId::kTimestampTz:
        return to_dated();
      case TypeId::kTime:
        return to_time();
      case TypeId::kInterval:
        return as_temporal(ValueKind::kDuration, "P1DT2H");
      case TypeId::kList:
      case TypeId::kArray:
        return to_list();
      case TypeId::kStruct:
        return to_struct();
      case TypeId::kNode:
        return as_is(ValueKind::kNode);
      case TypeId::kEdge:
        return as_is(ValueKind::kEdge);
      case TypeId::kPath:
        return as_is(ValueKind::kPath);
      default:
        return to_integer();
    }
  }

 private:
  std::nullopt_t refuse(std::string_view relation, std::string_view advice = "") const {
    if (why_ != nullptr) *why_ = fmt::format("{} {} {}{}", brief(value_), relation, type_.to_string(), advice);
    return std::nullopt;
  }
  std::nullopt_t wrong_kind() const { return refuse(fmt::format("is {}, not", kind_name(value_.kind()))); }
  std::nullopt_t refuse_part(const std::string& part) const {
    if (why_ != nullptr) *why_ = fmt::format("{} of {}: {}", part, type_.to_string(), *why_);
    return std::nullopt;
  }

  std::optional<Value> as_is(ValueKind kind) const {
    if (!value_.is(kind)) return wrong_kind();
    return value_;
  }

  std::optional<Value> to_property() const {
    const Value* unstorable = find_unstorable(value_);
    if (unstorable == nullptr) return value_;
    if (why_ != nullptr) {
      *why_ = fmt::format("a property cannot hold a {}; store its parts as separate properties",
                          kind_name(unstorable->kind()));
    }
    return std::nullopt;
  }

  std::optional<Value> to_integer() const {
    if (!value_.is_number()) return wrong_kind();
    __int128_t whole = 0;
    if (value_.is(ValueKind::kInt)) {
      whole = value_.as_int();
    } else if (value_.is(ValueKind::kFloat)) {
      if (std::trunc(value_.as_float()) != value_.as_float()) return refuse("is not a whole number, as needed for");
      whole = static_cast<__int128_t>(std::clamp(value_.as_float(), -0x1p100, 0x1p100));
    } else {
      const __int128_t unit = power_of_ten(value_.as_decimal().scale);
      if (value_.as_decimal().unscaled % unit != 0) return refuse("is not a whole number, as needed for");
      whole = value_.as_decimal().unscaled / unit;
    }
    const IntRange range = int_range(type_.id);
    if (whole < range.low || whole > range.high) return refuse("is beyond");
    if (whole > std::numeric_limits<std::int64_t>::max()) return Decimal{whole, 0};
    return static_cast<std::int64_t>(whole);
  }

  std::optional<Value> to_float() const {
    // Halfway from the largest float to the next power of two: anything below it rounds to a finite float.
    constexpr double kFloatLimit = 0x1.ffffffp127;
    if (!value_.is_number()) return wrong_kind();
    const double number = value_.as_number();
    if (type_.id == TypeId::kDouble) return number;
    if (std::isfinite(number) && std::abs(number) >= kFloatLimit) return refuse("is beyond");
    return static_cast<double>(static_cast<float>(number));
  }

  std::optional<Value> to_fixed_point() const {
    std::optional<Decimal> result;
    if (value_.is(ValueKind::kFloat)) {
      result = decimal_from_float(value_.as_float(), type_.scale);
    } else if (value_.is_number() || value_.is(ValueKind::kString)) {
      const std::optional<Decimal> exact = value_.is_number() ? to_decimal(value_) : parse_decimal(value_.as_string());
      if (!exact) return refuse("is not a valid");
      result = rescale(*exact, type_.scale);
      if (result && compare_decimals(*result, *exact) != 0) return refuse("has too many decimal places for");
    } else {
      return wrong_kind();
    }
    if (!result || !fits_digits(*result, type_.precision)) return refuse("is beyond");
    return *result;
  }

  std::optional<Value> to_uuid() const {
    if (!value_.is(ValueKind::kString)) return wrong_kind();
    if (value_.is_uuid()) return value_;
    const std::optional<std::string> uuid = canonical_uuid(value_.as_string());
    if (!uuid) return refuse("is not a valid", "; write 32 hexadecimal digits, grouped 8-4-4-4-12");
    return Value::uuid(*uuid);
  }

  std::optional<Value> as_temporal(ValueKind kind, std::string_view example) const {
    if (!value_.is(ValueKind::kString)) return as_is(kind);
    std::optional<Value> parsed = parse_temporal(value_.as_string(), kind);
    if (!parsed) return refuse("is not a valid", fmt::format("; write it like {}", example));
    return parsed;
  }

  std::optional<Value> to_time() const {
    std::optional<Value> time = as_temporal(ValueKind::kLocalTime, "13:45:00");
    if (time && time->as_local_time().nanos % 1000 != 0) return refuse("is finer than the microseconds of");
    return time;
  }

  /// Dates and timestamps convert to each other through UTC, which is also the zone of those that have none.
  std::optional<Value> to_dated() const {
    const bool is_date = type_.id == TypeId::kDate;
    if (is_date && value_.is(ValueKind::kDate)) return value_;
    const bool is_text = value_.is(ValueKind::kString);
    const std::optional<Moment> moment = is_text ? parse_date_time(value_.as_string()) : to_moment(value_);
    if (!moment || !moment->date) {
      if (!is_text) return wrong_kind();
      return refuse("is not a valid", is_date ? "; write it like 2024-01-31" : "; write it like 2024-01-31T13:45:00");
    }
    const LocalDateTime local = combine(*moment->date, moment->time.value_or(LocalTime{0}));
    if (is_date) {
      if (time_of(local).nanos != 0) return refuse("has a time of day, which would be lost in");
      return *moment->date;
    }
    const LocalDateTime utc{moment->zone ? at_local(local, *moment->zone).seconds : local.seconds, local.nanos};
    if (utc.nanos % 1000 != 0) return refuse("is finer than the microseconds of");
    if (!to_micros(utc)) return refuse("is beyond");
    return type_.id == TypeId::kTimestamp ? Value(utc) : Value(at_instant(utc, {}));
  }

  std::optional<Value> to_list() const {
    if (!value_.is(ValueKind::kList)) return wrong_kind();
    const List& items = value_.as_list();
    if (type_.id == TypeId::kArray && items.size() != type_.length) {
      return refuse(fmt::format("has {} elements, which does not fit", items.size()));
    }
    List result;
    result.reserve(items.size());
    for (const Value& item : items) {
      std::optional<Value> element = coerce(item, type_.children.front(), why_);
      if (!element) return refuse_part(fmt::format("element {}", result.size()));
      result.push_back(std::move(*element));
    }
    return result;
  }

  std::optional<Value> to_struct() const {
    if (!value_.is(ValueKind::kMap)) return wrong_kind();
    Map result;
    for (std::size_t field = 0; field < type_.children.size(); ++field) {
      const std::string& name = type_.field_names[field];
      const Value* given = value_.as_map().find(name);
      std::optional<Value> item = given == nullptr ? Value() : coerce(*given, type_.children[field], why_);
      if (!item) return refuse_part(fmt::format("field '{}'", name));
      result.set(name, std::move(*item));
    }
    for (const auto& [name, item] : value_.as_map()) {
      if (result.find(name) != nullptr) continue;
      return refuse(fmt::format("has a field '{}' that is not in", name), suggestion(name, type_.field_names));
    }
    return result;
  }

  const Value& value_;
  const Type& type_;
  std::string* why_;
};

}  // namespace

std::optional<Value> coerce(const Value& value, const Type& type, std::string* why) {
  return value.is_null() ? Value() : Coercion(value, type, why).run();
}

}  // namespace anabranch

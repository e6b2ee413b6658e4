#include "format/arrow_shape.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "value/decimal.h"

namespace anabranch {
namespace {

using Form = Shape::Form;

constexpr int kMaxShapeDepth = 24;          // Arrow's and Parquet's readers refuse deeply nested types.
constexpr std::size_t kMaxMapFields = 512;  // A map with more keys than this is data, not a record.
constexpr std::int32_t kIntegerDigits = 19;

void observe_at(Shape& shape, const Value& value, int depth);

TypeId natural_type(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kBool:
      return TypeId::kBool;
    case ValueKind::kInt:
      return TypeId::kInt64;
    case ValueKind::kFloat:
      return TypeId::kDouble;
    case ValueKind::kDecimal:
      return TypeId::kDecimal;
    case ValueKind::kString:
      return value.is_uuid() ? TypeId::kUuid : TypeId::kString;
    case ValueKind::kBytes:
      return TypeId::kBlob;
    case ValueKind::kDate:
      return TypeId::kDate;
    case ValueKind::kLocalTime:
    case ValueKind::kTime:
      return TypeId::kTime;
    case ValueKind::kLocalDateTime:
      return TypeId::kTimestamp;
    case ValueKind::kDateTime:
      return TypeId::kTimestampTz;
    case ValueKind::kDuration:
      return TypeId::kInterval;
    case ValueKind::kList:
      return TypeId::kList;
    case ValueKind::kMap:
      return TypeId::kStruct;
    case ValueKind::kNode:
      return TypeId::kNode;
    case ValueKind::kEdge:
      return TypeId::kEdge;
    case ValueKind::kPath:
      return TypeId::kPath;
    default:
      return TypeId::kAny;
  }
}

void make_mixed(Shape& shape) { shape = Shape{.form = Form::kJson, .name = std::move(shape.name)}; }

// While a decimal is open its precision is the largest, so `length` keeps the digits seen before the point.
void widen_decimal(Shape& shape, std::int32_t whole_digits, std::int32_t scale) {
  shape.id = TypeId::kDecimal;
  shape.precision = kMaxDecimalDigits;
  shape.length = std::max(shape.length, static_cast<std::uint32_t>(std::max(whole_digits, 0)));
  shape.scale = std::max(shape.scale, scale);
  if (static_cast<std::int32_t>(shape.length) + shape.scale > kMaxDecimalDigits) make_mixed(shape);
}

// Returns false if the shape has nothing more to learn from this value.
bool admit(Shape& shape, TypeId id) {
  if (shape.id == id) return true;
  if (shape.id == TypeId::kAny) {
    shape.id = id;
    if (id == TypeId::kList) shape.children = {Shape::of({})};
    if (id == TypeId::kPath) shape.children = {Shape::of({TypeId::kNode}), Shape::of({TypeId::kEdge})};
  } else if (shape.id == TypeId::kFloat && id == TypeId::kDouble) {
    shape.id = id;
  } else if (std::minmax(shape.id, id) == std::minmax(TypeId::kInt64, TypeId::kDecimal)) {
    // A UINT64 is a decimal only where it is large.
    widen_decimal(shape, kIntegerDigits, 0);
  } else {
    make_mixed(shape);
  }
  return shape.is_open;
}

std::string zone_name(const DateTime& time) {
  if (!time.zone.empty()) return time.zone;
  if (time.offset_seconds == 0 || time.offset_seconds % 60 != 0) return "UTC";
  const int minutes = std::abs(time.offset_seconds) / 60;
  return fmt::format("{}{:02}:{:02}", time.offset_seconds < 0 ? '-' : '+', minutes / 60, minutes % 60);
}

void observe_instant(Shape& shape, std::int64_t seconds, std::int32_t nanos) {
  std::int64_t ticks = 0;
  shape.has_nanos |= nanos % kNanosPerMicro != 0;
  shape.beyond_nanos |= !to_ticks(seconds, nanos, kNanosPerSecond, ticks);
  if ((shape.has_nanos && shape.beyond_nanos) || !to_ticks(seconds, nanos, kMicrosPerSecond, ticks)) {
    shape.form = Form::kText;
  }
}

void observe_scalar(Shape& shape, const Value& value) {
  if (value.is(ValueKind::kDecimal)) {
    std::int32_t digits = 0;
    for (__int128_t rest = value.as_decimal().unscaled; rest != 0; rest /= 10) ++digits;
    widen_decimal(shape, digits - value.as_decimal().scale, value.as_decimal().scale);
  } else if (value.is(ValueKind::kDate)) {
    if (!std::in_range<std::int32_t>(value.as_date().days)) shape.form = Form::kText;
  } else if (value.is(ValueKind::kTime)) {
    shape.form = Form::kText;
  } else if (value.is(ValueKind::kLocalTime)) {
    shape.has_nanos |= value.as_local_time().nanos % kNanosPerMicro != 0;
  } else if (value.is(ValueKind::kLocalDateTime)) {
    observe_instant(shape, value.as_local_date_time().seconds, value.as_local_date_time().nanos);
  } else if (value.is(ValueKind::kDateTime)) {
    observe_instant(shape, value.as_date_time().seconds, value.as_date_time().nanos);
    std::string zone = zone_name(value.as_date_time());
    shape.zone = shape.zone.empty() || shape.zone == zone ? std::move(zone) : "UTC";
  } else if (value.is(ValueKind::kDuration)) {
    const Duration& span = value.as_duration();
    std::int64_t ticks = 0;
    const bool fits = std::in_range<std::int32_t>(span.months) && std::in_range<std::int32_t>(span.days) &&
                      to_ticks(span.seconds, span.nanos, kNanosPerSecond, ticks);
    if (!fits) shape.form = Form::kText;
  }
}

void observe_fields(Shape& shape, const Map& fields, int depth) {
  auto& children = shape.children;
  std::size_t next = 0;  // Most values have their fields in the same order.
  for (const auto& [name, value] : fields) {
    if (next >= children.size() || children[next].name != name) {
      next = static_cast<std::size_t>(std::ranges::find(children, name, &Shape::name) - children.begin());
    }
    if (next == children.size()) {
      if (!shape.is_open) continue;
      if (shape.id == TypeId::kStruct && next == kMaxMapFields) return make_mixed(shape);
      children.push_back(Shape::of({}, name));
    }
    observe_at(children[next++], value, depth + 1);
  }
}

void observe_at(Shape& shape, const Value& value, int depth) {
  if (value.is_null() || (!shape.is_open && shape.children.empty())) return;
  if (depth == kMaxShapeDepth && shape.is_open) return make_mixed(shape);
  if (shape.is_open && !admit(shape, natural_type(value))) return;

  if (value.is(ValueKind::kList) || value.is(ValueKind::kPath)) {
    const List& items = value.as_list();
    for (std::size_t i = 0; i < items.size(); ++i) {
      observe_at(shape.children[i % shape.children.size()], items[i], depth + 1);
    }
  } else if (value.is(ValueKind::kMap)) {
    observe_fields(shape, value.as_map(), depth);
  } else if (value.is(ValueKind::kNode)) {
    observe_fields(shape, value.as_node().properties, depth);
  } else if (value.is(ValueKind::kEdge)) {
    observe_fields(shape, value.as_edge().properties, depth);
  } else if (shape.is_open) {
    observe_scalar(shape, value);
  }
}

// With `is_uniform`, the first value that is not null stands for the rest.
template <class Values>
void observe_each(Shape& shape, const Values& values, bool is_uniform) {
  if (!shape.needs_values()) return;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values.is_null(i)) continue;
    shape.observe(values.get(i));
    if (is_uniform) return;
  }
}

}  // namespace

Shape Shape::of(const Type& type, std::string name) {
  Shape shape{
      .id = type.id, .name = std::move(name), .length = type.length, .precision = type.precision, .scale = type.scale};
  for (std::size_t i = 0; i < type.children.size(); ++i) {
    shape.children.push_back(of(type.children[i], i < type.field_names.size() ? type.field_names[i] : ""));
  }
  if (type.id == TypeId::kTimestampTz) shape.zone = "UTC";
  if (shape.children.empty()) {
    if (type.id == TypeId::kList) shape.children = {of({})};
    if (type.id == TypeId::kPath) shape.children = {of({TypeId::kNode}), of({TypeId::kEdge})};
    shape.is_open =
        type.id == TypeId::kAny || type.id == TypeId::kNode || type.id == TypeId::kEdge || type.id == TypeId::kStruct;
  }
  return shape;
}

bool Shape::needs_values() const { return is_open || std::ranges::any_of(children, &Shape::needs_values); }

void Shape::observe(const Value& value) { observe_at(*this, value, 0); }

void Shape::observe(const Vector& values) { observe_each(*this, values, values.kind() != VectorKind::kBoxed); }

void Shape::observe(const Column& values) {
  if (values.encoding() == Encoding::kFloatVectors && is_open && id == TypeId::kAny) {
    admit(*this, TypeId::kList);
    children[0].id = TypeId::kFloat;
    return;
  }
  const bool is_temporal = values.encoding() == Encoding::kInt && values.int_kind() != ValueKind::kInt;
  observe_each(*this, values, values.encoding() != Encoding::kBoxed && !is_temporal);
}

}  // namespace anabranch

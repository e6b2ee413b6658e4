#include "index/vectors.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace anabranch {
namespace {

/// The squares of many such numbers still add up within a float.
constexpr float kLargestComponent = 1e15F;

template <class Number>
bool is_component(Number value) {
  return std::abs(value) <= kLargestComponent;
}

bool has_sound_components(std::span<const float> vector) {
  // Without an early exit, so that it vectorises.
  unsigned unsound = 0;
  for (const float value : vector) unsound |= is_component(value) ? 0U : 1U;
  return unsound == 0;
}

Column to_float_vectors(const Column& values, std::uint32_t dimension) {
  std::vector<float> floats;
  std::vector<std::uint8_t> nulls(values.size(), 1);
  for (std::size_t position = 0; position < values.size(); ++position) {
    const Value value = values.get(position);
    if (value.is_null() || !vector_fault(value, dimension).empty()) continue;
    nulls[position] = 0;
    floats.resize(position * dimension);
    for (const Value& item : value.as_list()) floats.push_back(static_cast<float>(item.as_number()));
  }
  return floats.empty() ? Column() : Column::from_float_vectors(floats, dimension, nulls.data());
}

}  // namespace

std::string vector_fault(const Value& value, std::uint32_t dimension) {
  if (!value.is(ValueKind::kList)) return fmt::format("is {}, not a list of numbers", kind_name(value.kind()));
  const List& items = value.as_list();
  if (dimension != 0 && items.size() != dimension) {
    return fmt::format("has {} dimension{}, not {}", items.size(), items.size() == 1 ? "" : "s", dimension);
  }
  if (items.empty()) return "is an empty list";
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (items[i].is_number() && is_component(items[i].as_number())) continue;
    return fmt::format("has {} at position {}, not a number between -{:g} and {:g}",
                       items[i].is_number() || items[i].is_null() ? items[i].to_literal() : kind_name(items[i].kind()),
                       i, kLargestComponent, kLargestComponent);
  }
  return "";
}

std::string vector_fault(Cell cell, std::uint32_t dimension) {
  const bool is_packed = cell.column->encoding() == Encoding::kFloatVectors && cell.column->dimension() == dimension;
  if (is_packed && has_sound_components(cell.column->float_vector_at(cell.index))) return "";
  return vector_fault(cell.get(), dimension);
}

SegmentVectors::SegmentVectors(const SegmentedColumn& column, std::size_t segment, std::uint32_t dimension) {
  const ColumnPtr values = column.values(segment);
  if (values->encoding() == Encoding::kFloatVectors && values->dimension() == dimension) {
    floats_ = values;
  } else if (values->encoding() == Encoding::kBoxed) {
    floats_ = derived(column.storage(), column.segments()[segment].id, hash_bytes("floats") + dimension,
                      [&] { return to_float_vectors(*values, dimension); });
  }
}

bool is_comparable(std::span<const float> vector, Metric metric) {
  if (vector.empty() || !has_sound_components(vector)) return false;
  return metric != Metric::kCosine || std::ranges::any_of(vector, [](float value) { return value != 0; });
}

}  // namespace anabranch

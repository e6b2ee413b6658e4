#include "format/parquet_plan.h"

#include <algorithm>
#include <bit>
#include <optional>

#include "anabranch/error.h"
#include "format/arrow_build.h"
#include "format/arrow_import.h"

namespace anabranch {
namespace {

using Form = Shape::Form;

constexpr std::size_t kSampleSize = 1024;
constexpr std::size_t kFewRows = 16;  // Below this, an encoding's header costs more than it saves.

// Changes the shape to types that Parquet has. False if there are none.
bool fit_to_parquet(Shape& shape) {
  if (shape.id == TypeId::kInterval) shape.form = Form::kFields;
  if (shape.id == TypeId::kArray) shape.id = TypeId::kList;
  if (shape.id == TypeId::kTimestampTz) shape.zone = "UTC";
  if (shape.form == Form::kText || shape.form == Form::kJson) return false;
  if (shape.id == TypeId::kStruct && shape.children.empty()) return false;
  return std::ranges::all_of(shape.children, fit_to_parquet);
}

// Stricter than ==: what Cypher cannot tell apart may still be shown differently.
bool is_identical(const Value& a, const Value& b) {
  if (a.kind() != b.kind() || a.is_uuid() != b.is_uuid()) return false;
  if (a.is(ValueKind::kList)) return std::ranges::equal(a.as_list(), b.as_list(), is_identical);
  if (a.is(ValueKind::kMap)) {
    return std::ranges::equal(a.as_map(), b.as_map(), [](const Map::Entry& x, const Map::Entry& y) {
      return x.first == y.first && is_identical(x.second, y.second);
    });
  }
  return a == b && (!a.is(ValueKind::kDecimal) || a.as_decimal().scale == b.as_decimal().scale);
}

// Whether building the array cannot have changed a value without throwing.
bool is_surely_exact(const Shape& shape, const Column& values) {
  switch (values.encoding()) {
    case Encoding::kInt:
      return shape.id != TypeId::kDecimal;
    case Encoding::kFloat:
      return shape.id == TypeId::kDouble;
    case Encoding::kString:
      return shape.id == TypeId::kString;
    default:
      return values.encoding() != Encoding::kBoxed;
  }
}

bool reads_back(const StoredColumn& stored, const Column& values) {
  const Column copy =
      import_column(ArrowField::of(*stored.schema, JsonCells::kStored), *stored.array, 0, values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!is_identical(values.get(i), copy.get(i))) return false;
  }
  return true;
}

// Whether a sample spread over the column shows that its values repeat.
template <class Key>
bool repeats(const Column& values, Key key_of) {
  std::vector<std::uint64_t> sample;
  const std::size_t step = values.size() / kSampleSize + 1;
  for (std::size_t i = 0; i < values.size(); i += step) {
    if (!values.is_null(i)) sample.push_back(key_of(i));
  }
  std::ranges::sort(sample);
  return std::ranges::unique(sample).size() * 5 > sample.size();
}

Packing integer_packing(const Column& values) {
  const PackedInts& ints = values.ints();
  std::optional<std::int64_t> last;
  bool is_sorted = true;
  for (std::size_t i = 0; i < values.size() && is_sorted; ++i) {
    if (values.is_null(i)) continue;
    is_sorted = !last || *last <= ints[i];
    last = ints[i];
  }
  if (is_sorted) return Packing::kCompressedDelta;
  const bool is_repetitive = repeats(values, [&](std::size_t i) { return static_cast<std::uint64_t>(ints[i]); });
  return is_repetitive ? Packing::kDictionary : Packing::kDelta;
}

Packing packing_of(const Shape& shape, const Column& values) {
  if (values.size() < kFewRows) return Packing::kPlain;
  if (values.encoding() == Encoding::kInt && shape.id != TypeId::kDecimal) return integer_packing(values);
  const bool is_repetitive = (values.encoding() == Encoding::kString &&
                              repeats(values, [&](std::size_t i) { return hash_bytes(values.string_at(i)); })) ||
                             (values.encoding() == Encoding::kFloat && repeats(values, [&](std::size_t i) {
                                return std::bit_cast<std::uint64_t>(values.floats()[i]);
                              }));
  return is_repetitive ? Packing::kDictionary : Packing::kPlain;
}

std::optional<StoredColumn> plan_natural(const ChunkColumn& column) {
  const Column& values = *column.values;
  Shape shape = Shape::of(column.type, column.name);
  shape.observe(values);
  if (!fit_to_parquet(shape)) return std::nullopt;
  try {
    StoredColumn stored{build_schema(shape), build_array(shape, values), packing_of(shape, values)};
    if (is_surely_exact(shape, values) || reads_back(stored, values)) return stored;
  } catch (const Error& error) {
    // Some value is beyond Arrow's type.
    if (error.kind() != ErrorKind::kQuery) throw;
  }
  return std::nullopt;
}

}  // namespace

StoredColumn plan_column(const ChunkColumn& column) {
  if (auto natural = plan_natural(column)) return std::move(*natural);
  const Shape variant{.form = Form::kVariant, .name = column.name};
  return {build_schema(variant), build_array(variant, *column.values)};
}

}  // namespace anabranch

#include "value/column.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <optional>

#include "base/fail.h"
#include "value/compare.h"
#include "value/dictionary.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

using Mask = Buffer<std::uint8_t>;

bool is_set(const std::uint8_t* mask, std::size_t index) { return mask != nullptr && mask[index] != 0; }

std::size_t count_set(const std::uint8_t* mask, std::size_t size) {
  return mask == nullptr ? 0 : size - static_cast<std::size_t>(std::count(mask, mask + size, 0));
}

bool is_all_set(const std::uint8_t* mask, std::size_t size) {
  return mask != nullptr && size > 0 && std::find(mask, mask + size, 0) == mask + size;
}

std::vector<std::uint64_t> to_bitmap(const std::uint8_t* mask, std::size_t size) {
  std::vector<std::uint64_t> words((size + 63) / 64);
  for (std::size_t word = 0; word < words.size(); ++word) {
    const std::size_t count = std::min<std::size_t>(64, size - word * 64);
    std::uint64_t bits = 0;
    for (std::size_t bit = 0; bit < count; ++bit) bits |= std::uint64_t{mask[word * 64 + bit] != 0} << bit;
    words[word] = bits;
  }
  return words;
}

void from_bitmap(const std::uint64_t* words, std::size_t begin, std::size_t count, std::uint8_t* out) {
  for (std::size_t index = begin; index < begin + count; ++index) *out++ = (words[index / 64] >> (index % 64)) & 1U;
}

bool dictionary_pays(std::size_t entries, std::size_t cells) { return entries <= cells / 2; }

/// Fills in the codes, or gives up as soon as the strings prove too varied.
bool try_dictionary(std::span<const std::string_view> values, const std::uint8_t* nulls, DictionaryBuilder& dictionary,
                    Buffer<std::uint32_t>& codes) {
  // This few repeats among the first strings mean tens of thousands of distinct ones, as in a column of keys.
  constexpr std::size_t kSample = 2048;
  constexpr std::size_t kMinRepeats = 32;
  codes.resize(values.size());
  dictionary.reserve(std::min(values.size() / 2, kSample) + 1);
  for (std::size_t index = 0; index < values.size(); ++index) {
    codes[index] = is_set(nulls, index) ? 0 : dictionary.intern(values[index]);
    const std::size_t entries = dictionary.entries().size();
    if (!dictionary_pays(entries, values.size()) || (index == kSample && entries + kMinRepeats > kSample)) return false;
  }
  return !values.empty();
}

/// What the kInt encoding stores for the value, if it can hold it exactly.
std::optional<std::int64_t> to_stored_int(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kInt:
      return value.as_int();
    case ValueKind::kDate:
      return value.as_date().days;
    case ValueKind::kLocalTime:
      return value.as_local_time().nanos;
    case ValueKind::kLocalDateTime:
      return to_micros(value.as_local_date_time());
    case ValueKind::kDateTime: {
      const DateTime& time = value.as_date_time();
      if (time.offset_seconds != 0 || !time.zone.empty()) return std::nullopt;
      return to_micros({time.seconds, time.nanos});
    }
    default:
      return std::nullopt;
  }
}

Value from_stored_int(std::int64_t stored, ValueKind kind) {
  switch (kind) {
    case ValueKind::kDate:
      return Date{stored};
    case ValueKind::kLocalTime:
      return LocalTime{stored};
    case ValueKind::kLocalDateTime:
      return from_micros(stored);
    case ValueKind::kDateTime: {
      const LocalDateTime time = from_micros(stored);
      return DateTime{.seconds = time.seconds, .nanos = time.nanos};
    }
    default:
      return stored;
  }
}

/// The cells as `read` gives them, or nullopt if it declines one.
template <class T, class Read>
std::optional<Buffer<T>> unbox_all(std::span<const Value> values, const Read& read) {
  Buffer<T> cells(values.size());
  for (std::size_t index = 0; index < values.size(); ++index) {
    const std::optional<T> cell = values[index].is_null() ? T{} : std::optional<T>(read(values[index]));
    if (!cell) return std::nullopt;
    cells[index] = *cell;
  }
  return cells;
}

bool is_single_precision(const Value& value) {
  if (!value.is(ValueKind::kFloat)) return false;
  const double number = value.as_float();
  return !std::isfinite(number) ||
         (std::abs(number) <= std::numeric_limits<float>::max() && static_cast<float>(number) == number);
}

std::optional<Column> try_float_vectors(std::span<const Value> values, std::size_t dimension, const Mask& nulls) {
  const auto fits = [dimension](const Value& value) {
    return value.is_null() ||
           (value.as_list().size() == dimension && std::ranges::all_of(value.as_list(), is_single_precision));
  };
  // A null takes as much room as a vector, so boxing suits a column with a few long vectors better.
  const std::size_t present = values.size() - count_set(nulls.data(), nulls.size());
  const std::size_t boxed_bytes = (values.size() + present * dimension) * sizeof(Value);
  if (dimension == 0 || values.size() * dimension * sizeof(float) > boxed_bytes) return std::nullopt;
  if (!std::ranges::all_of(values, fits)) return std::nullopt;

  std::vector<float> floats(values.size() * dimension);
  for (std::size_t index = 0; index < values.size(); ++index) {
    if (values[index].is_null()) continue;
    std::ranges::transform(values[index].as_list(), floats.data() + index * dimension,
                           [](const Value& item) { return static_cast<float>(item.as_float()); });
  }
  return Column::from_float_vectors(floats, dimension, nulls.data());
}

/// Encodes values that are all null or of the same kind as `sample`.
std::optional<Column> try_typed(std::span<const Value> values, const Value& sample, const Mask& nulls) {
  switch (sample.kind()) {
    case ValueKind::kBool: {
      const auto cells = unbox_all<std::uint8_t>(values, [](const Value& value) { return value.as_bool(); });
      return cells ? std::optional(Column::from_bools(*cells, nulls.data())) : std::nullopt;
    }
    case ValueKind::kFloat: {
      const auto cells = unbox_all<double>(values, [](const Value& value) { return value.as_float(); });
      return cells ? std::optional(Column::from_floats(*cells, nulls.data())) : std::nullopt;
    }
    case ValueKind::kString: {
      const auto cells = unbox_all<std::string_view>(
          values, [](const Value& value) { return value.is_uuid() ? std::nullopt : std::optional(value.as_string()); });
      return cells ? std::optional(Column::from_strings(*cells, nulls.data())) : std::nullopt;
    }
    case ValueKind::kList:
      return try_float_vectors(values, sample.as_list().size(), nulls);
    default: {
      const auto cells = unbox_all<std::int64_t>(values, to_stored_int);
      return cells ? std::optional(Column::from_ints(*cells, nulls.data(), sample.kind())) : std::nullopt;
    }
  }
}

template <class T, class Allocator>
std::size_t bytes_of(const std::vector<T, Allocator>& items) {
  return items.capacity() * sizeof(T);
}

}  // namespace

Column::Column(Encoding encoding, std::size_t size, const std::uint8_t* nulls)
    : encoding_(encoding), size_(size), null_count_(count_set(nulls, size)) {
  if (null_count_ != 0) nulls_ = to_bitmap(nulls, size);
}

Column Column::all_null(std::size_t size) {
  Column column;
  column.size_ = size;
  column.null_count_ = size;
  return column;
}

Column Column::from_bools(std::span<const std::uint8_t> values, const std::uint8_t* nulls) {
  if (is_all_set(nulls, values.size())) return all_null(values.size());
  Column column(Encoding::kBool, values.size(), nulls);
  column.bools_ = to_bitmap(values.data(), values.size());
  return column;
}

Column Column::from_ints(std::span<const std::int64_t> values, const std::uint8_t* nulls, ValueKind kind) {
  if (is_all_set(nulls, values.size())) return all_null(values.size());
  Column column(Encoding::kInt, values.size(), nulls);
  column.int_kind_ = kind;
  column.ints_ = PackedInts(values, column.null_count_ == 0 ? nullptr : nulls);
  return column;
}

Column Column::from_rows(std::span<const std::uint32_t> values) {
  Column column(Encoding::kInt, values.size(), nullptr);
  column.ints_ = PackedInts(values);
  return column;
}

Column Column::from_floats(std::span<const double> values, const std::uint8_t* nulls) {
  if (is_all_set(nulls, values.size())) return all_null(values.size());
  Column column(Encoding::kFloat, values.size(), nulls);
  column.floats_.resize(values.size());
  for (std::size_t index = 0; index < values.size(); ++index) {
    column.floats_[index] = is_set(nulls, index) ? 0.0 : values[index];
  }
  return column;
}

void Column::set_entries(std::span<const std::string_view> entries, const std::uint8_t* nulls) {
  offsets_.resize(entries.size() + 1);
  offsets_[0] = 0;
  std::size_t total = 0;
  for (std::size_t index = 0; index < entries.size(); ++index) {
    if (!is_set(nulls, index)) total += entries[index].size();
    offsets_[index + 1] = static_cast<std::uint32_t>(total);
  }
  if (total > std::numeric_limits<std::uint32_t>::max()) {
    fail(ErrorKind::kLimit,
         "{} strings of one property take {} bytes, and a chunk holds at most 4 GB; write smaller batches, or create "
         "the store with a smaller chunk_size",
         entries.size(), total);
  }
  characters_.resize(total);
  constexpr std::size_t kPrefetchDistance = 16;  // Strings that were put in order lie all over memory.
  for (std::size_t index = 0; index < entries.size(); ++index) {
    if (index + kPrefetchDistance < entries.size()) __builtin_prefetch(entries[index + kPrefetchDistance].data());
    std::copy_n(entries[index].data(), offsets_[index + 1] - offsets_[index], characters_.data() + offsets_[index]);
  }
}

Column Column::from_strings(std::span<const std::string_view> values, const std::uint8_t* nulls) {
  if (is_all_set(nulls, values.size())) return all_null(values.size());
  Column column(Encoding::kString, values.size(), nulls);
  DictionaryBuilder dictionary;
  Buffer<std::uint32_t> codes;
  column.has_dictionary_ = try_dictionary(values, nulls, dictionary, codes);
  if (column.has_dictionary_) {
    column.ints_ = PackedInts(codes);
    column.set_entries(dictionary.entries(), nullptr);
  } else {
    column.set_entries(values, nulls);
  }
  return column;
}

Column Column::from_dictionary(std::span<const std::string_view> dictionary, std::span<const std::int64_t> codes,
                               const std::uint8_t* nulls) {
  if (is_all_set(nulls, codes.size())) return all_null(codes.size());
  for (std::size_t index = 0; index < codes.size(); ++index) {
    if (static_cast<std::uint64_t>(codes[index]) >= dictionary.size() && !is_set(nulls, index)) {
      fail(ErrorKind::kCorruption, "a dictionary of {} strings has no entry {}", dictionary.size(), codes[index]);
    }
  }
  const auto code_at = [&](std::size_t index) { return static_cast<std::size_t>(codes[index]); };
  if (codes.empty() || !dictionary_pays(dictionary.size(), codes.size())) {
    std::vector<std::string_view> values(codes.size());
    for (std::size_t index = 0; index < codes.size(); ++index) {
      if (!is_set(nulls, index)) values[index] = dictionary[code_at(index)];
    }
    return from_strings(values, nulls);
  }

  // Entries that are unused or repeated go, so that equal codes mean equal strings and dropped text is not kept.
  DictionaryBuilder used;
  std::vector<std::uint32_t> renumbered(dictionary.size(), kNoIndex);
  Buffer<std::uint32_t> new_codes(codes.size(), 0);
  for (std::size_t index = 0; index < codes.size(); ++index) {
    if (is_set(nulls, index)) continue;
    std::uint32_t& code = renumbered[code_at(index)];
    if (code == kNoIndex) code = used.intern(dictionary[code_at(index)]);
    new_codes[index] = code;
  }
  Column column(Encoding::kString, codes.size(), nulls);
  column.has_dictionary_ = true;
  column.ints_ = PackedInts(new_codes);
  column.set_entries(used.entries(), nullptr);
  return column;
}

Column Column::from_float_vectors(std::span<const float> values, std::size_t dimension, const std::uint8_t* nulls) {
  if (dimension == 0 || values.size() % dimension != 0) fail_internal("float vectors do not match their dimension");
  const std::size_t size = values.size() / dimension;
  if (is_all_set(nulls, size)) return all_null(size);
  Column column(Encoding::kFloatVectors, size, nulls);
  column.dimension_ = dimension;
  column.vectors_.assign(values.begin(), values.end());
  return column;
}

Column Column::from_values(std::span<const Value> values) {
  const auto sample = std::ranges::find_if_not(values, &Value::is_null);
  if (sample == values.end()) return all_null(values.size());
  Mask nulls(values.size());
  bool is_one_kind = true;
  for (std::size_t index = 0; index < values.size(); ++index) {
    nulls[index] = values[index].is_null() ? 1 : 0;
    is_one_kind = is_one_kind && (values[index].is_null() || values[index].is(sample->kind()));
  }
  if (is_one_kind) {
    if (std::optional<Column> typed = try_typed(values, *sample, nulls)) return std::move(*typed);
  }
  Column column(Encoding::kBoxed, values.size(), nulls.data());
  column.boxed_.assign(values.begin(), values.end());
  for (const Value& value : values) column.boxed_heap_bytes_ += heap_bytes(value);
  return column;
}

Column Column::from_vector(const Vector& vector) {
  switch (vector.kind()) {
    case VectorKind::kBool:
      return from_bools(vector.span<std::uint8_t>(), vector.nulls());
    case VectorKind::kInt:
      return from_ints(vector.span<std::int64_t>(), vector.nulls());
    case VectorKind::kFloat:
      return from_floats(vector.span<double>(), vector.nulls());
    case VectorKind::kString:
      return from_strings(vector.span<std::string_view>(), vector.nulls());
    case VectorKind::kBoxed:
      return from_values(vector.span<Value>());
    default: {
      std::vector<Value> values(vector.size());
      for (std::size_t index = 0; index < values.size(); ++index) values[index] = vector.get(index);
      return from_values(values);
    }
  }
}

Value Column::get(std::size_t index) const {
  if (is_null(index)) return {};
  switch (encoding_) {
    case Encoding::kBool:
      return bool_at(index);
    case Encoding::kInt:
      return from_stored_int(ints_[index], int_kind_);
    case Encoding::kFloat:
      return floats_[index];
    case Encoding::kString:
      return string_at(index);
    case Encoding::kFloatVectors: {
      const std::span<const float> floats = float_vector_at(index);
      return List(floats.begin(), floats.end());
    }
    default:
      return boxed_[index];
  }
}

bool Column::same_cell(std::size_t index, const Column& other, std::size_t other_index) const {
  if (is_null(index) || other.is_null(other_index)) return is_null(index) == other.is_null(other_index);
  if (encoding_ != other.encoding_) return get(index) == other.get(other_index);
  switch (encoding_) {
    case Encoding::kInt:
      return int_kind_ == other.int_kind_ && ints_[index] == other.ints_[other_index];
    case Encoding::kString:
      return string_at(index) == other.string_at(other_index);
    case Encoding::kFloatVectors:
      return std::ranges::equal(float_vector_at(index), other.float_vector_at(other_index),
                                [](double left, double right) { return Value(left) == Value(right); });
    case Encoding::kBoxed:
      return boxed_[index] == other.boxed_[other_index];
    default:
      return get(index) == other.get(other_index);
  }
}

Vector Column::to_vector(std::size_t begin, std::size_t count) const {
  Vector vector;
  if (encoding_ == Encoding::kBool) {
    vector = Vector(VectorKind::kBool, count);
    from_bitmap(bools_.data(), begin, count, vector.data<std::uint8_t>());
  } else if (encoding_ == Encoding::kInt && int_kind_ == ValueKind::kInt) {
    vector = Vector(VectorKind::kInt, count);
    ints_.unpack(begin, count, vector.data<std::int64_t>());
  } else if (encoding_ == Encoding::kFloat) {
    vector = Vector(VectorKind::kFloat, count);
    std::copy_n(floats_.data() + begin, count, vector.data<double>());
  } else if (encoding_ == Encoding::kString) {
    vector = Vector(VectorKind::kString, count);
    auto* __restrict out = vector.data<std::string_view>();
    for (std::size_t index = 0; index < count; ++index) out[index] = string_at(begin + index);
  } else {
    vector = Vector(VectorKind::kBoxed, count);
    if (encoding_ == Encoding::kNull) return vector;
    for (std::size_t index = 0; index < count; ++index) vector.data<Value>()[index] = get(begin + index);
    return vector;
  }
  if (null_count_ != 0) from_bitmap(nulls_.data(), begin, count, vector.mutable_nulls());
  return vector;
}

std::size_t Column::bytes() const {
  return sizeof(Column) + ints_.bytes() + bytes_of(offsets_) + bytes_of(characters_) + bytes_of(floats_) +
         bytes_of(nulls_) + bytes_of(bools_) + bytes_of(vectors_) + bytes_of(boxed_) + boxed_heap_bytes_;
}

}  // namespace anabranch

#include "format/arrow_import.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <optional>
#include <utility>

#include "base/fail.h"
#include "format/arrow_shape.h"
#include "format/bytes_text.h"
#include "format/json.h"
#include "value/decimal.h"

namespace anabranch {
namespace {

using Layout = ArrowField::Layout;

template <class T>
T load(const void* buffer, std::size_t index) {
  T value;
  std::memcpy(&value, static_cast<const char*>(buffer) + index * sizeof(T), sizeof(T));
  return value;
}

bool bit_at(const void* bits, std::size_t index) {
  return ((load<std::uint8_t>(bits, index / 8) >> (index % 8)) & 1U) != 0;
}

// Calls `visit` with a zero of the integer type that has this width.
template <class Visit>
auto with_integer_type(std::size_t width, bool is_signed, Visit visit) {
  if (width == 1) return is_signed ? visit(std::int8_t{}) : visit(std::uint8_t{});
  if (width == 2) return is_signed ? visit(std::int16_t{}) : visit(std::uint16_t{});
  if (width == 4) return is_signed ? visit(std::int32_t{}) : visit(std::uint32_t{});
  return visit(std::int64_t{});
}

double from_half(std::uint16_t bits) {
  const auto exponent = static_cast<int>((bits >> 10U) & 31U);
  const auto fraction = static_cast<int>(bits & 1023U);
  double size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? HUGE_VAL : std::nan("");
  return (bits >> 15U) != 0 ? -size : size;
}

LocalDateTime split_ticks(std::int64_t ticks, std::int64_t nanos_per_tick) {
  const std::int64_t per_second = kNanosPerSecond / nanos_per_tick;
  return {floor_div(ticks, per_second), static_cast<std::int32_t>(floor_mod(ticks, per_second) * nanos_per_tick)};
}

Duration duration_of(std::int64_t months, std::int64_t days, LocalDateTime time) {
  return {months, days, time.seconds, time.nanos};
}

// One array with its type. Indexes count from the array's own offset.
class Reader {
 public:
  Reader(const ArrowField& field, const ArrowArray& array) : field_(field), array_(array) {}

  const ArrowField& field() const { return field_; }
  std::size_t size() const { return static_cast<std::size_t>(array_.length); }
  Reader child(std::size_t index) const { return {field_.children[index], *array_.children[index]}; }
  Reader codes() const { return {field_.children[0], array_}; }
  Reader dictionary() const { return {field_.children[1], *array_.dictionary}; }

  /// Only for layouts that have a validity bitmap.
  bool may_have_nulls() const { return array_.null_count != 0 && array_.buffers[0] != nullptr; }
  bool is_null(std::size_t i) const { return may_have_nulls() && !bit_at(array_.buffers[0], slot(i)); }

  bool boolean(std::size_t i) const { return bit_at(array_.buffers[1], slot(i)); }
  void integers(std::size_t begin, std::size_t count, std::int64_t* out) const {
    with_integer_type(field_.width, field_.layout != Layout::kUnsigned, [&]<class T>(T) {
      const void* data = array_.buffers[1];
      const std::size_t first = slot(begin);
      for (std::size_t i = 0; i < count; ++i) out[i] = load<T>(data, first + i);  // NOLINT(*-signed-char-misuse)
    });
  }
  std::int64_t integer(std::size_t i) const {
    std::int64_t value = 0;
    integers(i, 1, &value);
    return value;
  }
  double real(std::size_t i) const {
    if (field_.width == 8) return load<double>(array_.buffers[1], slot(i));
    if (field_.width == 4) return load<float>(array_.buffers[1], slot(i));
    return from_half(load<std::uint16_t>(array_.buffers[1], slot(i)));
  }

  std::string_view bytes(std::size_t i) const {
    if (field_.layout == Layout::kOffsetBytes) {
      const std::size_t begin = offset(1, i);
      return {characters(2) + begin, offset(1, i + 1) - begin};
    }
    if (field_.layout == Layout::kFixedBytes) return {characters(1) + slot(i) * field_.width, field_.width};
    constexpr std::size_t kViewBytes = 16;
    constexpr std::size_t kInlineBytes = 12;
    const char* view = characters(1) + slot(i) * kViewBytes;
    const std::size_t length = load<std::uint32_t>(view, 0);
    if (length <= kInlineBytes) return {view + 4, length};
    return {characters(2 + load<std::uint32_t>(view, 2)) + load<std::uint32_t>(view, 3), length};
  }
  bool is_valid_text(std::string_view text) const { return field_.json == JsonCells::kStored || is_valid_utf8(text); }

  /// Where a list's items lie in the child.
  std::pair<std::size_t, std::size_t> item_range(std::size_t i) const {
    if (field_.layout == Layout::kFixedList) return {slot(i) * field_.width, (slot(i) + 1) * field_.width};
    return {offset(1, i), field_.layout == Layout::kViewList ? offset(1, i) + offset(2, i) : offset(1, i + 1)};
  }

  Value value(std::size_t i) const {
    if (i >= size()) fail(ErrorKind::kInput, "the Arrow array points outside itself");
    if (field_.layout == Layout::kNull) return {};
    if (field_.layout == Layout::kRunEnds) return run_value(i);
    if (field_.layout == Layout::kDenseUnion || field_.layout == Layout::kSparseUnion) return union_value(i);
    if (is_null(i)) return {};
    switch (field_.layout) {
      case Layout::kBits:
        return boolean(i);
      case Layout::kSigned:
      case Layout::kUnsigned:
        return integer_value(integer(i));
      case Layout::kReal:
        return real(i);
      case Layout::kFixedBytes:
      case Layout::kOffsetBytes:
      case Layout::kViewBytes:
        return bytes_value(bytes(i));
      case Layout::kDictionary:
        return dictionary().value(static_cast<std::size_t>(codes().integer(i)));
      case Layout::kStruct:
        return struct_value(i);
      case Layout::kMap:
        return map_value(i);
      default:
        return list_value(i);
    }
  }

 private:
  std::size_t slot(std::size_t i) const { return static_cast<std::size_t>(array_.offset) + i; }
  const char* characters(std::size_t buffer) const { return static_cast<const char*>(array_.buffers[buffer]); }
  std::size_t offset(std::size_t buffer, std::size_t i) const {
    const void* offsets = array_.buffers[buffer];
    return field_.width == 4 ? load<std::uint32_t>(offsets, slot(i)) : load<std::uint64_t>(offsets, slot(i));
  }

  Value integer_value(std::int64_t number) const {
    const std::int64_t tick = field_.nanos_per_tick;
    switch (field_.type.id) {
      case TypeId::kBool:
        return number != 0;
      case TypeId::kUInt64:
        return number < 0 ? Value(Decimal{static_cast<std::uint64_t>(number), 0}) : Value(number);
      case TypeId::kDate:
        return Date{floor_div(number, kNanosPerDay / tick)};
      case TypeId::kTime:
        if (number < 0 || number >= kNanosPerDay / tick) fail(ErrorKind::kInput, "the time is not within a day");
        return LocalTime{number * tick};
      case TypeId::kTimestamp:
        return split_ticks(number, tick);
      case TypeId::kTimestampTz: {
        const LocalDateTime utc = split_ticks(number, tick);
        return DateTime{utc.seconds, utc.nanos};
      }
      case TypeId::kInterval:
        return duration_of(0, 0, split_ticks(number, tick));
      default:
        return number;
    }
  }

  Value bytes_value(std::string_view data) const {
    if (field_.is_json) return field_.json == JsonCells::kStored ? from_variant(data) : from_json(data);
    switch (field_.type.id) {
      case TypeId::kString:
        if (is_valid_text(data)) return data;
        throw Error(ErrorKind::kInput, "the text is not valid UTF-8", {.value = excerpt(data)});
      case TypeId::kUuid:
        return Value::uuid(uuid_to_text(data));
      case TypeId::kDecimal:
        return decimal_value(data.data());
      case TypeId::kInterval:
        return interval_value(data.data());
      default:
        return Value::bytes(data);
    }
  }

  Value interval_value(const char* data) const {
    const auto word = [&](std::size_t index) { return load<std::int32_t>(data, index); };
    if (field_.width == 4) return Duration{.months = word(0)};
    if (field_.width == 8) return duration_of(0, word(0), split_ticks(word(1), kNanosPerSecond / 1000));
    return duration_of(word(0), word(1), split_ticks(load<std::int64_t>(data, 1), 1));
  }

  Value decimal_value(const char* data) const {
    Decimal number{0, field_.scale};
    if (field_.width >= 16) {
      number.unscaled = load<__int128_t>(data, 0);
    } else {
      number.unscaled = field_.width == 4 ? load<std::int32_t>(data, 0) : load<std::int64_t>(data, 0);
    }
    const bool fits = field_.width < 32 || load<__int128_t>(data, 1) == (number.unscaled < 0 ? -1 : 0);
    const auto held =
        fits && fits_digits(number, kMaxDecimalDigits) ? rescale(number, field_.type.scale) : std::nullopt;
    if (!held || number.scale > kMaxDecimalDigits) {
      fail(ErrorKind::kInput, "the decimal has more than {} digits", kMaxDecimalDigits);
    }
    return *held;
  }

  Value list_value(std::size_t i) const {
    const auto [begin, end] = item_range(i);
    const Reader items = child(0);
    List list;
    list.reserve(std::min(end - begin, items.size()));
    for (std::size_t at = begin; at < end; ++at) list.push_back(items.value(at));
    return list;
  }

  Value struct_value(std::size_t i) const {
    if (field_.type.id == TypeId::kInterval) {
      const auto part = [&](std::size_t index) { return child(index).integer(slot(i)); };
      return Duration{part(0), part(1), part(2), static_cast<std::int32_t>(part(3))};
    }
    Map fields;
    fields.reserve(field_.children.size());
    for (std::size_t c = 0; c < field_.children.size(); ++c)
      fields.set(field_.children[c].name, child(c).value(slot(i)));
    return fields;
  }

  Value map_value(std::size_t i) const {
    const auto [begin, end] = item_range(i);
    const Reader pairs = child(0);
    Map entries;
    for (std::size_t at = begin; at < end; ++at) {
      entries.set(pairs.child(0).value(pairs.slot(at)).to_text(), pairs.child(1).value(pairs.slot(at)));
    }
    return entries;
  }

  Value union_value(std::size_t i) const {
    const auto found = std::ranges::find(field_.union_codes, load<std::uint8_t>(array_.buffers[0], slot(i)));
    if (found == field_.union_codes.end()) fail(ErrorKind::kInput, "the Arrow union has an unknown type code");
    const Reader member = child(static_cast<std::size_t>(found - field_.union_codes.begin()));
    return member.value(field_.layout == Layout::kDenseUnion ? load<std::uint32_t>(array_.buffers[1], slot(i))
                                                             : slot(i));
  }

  Value run_value(std::size_t i) const {
    const Reader ends = child(0);
    std::size_t low = 0;
    for (std::size_t high = ends.size(); low < high;) {
      const std::size_t middle = (low + high) / 2;
      if (std::cmp_less_equal(ends.integer(middle), slot(i))) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
    return child(1).value(low);
  }

  const ArrowField& field_;
  const ArrowArray& array_;
};

// Typed loops over a range of an array. Each gives up, with nullopt, on what it cannot hold exactly; reading value by
// value then either holds it or names the fault.
class ArraySlice {
 public:
  ArraySlice(const Reader& reader, std::size_t begin, std::size_t count) : in_(reader), begin_(begin), count_(count) {
    if (!in_.may_have_nulls()) return;
    nulls_.resize(count);
    for (std::size_t i = 0; i < count; ++i) nulls_[i] = in_.is_null(begin + i) ? 1 : 0;
  }

  std::optional<Column> read() const {
    const TypeId id = in_.field().type.id;
    switch (in_.field().layout) {
      case Layout::kBits:
        return Column::from_bools(each<std::uint8_t>([&](std::size_t at) { return in_.boolean(at); }), nulls());
      case Layout::kSigned:
      case Layout::kUnsigned:
        return integers();
      case Layout::kReal:
        return Column::from_floats(each<double>([&](std::size_t at) { return in_.real(at); }), nulls());
      case Layout::kOffsetBytes:
      case Layout::kViewBytes:
        return id == TypeId::kString ? strings() : std::nullopt;
      case Layout::kDictionary:
        return id == TypeId::kString ? dictionary_strings() : std::nullopt;
      case Layout::kOffsetList:
      case Layout::kFixedList:
        return float_vectors();
      default:
        return std::nullopt;
    }
  }

 private:
  const std::uint8_t* nulls() const { return nulls_.empty() ? nullptr : nulls_.data(); }
  bool is_null(std::size_t i) const { return !nulls_.empty() && nulls_[i] != 0; }

  template <class T, class Get>
  Buffer<T> each(Get get) const {
    Buffer<T> values(count_);
    for (std::size_t i = 0; i < count_; ++i) values[i] = is_null(i) ? T{} : static_cast<T>(get(begin_ + i));
    return values;
  }

  Buffer<std::int64_t> raw_integers(const Reader& from) const {
    Buffer<std::int64_t> values(count_);
    from.integers(begin_, count_, values.data());
    for (std::size_t i = 0; i < nulls_.size(); ++i) values[i] = nulls_[i] != 0 ? 0 : values[i];
    return values;
  }

  std::optional<Column> integers() const {
    const TypeId id = in_.field().type.id;
    if (id == TypeId::kBool || id == TypeId::kInterval) return std::nullopt;
    Buffer<std::int64_t> values = raw_integers(in_);
    const auto all = [&](auto holds) { return std::ranges::all_of(values, holds); };
    if (id == TypeId::kUInt64 && !all([](std::int64_t value) { return value >= 0; })) return std::nullopt;
    if (in_.field().nanos_per_tick == 0) return Column::from_ints(values, nulls());

    const auto [kind, unit] = id == TypeId::kDate        ? std::pair(ValueKind::kDate, kNanosPerDay)
                              : id == TypeId::kTime      ? std::pair(ValueKind::kLocalTime, std::int64_t{1})
                              : id == TypeId::kTimestamp ? std::pair(ValueKind::kLocalDateTime, kNanosPerMicro)
                                                         : std::pair(ValueKind::kDateTime, kNanosPerMicro);
    if (!change_unit(values, in_.field().nanos_per_tick, unit)) return std::nullopt;
    const auto within_day = [](std::int64_t nanos) { return nanos >= 0 && nanos < kNanosPerDay; };
    if (id == TypeId::kTime && !all(within_day)) return std::nullopt;
    return Column::from_ints(values, nulls(), kind);
  }

  static bool change_unit(Buffer<std::int64_t>& values, std::int64_t from_nanos, std::int64_t to_nanos) {
    if (from_nanos == to_nanos) return true;
    const std::int64_t factor = std::max(from_nanos, to_nanos) / std::min(from_nanos, to_nanos);
    for (std::int64_t& value : values) {
      if (from_nanos > to_nanos ? __builtin_mul_overflow(value, factor, &value) : value % factor != 0) return false;
      if (from_nanos < to_nanos) value /= factor;
    }
    return true;
  }

  std::optional<Buffer<std::string_view>> texts() const {
    auto values = each<std::string_view>([&](std::size_t at) { return in_.bytes(at); });
    if (!std::ranges::all_of(values, [&](std::string_view text) { return in_.is_valid_text(text); }))
      return std::nullopt;
    return values;
  }

  std::optional<Column> strings() const {
    const auto values = texts();
    return values ? std::optional(Column::from_strings(*values, nulls())) : std::nullopt;
  }

  std::optional<Column> dictionary_strings() const {
    const Reader words = in_.dictionary();
    const Layout layout = words.field().layout;
    if ((layout != Layout::kOffsetBytes && layout != Layout::kViewBytes) || words.may_have_nulls()) return std::nullopt;
    const Buffer<std::int64_t> codes = raw_integers(in_.codes());
    if (!std::ranges::all_of(codes, [&](std::int64_t code) { return static_cast<std::size_t>(code) < words.size(); })) {
      return std::nullopt;
    }
    if (words.size() <= count_ / 2) {
      const auto entries = ArraySlice(words, 0, words.size()).texts();
      return entries ? std::optional(Column::from_dictionary(*entries, codes, nulls())) : std::nullopt;
    }
    // A dictionary that other batches share may be far larger than these rows need.
    const auto values = each<std::string_view>(
        [&](std::size_t at) { return words.bytes(static_cast<std::size_t>(codes[at - begin_])); });
    if (!std::ranges::all_of(values, [&](std::string_view text) { return words.is_valid_text(text); }))
      return std::nullopt;
    return Column::from_strings(values, nulls());
  }

  std::optional<Column> float_vectors() const {
    const Reader items = in_.child(0);
    if (items.field().layout != Layout::kReal || items.field().type.id != TypeId::kFloat) return std::nullopt;
    std::size_t dimension = 0;
    for (std::size_t i = 0; i < count_; ++i) {
      if (is_null(i)) continue;
      const auto [begin, end] = in_.item_range(begin_ + i);
      if (begin == end || (dimension != 0 && end - begin != dimension)) return std::nullopt;
      dimension = end - begin;
    }
    if (dimension == 0) return std::nullopt;
    std::vector<float> values(count_ * dimension);
    for (std::size_t i = 0; i < count_; ++i) {
      if (is_null(i)) continue;
      const std::size_t first = in_.item_range(begin_ + i).first;
      for (std::size_t d = 0; d < dimension; ++d) {
        if (items.is_null(first + d)) return std::nullopt;
        values[i * dimension + d] = static_cast<float>(items.real(first + d));
      }
    }
    return Column::from_float_vectors(values, dimension, nulls());
  }

  Reader in_;
  std::size_t begin_;
  std::size_t count_;
  Buffer<std::uint8_t> nulls_;
};

bool has_validity(Layout layout) {
  return layout != Layout::kRunEnds && layout != Layout::kDenseUnion && layout != Layout::kSparseUnion;
}

}  // namespace

Column import_column(const ArrowField& field, const ArrowArray& array, std::size_t begin, std::size_t count) {
  if (field.layout == Layout::kNull || count == 0 || array.null_count == array.length) return Column::all_null(count);
  const Reader reader(field, array);
  if (begin + count > reader.size()) fail(ErrorKind::kInput, "the Arrow column is shorter than its batch");
  if (has_validity(field.layout)) {
    if (auto column = ArraySlice(reader, begin, count).read()) return std::move(*column);
  }
  List values(count);
  for (std::size_t i = 0; i < count; ++i) {
    try {
      values[i] = reader.value(begin + i);
    } catch (const Error& error) {
      throw Error(error.kind(), error.what(), {.line = i + 1, .value = error.detail().value});
    }
  }
  return Column::from_values(values);
}

}  // namespace anabranch

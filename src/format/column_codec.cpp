#include "format/column_codec.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <vector>

#include "base/fail.h"
#include "format/value_codec.h"

namespace anabranch {
namespace {

using Ints = std::vector<std::int64_t>;
using Nulls = std::vector<std::uint8_t>;

enum class StoredForm : std::uint8_t { kNull, kBool, kInt, kFloat, kString, kDictionary, kFloatVectors, kBoxed };

constexpr std::array kIntKinds = {ValueKind::kInt, ValueKind::kDate, ValueKind::kLocalTime, ValueKind::kLocalDateTime,
                                  ValueKind::kDateTime};
constexpr unsigned kWordBits = 64;

std::int64_t wrapping_add(std::int64_t left, std::uint64_t right) {
  return static_cast<std::int64_t>(static_cast<std::uint64_t>(left) + right);
}

std::uint64_t distance(std::int64_t from, std::int64_t to) {
  return static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from);
}

struct Spread {
  std::int64_t least = 0;
  unsigned bits = 0;
};

Spread spread_of(std::span<const std::int64_t> values) {
  if (values.empty()) return {};
  const auto [least, most] = std::ranges::minmax(values);
  return {least, static_cast<unsigned>(std::bit_width(distance(least, most)))};
}

void write_packed(ByteWriter& out, std::span<const std::int64_t> values, Spread spread) {
  out.signed_number(spread.least);
  out.byte(static_cast<std::uint8_t>(spread.bits));
  __uint128_t pending = 0;
  unsigned pending_bits = 0;
  for (const std::int64_t value : values) {
    pending |= static_cast<__uint128_t>(distance(spread.least, value)) << pending_bits;
    pending_bits += spread.bits;
    if (pending_bits >= kWordBits) {
      out.word(static_cast<std::uint64_t>(pending));
      pending >>= kWordBits;
      pending_bits -= kWordBits;
    }
  }
  out.raw({reinterpret_cast<const char*>(&pending), (pending_bits + 7) / 8});
}

void read_packed(ByteReader& in, std::span<std::int64_t> values) {
  const std::int64_t least = in.signed_number();
  const auto bits = static_cast<unsigned>(in.number_up_to(kWordBits));
  std::string bytes(in.raw((values.size() * bits + 7) / 8));
  bytes.append(sizeof(__uint128_t), '\0');
  const __uint128_t mask = (__uint128_t{1} << bits) - 1;
  for (std::size_t index = 0; index < values.size(); ++index) {
    __uint128_t window = 0;
    std::memcpy(&window, bytes.data() + index * bits / 8, sizeof window);
    values[index] = wrapping_add(least, static_cast<std::uint64_t>((window >> (index * bits % 8)) & mask));
  }
}

/// Bit-packs the values or, if that is shorter, the steps between them.
void write_ints(ByteWriter& out, const Ints& values) {
  if (values.empty()) return;
  Ints steps(values.size() - 1);
  for (std::size_t index = 0; index < steps.size(); ++index) {
    steps[index] = static_cast<std::int64_t>(distance(values[index], values[index + 1]));
  }
  const Spread plain = spread_of(values);
  const Spread stepped = spread_of(steps);
  out.flag(stepped.bits < plain.bits);
  if (stepped.bits >= plain.bits) return write_packed(out, values, plain);
  out.signed_number(values.front());
  write_packed(out, steps, stepped);
}

Ints read_ints(ByteReader& in, std::size_t count) {
  Ints values(count);
  if (count == 0) return values;
  if (!in.flag()) {
    read_packed(in, values);
    return values;
  }
  values.front() = in.signed_number();
  read_packed(in, std::span(values).subspan(1));
  for (std::size_t index = 1; index < count; ++index) {
    values[index] = wrapping_add(values[index - 1], static_cast<std::uint64_t>(values[index]));
  }
  return values;
}

void write_strings(ByteWriter& out, const std::vector<std::string_view>& strings) {
  Ints lengths(strings.size());
  std::ranges::transform(strings, lengths.begin(), [](std::string_view text) { return std::ssize(text); });
  write_ints(out, lengths);
  for (const std::string_view text : strings) out.raw(text);
}

std::vector<std::string_view> read_strings(ByteReader& in, std::size_t count) {
  std::vector<std::string_view> strings;
  for (const std::int64_t length : read_ints(in, count)) strings.push_back(in.raw(static_cast<std::size_t>(length)));
  return strings;
}

template <class T>
void write_array(ByteWriter& out, std::span<const T> values) {
  out.raw({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
}

template <class T>
std::vector<T> read_array(ByteReader& in, std::size_t count) {
  const std::string_view bytes = in.raw(count * sizeof(T));
  std::vector<T> values(count);
  std::ranges::copy(bytes, reinterpret_cast<char*>(values.data()));
  return values;
}

/// What `cell` gives for each cell that is not null.
template <class T, class Cell>
std::vector<T> present(const Column& column, const Cell& cell) {
  std::vector<T> values;
  values.reserve(column.size() - column.null_count());
  for (std::size_t index = 0; index < column.size(); ++index) {
    if (!column.is_null(index)) values.push_back(cell(index));
  }
  return values;
}

/// The reverse: puts the values, `width` to a cell, where the nulls are not.
template <class T>
std::vector<T> with_gaps(std::vector<T> values, const Nulls& nulls, std::size_t width = 1) {
  if (nulls.empty()) return values;
  std::vector<T> cells(nulls.size() * width);
  const T* next = values.data();
  for (std::size_t index = 0; index < nulls.size(); ++index) {
    if (nulls[index] != 0) continue;
    std::copy_n(next, width, cells.data() + index * width);
    next += width;
  }
  return cells;
}

/// Writes only the entries in use: the others may be values of rows that an expiry is to erase.
void write_dictionary(ByteWriter& out, const Column& column) {
  std::vector<std::string_view> entries;
  Ints new_codes(column.entry_count(), -1);
  const Ints codes = present<std::int64_t>(column, [&](std::size_t index) {
    const auto code = static_cast<std::size_t>(column.ints()[index]);
    if (new_codes[code] < 0) {
      new_codes[code] = std::ssize(entries);
      entries.push_back(column.entry(code));
    }
    return new_codes[code];
  });
  out.number(entries.size());
  write_strings(out, entries);
  write_ints(out, codes);
}

StoredForm form_of(const Column& column) {
  switch (column.encoding()) {
    case Encoding::kNull:
      return StoredForm::kNull;
    case Encoding::kBool:
      return StoredForm::kBool;
    case Encoding::kInt:
      return StoredForm::kInt;
    case Encoding::kFloat:
      return StoredForm::kFloat;
    case Encoding::kString:
      return column.has_dictionary() ? StoredForm::kDictionary : StoredForm::kString;
    case Encoding::kFloatVectors:
      return StoredForm::kFloatVectors;
    default:
      return StoredForm::kBoxed;
  }
}

void write_present(ByteWriter& out, const Column& column, StoredForm form) {
  switch (form) {
    case StoredForm::kBool:
      return write_ints(out, present<std::int64_t>(column, [&](std::size_t at) { return column.bool_at(at) ? 1 : 0; }));
    case StoredForm::kInt:
      out.byte(static_cast<std::uint8_t>(std::ranges::find(kIntKinds, column.int_kind()) - kIntKinds.begin()));
      return write_ints(out, present<std::int64_t>(column, [&](std::size_t at) { return column.ints()[at]; }));
    case StoredForm::kFloat:
      return write_array<double>(out, present<double>(column, [&](std::size_t at) { return column.floats()[at]; }));
    case StoredForm::kString:
      return write_strings(out,
                           present<std::string_view>(column, [&](std::size_t at) { return column.string_at(at); }));
    case StoredForm::kDictionary:
      return write_dictionary(out, column);
    case StoredForm::kFloatVectors:
      out.number(column.dimension());
      for (std::size_t index = 0; index < column.size(); ++index) {
        if (!column.is_null(index)) write_array(out, column.float_vector_at(index));
      }
      return;
    default:
      for (std::size_t index = 0; index < column.size(); ++index) {
        if (!column.is_null(index)) write_value(out, column.boxed_at(index));
      }
  }
}

Column read_present(ByteReader& in, StoredForm form, std::size_t count, const Nulls& nulls) {
  const std::uint8_t* mask = nulls.empty() ? nullptr : nulls.data();
  switch (form) {
    case StoredForm::kBool: {
      const Ints values = with_gaps(read_ints(in, count), nulls);
      return Column::from_bools(std::vector<std::uint8_t>(values.begin(), values.end()), mask);
    }
    case StoredForm::kInt: {
      const ValueKind kind = kIntKinds[in.number_up_to(kIntKinds.size() - 1)];
      return Column::from_ints(with_gaps(read_ints(in, count), nulls), mask, kind);
    }
    case StoredForm::kFloat:
      return Column::from_floats(with_gaps(read_array<double>(in, count), nulls), mask);
    case StoredForm::kString:
      return Column::from_strings(with_gaps(read_strings(in, count), nulls), mask);
    case StoredForm::kDictionary: {
      const std::vector<std::string_view> entries = read_strings(in, in.number_up_to(count));
      return Column::from_dictionary(entries, with_gaps(read_ints(in, count), nulls), mask);
    }
    case StoredForm::kFloatVectors: {
      const std::size_t dimension = in.count();
      require_valid(dimension > 0 && nulls.size() * dimension <= UINT32_MAX, "vectors of an impossible length");
      return Column::from_float_vectors(with_gaps(read_array<float>(in, count * dimension), nulls, dimension),
                                        dimension, mask);
    }
    default: {
      List values;
      while (values.size() < count) values.push_back(read_value(in));
      return Column::from_values(with_gaps(std::move(values), nulls));
    }
  }
}

}  // namespace

void write_column(ByteWriter& out, const Column& column) {
  if (column.size() > kMaxCodedCells) fail_internal("a column is too long for a log entry");
  const StoredForm form = form_of(column);
  out.byte(static_cast<std::uint8_t>(form));
  out.number(column.size());
  if (form == StoredForm::kNull) return;
  out.flag(column.null_count() != 0);
  if (column.null_count() != 0) {
    Ints nulls(column.size());
    for (std::size_t index = 0; index < nulls.size(); ++index) nulls[index] = column.is_null(index) ? 1 : 0;
    write_ints(out, nulls);
  }
  write_present(out, column, form);
}

Column read_column(ByteReader& in) {
  const StoredForm form = in.choice(StoredForm::kBoxed);
  const std::size_t size = in.number_up_to(kMaxCodedCells);
  if (form == StoredForm::kNull) return Column::all_null(size);
  if (!in.flag()) return read_present(in, form, size, {});
  const Ints flags = read_ints(in, size);
  const Nulls nulls(flags.begin(), flags.end());
  return read_present(in, form, static_cast<std::size_t>(std::ranges::count(nulls, 0)), nulls);
}

}  // namespace anabranch

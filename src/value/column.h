#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/value.h"
#include "base/buffer.h"
#include "value/vector.h"

namespace anabranch {

/// Integers as their distance from the smallest, in 0, 1, 2, 4 or 8 bytes each.
class PackedInts {
 public:
  PackedInts() = default;
  /// Values whose `nulls` byte is set are ignored. `nulls` may be nullptr.
  explicit PackedInts(std::span<const std::int64_t> values, const std::uint8_t* nulls = nullptr);
  explicit PackedInts(std::span<const std::uint32_t> values);

  std::int64_t operator[](std::size_t index) const {
    // One unaligned load and a mask serve every width without a branch; the bytes are padded for it.
    std::uint64_t word = 0;
    __builtin_memcpy(&word, bytes_.data() + index * width_, sizeof word);
    return static_cast<std::int64_t>(static_cast<std::uint64_t>(base_) + (word & mask_));
  }
  void unpack(std::size_t begin, std::size_t count, std::int64_t* out) const;
  /// For values that fit, such as rows and dictionary codes.
  void unpack(std::size_t begin, std::size_t count, std::uint32_t* out) const;
  /// Those at the nodes' rows, where the first is at `first_row`.
  void gather(std::span<const NodeRef> nodes, std::uint32_t first_row, std::int64_t* out) const;
  void gather(std::span<const NodeRef> nodes, std::uint32_t first_row, std::uint32_t* out) const;
  /// The bytes that each takes.
  std::size_t width() const { return width_; }
  const void* address_of(std::size_t index) const { return bytes_.data() + index * width_; }
  std::size_t bytes() const { return bytes_.size(); }

 private:
  friend class Column;
  std::int64_t base_ = 0;
  std::uint64_t mask_ = 0;
  std::size_t width_ = 0;
  Buffer<std::uint8_t> bytes_;
};

enum class Encoding : std::uint8_t {
  kNull,          ///< Every cell is null.
  kBool,          ///< A bitmap.
  kInt,           ///< Packed integers; see int_kind().
  kFloat,         ///< Doubles.
  kString,        ///< Offsets into characters, through a dictionary when values repeat.
  kFloatVectors,  ///< Lists of one length, of 32-bit floats.
  kBoxed,         ///< Values: every other kind, and mixtures.
};

/// Cell `row` of column `source`; a source of kNoIndex is a null.
struct CellPick {
  std::uint32_t source;
  std::uint32_t row;
};

/// An immutable sequence of values at rest, in the most compact encoding that holds them exactly.
/// It describes itself, so declared and schemaless properties share it. In the makers, `nulls` is a byte for each
/// cell, or nullptr.
class Column {
 public:
  Column() = default;
  static Column all_null(std::size_t size);
  static Column from_bools(std::span<const std::uint8_t> values, const std::uint8_t* nulls = nullptr);
  static Column from_ints(std::span<const std::int64_t> values, const std::uint8_t* nulls = nullptr,
                          ValueKind kind = ValueKind::kInt);
  static Column from_rows(std::span<const std::uint32_t> values);
  static Column from_floats(std::span<const double> values, const std::uint8_t* nulls = nullptr);
  static Column from_strings(std::span<const std::string_view> values, const std::uint8_t* nulls = nullptr);
  static Column from_dictionary(std::span<const std::string_view> dictionary, std::span<const std::int64_t> codes,
                                const std::uint8_t* nulls = nullptr);
  static Column from_float_vectors(std::span<const float> values, std::size_t dimension,
                                   const std::uint8_t* nulls = nullptr);
  static Column from_values(std::span<const Value> values);
  static Column from_vector(const Vector& vector);
  /// Cells picked from several columns: how batches are sorted, runs merged and chunks patched.
  static Column gather(std::span<const Column* const> sources, std::span<const CellPick> picks);

  std::size_t size() const { return size_; }
  Encoding encoding() const { return encoding_; }
  std::size_t null_count() const { return null_count_; }
  bool is_null(std::size_t index) const {
    return null_count_ != 0 && (encoding_ == Encoding::kNull || bit(nulls_, index));
  }
  Value get(std::size_t index) const;
  /// Whether two cells are the same, as Value's == has it.
  bool same_cell(std::size_t index, const Column& other, std::size_t other_index) const;
  /// Its strings point into this column: the caller gives it an owner.
  Vector to_vector(std::size_t begin, std::size_t count) const;
  std::size_t bytes() const;

  /// The column as it lies in memory, for a temporary file that only this process reads. Not for kBoxed.
  void append_image(std::string& out) const;
  /// Takes one image off the front.
  static Column from_image(std::string_view& in);

  // Each of these requires its encoding. A null cell reads as some harmless value.
  bool bool_at(std::size_t index) const { return bit(bools_, index); }
  /// kInt; kDate in days; kLocalTime in nanoseconds; kLocalDateTime, or kDateTime in UTC, in microseconds.
  ValueKind int_kind() const { return int_kind_; }
  /// The integers, or a dictionary's codes.
  const PackedInts& ints() const { return ints_; }
  const double* floats() const { return floats_.data(); }
  std::string_view string_at(std::size_t index) const {
    return entry(has_dictionary_ ? static_cast<std::size_t>(ints_[index]) : index);
  }
  bool has_dictionary() const { return has_dictionary_; }
  std::size_t entry_count() const { return offsets_.size() - 1; }
  std::string_view entry(std::size_t code) const {
    return {characters_.data() + offsets_[code], offsets_[code + 1] - offsets_[code]};
  }
  std::size_t dimension() const { return dimension_; }
  std::span<const float> float_vector_at(std::size_t index) const {
    return {vectors_.data() + index * dimension_, dimension_};
  }
  /// What reading a number or a string touches first, for a prefetch. Null for other cells.
  const void* address_of(std::size_t index) const {
    if (encoding_ == Encoding::kInt || has_dictionary_) return ints_.address_of(index);
    if (encoding_ == Encoding::kFloat) return floats_.data() + index;
    return encoding_ == Encoding::kString ? offsets_.data() + index : nullptr;
  }
  const Value& boxed_at(std::size_t index) const { return boxed_[index]; }

 private:
  static bool bit(const std::vector<std::uint64_t>& bits, std::size_t index) {
    return ((bits[index / 64] >> (index % 64)) & 1U) != 0;
  }
  Column(Encoding encoding, std::size_t size, const std::uint8_t* nulls);
  void set_entries(std::span<const std::string_view> entries, const std::uint8_t* nulls);
  template <class Self, class Visit>
  static void visit_plain_members(Self& column, Visit visit);

  Encoding encoding_ = Encoding::kNull;
  ValueKind int_kind_ = ValueKind::kInt;
  bool has_dictionary_ = false;
  std::size_t size_ = 0;
  std::size_t null_count_ = 0;
  PackedInts ints_;
  Buffer<std::uint32_t> offsets_;
  Buffer<char> characters_;
  Buffer<double> floats_;
  std::vector<std::uint64_t> nulls_;
  std::vector<std::uint64_t> bools_;
  std::size_t dimension_ = 0;
  Buffer<float> vectors_;
  std::vector<Value> boxed_;
  std::size_t boxed_heap_bytes_ = 0;  // Added up once, since every query that reads the column asks for its size.
};

using ColumnPtr = std::shared_ptr<const Column>;

inline ColumnPtr share(Column column) { return std::make_shared<const Column>(std::move(column)); }

}  // namespace anabranch

#include "cypher/execute/code_memo.h"

#include <algorithm>
#include <bit>
#include <optional>
#include <utility>

#include "base/simd.h"

namespace anabranch::cypher {
namespace {

// The spaces of dictionaries count up from 1, and never come near these.
constexpr std::uint64_t kIntegerSpace = ~std::uint64_t{0};
constexpr std::uint64_t kFirstNodeSpace = std::uint64_t{1} << 63U;
constexpr unsigned kMostPlaceBits = 24;
constexpr std::uint64_t kLargestCode = (std::uint64_t{1} << kMostPlaceBits) - 1;
constexpr std::size_t kFewestCodedRows = 64;
/// The array grows only once it has been missed by a row for every so many of its places.
constexpr std::size_t kPlacesPerMissedRow = 16;

/// Copies the low 32 bits of each word from bit `shift` on. Returns the bits in which any word differs from `common`.
ANABRANCH_SIMD std::uint64_t narrow_words(const std::byte* words, std::size_t count, unsigned shift,
                                          std::uint64_t common, std::uint32_t* __restrict out) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < count; ++i) {
    std::uint64_t word = 0;
    __builtin_memcpy(&word, words + i * sizeof word, sizeof word);
    bits |= word ^ common;
    out[i] = static_cast<std::uint32_t>(word >> shift);
  }
  return bits;
}

std::optional<ValueCodes> own_codes(const Vector& values) {
  const bool is_node = values.kind() == VectorKind::kNode;
  if ((!is_node && values.kind() != VectorKind::kInt) || values.nulls() != nullptr || values.is_null(0))
    return std::nullopt;
  // In a node's word, the table is the low half and the row the high one.
  const std::uint64_t table = is_node ? values.data<NodeRef>()[0].table : 0;
  const unsigned shift = is_node ? 32 : 0;
  ValueCodes codes{.space = is_node ? kFirstNodeSpace + table : kIntegerSpace};
  codes.each.resize(values.size());
  const std::uint64_t bits = narrow_words(values.data<std::byte>(), values.size(), shift, table, codes.each.data());
  if ((bits & ~(kLargestCode << shift)) != 0) return std::nullopt;
  codes.limit = static_cast<std::uint32_t>(std::bit_ceil((bits >> shift) + 1));
  return codes;
}

ANABRANCH_SIMD void append_bits(std::span<std::uint32_t> places, const std::uint32_t* __restrict codes, unsigned bits) {
  for (std::uint32_t& place : places) place = (place << bits) | *codes++;
}

/// False if some may not be remembered.
bool recall(const std::uint32_t* numbers, std::span<const std::uint32_t> places, std::uint32_t* __restrict out) {
  // The top bit stands for kNoIndex. A number that has it too only costs a second look.
  std::uint32_t all_bits = 0;
  for (const std::uint32_t place : places) {
    const std::uint32_t number = numbers[place];
    *out++ = number;
    all_bits |= number;
  }
  return all_bits >> 31U == 0;
}

}  // namespace

bool CodeMemo::makes_room_for(std::vector<Field> fields, std::size_t rows) {
  if (fields == fields_) return true;
  unsigned bits = 0;
  for (const Field& field : fields) bits += field.bits;
  if (bits > kMostPlaceBits) return false;
  const bool only_widens = !fields_.empty() && fields[0].space == fields_[0].space &&
                           std::equal(fields.begin() + 1, fields.end(), fields_.begin() + 1);
  const std::size_t known = only_widens ? numbers_.size() : 0;
  const std::size_t size = std::size_t{1} << bits;
  rows_without_room_ += rows;
  if (rows_without_room_ * kPlacesPerMissedRow < size - known) return false;
  has_forgotten_ = !only_widens;
  numbers_.resize(known);
  numbers_.resize(size, kNoIndex);
  fields_ = std::move(fields);
  rows_without_room_ = 0;
  return true;
}

std::optional<Indexes> CodeMemo::places_of(std::span<const VectorPtr> columns) {
  std::vector<Field> fields;
  Indexes places;
  for (const VectorPtr& values : columns) {
    std::optional<ValueCodes> own = values->codes() == nullptr ? own_codes(*values) : std::nullopt;
    const ValueCodes* codes = own ? &*own : values->codes();
    if (codes == nullptr) return std::nullopt;
    const Field before = fields_.empty() ? Field{} : fields_[fields.size()];
    const auto bits = static_cast<unsigned>(std::bit_width(codes->limit - 1));
    fields.push_back({codes->space, codes->space == before.space ? std::max(bits, before.bits) : bits});
    if (places.empty()) {
      places = own ? std::move(own->each) : Indexes(codes->each);
    } else {
      append_bits(places, codes->each.data(), fields.back().bits);
    }
  }
  return makes_room_for(std::move(fields), places.size()) ? std::optional(std::move(places)) : std::nullopt;
}

Indexes CodeMemo::numbers(std::span<const VectorPtr> columns, const Numbering& number) {
  const auto size = static_cast<std::uint32_t>(columns[0]->size());
  const std::optional<Indexes> places =
      size == 0 || (size < kFewestCodedRows && fields_.empty()) ? std::nullopt : places_of(columns);
  if (!places) return number(columns, false);
  Indexes found(size);
  if (recall(numbers_.data(), *places, found.data())) return found;

  // Only the first row of each new tuple is numbered. Until then its place holds a mark.
  constexpr std::uint32_t kAskedFor = kNoIndex - 1;
  Indexes unknown(size);
  std::size_t unknown_count = 0;
  for (std::uint32_t row = 0; row < size; ++row) {
    std::uint32_t& remembered = numbers_[(*places)[row]];
    unknown[unknown_count] = row;
    unknown_count += remembered == kNoIndex ? 1 : 0;
    remembered = std::min(remembered, kAskedFor);
  }
  unknown.resize(unknown_count);
  std::vector<VectorPtr> tuples;
  for (const VectorPtr& values : columns) {
    tuples.push_back(unknown_count == size ? values : share(values->take(unknown)));
  }
  const Indexes fresh = number(tuples, !std::exchange(has_forgotten_, false));
  for (std::size_t i = 0; i < unknown_count; ++i) numbers_[(*places)[unknown[i]]] = fresh[i];
  recall(numbers_.data(), *places, found.data());
  return found;
}

}  // namespace anabranch::cypher

#include "cypher/execute/code_memo.h"

#include <algorithm>
#include <bit>
#include <optional>

#include "base/simd.h"

namespace anabranch::cypher {
namespace {

// The spaces of dictionaries count up from 1, and never come near these.
constexpr std::uint64_t kIntegerSpace = ~std::uint64_t{0};
constexpr std::uint64_t kFirstNodeSpace = std::uint64_t{1} << 63U;
constexpr std::uint64_t kLargestCode = (std::uint64_t{1} << 24U) - 1;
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
  if ((!is_node && values.kind() != VectorKind::kInt) || values.nulls() != nullptr) return std::nullopt;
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

}  // namespace

bool CodeMemo::makes_room_for(const ValueCodes& codes) {
  if (codes.space == space_ && codes.limit <= numbers_.size()) return true;
  rows_without_room_ += codes.each.size();
  const std::size_t known = codes.space == space_ ? numbers_.size() : 0;
  if (rows_without_room_ * kPlacesPerMissedRow < codes.limit - known) return false;
  numbers_.resize(known);
  numbers_.resize(codes.limit, kNoIndex);
  space_ = codes.space;
  rows_without_room_ = 0;
  return true;
}

Indexes CodeMemo::numbers(const VectorPtr& values, const Numbering& number) {
  if (values->size() < kFewestCodedRows) return number(values);
  const std::optional<ValueCodes> own = values->codes() == nullptr ? own_codes(*values) : std::nullopt;
  const ValueCodes* codes = own ? &*own : values->codes();
  if (codes == nullptr || !makes_room_for(*codes)) return number(values);

  const auto size = static_cast<std::uint32_t>(values->size());
  Indexes found(size);
  Indexes unknown(size);
  std::size_t unknown_count = 0;
  const std::uint32_t* remembered = numbers_.data();
  const std::uint32_t* __restrict code = codes->each.data();
  for (std::uint32_t row = 0; row < size; ++row) found[row] = remembered[code[row]];
  if (std::ranges::max(found) != kNoIndex) return found;
  for (std::uint32_t row = 0; row < size; ++row) {
    unknown[unknown_count] = row;
    unknown_count += found[row] == kNoIndex ? 1 : 0;
  }
  unknown.resize(unknown_count);
  const Indexes fresh = number(unknown_count == size ? values : share(values->take(unknown)));
  for (std::size_t i = 0; i < unknown_count; ++i) numbers_[codes->each[unknown[i]]] = found[unknown[i]] = fresh[i];
  return found;
}

}  // namespace anabranch::cypher

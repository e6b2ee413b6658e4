#include "cypher/execute/kernels.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>
#include <limits>
#include <optional>

#include "base/simd.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/short_text.h"
#include "value/arithmetic.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

using Int = std::int64_t;
using Text = std::string_view;

std::size_t result_size(const Vector& left, const Vector& right) { return std::max(left.size(), right.size()); }

/// out[i] = op(left[i], right[i]), with a loop for each way in which the operands can be compact.
template <class In, class Out, class Op>
[[gnu::always_inline]] inline void zip(const Vector& left, const Vector& right, Out* __restrict out, Op op) {
  const In* a = left.data<In>();
  const In* b = right.data<In>();
  const std::size_t size = result_size(left, right);
  if (right.size() == 1) {
    const In constant = b[0];
    for (std::size_t i = 0; i < size; ++i) out[i] = static_cast<Out>(op(a[i], constant));
  } else if (left.size() == 1) {
    const In constant = a[0];
    for (std::size_t i = 0; i < size; ++i) out[i] = static_cast<Out>(op(constant, b[i]));
  } else {
    for (std::size_t i = 0; i < size; ++i) out[i] = static_cast<Out>(op(a[i], b[i]));
  }
}

template <class In>
[[gnu::always_inline]] inline void compare_as(ExprKind kind, const Vector& left, const Vector& right,
                                              std::uint8_t* out) {
  switch (kind) {
    case ExprKind::kEqual:
      return zip<In>(left, right, out, std::equal_to<>());
    case ExprKind::kNotEqual:
      return zip<In>(left, right, out, std::not_equal_to<>());
    case ExprKind::kLess:
      return zip<In>(left, right, out, std::less<>());
    case ExprKind::kLessOrEqual:
      return zip<In>(left, right, out, std::less_equal<>());
    case ExprKind::kGreater:
      return zip<In>(left, right, out, std::greater<>());
    default:
      return zip<In>(left, right, out, std::greater_equal<>());
  }
}

ANABRANCH_SIMD void compare_numbers(ExprKind kind, const Vector& left, const Vector& right, std::uint8_t* out) {
  if (left.kind() == VectorKind::kInt) {
    compare_as<Int>(kind, left, right, out);
  } else {
    compare_as<double>(kind, left, right, out);
  }
}

ANABRANCH_SIMD void compare_codes(std::span<const std::uint32_t> left, const std::uint32_t* right, bool wanted,
                                  std::uint8_t* __restrict out) {
  for (const std::uint32_t code : left) *out++ = (code == *right++) == wanted ? 1 : 0;
}

void compare_strings(ExprKind kind, const Vector& left, const Vector& right, std::uint8_t* out) {
  if (kind == ExprKind::kEqual || kind == ExprKind::kNotEqual) {
    const bool wanted = kind == ExprKind::kEqual;
    const ValueCodes* first = left.codes();
    const ValueCodes* second = right.codes();
    if (first != nullptr && second != nullptr && first->space == second->space && left.size() == right.size()) {
      return compare_codes(first->each, second->each.data(), wanted, out);
    }
    return zip<Text>(left, right, out, [wanted](Text a, Text b) { return is_same_text(a, b) == wanted; });
  }
  // a <= b is not b < a, and so on.
  const bool is_negated = kind == ExprKind::kLessOrEqual || kind == ExprKind::kGreaterOrEqual;
  const bool is_swapped = kind == ExprKind::kGreater || kind == ExprKind::kLessOrEqual;
  zip<Text>(is_swapped ? right : left, is_swapped ? left : right, out,
            [is_negated](Text a, Text b) { return (compare_text(a, b) < 0) != is_negated; });
}

void add_nulls(const Vector& operand, Vector& result) {
  const bool is_in_place = operand.kind() == VectorKind::kNode || operand.kind() == VectorKind::kEdge;
  if (operand.size() == 1) {
    if (operand.is_null(0)) std::fill_n(result.mutable_nulls(), result.size(), 1);
  } else if (is_in_place) {
    for (std::size_t i = 0; i < operand.size(); ++i) {
      if (operand.is_null(i)) result.mutable_nulls()[i] = 1;
    }
  } else if (const std::uint8_t* nulls = operand.nulls()) {
    std::uint8_t* out = result.mutable_nulls();
    for (std::size_t i = 0; i < operand.size(); ++i) out[i] |= nulls[i];
  }
}

bool is_comparison(ExprKind kind) { return kind <= ExprKind::kGreaterOrEqual; }
bool is_arithmetic(ExprKind kind) { return kind >= ExprKind::kAdd && kind <= ExprKind::kPower; }

bool test_typed(ExprKind kind, const Vector& left, const Vector& right, std::uint8_t* out) {
  const bool is_equality = kind == ExprKind::kEqual || kind == ExprKind::kNotEqual;
  const bool wanted = kind == ExprKind::kEqual;
  const auto same = [wanted](const auto& a, const auto& b) { return (a == b) == wanted; };
  if (left.kind() == VectorKind::kString) {
    if (is_comparison(kind)) compare_strings(kind, left, right, out);
    if (kind == ExprKind::kStartsWith) zip<Text>(left, right, out, [](Text a, Text b) { return a.starts_with(b); });
    if (kind == ExprKind::kEndsWith) zip<Text>(left, right, out, [](Text a, Text b) { return a.ends_with(b); });
    if (kind == ExprKind::kContains)
      zip<Text>(left, right, out, [](Text a, Text b) { return a.find(b) != Text::npos; });
    if (kind != ExprKind::kMatches) return true;
    // A null's slot may hold any text, which need not be a valid pattern.
    if (right.nulls() == nullptr) zip<Text>(left, right, out, matches_regex);
    return right.nulls() == nullptr;
  }
  if (is_comparison(kind) && (left.kind() == VectorKind::kInt || left.kind() == VectorKind::kFloat)) {
    compare_numbers(kind, left, right, out);
    return true;
  }
  if (is_equality && left.kind() == VectorKind::kBool) zip<std::uint8_t>(left, right, out, same);
  if (is_equality && left.kind() == VectorKind::kNode) zip<NodeRef>(left, right, out, same);
  if (is_equality && left.kind() == VectorKind::kEdge) zip<EdgeRef>(left, right, out, same);
  return is_equality;
}

/// False on an overflow, which shows in the signs. Without __builtin_add_overflow, the loop can be vectorised.
template <bool kSubtracts>
ANABRANCH_SIMD bool add_ints(const Vector& left, const Vector& right, Int* out) {
  Int wrong_signs = 0;
  zip<Int>(left, right, out, [&](Int a, Int b) {
    const auto first = static_cast<std::uint64_t>(a);
    const auto second = static_cast<std::uint64_t>(b);
    const auto result = static_cast<Int>(kSubtracts ? first - second : first + second);
    wrong_signs |= (a ^ result) & (kSubtracts ? a ^ b : b ^ result);
    return result;
  });
  return wrong_signs >= 0;
}

/// False on an overflow or a division by zero, which the boxed path then reports, unless it was in a null's slot.
bool compute_ints(ExprKind kind, const Vector& left, const Vector& right, Int* out) {
  bool failed = false;
  const auto checked = [&](auto overflows) {
    zip<Int>(left, right, out, [&](Int a, Int b) {
      Int result = 0;
      failed |= overflows(a, b, &result);
      return result;
    });
    return !failed;
  };
  const auto is_unsafe = [](Int a, Int b) { return b == 0 || (b == -1 && a == std::numeric_limits<Int>::min()); };
  switch (kind) {
    case ExprKind::kAdd:
      return add_ints<false>(left, right, out);
    case ExprKind::kSubtract:
      return add_ints<true>(left, right, out);
    case ExprKind::kMultiply:
      return checked([](Int a, Int b, Int* result) { return __builtin_mul_overflow(a, b, result); });
    case ExprKind::kDivide:
    case ExprKind::kModulo:
      return checked([&](Int a, Int b, Int* result) {
        if (is_unsafe(a, b)) return true;
        *result = kind == ExprKind::kDivide ? a / b : a % b;
        return false;
      });
    default:
      return false;
  }
}

ANABRANCH_SIMD bool compute_floats(ExprKind kind, const Vector& left, const Vector& right, double* out) {
  if (kind == ExprKind::kAdd) zip<double>(left, right, out, std::plus<>());
  if (kind == ExprKind::kSubtract) zip<double>(left, right, out, std::minus<>());
  if (kind == ExprKind::kMultiply) zip<double>(left, right, out, std::multiplies<>());
  if (kind == ExprKind::kDivide) zip<double>(left, right, out, std::divides<>());
  return kind <= ExprKind::kDivide;
}

/// Null where there is no loop for these operands.
VectorPtr apply_typed(ExprKind kind, const Vector& left, const Vector& right) {
  if (left.kind() != right.kind() || left.kind() == VectorKind::kBoxed) return nullptr;
  Vector result(is_arithmetic(kind) ? left.kind() : VectorKind::kBool, result_size(left, right));
  bool is_done = false;
  if (!is_arithmetic(kind)) {
    is_done = test_typed(kind, left, right, result.data<std::uint8_t>());
  } else if (left.kind() == VectorKind::kInt) {
    is_done = compute_ints(kind, left, right, result.data<Int>());
  } else if (left.kind() == VectorKind::kFloat) {
    is_done = compute_floats(kind, left, right, result.data<double>());
  }
  if (!is_done) return nullptr;
  add_nulls(left, result);
  add_nulls(right, result);
  return share(std::move(result));
}

/// Nullopt if a comparison could tell an integer from the float nearest to it.
std::optional<Vector> as_floats(ExprKind kind, const Vector& ints) {
  constexpr Int kLargestExact = Int{1} << 53U;
  const auto is_exact = [](Int value) { return value >= -kLargestExact && value <= kLargestExact; };
  if (!is_arithmetic(kind) && !std::ranges::all_of(ints.span<Int>(), is_exact)) return std::nullopt;
  Vector floats(VectorKind::kFloat, ints.size());
  std::ranges::transform(ints.span<Int>(), floats.data<double>(), [](Int value) { return static_cast<double>(value); });
  add_nulls(ints, floats);
  return floats;
}

Value compare_values(ExprKind kind, const Value& left, const Value& right) {
  if (kind == ExprKind::kEqual || kind == ExprKind::kNotEqual) {
    const std::optional<bool> equal = equals(left, right);
    return equal ? Value(*equal == (kind == ExprKind::kEqual)) : Value();
  }
  switch (compare(left, right)) {
    case Comparison::kLess:
      return kind == ExprKind::kLess || kind == ExprKind::kLessOrEqual;
    case Comparison::kEqual:
      return kind == ExprKind::kLessOrEqual || kind == ExprKind::kGreaterOrEqual;
    case Comparison::kGreater:
      return kind == ExprKind::kGreater || kind == ExprKind::kGreaterOrEqual;
    case Comparison::kUnordered:
      return false;
    default:
      return {};
  }
}

Value apply_boxed(ExprKind kind, const Value& left, const Value& right) {
  static constexpr std::array kArithmetic{add, subtract, multiply, divide, modulo, power};
  if (is_comparison(kind)) return compare_values(kind, left, right);
  if (is_arithmetic(kind)) {
    return kArithmetic.at(static_cast<std::size_t>(kind) - static_cast<std::size_t>(ExprKind::kAdd))(left, right);
  }
  if (!left.is(ValueKind::kString) || !right.is(ValueKind::kString)) return {};
  const Text text = left.as_string();
  const Text part = right.as_string();
  if (kind == ExprKind::kStartsWith) return text.starts_with(part);
  if (kind == ExprKind::kEndsWith) return text.ends_with(part);
  return kind == ExprKind::kContains ? text.find(part) != Text::npos : matches_regex(text, part);
}

/// For each byte, the positions of its set bits, and then padding.
constexpr auto kSetBits = [] {
  std::array<std::array<std::uint32_t, 8>, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    for (std::uint32_t bit = 0, count = 0; bit < 8; ++bit) {
      if (((byte >> bit) & 1U) != 0) table[byte][count++] = bit;
    }
  }
  return table;
}();

/// Eight flags at a time, and without a branch on them, since they are as good as random.
ANABRANCH_SIMD std::size_t list_true(const std::uint8_t* truth, const std::uint8_t* nulls, std::uint32_t size,
                                     std::uint32_t* out) {
  using Eight [[gnu::vector_size(32)]] = std::uint32_t;
  std::size_t count = 0;
  std::uint32_t i = 0;
  for (; i + 8 <= size; i += 8) {
    std::uint64_t flags = 0;
    std::uint64_t masked = 0;
    std::memcpy(&flags, truth + i, sizeof flags);
    if (nulls != nullptr) std::memcpy(&masked, nulls + i, sizeof masked);
    flags &= ~masked;
    // One product gathers the low bit of each byte into the top byte, and the other adds them up there.
    Eight positions;
    std::memcpy(&positions, kSetBits[(flags * 0x0102040810204080ULL) >> 56U].data(), sizeof positions);
    positions += i;
    std::memcpy(out + count, &positions, sizeof positions);
    count += (flags * 0x0101010101010101ULL) >> 56U;
  }
  for (; i < size; ++i) {
    out[count] = i;
    count += truth[i] != 0 && (nulls == nullptr || nulls[i] == 0) ? 1 : 0;
  }
  return count;
}

}  // namespace

bool has_long_strings(const Vector& values) {
  constexpr std::size_t kLongBytes = 4096;
  constexpr std::size_t kStride = 64;
  if (values.kind() != VectorKind::kString) return false;
  for (std::size_t i = 0; i < values.size(); i += kStride) {
    if (values.data<Text>()[i].size() > kLongBytes) return true;
  }
  return false;
}

VectorPtr apply_operator(ExprKind kind, const Vector& left, const Vector& right) {
  VectorPtr result;
  if (left.kind() == VectorKind::kInt && right.kind() == VectorKind::kFloat) {
    if (const auto floats = as_floats(kind, left)) result = apply_typed(kind, *floats, right);
  } else if (left.kind() == VectorKind::kFloat && right.kind() == VectorKind::kInt) {
    if (const auto floats = as_floats(kind, right)) result = apply_typed(kind, left, *floats);
  } else if (!has_long_strings(left)) {
    result = apply_typed(kind, left, right);
  }
  if (result) return result;
  return map_values(result_size(left, right),
                    [&](std::size_t row) { return apply_boxed(kind, value_at(left, row), value_at(right, row)); });
}

Vector test_null(const Vector& values) {
  Vector result(VectorKind::kBool, values.size());
  auto* out = result.data<std::uint8_t>();
  for (std::size_t i = 0; i < values.size(); ++i) out[i] = values.is_null(i) ? 1 : 0;
  return result;
}

Vector logical_not(const Vector& values) {
  Vector result(VectorKind::kBool, values.size());
  auto* __restrict out = result.data<std::uint8_t>();
  for (const std::uint8_t value : values.span<std::uint8_t>()) *out++ = value ^ 1U;
  add_nulls(values, result);
  return result;
}

Indexes true_positions(const Vector& values) {
  Indexes positions(values.size());
  positions.resize(list_true(values.data<std::uint8_t>(), values.nulls(), static_cast<std::uint32_t>(values.size()),
                             positions.data()));
  return positions;
}

}  // namespace anabranch::cypher

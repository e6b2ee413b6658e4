#include "value/arithmetic.h"

#include <cmath>
#include <limits>

#include "base/fail.h"
#include "value/decimal.h"
#include "value/temporal.h"
#include "value/text.h"

namespace anabranch {
namespace {

/// One use of a binary operator, with the errors that it can end in.
struct Operation {
  const Value& left;
  char symbol;
  const Value& right;

  bool has_null() const { return left.is_null() || right.is_null(); }
  bool both(ValueKind kind) const { return left.is(kind) && right.is(kind); }
  bool both_numbers() const { return left.is_number() && right.is_number(); }
  bool has_float() const { return left.is(ValueKind::kFloat) || right.is(ValueKind::kFloat); }
  std::string text() const { return fmt::format("{} {} {}", brief(left), symbol, brief(right)); }

  [[noreturn]] void fail_types(std::string_view remedy = "convert one side, as with toInteger() or toString()") const {
    fail_query("TypeError", "InvalidArgumentType",
               fmt::format("cannot compute {}: {} does not take {} and {}; {}", text(), symbol, kind_name(left.kind()),
                           kind_name(right.kind()), remedy));
  }

  Value integer(bool has_overflowed, const std::int64_t& result) const {
    if (!has_overflowed) return result;
    fail_query("ArithmeticError", "IntegerOverflow",
               fmt::format("{} overflows a 64-bit integer; use toFloat() for an approximate result", text()));
  }

  template <class T>
  Value in_range(std::optional<T> result) const {
    if (result) return std::move(*result);
    fail_query("ArithmeticError", "NumberOutOfRange", fmt::format("the result of {} is out of range", text()));
  }

  void require_divisor() const {
    if (right.as_number() != 0) return;
    fail_query("ArithmeticError", "DivisionByZero",
               fmt::format("{} divides by zero; nullIf(divisor, 0) gives null instead", text()));
  }
};

bool is_moment(const Value& value) { return is_temporal(value.kind()) && !value.is(ValueKind::kDuration); }

bool joins_text(const Value& value) {
  return value.is(ValueKind::kString) || value.is_number() || value.is(ValueKind::kBool);
}

Value join_text(const Value& left, const Value& right) {
  std::string text = left.to_text();
  text += right.is(ValueKind::kString) ? right.as_string() : std::string_view(right.to_text());
  return text;
}

Value join_lists(const Value& left, const Value& right) {
  const auto items = [](const Value& side) {
    return side.is(ValueKind::kList) ? std::span(side.as_list()) : std::span(&side, 1);
  };
  List joined;
  joined.reserve(items(left).size() + items(right).size());
  for (const Value* side : {&left, &right}) joined.insert(joined.end(), items(*side).begin(), items(*side).end());
  return joined;
}

/// left + right * factor
std::optional<Duration> add_durations(const Duration& left, const Duration& right, __int128_t factor) {
  __int128_t nanos = 0;
  if (__builtin_mul_overflow(clock_nanos(right), factor, &nanos) || !fits_digits({nanos}, kMaxDecimalDigits)) {
    return std::nullopt;
  }
  return make_duration(left.months + right.months * factor, left.days + right.days * factor, clock_nanos(left) + nanos);
}

template <class Scale>
DurationSum scale_fields(const Duration& duration, const Scale& scale) {
  DurationSum sum;
  sum.add_months(scale(duration.months));
  sum.add_days(scale(duration.days));
  sum.add_nanos(scale(duration.seconds), kNanosPerSecond);
  sum.add_nanos(scale(duration.nanos));
  return sum;
}

std::optional<Duration> multiply_duration(const Duration& duration, const Value& factor) {
  if (factor.is(ValueKind::kInt)) return add_durations({}, duration, factor.as_int());
  const double real = factor.as_number();
  return scale_fields(duration, [real](std::int64_t field) { return static_cast<double>(field) * real; }).total();
}

std::optional<Duration> divide_duration(const Duration& duration, const Value& divisor) {
  if (divisor.is(ValueKind::kInt)) {
    return scale_fields(duration, [](std::int64_t field) { return field; }).total(divisor.as_int());
  }
  const double real = divisor.as_number();
  return scale_fields(duration, [real](std::int64_t field) { return static_cast<double>(field) / real; }).total();
}

Decimal negated(Decimal value) { return {-value.unscaled, value.scale}; }

}  // namespace

Value add(const Value& left, const Value& right) {
  const Operation sum{left, '+', right};
  if (std::int64_t result = 0; sum.both(ValueKind::kInt)) {
    return sum.integer(__builtin_add_overflow(left.as_int(), right.as_int(), &result), result);
  }
  if (sum.has_null()) return {};
  if (sum.both_numbers()) {
    if (sum.has_float()) return left.as_number() + right.as_number();
    return sum.in_range(add_decimals(to_decimal(left), to_decimal(right)));
  }
  if (left.is(ValueKind::kList) || right.is(ValueKind::kList)) return join_lists(left, right);
  if ((left.is(ValueKind::kString) && joins_text(right)) || (joins_text(left) && right.is(ValueKind::kString))) {
    return join_text(left, right);
  }
  if (sum.both(ValueKind::kDuration)) return sum.in_range(add_durations(left.as_duration(), right.as_duration(), 1));
  if (is_moment(left) && right.is(ValueKind::kDuration)) return sum.in_range(shift(left, right.as_duration()));
  if (left.is(ValueKind::kDuration) && is_moment(right)) return sum.in_range(shift(right, left.as_duration()));
  if (is_moment(left) && right.is_number()) sum.fail_types("add a duration, such as duration({days: 1})");
  sum.fail_types();
}

Value subtract(const Value& left, const Value& right) {
  const Operation difference{left, '-', right};
  if (std::int64_t result = 0; difference.both(ValueKind::kInt)) {
    return difference.integer(__builtin_sub_overflow(left.as_int(), right.as_int(), &result), result);
  }
  if (difference.has_null()) return {};
  if (difference.both_numbers()) {
    if (difference.has_float()) return left.as_number() - right.as_number();
    return difference.in_range(add_decimals(to_decimal(left), negated(to_decimal(right))));
  }
  if (difference.both(ValueKind::kDuration)) {
    return difference.in_range(add_durations(left.as_duration(), right.as_duration(), -1));
  }
  if (!is_moment(left)) difference.fail_types();
  if (!right.is(ValueKind::kDuration)) difference.fail_types("subtract a duration, or use duration.between()");
  const std::optional<Duration> back = add_durations({}, right.as_duration(), -1);
  return difference.in_range(back ? shift(left, *back) : std::nullopt);
}

Value multiply(const Value& left, const Value& right) {
  const Operation product{left, '*', right};
  if (std::int64_t result = 0; product.both(ValueKind::kInt)) {
    return product.integer(__builtin_mul_overflow(left.as_int(), right.as_int(), &result), result);
  }
  if (product.has_null()) return {};
  if (product.both_numbers()) {
    if (product.has_float()) return left.as_number() * right.as_number();
    return product.in_range(multiply_decimals(to_decimal(left), to_decimal(right)));
  }
  if (left.is(ValueKind::kDuration) && right.is_number()) {
    return product.in_range(multiply_duration(left.as_duration(), right));
  }
  if (left.is_number() && right.is(ValueKind::kDuration)) {
    return product.in_range(multiply_duration(right.as_duration(), left));
  }
  product.fail_types();
}

Value divide(const Value& left, const Value& right) {
  const Operation quotient{left, '/', right};
  if (quotient.has_null()) return {};
  if (!right.is_number() || !(left.is_number() || left.is(ValueKind::kDuration))) quotient.fail_types();
  if (!quotient.both_numbers() || !quotient.has_float()) quotient.require_divisor();
  if (left.is(ValueKind::kDuration)) return quotient.in_range(divide_duration(left.as_duration(), right));
  if (!quotient.both(ValueKind::kInt)) return left.as_number() / right.as_number();
  const bool overflows = left.as_int() == std::numeric_limits<std::int64_t>::min() && right.as_int() == -1;
  return quotient.integer(overflows, overflows ? 0 : left.as_int() / right.as_int());
}

Value modulo(const Value& left, const Value& right) {
  const Operation remainder{left, '%', right};
  if (remainder.has_null()) return {};
  if (!remainder.both_numbers()) remainder.fail_types();
  if (remainder.has_float()) return std::fmod(left.as_number(), right.as_number());
  remainder.require_divisor();
  if (remainder.both(ValueKind::kInt)) return right.as_int() == -1 ? 0 : left.as_int() % right.as_int();
  return remainder.in_range(modulo_decimals(to_decimal(left), to_decimal(right)));
}

Value power(const Value& left, const Value& right) {
  const Operation raised{left, '^', right};
  if (raised.has_null()) return {};
  if (!raised.both_numbers()) raised.fail_types();
  return std::pow(left.as_number(), right.as_number());
}

Value negate(const Value& operand) {
  if (operand.is(ValueKind::kFloat)) return -operand.as_float();
  if (operand.is(ValueKind::kDuration)) return subtract(Duration{}, operand);
  if (operand.is_null() || operand.is_number()) return subtract(0, operand);
  fail_query("TypeError", "InvalidArgumentType",
             fmt::format("cannot negate {}: - takes a number or a duration, not {}", brief(operand),
                         kind_name(operand.kind())));
}

}  // namespace anabranch

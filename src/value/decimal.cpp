#include "value/decimal.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "value/text.h"

namespace anabranch {
namespace {

constexpr auto kPowersOfTen = [] {
  std::array<__int128_t, kMaxDecimalDigits + 1> powers{1};
  for (std::size_t exponent = 1; exponent < powers.size(); ++exponent) powers[exponent] = powers[exponent - 1] * 10;
  return powers;
}();

__int128_t magnitude(__int128_t value) { return value < 0 ? -value : value; }

int sign(__int128_t value) { return (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0); }

std::optional<Decimal> checked(__int128_t unscaled, int scale) {
  const Decimal value{unscaled, scale};
  return fits_digits(value, kMaxDecimalDigits) ? std::optional(value) : std::nullopt;
}

/// `against_half` is how the dropped digits, which are not all zero, compare with half a unit.
bool rounds_away_from_zero(Rounding rounding, bool is_negative, bool is_odd, int against_half) {
  switch (rounding) {
    case Rounding::kUp:
      return true;
    case Rounding::kDown:
      return false;
    case Rounding::kCeiling:
      return !is_negative;
    case Rounding::kFloor:
      return is_negative;
    case Rounding::kHalfUp:
      return against_half >= 0;
    case Rounding::kHalfDown:
      return against_half > 0;
    case Rounding::kHalfEven:
      return against_half > 0 || (against_half == 0 && is_odd);
  }
  return false;
}

/// Reads any number with at most 38 significant digits, whatever its scale.
std::optional<Decimal> parse_digits(std::string_view text) {
  constexpr std::int64_t kMaxExponent = 1000;
  std::int64_t scale = 0;
  if (const std::size_t mark = text.find_first_of("eE"); mark != std::string_view::npos) {
    const std::optional<std::int64_t> exponent = parse_int(text.substr(mark + 1));
    if (!exponent || *exponent < -kMaxExponent || *exponent > kMaxExponent) return std::nullopt;
    scale = -*exponent;
    text = text.substr(0, mark);
  }
  const bool is_negative = text.starts_with('-');
  if (is_negative || text.starts_with('+')) text.remove_prefix(1);
  if (text.empty() || text == "." || std::cmp_greater(text.size(), kMaxExponent)) return std::nullopt;

  __int128_t unscaled = 0;
  bool is_past_point = false;
  for (std::size_t index = 0; index < text.size(); ++index) {
    if (text[index] == '.' && !std::exchange(is_past_point, true)) continue;
    if (!is_digit(text[index])) return std::nullopt;
    if (unscaled >= power_of_ten(kMaxDecimalDigits - 1)) {
      if (is_past_point && text.find_first_not_of('0', index) == std::string_view::npos) break;
      return std::nullopt;
    }
    unscaled = unscaled * 10 + (text[index] - '0');
    if (is_past_point) ++scale;
  }
  return Decimal{is_negative ? -unscaled : unscaled, static_cast<std::int32_t>(scale)};
}

}  // namespace

__int128_t power_of_ten(int exponent) { return kPowersOfTen.at(static_cast<std::size_t>(exponent)); }

bool fits_digits(const Decimal& value, int digits) {
  const __int128_t bound = power_of_ten(std::min(digits, kMaxDecimalDigits));
  return value.unscaled > -bound && value.unscaled < bound;
}

Decimal to_decimal(const Value& number) {
  return number.is(ValueKind::kInt) ? Decimal{number.as_int(), 0} : number.as_decimal();
}

double to_double(const Decimal& value) {
  // Both sides of the division are then exact, so its one rounding is the right one.
  if (value.scale >= 0 && value.scale <= 22 && fits_digits(value, 15)) {
    return static_cast<double>(value.unscaled) / static_cast<double>(power_of_ten(value.scale));
  }
  const std::string text = decimal_text({value.unscaled, 0}) + 'e' + std::to_string(-value.scale);
  return parse_float(text).value_or(sign(value.unscaled) * (value.scale < 0 ? HUGE_VAL : 0.0));
}

std::optional<std::int64_t> exact_int(const Decimal& value) {
  const __int128_t unit = power_of_ten(value.scale);
  const __int128_t whole = value.unscaled / unit;
  if (value.unscaled % unit != 0 || whole != static_cast<std::int64_t>(whole)) return std::nullopt;
  return static_cast<std::int64_t>(whole);
}

std::string decimal_text(const Decimal& value) {
  std::string text;
  __int128_t rest = magnitude(value.unscaled);
  for (int place = 0; rest != 0 || place <= value.scale; ++place, rest /= 10) {
    if (place == value.scale && place > 0) text += '.';
    text += static_cast<char>('0' + rest % 10);
  }
  if (value.unscaled < 0) text += '-';
  std::ranges::reverse(text);
  return text;
}

std::optional<Decimal> parse_decimal(std::string_view text) {
  const std::optional<Decimal> digits = parse_digits(text);
  if (!digits) return std::nullopt;
  const int scale = std::clamp(digits->scale, 0, kMaxDecimalDigits);
  const std::optional<Decimal> value = rescale(*digits, scale, Rounding::kDown);
  const std::optional<Decimal> rounded_up = rescale(*digits, scale, Rounding::kUp);
  return value && rounded_up && value->unscaled == rounded_up->unscaled ? value : std::nullopt;
}

Decimal shortest_digits(double value) {
  std::array<char, 32> text{};
  char* end = std::to_chars(text.data(), text.data() + text.size(), value, std::chars_format::scientific).ptr;
  return parse_digits({text.data(), end}).value_or(Decimal{});
}

std::optional<Decimal> decimal_from_float(double value, int scale) {
  return std::isfinite(value) ? rescale(shortest_digits(value), scale) : std::nullopt;
}

std::optional<Decimal> rescale(const Decimal& value, int scale, Rounding rounding) {
  if (value.unscaled == 0) return Decimal{0, scale};
  const int added = scale - value.scale;
  if (added >= 0) {
    if (added > kMaxDecimalDigits || !fits_digits(value, kMaxDecimalDigits - added)) return std::nullopt;
    return Decimal{value.unscaled * power_of_ten(added), scale};
  }
  __int128_t kept = 0;
  int against_half = -1;
  if (-added <= kMaxDecimalDigits) {
    const __int128_t unit = power_of_ten(-added);
    kept = value.unscaled / unit;
    const __int128_t dropped = magnitude(value.unscaled % unit);
    if (dropped == 0) return Decimal{kept, scale};
    against_half = sign(dropped - unit / 2);
  }
  if (rounds_away_from_zero(rounding, value.unscaled < 0, kept % 2 != 0, against_half)) kept += sign(value.unscaled);
  return Decimal{kept, scale};
}

int compare_decimals(const Decimal& left, const Decimal& right) {
  if (left.scale > right.scale) return -compare_decimals(right, left);
  const std::optional<Decimal> aligned = rescale(left, right.scale);
  if (!aligned) return sign(left.unscaled);
  return aligned->unscaled < right.unscaled ? -1 : static_cast<int>(aligned->unscaled > right.unscaled);
}

std::optional<Decimal> add_decimals(const Decimal& left, const Decimal& right) {
  const int scale = std::max(left.scale, right.scale);
  const std::optional<Decimal> first = rescale(left, scale);
  const std::optional<Decimal> second = rescale(right, scale);
  __int128_t sum = 0;
  if (!first || !second || __builtin_add_overflow(first->unscaled, second->unscaled, &sum)) return std::nullopt;
  return checked(sum, scale);
}

std::optional<Decimal> multiply_decimals(const Decimal& left, const Decimal& right) {
  __int128_t product = 0;
  if (__builtin_mul_overflow(left.unscaled, right.unscaled, &product)) return std::nullopt;
  const std::optional<Decimal> exact = checked(product, left.scale + right.scale);
  return exact ? rescale(*exact, std::min(exact->scale, kMaxDecimalDigits)) : std::nullopt;
}

std::optional<Decimal> modulo_decimals(const Decimal& left, const Decimal& right) {
  const int scale = std::max(left.scale, right.scale);
  const std::optional<Decimal> dividend = rescale(left, scale);
  const std::optional<Decimal> divisor = rescale(right, scale);
  if (!dividend || !divisor) return dividend;
  return Decimal{dividend->unscaled % divisor->unscaled, scale};
}

}  // namespace anabranch

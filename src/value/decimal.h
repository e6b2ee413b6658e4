#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "anabranch/value.h"

namespace anabranch {

inline constexpr int kMaxDecimalDigits = 38;

/// 10^exponent, for 0 to 38.
__int128_t power_of_ten(int exponent);
/// Whether the unscaled value has at most this many digits.
bool fits_digits(const Decimal& value, int digits);

/// An integer or a decimal.
Decimal to_decimal(const Value& number);
/// The nearest double.
double to_double(const Decimal& value);
/// The integer that equals this decimal, if there is one.
std::optional<std::int64_t> exact_int(const Decimal& value);

/// Plain digits, with all those of the scale: "-1.50".
std::string decimal_text(const Decimal& value);
/// Takes a sign, a point and an exponent. Nullopt if the text is malformed, or needs more than 38 digits.
std::optional<Decimal> parse_decimal(std::string_view text);
/// The float's shortest digits, rounded to this scale. Nullopt if it is not finite, or needs more than 38 digits.
std::optional<Decimal> decimal_from_float(double value, int scale);

enum class Rounding : std::uint8_t { kUp, kDown, kCeiling, kFloor, kHalfUp, kHalfDown, kHalfEven };

/// The value at another scale, or nullopt if that needs more than 38 digits. The old scale may be any number.
std::optional<Decimal> rescale(const Decimal& value, int scale, Rounding rounding = Rounding::kHalfUp);
/// The shortest digits that read back as this finite float. The scale may be negative or above 38.
Decimal shortest_digits(double value);

/// Negative, 0 or positive.
int compare_decimals(const Decimal& left, const Decimal& right);

// Each is nullopt if the result needs more than 38 digits. A divisor must not be zero.
std::optional<Decimal> add_decimals(const Decimal& left, const Decimal& right);
std::optional<Decimal> multiply_decimals(const Decimal& left, const Decimal& right);
std::optional<Decimal> modulo_decimals(const Decimal& left, const Decimal& right);

}  // namespace anabranch

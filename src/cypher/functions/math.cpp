#include <array>
#include <cmath>
#include <numbers>

#include "base/hash.h"
#include "cypher/functions/library.h"
#include "value/arithmetic.h"
#include "value/decimal.h"
#include "value/text.h"

namespace anabranch::cypher::library {
namespace {

template <auto apply>
bool float_kernel(Vectors args, Vector& result) {
  if (args.size() != 1) return false;
  if (args[0]->kind() == VectorKind::kFloat)
    return map_elements<double, double>(args, VectorKind::kFloat, result, apply);
  return args[0]->kind() == VectorKind::kInt &&
         map_elements<std::int64_t, double>(args, VectorKind::kFloat, result,
                                            [](std::int64_t number) { return apply(static_cast<double>(number)); });
}

template <auto apply>
Function float_function(std::string_view name) {
  const auto body = [](Args args, CallContext& /*context*/) -> Value { return apply(args[0].as_number()); };
  return {name, {kNumber}, 1, 1, kFloat, body, float_kernel<apply>};
}

constexpr auto kCeiling = [](double x) { return std::ceil(x); };
constexpr auto kLogarithm = [](double x) { return std::log(x); };

/// Ties go up, also below zero, as in Neo4j.
constexpr auto kNearestWhole = [](double x) {
  const double below = std::floor(x);
  return below + (x - below >= 0.5 ? 1.0 : 0.0);
};

Rounding rounding_named(std::string_view name) {
  // In the order of Rounding.
  constexpr std::array<std::string_view, 7> kNames{"UP",      "DOWN",      "CEILING",  "FLOOR",
                                                   "HALF_UP", "HALF_DOWN", "HALF_EVEN"};
  const auto* found = std::ranges::find(kNames, name);
  if (found == kNames.end()) {
    fail_argument("'{}' is not a rounding mode; use UP, DOWN, CEILING, FLOOR, HALF_UP, HALF_DOWN or HALF_EVEN", name);
  }
  return static_cast<Rounding>(found - kNames.begin());
}

Value round(Args args, CallContext& /*context*/) {
  const double number = args[0].as_number();
  const double places = args.size() > 1 ? args[1].as_number() : 0;
  if (!(places >= 0)) fail_argument("the precision of round() must be 0 or more, not {}", brief(args[1]));
  if (args.size() < 3 && places < 1) return kNearestWhole(number);
  const Rounding rounding = args.size() > 2 ? rounding_named(args[2].as_string()) : Rounding::kHalfUp;
  if (!std::isfinite(number)) return number;
  // The digits that people see are rounded, so 2.675 gives 2.68 although the float lies just below it.
  const Decimal digits = args[0].is(ValueKind::kFloat) ? shortest_digits(number) : to_decimal(args[0]);
  if (places >= digits.scale) return number;
  return to_double(rescale(digits, static_cast<int>(places), rounding).value_or(digits));
}

Value abs(Args args, CallContext& /*context*/) {
  if (args[0].is(ValueKind::kFloat)) return std::abs(args[0].as_float());
  return args[0].as_number() < 0 ? negate(args[0]) : args[0];
}

bool abs_kernel(Vectors args, Vector& result) {
  if (args[0]->kind() == VectorKind::kFloat) return float_kernel<[](double x) { return std::abs(x); }>(args, result);
  if (args[0]->kind() != VectorKind::kInt) return false;
  const std::span<const std::int64_t> numbers = args[0]->span<std::int64_t>();
  if (std::ranges::count(numbers, std::numeric_limits<std::int64_t>::min()) > 0) return false;
  return map_elements<std::int64_t, std::int64_t>(args, VectorKind::kInt, result,
                                                  [](std::int64_t number) { return std::abs(number); });
}

Value sign(Args args, CallContext& /*context*/) {
  const double number = args[0].as_number();
  return number < 0 ? -1 : static_cast<int>(number > 0);
}

Value atan2(Args args, CallContext& /*context*/) { return std::atan2(args[0].as_number(), args[1].as_number()); }
Value is_nan(Args args, CallContext& /*context*/) { return std::isnan(args[0].as_number()); }
Value pi(Args /*args*/, CallContext& /*context*/) { return std::numbers::pi; }
Value e(Args /*args*/, CallContext& /*context*/) { return std::numbers::e; }
Value rand(Args /*args*/, CallContext& /*context*/) { return static_cast<double>(random_bits() >> 11U) * 0x1p-53; }

}  // namespace

std::vector<Function> math_functions() {
  return {
      {"abs", {kNumber}, 1, 1, kNumber, abs, abs_kernel},
      {"sign", {kNumber}, 1, 1, kInt, sign},
      {"round", {kNumber, kNumber, kString}, 1, 3, kFloat, round, float_kernel<kNearestWhole>},
      {"isNaN", {kNumber}, 1, 1, kBool, is_nan},
      {"atan2", {kNumber, kNumber}, 2, 2, kFloat, atan2},
      {"pi", {}, 0, 0, kFloat, pi},
      {"e", {}, 0, 0, kFloat, e},
      {.name = "rand", .min_args = 0, .max_args = 0, .result = kFloat, .body = rand, .is_random = true},
      float_function<kCeiling>("ceil"),
      float_function<kCeiling>("ceiling"),
      float_function<[](double x) { return std::floor(x); }>("floor"),
      float_function<[](double x) { return std::sqrt(x); }>("sqrt"),
      float_function<[](double x) { return std::exp(x); }>("exp"),
      float_function<kLogarithm>("log"),
      float_function<kLogarithm>("ln"),
      float_function<[](double x) { return std::log10(x); }>("log10"),
      float_function<[](double x) { return std::sin(x); }>("sin"),
      float_function<[](double x) { return std::cos(x); }>("cos"),
      float_function<[](double x) { return std::tan(x); }>("tan"),
      float_function<[](double x) { return 1 / std::tan(x); }>("cot"),
      float_function<[](double x) { return std::asin(x); }>("asin"),
      float_function<[](double x) { return std::acos(x); }>("acos"),
      float_function<[](double x) { return std::atan(x); }>("atan"),
      float_function<[](double x) { return std::sinh(x); }>("sinh"),
      float_function<[](double x) { return std::cosh(x); }>("cosh"),
      float_function<[](double x) { return std::tanh(x); }>("tanh"),
      float_function<[](double x) { return 1 / std::tanh(x); }>("coth"),
      float_function<[](double x) { return (1 - std::cos(x)) / 2; }>("haversin"),
      float_function<[](double x) { return x * (180 / std::numbers::pi); }>("degrees"),
      float_function<[](double x) { return x * (std::numbers::pi / 180); }>("radians"),
  };
}

}  // namespace anabranch::cypher::library

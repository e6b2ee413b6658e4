#include <cmath>

#include "cypher/functions/library.h"
#include "value/decimal.h"
#include "value/text.h"

namespace anabranch::cypher::library {
namespace {

// A converter takes the kinds that its function allows, and gives nullopt for a number that is out of range.
using Converter = std::optional<Value> (*)(const Value&);

std::optional<Value> to_boolean(const Value& value) {
  if (value.is(ValueKind::kInt)) return value.as_int() != 0;
  if (value.is(ValueKind::kBool)) return value;
  const std::string_view text = strip_spaces(value.as_string());
  if (same_ignoring_case(text, "true")) return true;
  return same_ignoring_case(text, "false") ? Value(false) : Value();
}

/// Text in Java's spelling of a float, in which "inf" and "nan" are only words.
std::optional<double> read_float(std::string_view text) {
  text = strip_spaces(text);
  const std::optional<double> number = parse_float(text);
  return number && (std::isfinite(*number) || text == "NaN" || text.ends_with("Infinity")) ? number : std::nullopt;
}

std::optional<Value> to_float(const Value& value) {
  if (value.is_number()) return value.as_number();
  const std::optional<double> number = read_float(value.as_string());
  return number ? Value(*number) : Value();
}

std::optional<Value> whole_part(const Decimal& number) {
  return exact_int(rescale(number, 0, Rounding::kDown).value_or(number));
}

std::optional<Value> to_integer(const Value& value) {
  switch (value.kind()) {
    case ValueKind::kBool:
      return value.as_bool() ? 1 : 0;
    case ValueKind::kFloat:
      return std::isnan(value.as_float()) ? std::optional<Value>(Value()) : exact_int(std::trunc(value.as_float()));
    case ValueKind::kDecimal:
      return whole_part(value.as_decimal());
    case ValueKind::kString: {
      const std::string_view text = strip_spaces(value.as_string());
      if (const std::optional<std::int64_t> integer = parse_int(text)) return *integer;
      if (const std::optional<Decimal> exact = parse_decimal(text)) return whole_part(*exact);
      const std::optional<double> real = parse_float(text);
      return real && std::isfinite(*real) ? to_integer(*real) : Value();
    }
    default:
      return value;
  }
}

std::optional<Value> to_string(const Value& value) {
  return value.is(ValueKind::kString) && !value.is_uuid() ? value : Value(value.to_text());
}

bool to_float_kernel(Vectors args, Vector& result) {
  if (args[0]->kind() == VectorKind::kFloat) return copy_argument(args, result);
  return args[0]->kind() == VectorKind::kInt &&
         map_elements<std::int64_t, double>(args, VectorKind::kFloat, result,
                                            [](std::int64_t number) { return static_cast<double>(number); });
}

/// Leaves a batch to the general path as soon as one element is not plain.
bool to_integer_kernel(Vectors args, Vector& result) {
  const Vector& input = *args[0];
  if (input.kind() == VectorKind::kInt) return copy_argument(args, result);
  if (input.kind() != VectorKind::kFloat && input.kind() != VectorKind::kString) return false;
  Vector integers = result_like(args, VectorKind::kInt);
  for (std::size_t index = 0; index < input.size(); ++index) {
    const std::optional<std::int64_t> integer = input.kind() == VectorKind::kFloat
                                                    ? exact_int(std::trunc(input.data<double>()[index]))
                                                    : parse_int(input.data<std::string_view>()[index]);
    if (!integer && !input.is_null(index)) return false;
    integers.data<std::int64_t>()[index] = integer.value_or(0);
  }
  result = std::move(integers);
  return true;
}

bool to_string_kernel(Vectors args, Vector& result) {
  if (args[0]->kind() == VectorKind::kString) return copy_argument(args, result);
  return args[0]->kind() == VectorKind::kInt && build_strings(args, result, [&](std::size_t index, std::string& out) {
           out += std::to_string(args[0]->data<std::int64_t>()[index]);
         });
}

template <Converter convert, KindSet kTakes>
struct Conversion {
  static Value lenient(const Value& value) {
    return is_among(value, kTakes) ? convert(value).value_or(Value()) : Value();
  }

  static Value strict(Args args, CallContext& /*context*/) {
    if (std::optional<Value> result = convert(args[0])) return std::move(*result);
    fail_query("ArithmeticError", "IntegerOverflow",
               fmt::format("{} is beyond a 64-bit integer; toIntegerOrNull() gives null instead", brief(args[0])));
  }
  static Value or_null(Args args, CallContext& /*context*/) { return lenient(args[0]); }
  static Value each(Args args, CallContext& /*context*/) {
    List items(args[0].as_list().size());
    std::ranges::transform(args[0].as_list(), items.begin(), lenient);
    return items;
  }
};

constexpr KindSet kToBoolean = kBool | kInt | kString;
constexpr KindSet kToFloat = kNumber | kString;
constexpr KindSet kToInteger = kBool | kNumber | kString;
constexpr KindSet kToString = kToInteger | kMoment | kDuration | kind_set(ValueKind::kBytes);

using ToBoolean = Conversion<to_boolean, kToBoolean>;
using ToFloat = Conversion<to_float, kToFloat>;
using ToInteger = Conversion<to_integer, kToInteger>;
using ToString = Conversion<to_string, kToString>;

}  // namespace

std::vector<Function> conversion_functions() {
  return {
      {"toBoolean", {kToBoolean}, 1, 1, kBool, ToBoolean::strict},
      {"toBooleanOrNull", {kAnyKind}, 1, 1, kBool, ToBoolean::or_null},
      {"toBooleanList", {kList}, 1, 1, kList, ToBoolean::each},
      {"toFloat", {kToFloat}, 1, 1, kFloat, ToFloat::strict, to_float_kernel},
      {"toFloatOrNull", {kAnyKind}, 1, 1, kFloat, ToFloat::or_null, to_float_kernel},
      {"toFloatList", {kList}, 1, 1, kList, ToFloat::each},
      {"toInteger", {kToInteger}, 1, 1, kInt, ToInteger::strict, to_integer_kernel},
      {"toIntegerOrNull", {kAnyKind}, 1, 1, kInt, ToInteger::or_null, to_integer_kernel},
      {"toIntegerList", {kList}, 1, 1, kList, ToInteger::each},
      {"toString", {kToString}, 1, 1, kString, ToString::strict, to_string_kernel},
      {"toStringOrNull", {kAnyKind}, 1, 1, kString, ToString::or_null, to_string_kernel},
      {"toStringList", {kList}, 1, 1, kList, ToString::each},
  };
}

}  // namespace anabranch::cypher::library

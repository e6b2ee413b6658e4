#include <cmath>

#include "base/work.h"
#include "cypher/functions/library.h"
#include "cypher/functions/unicode.h"
#include "value/text.h"

namespace anabranch::cypher::library {
namespace {

constexpr KindSet kBytes = kind_set(ValueKind::kBytes);

Value size(Args args, CallContext& /*context*/) {
  if (args[0].is(ValueKind::kString)) return static_cast<std::int64_t>(unicode::length(args[0].as_string()));
  return args[0].is(ValueKind::kBytes) ? std::ssize(args[0].as_string()) : std::ssize(args[0].as_list());
}

bool size_kernel(Vectors args, Vector& result) {
  return args[0]->kind() == VectorKind::kString &&
         map_elements<std::string_view, std::int64_t>(args, VectorKind::kInt, result, unicode::length);
}

Value is_empty(Args args, CallContext& /*context*/) {
  if (args[0].is(ValueKind::kString)) return args[0].as_string().empty();
  return args[0].is(ValueKind::kMap) ? args[0].as_map().empty() : args[0].as_list().empty();
}

Value head(Args args, CallContext& /*context*/) {
  return args[0].as_list().empty() ? Value() : args[0].as_list().front();
}

Value last(Args args, CallContext& /*context*/) {
  return args[0].as_list().empty() ? Value() : args[0].as_list().back();
}

Value tail(Args args, CallContext& /*context*/) {
  const List& items = args[0].as_list();
  return items.empty() ? args[0] : List(items.begin() + 1, items.end());
}

Value reverse(Args args, CallContext& /*context*/) {
  if (args[0].is(ValueKind::kString)) return unicode::reversed(args[0].as_string());
  return List(args[0].as_list().rbegin(), args[0].as_list().rend());
}

Value range(Args args, CallContext& context) {
  // Checked here and not by the signature, because openCypher wants this error at run time.
  for (const Value& argument : args) {
    if (argument.is(ValueKind::kInt)) continue;
    fail_query("ArgumentError", "InvalidArgumentType",
               fmt::format("range() takes integers, not {}; use toInteger()", brief(argument)));
  }
  const __int128_t start = args[0].as_int();
  const __int128_t distance = args[1].as_int() - start;
  const std::int64_t step = args.size() > 2 ? args[2].as_int() : 1;
  if (step == 0) fail_query("ArgumentError", "NumberOutOfRange", "the step of range() cannot be 0");
  if (distance != 0 && (distance < 0) != (step < 0)) return List();

  constexpr std::size_t kItemsBetweenChecks = 1U << 20U;
  require_room(context, "range", distance / step + 1, sizeof(Value));
  const auto count = static_cast<std::size_t>(distance / step + 1);
  List items;
  items.reserve(count);
  for (__int128_t next = start; items.size() < count; next += step) {
    items.emplace_back(static_cast<std::int64_t>(next));
    if (items.size() % kItemsBetweenChecks == 0) context.work.check();
  }
  return items;
}

/// Calls visit(x, y) for each pair of coordinates.
template <class Visit>
void for_each_dimension(Args args, const Visit& visit) {
  const List& left = args[0].as_list();
  const List& right = args[1].as_list();
  if (left.size() != right.size() || left.empty()) {
    fail_argument("vectors must have the same length, of at least 1, but these have {} and {}", left.size(),
                  right.size());
  }
  const auto coordinate = [](const Value& item) {
    if (!item.is_number() || !std::isfinite(item.as_number())) {
      fail_argument("a vector holds only finite numbers, not {}", brief(item));
    }
    return item.as_number();
  };
  for (std::size_t index = 0; index < left.size(); ++index) visit(coordinate(left[index]), coordinate(right[index]));
}

Value cosine_similarity(Args args, CallContext& /*context*/) {
  double dot = 0;
  double left_square = 0;
  double right_square = 0;
  for_each_dimension(args, [&](double left, double right) {
    dot += left * right;
    left_square += left * left;
    right_square += right * right;
  });
  if (left_square == 0 || right_square == 0) fail_argument("a vector of zeros has no direction, and so no cosine");
  return std::clamp((1 + dot / std::sqrt(left_square * right_square)) / 2, 0.0, 1.0);
}

Value euclidean_similarity(Args args, CallContext& /*context*/) {
  double square = 0;
  for_each_dimension(args, [&](double left, double right) { square += (left - right) * (left - right); });
  return 1 / (1 + square);
}

}  // namespace

std::vector<Function> list_functions() {
  return {
      {"size", {kString | kBytes | kList}, 1, 1, kInt, size, size_kernel},
      {"char_length", {kString}, 1, 1, kInt, size, size_kernel},
      {"character_length", {kString}, 1, 1, kInt, size, size_kernel},
      {"isEmpty", {kString | kList | kMap}, 1, 1, kBool, is_empty},
      {"head", {kList}, 1, 1, kAnyKind, head},
      {"last", {kList}, 1, 1, kAnyKind, last},
      {"tail", {kList}, 1, 1, kList, tail},
      {"reverse", {kString | kList}, 1, 1, kString | kList, reverse},
      {"range", {kAnyKind, kAnyKind, kAnyKind}, 2, 3, kList, range},
      {"vector.similarity.cosine", {kList, kList}, 2, 2, kFloat, cosine_similarity},
      {"vector.similarity.euclidean", {kList, kList}, 2, 2, kFloat, euclidean_similarity},
  };
}

}  // namespace anabranch::cypher::library

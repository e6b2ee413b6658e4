#include "cypher/functions/function.h"

#include <algorithm>
#include <functional>
#include <iterator>

#include "base/meter.h"
#include "base/work.h"
#include "cypher/functions/library.h"
#include "value/text.h"

namespace anabranch::cypher {
namespace {

bool is_before_ignoring_case(std::string_view left, std::string_view right) {
  const auto lower = [](char letter) { return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : int{letter}; };
  return std::ranges::lexicographical_compare(left, right, {}, lower, lower);
}

const std::vector<Function>& all_functions() {
  static const std::vector<Function> functions = [] {
    using namespace library;
    std::vector<Function> all;
    for (const auto topic : {conversion_functions, graph_functions, list_functions, math_functions, scalar_functions,
                             string_functions, temporal_functions}) {
      std::ranges::move(topic(), std::back_inserter(all));
    }
    std::ranges::sort(all, is_before_ignoring_case, &Function::name);
    return all;
  }();
  return functions;
}

/// "INTEGER, FLOAT or STRING"
std::string describe(KindSet kinds) {
  std::string text;
  for (unsigned bit = 0; kinds != 0; ++bit, kinds >>= 1U) {
    if ((kinds & 1U) == 0) continue;
    if (!text.empty()) text += kinds == 1 ? " or " : ", ";
    text += kind_name(static_cast<ValueKind>(bit));
  }
  return text;
}

}  // namespace

const Function* find_function(std::string_view name) {
  const std::vector<Function>& functions = all_functions();
  const auto found = std::ranges::lower_bound(functions, name, is_before_ignoring_case, &Function::name);
  return found != functions.end() && same_ignoring_case(found->name, name) ? &*found : nullptr;
}

std::vector<std::string> function_names() {
  std::vector<std::string> names;
  for (const Function& function : all_functions()) names.emplace_back(function.name);
  return names;
}

Value call_function(const Function& function, std::span<const Value> args, CallContext& context) {
  if (args.size() < function.min_args || args.size() > function.max_args) {
    fail_query("SyntaxError", "InvalidNumberOfArguments",
               fmt::format("{}() cannot take {} arguments", function.name, args.size()));
  }
  bool has_null = false;
  for (std::size_t index = 0; index < args.size(); ++index) {
    const Value& argument = args[index];
    const KindSet allowed = function.parameters[std::min(index, function.parameters.size() - 1)];
    if (argument.is(ValueKind::kString)) meter_effort(argument.as_string().size());
    has_null = has_null || argument.is_null();
    if (argument.is_null() || library::is_among(argument, allowed)) continue;
    const bool is_element = library::is_among(argument, library::kNode | library::kEdge | library::kPath);
    fail_query("TypeError", "InvalidArgumentValue",
               fmt::format("argument {} of {}() must be {}, but it is {}{}", index + 1, function.name,
                           describe(allowed), kind_name(argument.kind()), is_element ? "" : ": " + brief(argument)));
  }
  return has_null && !function.takes_null ? Value() : function.body(args, context);
}

void library::require_room(CallContext& context, std::string_view function, __int128_t count, std::size_t item_bytes) {
  constexpr std::size_t kMaxBytes = std::numeric_limits<std::uint32_t>::max();
  if (count * item_bytes > kMaxBytes) {
    fail(ErrorKind::kLimit, "the result of {}() would take more than 4 GB; ask for less at a time", function);
  }
  Reservation(context.work).resize(static_cast<std::size_t>(count) * item_bytes);
}

Vector library::result_like(Vectors args, VectorKind kind) {
  Vector result(kind, args[0]->size());
  for (const VectorPtr& argument : args) {
    if (argument->nulls() == nullptr) continue;
    std::uint8_t* nulls = result.mutable_nulls();
    std::transform(nulls, nulls + result.size(), argument->nulls(), nulls, std::bit_or<std::uint8_t>());
  }
  return result;
}

}  // namespace anabranch::cypher

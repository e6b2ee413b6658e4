#pragma once

#include <algorithm>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "base/fail.h"
#include "cypher/functions/function.h"

// What the files of this folder share. Each defines the functions of one topic.
namespace anabranch::cypher::library {

using Args = std::span<const Value>;
using Vectors = std::span<const VectorPtr>;

inline constexpr KindSet kBool = kind_set(ValueKind::kBool);
inline constexpr KindSet kInt = kind_set(ValueKind::kInt);
inline constexpr KindSet kFloat = kind_set(ValueKind::kFloat);
inline constexpr KindSet kNumber = kInt | kFloat | kind_set(ValueKind::kDecimal);
inline constexpr KindSet kString = kind_set(ValueKind::kString);
inline constexpr KindSet kList = kind_set(ValueKind::kList);
inline constexpr KindSet kMap = kind_set(ValueKind::kMap);
inline constexpr KindSet kNode = kind_set(ValueKind::kNodeRef);
inline constexpr KindSet kEdge = kind_set(ValueKind::kEdgeRef);
inline constexpr KindSet kPath = kind_set(ValueKind::kPath);
inline constexpr KindSet kDuration = kind_set(ValueKind::kDuration);
inline constexpr KindSet kMoment = kind_set(ValueKind::kDate, ValueKind::kLocalTime, ValueKind::kTime,
                                            ValueKind::kLocalDateTime, ValueKind::kDateTime);
inline constexpr std::size_t kAnyCount = std::numeric_limits<std::size_t>::max();

std::vector<Function> conversion_functions();
std::vector<Function> graph_functions();
std::vector<Function> list_functions();
std::vector<Function> math_functions();
std::vector<Function> scalar_functions();
std::vector<Function> string_functions();
std::vector<Function> temporal_functions();

inline bool is_among(const Value& value, KindSet kinds) { return (kind_set(value.kind()) & kinds) != 0; }

/// An argument has the right kind, but a value that the function cannot take.
template <class... Parts>
[[noreturn]] void fail_argument(fmt::format_string<Parts...> format, Parts&&... parts) {
  fail_query("ArgumentError", "InvalidArgumentValue", fmt::format(format, std::forward<Parts>(parts)...));
}

/// Throws kLimit unless the call may hold one more value of `count` items of this size.
void require_room(CallContext& context, std::string_view function, __int128_t count, std::size_t item_bytes);

/// For kernels: a vector that is null wherever one of the arguments is.
Vector result_like(Vectors args, VectorKind kind);

/// For kernels: `apply` on each element of the first argument, nulls' slots included.
template <class From, class To, class Apply>
bool map_elements(Vectors args, VectorKind kind, Vector& result, const Apply& apply) {
  result = result_like(args, kind);
  std::ranges::transform(args[0]->span<From>(), result.data<To>(), apply);
  return true;
}

/// For kernels that give their argument back.
inline bool copy_argument(Vectors args, Vector& result) {
  result = args[0]->slice(0, args[0]->size());
  return true;
}

/// For kernels that make text: append(index, characters) adds the string for an element that is not null.
template <class Append>
bool build_strings(Vectors args, Vector& result, const Append& append) {
  result = result_like(args, VectorKind::kString);
  const auto characters = std::make_shared<std::string>();
  std::vector<std::size_t> ends(result.size() + 1);
  for (std::size_t index = 0; index < result.size(); ++index) {
    if (!result.is_null(index)) append(index, *characters);
    ends[index + 1] = characters->size();
  }
  for (std::size_t index = 0; index < result.size(); ++index) {
    result.data<std::string_view>()[index] = {characters->data() + ends[index], ends[index + 1] - ends[index]};
  }
  result.keep_alive(characters);
  return true;
}

}  // namespace anabranch::cypher::library

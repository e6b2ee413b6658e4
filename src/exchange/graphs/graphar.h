#pragma once

#include <string_view>
#include <utility>

#include "anabranch/type.h"

namespace anabranch {

inline constexpr std::pair<std::string_view, TypeId> kGraphArTypes[] = {
    {"bool", TypeId::kBool},   {"int32", TypeId::kInt32},        {"int64", TypeId::kInt64},
    {"float", TypeId::kFloat}, {"double", TypeId::kDouble},      {"string", TypeId::kString},
    {"date", TypeId::kDate},   {"timestamp", TypeId::kTimestamp}};

}  // namespace anabranch

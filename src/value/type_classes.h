#pragma once

#include "anabranch/type.h"

namespace anabranch {

constexpr bool is_integer(TypeId id) { return id >= TypeId::kInt8 && id <= TypeId::kUInt64; }
constexpr bool is_real(TypeId id) { return id == TypeId::kFloat || id == TypeId::kDouble; }
constexpr bool is_number(TypeId id) { return is_integer(id) || is_real(id) || id == TypeId::kDecimal; }

}  // namespace anabranch

#pragma once

#include "anabranch/value.h"

namespace anabranch {

// Cypher's operators on any values. Null gives null; overflow, integer division by zero and wrong kinds throw kQuery.
Value add(const Value& left, const Value& right);
Value subtract(const Value& left, const Value& right);
Value multiply(const Value& left, const Value& right);
Value divide(const Value& left, const Value& right);
Value modulo(const Value& left, const Value& right);
Value power(const Value& left, const Value& right);
Value negate(const Value& operand);

/// A temporal value's or duration's field, as in `d.year`. Throws kQuery for another kind or an unknown field.
Value component(const Value& temporal, std::string_view name);

}  // namespace anabranch

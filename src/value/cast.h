#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "anabranch/type.h"
#include "anabranch/value.h"

namespace anabranch {

/// The value as a column of this type holds it, or nullopt with the reason in `why` ("300 is beyond INT8").
/// Null fits every type. Numbers convert when nothing is lost, apart from rounding to FLOAT or DOUBLE, and of a
/// float to a DECIMAL's scale. Text converts only to the types that have no literal: UUID, DECIMAL and the temporal.
/// kAny takes what Cypher allows as a property: anything but maps and graph elements, also inside lists.
std::optional<Value> coerce(const Value& value, const Type& type, std::string* why = nullptr);

/// Reads a cell of a text file in its standard spelling: ISO 8601, or JSON or a Cypher literal for nested types.
std::optional<Value> parse_as(std::string_view text, const Type& type, std::string* why = nullptr);

/// A list or map, written as JSON or as a Cypher literal, whatever it holds.
std::optional<Value> parse_nested(std::string_view text);

}  // namespace anabranch

#pragma once

#include <string>
#include <string_view>

#include "anabranch/text.h"  // to_json
#include "anabranch/value.h"

namespace anabranch {

/// Throws kInput, with the line and column. A number with more digits than INT64 or DOUBLE holds becomes a decimal.
/// Also takes NaN and Infinity, as Python writes them.
Value from_json(std::string_view text);

/// JSON that gives back exactly the same value: what JSON lacks is an object whose one key names the kind.
/// Takes anything that a property can hold.
std::string to_variant(const Value& value);

/// Throws kInput if to_variant did not write it.
Value from_variant(std::string_view text);

}  // namespace anabranch

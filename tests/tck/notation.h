#pragma once

#include <string>
#include <string_view>

#include "anabranch/value.h"

// The kit's notation for values. It shares no code with the product's parser, so that their mistakes cannot cancel.
namespace anabranch::tck {

/// Throws unless the whole text is one value.
Value read_value(std::string_view text);

enum class ListOrder : bool { kCounts, kIgnored };

/// Equal just for the values that the kit takes as the same: ids, and the order of labels and keys, play no part, and
/// a temporal value is its text.
std::string canonical(const Value& value, ListOrder order = ListOrder::kCounts);

}  // namespace anabranch::tck

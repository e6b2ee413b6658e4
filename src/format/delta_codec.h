#pragma once

#include <string>
#include <string_view>

#include "graph/delta.h"

namespace anabranch {

// A delta is stored in two parts, since a replay needs only its cells and a diff only its keys. Neither is ever
// encoded as an empty string.

/// Leaves out Delta::touched.
std::string encode_cells(const Delta& delta);
Delta decode_cells(std::string_view bytes);

/// A list of keys that is too long to store is recorded as its whole table.
std::string encode_touched(const Touched& touched);
Touched decode_touched(std::string_view bytes);

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "anabranch/value.h"

namespace anabranch::cli {

/// Prints a table no wider than `width`, cutting the widest cells short. Where the columns are too many for that, it
/// prints each row as a list instead.
void print_fitted(const std::vector<std::string>& columns, const std::vector<List>& rows, std::size_t width);

}  // namespace anabranch::cli

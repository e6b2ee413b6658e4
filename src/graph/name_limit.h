#pragma once

#include <cstddef>
#include <string_view>

#include "base/fail.h"

namespace anabranch {

/// Of a table, label, edge type or property. No name is stored that a statement could not spell.
inline constexpr std::size_t kLongestNameBytes = 16'383;

inline void require_short_name(std::string_view name) {
  if (name.size() <= kLongestNameBytes) return;
  fail(ErrorKind::kLimit, "the name that starts '{}' is longer than the limit of {} bytes; shorten it",
       name.substr(0, 40), kLongestNameBytes);
}

}  // namespace anabranch

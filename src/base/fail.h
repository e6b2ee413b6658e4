#pragma once

#include <fmt/core.h>

#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "anabranch/error.h"

namespace anabranch {

template <class... Args>
[[noreturn]] void fail(ErrorKind kind, fmt::format_string<Args...> format, Args&&... args) {
  throw Error(kind, fmt::format(format, std::forward<Args>(args)...));
}

/// Throws kQuery with openCypher's error type and detail. The engine adds the position.
[[noreturn]] void fail_query(std::string_view category, std::string_view code, const std::string& message);

/// Throws kInternal: an invariant does not hold.
[[noreturn]] void fail_internal(std::string_view what);

/// "; did you mean 'x'?" if a candidate is a likely misspelling of `name`, else "".
std::string suggestion(std::string_view name, std::span<const std::string> candidates);

}  // namespace anabranch

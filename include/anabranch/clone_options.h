#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "anabranch/commit.h"

namespace anabranch {

struct CloneOptions {
  std::optional<std::string> branch{};  ///< Only this branch, with the tags on its commits. By default, everything.
  std::optional<std::string> as{};      ///< Its name in the target.
};

/// What one clone sent.
struct CloneReport {
  std::uint64_t commits = 0;
  std::uint64_t files = 0;
  std::uint64_t bytes = 0;
  std::vector<NamedRef> branches{};  ///< Those made or moved, with their new heads.
  std::vector<NamedRef> tags{};      ///< Those made.
  std::vector<std::string> ahead{};  ///< Branches left alone, since the target has all their commits and more.
};

}  // namespace anabranch

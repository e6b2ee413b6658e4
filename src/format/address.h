#pragma once

#include <compare>
#include <cstdint>
#include <string>

#include "base/hash.h"

namespace anabranch {

/// Each branch has its own log. A name that is deleted and used again gets a new one.
enum class LogId : std::uint64_t {};

/// One entry of a branch's log. Expiry may empty the entry, but its number is never used again.
struct Position {
  LogId log{};
  std::uint64_t number = 0;
  auto operator<=>(const Position&) const = default;
};

/// A commit's id, and the entry that made it.
struct CommitAddress {
  Digest id{};
  Position position{};
  bool operator==(const CommitAddress&) const = default;
};

/// A commit, and one stored form of its graph: that of its own entry, or of a later one such as a compaction.
struct Version {
  CommitAddress commit{};
  Position state{};

  /// The commit's id as users see it.
  std::string ref() const { return commit.id.hex(); }
  bool operator==(const Version&) const = default;
};

}  // namespace anabranch

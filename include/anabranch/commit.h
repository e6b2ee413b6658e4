#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "anabranch/value.h"

namespace anabranch {

/// What a commit says of itself.
struct CommitOptions {
  std::string message{};
  std::string author{};
  Map metadata{};
};

/// One commit, as the log describes it.
struct Revision {
  std::string ref{};
  std::vector<std::string> parents{};
  DateTime time{};  ///< In UTC and whole microseconds. Later than its parents'.
  std::string author{};
  std::string message{};
  Map metadata{};
  std::string operation{};  ///< The call that made it, such as "upsert_nodes" or "merge".
};

/// A tag or a branch, and the commit that it points at.
struct NamedRef {
  std::string name;
  std::string ref;
};

/// What an expiry dropped, or with a dry run would drop.
struct ExpiryReport {
  std::uint64_t commits = 0;
  std::uint64_t files = 0;
  std::uint64_t bytes = 0;  ///< Less those that it wrote to store the kept versions afresh.
};

/// What a verification read.
struct VerifyReport {
  std::uint64_t commits = 0;
  std::uint64_t files = 0;
  std::uint64_t bytes = 0;
};

}  // namespace anabranch

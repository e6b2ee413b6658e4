#pragma once

#include <string>
#include <vector>

#include "anabranch/versions.h"

namespace anabranch::cli {

/// Draws commits in lanes, as `git log --graph` does. Give it each commit before its parents.
class CommitGraph {
 public:
  /// The commit's line, which ends with `label`, and any lines that lead from it to the next.
  std::vector<std::string> draw(const Revision& commit, const std::string& label);

 private:
  std::vector<std::string> lanes_;  // The commit that each lane waits for.
};

}  // namespace anabranch::cli

#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "anabranch/options.h"

namespace anabranch {

/// A share of one table in one version. Any process that can open the store can read it, before or after a compaction.
struct Partition {
  std::string ref{};  ///< The commit's id.
  // Positions among the table's nodes, or among the nodes that its edges may leave.
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
};

struct ScanOptions {
  Ref ref{};
  std::optional<Partition> partition{};  ///< It names its own version, so it excludes `ref`.
  /// By default, those that an upsert takes. Nodes also have _id and _labels, and edges _id, _src and _dst.
  std::optional<std::vector<std::string>> columns{};
};

}  // namespace anabranch

#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "store/scan/table_scan.h"

namespace anabranch::store {

struct ScanColumn {
  std::string name;
  Type type{};  ///< kAny if the values decide.
  std::function<Vector(GraphReader&, const ScanBatch&)> read{};
  bool is_default = true;
};

/// Those named, or else the default ones. Throws kSchema for an unknown name.
std::vector<ScanColumn> scan_columns(const Schema& schema, const ScanTarget& target,
                                     const std::optional<std::vector<std::string>>& names);

}  // namespace anabranch::store

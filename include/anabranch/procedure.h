#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "anabranch/value.h"

namespace anabranch {

/// A procedure for Cypher's CALL. It may run on any thread, and again if its statement loses a race.
struct UserProcedure {
  struct Field {
    std::string name;
    std::vector<ValueKind> kinds{};  ///< What it takes or gives, apart from null. Empty for anything.
  };

  std::string name;
  std::vector<Field> inputs{};
  std::vector<Field> outputs{};  ///< With none, each input row passes through once.
  std::function<std::vector<List>(std::span<const Value> arguments)> body{};
};

}  // namespace anabranch

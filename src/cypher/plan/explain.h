#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "cypher/plan/plan.h"

namespace anabranch::cypher {

/// What a step really did. Its time is its own, summed over threads.
struct StepProfile {
  std::uint64_t rows = 0;
  std::uint64_t nanos = 0;
};

using Profile = std::map<const Step*, StepProfile>;

/// A table with a line for each step, in the order in which rows flow. `profile` may be null.
std::string explain(const Plan& plan, std::string_view text, const Schema& schema, const Profile* profile);

}  // namespace anabranch::cypher

#pragma once

#include <fmt/core.h>

#include <cstdlib>
#include <string>

#include "base/hash.h"

// tests/python/test_backends.py starts servers, and runs suites again on the place that it names in the environment.
namespace anabranch::test {

/// Empty if there is none.
inline std::string given_place() {
  const char* place = std::getenv("ANABRANCH_TEST_PLACE");
  return place == nullptr ? "" : place;
}

/// An empty place of the same kind, inside the given one.
inline std::string new_given_place() { return fmt::format("{}/{:016x}.db", given_place(), random_bits()); }

}  // namespace anabranch::test

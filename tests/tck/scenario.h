#pragma once

#include <optional>
#include <string>

#include "tck/gherkin.h"

namespace anabranch::tck {

struct Settings {
  std::string kit{};    ///< The folder that holds features/ and graphs/.
  bool reopen = false;  ///< Compacts and reopens the store between the set-up and the query.
};

/// Runs the scenario on a new store. Returns what went wrong, or nullopt if it passed.
std::optional<std::string> run_scenario(const Scenario& scenario, const Settings& settings);

}  // namespace anabranch::tck

// Runs the openCypher Technology Compatibility Kit.
//
//   tck [--kit FOLDER] [--reopen] [--verbose] [FILTER]
//
// FILTER keeps the scenarios that have it in "file:line title".

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <fstream>

#include "tck/scenario.h"

namespace anabranch::tck {
namespace {

constexpr int kSkipped = 77;  // CTest's SKIP_RETURN_CODE.

struct Arguments {
  Settings settings{.kit = "../shared/data/tck"};
  bool verbose = false;
  std::string filter;
};

Arguments read_arguments(const std::vector<std::string>& words) {
  Arguments arguments;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (words[i] == "--kit" && i + 1 < words.size()) {
      arguments.settings.kit = words[++i];
    } else if (words[i] == "--reopen") {
      arguments.settings.reopen = true;
    } else if (words[i] == "--verbose") {
      arguments.verbose = true;
    } else if (words[i].starts_with("--")) {
      throw std::runtime_error("usage: tck [--kit FOLDER] [--reopen] [--verbose] [FILTER]");
    } else {
      arguments.filter = words[i];
    }
  }
  return arguments;
}

std::vector<std::filesystem::path> list_features(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.path().extension() == ".feature") files.push_back(entry.path());
  }
  std::sort(files.begin(), files.end());
  return files;
}

int run(const Arguments& arguments) {
  const std::filesystem::path folder = arguments.settings.kit + "/features";
  if (!std::filesystem::is_directory(folder)) {
    fmt::print("skipped: there is no kit at {}\n", arguments.settings.kit);
    return kSkipped;
  }
  int passed = 0;
  int failed = 0;
  int skipped = 0;
  for (const std::filesystem::path& file : list_features(folder)) {
    std::ifstream in(file);
    for (const Scenario& scenario : read_feature(in)) {
      const std::string name =
          fmt::format("{}:{} {}", file.lexically_relative(folder).string(), scenario.line, scenario.title);
      if (name.find(arguments.filter) == std::string::npos) continue;
      if (arguments.verbose) fmt::print(stderr, "{}\n", name);
      const std::optional<std::string> failure = run_scenario(scenario, arguments.settings);
      // A scenario that the kit tags @ignore is tried too, and counted apart only if it fails.
      ++(!failure ? passed : scenario.is_ignored ? skipped : failed);
      if (failure) fmt::print("{} {}\n{}\n\n", scenario.is_ignored ? "SKIPPED" : "FAILED", name, *failure);
    }
  }
  fmt::print("{} passed, {} failed, {} skipped\n", passed, failed, skipped);
  return failed == 0 && passed > 0 ? 0 : 1;
}

}  // namespace
}  // namespace anabranch::tck

int main(int argc, char** argv) {
  try {
    return anabranch::tck::run(anabranch::tck::read_arguments({argv + 1, argv + argc}));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}

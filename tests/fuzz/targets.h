#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace anabranch::fuzz {

/// A reader of untrusted bytes. `run` returns whether they were accepted. It swallows the errors that bad input
/// deserves, so whatever it throws is a fault.
struct Target {
  std::string_view name;
  std::vector<std::string> (*seeds)();
  bool (*run)(std::string_view input);
};

/// Cypher and DDL: parsed, planned and run on a small graph.
std::vector<std::string> cypher_seeds();
bool run_cypher(std::string_view input);

/// Log segments, entries, manifests, tables of refs, and refs as users write them. The first byte says which.
std::vector<std::string> stored_seeds();
bool run_stored(std::string_view input);

/// CSV and JSON files, sniffed and loaded. The first byte picks the format and the table.
std::vector<std::string> file_seeds();
bool run_file(std::string_view input);

inline constexpr std::array<Target, 3> kTargets = {
    {{"cypher", cypher_seeds, run_cypher}, {"stored", stored_seeds, run_stored}, {"files", file_seeds, run_file}}};

}  // namespace anabranch::fuzz

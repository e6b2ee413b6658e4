#pragma once

#include <istream>
#include <string>
#include <vector>

namespace anabranch::tck {

using Table = std::vector<std::vector<std::string>>;

struct Step {
  std::string text;  ///< Without its Given, When, Then or And.
  std::string document{};
  Table table{};
};

struct Scenario {
  std::string title;
  int line = 0;  ///< For an outline, that of the example.
  bool is_ignored = false;
  std::vector<Step> steps{};
};

/// The scenarios of a feature, each with the background's steps, and outlines expanded. Throws on a line that it does
/// not understand.
std::vector<Scenario> read_feature(std::istream& in);

}  // namespace anabranch::tck

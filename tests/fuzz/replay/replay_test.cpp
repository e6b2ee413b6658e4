// Keeps the fuzzers working in every build, and the faults that they found fixed.

#include <gtest/gtest.h>

#include <algorithm>

#include "backend/temp_folder.h"
#include "fuzz/targets.h"

namespace anabranch::fuzz {
namespace {

TEST(Fuzzers, AcceptMostOfTheirSeedsAndSurviveHalfOfEach) {
  for (const Target& target : kTargets) {
    const std::vector<std::string> seeds = target.seeds();
    EXPECT_GT(std::ranges::count_if(seeds, target.run) * 2, std::ssize(seeds)) << target.name;
    for (const std::string& seed : seeds) EXPECT_NO_THROW(target.run(seed.substr(0, seed.size() / 2))) << seed;
  }
}

TEST(Fuzzers, SurviveWhatTheyOnceFound) {
  for (const auto& file : std::filesystem::directory_iterator("tests/fuzz/found")) {
    const std::string name = file.path().filename();
    const auto* target = std::ranges::find(kTargets, name.substr(0, name.find('-')), &Target::name);
    ASSERT_NE(target, kTargets.end()) << name << " must start with a target's name and a hyphen";
    EXPECT_NO_THROW(target->run(test::read_file(file.path()))) << name;
  }
}

}  // namespace
}  // namespace anabranch::fuzz

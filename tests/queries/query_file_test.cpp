#include "queries/query_file.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace anabranch::queries {
namespace {

using testing::ElementsAre;
using testing::StartsWith;

const std::filesystem::path kFolder = "tests/queries";

std::vector<std::string> file_stems() {
  std::vector<std::string> stems;
  for (const auto& entry : std::filesystem::directory_iterator(kFolder)) {
    if (entry.path().extension() == ".test") stems.push_back(entry.path().stem());
  }
  std::sort(stems.begin(), stems.end());
  return stems;
}

class QueryFile : public testing::TestWithParam<std::string> {};

TEST_P(QueryFile, HoldsInEveryStorageState) {
  const std::string path = kFolder / (GetParam() + ".test");
  for (const StorageState& state : kStorageStates) {
    std::ifstream in(path);
    for (const std::string& failure : run_query_file(in, path, state)) ADD_FAILURE() << failure;
    if (HasFailure()) return;  // The other states would mostly repeat it.
  }
}

INSTANTIATE_TEST_SUITE_P(Files, QueryFile, testing::ValuesIn(file_stems()),
                         [](const auto& test) { return test.param; });

TEST(QueryFileRunner, NamesTheFileLineAndStateOfEachFailure) {
  std::istringstream in(
      "query\nRETURN 1\n----\n1\n\n"
      "query\nUNWIND [1, 2] AS x RETURN x\n----\n2\n1\n\n"
      "statement ok\nRETURN x\n\n"
      "statement error Query\nRETURN 1\n----\nx\n\n"
      "statement error Schema\nRETURN x\n----\nx\n\n"
      "statement error Query\nRETURN x\n----\nanother message\n\n"
      "querry\nRETURN 1\n");
  EXPECT_THAT(run_query_file(in, "f", kStorageStates[1]),
              ElementsAre(StartsWith("f:6 (committed)"), StartsWith("f:12 "), StartsWith("f:15 "), StartsWith("f:20 "),
                          StartsWith("f:25 "), StartsWith("f:30 ")));
}

}  // namespace
}  // namespace anabranch::queries

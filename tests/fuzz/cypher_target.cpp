#include <filesystem>
#include <set>

#include "backend/temp_folder.h"
#include "fuzz/playground.h"
#include "fuzz/targets.h"

namespace anabranch::fuzz {

/// The statements of the query tests: each follows a line that starts with "query" or "statement".
std::vector<std::string> cypher_seeds() {
  std::set<std::string> seeds;
  for (const auto& file : std::filesystem::directory_iterator("tests/queries")) {
    if (file.path().extension() != ".test") continue;
    std::istringstream lines(test::read_file(file.path()));
    for (std::string line; std::getline(lines, line);) {
      if (!line.starts_with("query") && !line.starts_with("statement")) continue;
      std::string statement;
      while (std::getline(lines, line) && !line.empty() && line != "----") statement += line + '\n';
      seeds.insert(statement);
    }
  }
  return {seeds.begin(), seeds.end()};
}

bool run_cypher(std::string_view input) {
  using enum ErrorKind;
  static GraphStore store = make_playground();
  return succeeds({kQuery, kSchema, kConstraint, kInput, kRef, kLimit},
                  [&] { store.transaction().execute(input, {{"p", List{1, "a"}}, {"n", 2}}, {.timeout = 0.25}); });
}

}  // namespace anabranch::fuzz

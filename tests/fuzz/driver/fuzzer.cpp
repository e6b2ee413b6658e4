// libFuzzer's entry points. Usage, from the project's folder: fuzzer --TARGET [OPTIONS] CORPUS_FOLDER_OR_FILE

#include <cstdint>
#include <iostream>

#include "backend/temp_folder.h"
#include "fuzz/targets.h"

namespace {
const anabranch::fuzz::Target* chosen = nullptr;
}

// NOLINTBEGIN(readability-identifier-naming, readability-non-const-parameter)
extern "C" int LLVMFuzzerInitialize(int* count, char*** words) {
  for (const anabranch::fuzz::Target& target : anabranch::fuzz::kTargets) {
    if (*count > 2 && (*words)[1] == "--" + std::string(target.name)) chosen = &target;
  }
  if (chosen == nullptr) {
    std::cerr << "usage: fuzzer --cypher|--stored|--files [OPTIONS] CORPUS_FOLDER_OR_FILE\n";
    std::_Exit(2);
  }
  const std::string corpus = (*words)[*count - 1];
  if (!std::filesystem::is_directory(corpus)) return 0;
  int number = 0;
  for (const std::string& seed : chosen->seeds()) {
    anabranch::test::write_file(corpus + "/seed-" + std::to_string(number++), seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen->run({reinterpret_cast<const char*>(data), size});
  return 0;
}
// NOLINTEND(readability-identifier-naming, readability-non-const-parameter)

#include "backend/temp_folder.h"
#include "fuzz/playground.h"
#include "fuzz/targets.h"

namespace anabranch::fuzz {

std::vector<std::string> file_seeds() {
  using namespace std::string_literals;
  const std::vector<std::string> tables = {
      "sku,grams,name,made\nbell,40,\"Bell, \"\"brass\"\"\",2024-02-29\nnut,,\"two\nlines\",\n",
      "\xEF\xBB\xBFsep=;\r\nsku;price;ratio;made\r\nbell;1.234,50;0,5;29.02.2024\r\n",
      "sku\tok\tseen\ttags\nbell\tTRUE\t2024-02-29T10:00:00+01:00\t[a, b]\n",
      "Parts list\n\nSKU | Grams | more\n007 | 1e3 | 13/01/2024 10:30\n",
      "sku, name\rcaf\xE9, \"a\"\r",
      "\xFF\xFEs\0k\0u\0\n\0a\0\n\0"s};
  const std::vector<std::string> documents = {
      R"([{"sku": "bell", "grams": 40, "tags": ["a", null], "more": {"x": [1.5, NaN]}}])",
      "{\"sku\": \"\\u00e9\", \"price\": 12.50}\n{\"sku\": \"nut\", \"ok\": true, \"made\": \"2024-02-29\"}\n"};
  std::vector<std::string> seeds = {"\2src,dst,quantity\nbike,spoke,3\n", "\5" + documents[0]};
  for (const std::string& table : tables) seeds.insert(seeds.end(), {'\0' + table, '\1' + table});
  for (const std::string& document : documents) seeds.insert(seeds.end(), {'\4' + document, '\5' + document});
  return seeds;
}

bool run_file(std::string_view input) {
  using enum ErrorKind;
  static GraphStore store = make_playground();
  static const test::TempFolder folder;
  if (input.empty()) return false;
  const auto choice = static_cast<unsigned char>(input.front());
  const std::string path = folder.path() + ((choice & 4U) != 0 ? "/input.json" : "/input.csv");
  test::write_file(path, std::string(input.substr(1)));

  FileLoad load{.table = "Part", .paths = {path}, .file = {.unknown_columns = UnknownColumns::kAdd}};
  if ((choice & 1U) != 0) load.table = "Inferred", load.file.key = {"sku"};
  if ((choice & 2U) != 0) load = {.table = "HAS", .paths = {path}, .upsert = {.on_missing = MissingEndpoints::kCreate}};
  return succeeds({kInput, kSchema, kConstraint, kLimit}, [&] { store.transaction().load({&load, 1}); });
}

}  // namespace anabranch::fuzz

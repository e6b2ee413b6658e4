// Loads two releases of a bill of materials, asks each a question, and shows what changed.
// Usage, in examples/parts: parts_cpp NEW_STORE

#include <anabranch/store.h>

#include <iostream>
#include <string>
#include <vector>

namespace {

constexpr const char* kSchema = R"(
    CREATE NODE TABLE Part(sku STRING PRIMARY KEY, name STRING, grams INT64);
    CREATE REL TABLE CONTAINS(FROM Part TO Part, quantity INT64);
)";

void run(const std::string& where) {
  auto store = anabranch::GraphStore::create(where, kSchema);
  const std::vector<std::string> releases{"2026-01", "2026-04"};
  for (const std::string& release : releases) {
    anabranch::Transaction transaction = store.transaction({.message = release});
    transaction.upsert_nodes_from("Part", release + "/parts.csv", {}, {.prune = true});
    transaction.upsert_edges_from("CONTAINS", release + "/contains.csv", {}, {.prune = true});
    store.tag(release, transaction.commit().ref);
  }
  for (const std::string& release : releases) {
    const anabranch::QueryResult answer = store.execute("MATCH ()-[c:CONTAINS]->(:Part {sku: $sku}) RETURN c.quantity",
                                                        {{"sku", "spoke"}}, {.ref = release});
    std::cout << release << ": " << answer.rows.at(0).at(0).as_int() << " spokes\n";
  }
  for (const anabranch::TableChanges& table : store.changes(releases[0], releases[1]).nodes) {
    for (const anabranch::Map& row : table.added) std::cout << "added: " << row.at("name").as_string() << '\n';
  }
}

}  // namespace

int main(int count, char** words) {
  if (count != 2) return 2;
  try {
    run(words[1]);
    return 0;
  } catch (const anabranch::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

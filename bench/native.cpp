// Times small reads through the C++ interface: anabranch-bench FOLDER PERSONS. It prints figures as bench/phases.py
// does.

#include <anabranch/store.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <iostream>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace {

using anabranch::GraphStore;

constexpr int kReads = 10'000;
constexpr int kRounds = 5;

void report(std::string_view step, double value, std::string_view unit) {
  std::cout << R"(figure: {"step": ")" << step << R"(", "value": )" << value << R"(, "unit": ")" << unit << "\"}\n";
}

/// The median of several rounds, each of which reads other persons.
template <class Read>
double time_reads(std::int64_t persons, Read read) {
  std::mt19937_64 random(5);
  std::vector<double> rounds;
  for (int round = 0; round < kRounds; ++round) {
    const auto began = std::chrono::steady_clock::now();
    for (int i = 0; i < kReads; ++i) read(static_cast<std::int64_t>(random() % static_cast<std::uint64_t>(persons)));
    rounds.push_back(std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - began).count());
  }
  std::ranges::sort(rounds);
  return rounds[kRounds / 2];
}

GraphStore make_graph(const std::string& folder, std::int64_t persons) {
  GraphStore store = GraphStore::create(
      folder,
      "CREATE NODE TABLE Person(id INT64 PRIMARY KEY, age INT64); CREATE REL TABLE KNOWS(FROM Person TO Person)");
  const anabranch::Map size{{"n", persons}};
  store.execute("UNWIND range(0, $n - 1) AS id CREATE (:Person {id: id, age: 18 + toInteger(rand() * 72)})", size);
  // Each of a person's five edges goes a random way into another fifth of the ring, so that no two are the same.
  store.execute(R"(MATCH (a:Person) UNWIND range(0, 4) AS fifth
                   WITH a, (a.id + fifth * ($n / 5) + toInteger(rand() * ($n / 5))) % $n AS id
                   MATCH (b:Person {id: id}) CREATE (a)-[:KNOWS]->(b))",
                size);
  store.compact();
  return store;
}

double bytes_in(const std::string& folder) {
  std::uintmax_t bytes = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) bytes += entry.file_size();
  }
  return static_cast<double>(bytes);
}

void run(const std::string& folder, std::int64_t persons) {
  GraphStore store = make_graph(folder, persons);
  const auto require = [](bool holds) {
    if (!holds) throw std::runtime_error("a read gave a wrong answer");
  };
  const anabranch::EdgeSelector knows{"KNOWS"};
  const auto read_neighbors = [&](std::int64_t id) { require(store.out_neighbors("Person", id, knows).size() == 5); };
  const auto read_property = [&](std::int64_t id) {
    require(store.execute("MATCH (p:Person {id: $id}) RETURN p.age", {{"id", id}}).rows.size() == 1);
  };
  report("10000_neighbor_lookups", time_reads(persons, read_neighbors), "ms");
  report("10000_property_reads", time_reads(persons, read_property), "ms");
  report("disk_per_node", bytes_in(folder) / static_cast<double>(persons), "B");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: anabranch-bench FOLDER PERSONS\n";
    return 2;
  }
  try {
    run(argv[1], std::stoll(argv[2]));
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

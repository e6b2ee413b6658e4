// Loads of more edges than the working memory holds, which go by ranges and through temporary files.

#include <gtest/gtest.h>
#include <sys/stat.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <random>
#include <thread>

#include "anabranch/store.h"
#include "backend/temp_folder.h"
#include "backend/throws.h"

namespace anabranch::test {
namespace {

constexpr int kNodes = 3000;
constexpr int kRecords = 120'000;
constexpr std::size_t kTightMemory = std::size_t{12} << 20U;  // Some of what is parked goes to files.
constexpr std::size_t kSomeMemory = std::size_t{32} << 20U;   // All of it stays in memory.

using Ends = std::pair<std::int64_t, std::int64_t>;
using Weights = std::map<Ends, Value>;

/// Far apart and in no order, so that keys are wide and are not row numbers.
std::int64_t key_of(std::uint64_t node) { return static_cast<std::int64_t>(node * 0x9e3779b97f4a7c15ULL >> 2U); }

class LargeLoad : public testing::TestWithParam<std::size_t> {
 protected:
  StoreOptions options() const { return {.threads = 2, .memory_limit = GetParam()}; }

  void create(const std::string& weight = "w INT64", std::uint32_t chunk_size = 256) {
    GraphStore store = GraphStore::create(
        where_, "CREATE NODE TABLE N(id INT64 PRIMARY KEY); CREATE REL TABLE R(FROM N TO N, " + weight + ")",
        {.chunk_size = chunk_size});
    std::vector<Map> nodes;
    nodes.reserve(kNodes);
    for (int node = 0; node < kNodes; ++node) nodes.push_back({{"id", key_of(node)}});
    store.upsert_nodes("N", nodes);
  }

  /// Some pairs come twice, some nodes are hubs, and others have no edges.
  std::string edges_csv(unsigned seed, int nodes = kNodes) {
    std::mt19937 random(seed);
    std::string text = "src,dst,w\n";
    for (int record = 0; record < kRecords; ++record) {
      const std::int64_t src = key_of(random() % (nodes / 2) * 2);
      const Ends ends{src, key_of(random() % (record % 4 == 0 ? 20 : nodes))};
      expected_[ends] = record;
      text += std::to_string(ends.first) + ',' + std::to_string(ends.second) + ',' + std::to_string(record) + '\n';
    }
    return text;
  }

  std::string save(const std::string& text) const {
    write_file(file_, text);
    return file_;
  }

  void expect_stored() {
    GraphStore store(where_);
    // With its far end bound first, a pattern is read from the lists of incoming edges.
    for (const char* match : {"MATCH (a:N) WITH a MATCH (a)-[r:R]->(b)", "MATCH (b:N) WITH b MATCH (b)<-[r:R]-(a)"}) {
      const QueryResult result = store.execute(std::string(match) + " RETURN a.id, b.id, r.w");
      Weights found;
      for (const List& row : result.rows) found[{row[0].as_int(), row[1].as_int()}] = row[2];
      EXPECT_EQ(result.rows.size(), expected_.size()) << match;
      EXPECT_TRUE(found == expected_) << match;
    }
  }

  /// Once, when a load has used up its input but not yet committed.
  StoreOptions with_rival() {
    StoreOptions watched = options();
    watched.progress = [this](std::string_view stage, std::uint64_t, std::uint64_t) {
      if (stage != "sorting edges" || has_raced_.exchange(true)) return;
      GraphStore(where_).upsert_edges("R", std::vector<Map>{{{"src", key_of(1)}, {"dst", key_of(2)}, {"w", -1}}});
      expected_[{key_of(1), key_of(2)}] = -1;
    };
    return watched;
  }

  TempFolder folder_;
  const Location where_{folder_.path() + "/store"};
  const std::string file_ = folder_.path() + "/edges.csv";
  Weights expected_;
  std::atomic<bool> has_raced_{false};
};

TEST_P(LargeLoad, AddsUpdatesAndPrunes) {
  create();
  GraphStore store(where_, options());
  const TableCounts counts = store.upsert_edges_from("R", save(edges_csv(1))).tables.at(0);
  EXPECT_EQ(counts.added, expected_.size());
  EXPECT_EQ(counts.repeated_keys, kRecords - expected_.size());
  expect_stored();
  EXPECT_FALSE(store.upsert_edges_from("R", file_).committed);

  store.upsert_edges_from("R", save(edges_csv(2)));
  expect_stored();
  expected_.clear();
  store.upsert_edges_from("R", save(edges_csv(3)), {}, {.prune = true});
  expect_stored();
}

TEST_P(LargeLoad, PutsSeveralChunksInARangeIfThereAreMany) {
  create("w INT64", 10);
  GraphStore(where_, options()).upsert_edges_from("R", save(edges_csv(1)));
  expect_stored();
}

TEST_P(LargeLoad, CreatesOrRefusesMissingNodes) {
  create();
  GraphStore store(where_, options());
  const std::string head = store.head();
  save(edges_csv(1, kNodes + 500));
  EXPECT_THROW(store.upsert_edges_from("R", file_), Error);
  EXPECT_EQ(store.head(), head);
  EXPECT_EQ(
      store.upsert_edges_from("R", file_, {}, {.on_missing = MissingEndpoints::kCreate}).tables.at(0).created_nodes,
      500U);
  expect_stored();
}

TEST_P(LargeLoad, NamesTheRecordThatItRefusesLate) {
  create("w INT64, note STRING NOT NULL");
  GraphStore store(where_, options());
  std::vector<Map> known;
  std::string text = "src,dst,w\n";
  // An edge that is there already need not give the note again. Only the last is new.
  for (int record = 0; record < kRecords; ++record) {
    const Ends ends{key_of(record % kNodes), key_of(2)};
    if (record < kNodes) known.push_back({{"src", ends.first}, {"dst", ends.second}, {"note", "old"}});
    text += std::to_string(ends.first) + ',' + std::to_string(ends.second) + ",1\n";
  }
  store.upsert_edges("R", known);
  save(text + "0," + std::to_string(key_of(1)) + ",1\n");
  EXPECT_TRUE(
      throws(ErrorKind::kConstraint, std::to_string(kRecords + 2), [&] { store.upsert_edges_from("R", file_); }));
}

TEST_P(LargeLoad, RunsAgainAfterARival) {
  create();
  GraphStore(where_, with_rival()).upsert_edges_from("R", save(edges_csv(1)));
  EXPECT_TRUE(has_raced_);
  expect_stored();
}

TEST_P(LargeLoad, KeepsWhatCameThroughAPipe) {
  create();
  ASSERT_EQ(::mkfifo(file_.c_str(), 0600), 0);
  const std::jthread writer([this, text = edges_csv(1)] { save(text); });
  GraphStore(where_, with_rival()).upsert_edges_from("R", file_);
  EXPECT_TRUE(has_raced_);
  expect_stored();
}

TEST_P(LargeLoad, IsReplayedInATransactionWithoutItsFile) {
  create();
  GraphStore store(where_, with_rival());
  Transaction transaction = store.transaction();
  transaction.upsert_edges_from("R", save(edges_csv(1)));
  save("");
  transaction.commit();
  EXPECT_TRUE(has_raced_);
  expect_stored();
}

INSTANTIATE_TEST_SUITE_P(Memory, LargeLoad, testing::Values(kTightMemory, kSomeMemory));

TEST(ManyNodes, AreSortedByKeyAndTheLastRecordWins) {
  constexpr int kCount = 150'000;
  GraphStore store = GraphStore::create(Location::memory(), "CREATE NODE TABLE N(id INT64 PRIMARY KEY, i INT64)");
  std::vector<Map> records;
  records.reserve(kCount + kCount / 3);
  for (int i = 0; i < kCount + kCount / 3; ++i) records.push_back({{"id", key_of(i % kCount)}, {"i", i}});
  EXPECT_EQ(store.upsert_nodes("N", records).tables.at(0).added, std::uint64_t{kCount});
  const std::vector<List> rows = store.execute("MATCH (n:N) RETURN n.id, n.i").rows;
  EXPECT_TRUE(std::ranges::is_sorted(rows, {}, [](const List& row) { return row[0].as_int(); }));
  EXPECT_TRUE(std::ranges::all_of(rows, [](const List& row) {
    return row[1].as_int() >= kCount / 3 && row[0].as_int() == key_of(row[1].as_int() % kCount);
  }));
}

}  // namespace
}  // namespace anabranch::test

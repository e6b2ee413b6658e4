// Cost follows the change, not the graph or its history: by counted requests and bytes.

#include "history/jars.h"
#include "history/watched_backend.h"

#include "graph/reader.h"

namespace anabranch::test {
namespace {

using Counts = WatchedBackend::Counts;

struct Costs {
  Counts commits;  // Of kCommits.
  Counts cold_lookup;
  Counts cold_old_lookup;
  Counts cold_diff;
  Counts branch;
  Counts merge;
};

constexpr int kCommits = 256;

void look_up(const SnapshotPtr& snapshot) {
  GraphReader reader(snapshot);
  const NodeRef jar{0, reader.find_node(0, 3).value()};
  EXPECT_EQ(reader.properties(jar).size(), 2U);
}

Costs measure(std::int64_t jars, int history, bool is_remote) {
  const auto backend = std::make_shared<WatchedBackend>(std::make_shared<MemoryBackend>(), is_remote);
  const Branch main = create_jars(backend, {.chunk_size = 1024});
  put(main, numbered(0, jars));
  main.compact({}, work());
  int step = 0;
  const auto commit = [&](int count) {
    for (; count > 0; --count, ++step) put(main, {{step % 500, std::to_string(step)}});
  };
  commit(20);
  const std::string old = main.resolve("main").ref();
  commit(history);

  Costs costs;
  costs.commits = backend->cost_of([&] { commit(kCommits); });
  costs.cold_lookup = backend->cost_of([&] { look_up(open_main(backend).head().snapshot); });
  costs.cold_old_lookup = backend->cost_of([&] { look_up(open_main(backend).checkout(old.substr(0, 12)).snapshot); });
  costs.cold_diff = backend->cost_of([&] {
    const Branch cold = open_main(backend);
    EXPECT_EQ(cold.repository().diff(cold.resolve("main~10"), cold.resolve("main"), work()).nodes.at(0).after.size,
              10U);
  });
  costs.branch = backend->cost_of([&] { fork_from(main, "side"); });
  put(main.repository().branch("side"), {{600, "side"}});
  commit(1);
  costs.merge = backend->cost_of([&] { EXPECT_TRUE(merge(main, "side").is_settled); });
  return costs;
}

TEST(Cost, BarelyGrowsWithTheGraphOrItsHistory) {
  const Costs small = measure(4'000, 128, false);
  const Costs large = measure(40'000, 40 * 128, false);
  for (const auto cost : {&Costs::commits, &Costs::cold_lookup, &Costs::cold_old_lookup, &Costs::cold_diff,
                          &Costs::branch, &Costs::merge}) {
    EXPECT_LE((large.*cost).requests, (small.*cost).requests * 3 / 2);
    EXPECT_LE((large.*cost).bytes_read, (small.*cost).bytes_read * 3);
    EXPECT_LE((large.*cost).bytes_written, (small.*cost).bytes_written * 2);
  }
  EXPECT_LT(large.commits.bytes_written / kCommits, 300U);
  EXPECT_LT(large.branch.bytes_written, 150U);
}

TEST(Cost, ARemoteStoreNeedsFewRoundTrips) {
  const Costs costs = measure(4'000, 1'001, true);
  EXPECT_LE(costs.commits.requests, 2U * kCommits);
  EXPECT_LE(costs.cold_lookup.requests, 25U);
  EXPECT_LE(costs.merge.requests, 10U);
}

TEST(Cost, AnIdleReadAndAWriteOfNothingStoreAndReadNothing) {
  const auto backend = std::make_shared<WatchedBackend>(std::make_shared<MemoryBackend>());
  const Branch main = create_jars(backend);
  const std::string old = put(main, {{1, "a"}});
  put(main, {{1, "b"}});
  main.checkout(old);
  EXPECT_EQ(backend->cost_of([&] { main.head(); }).requests, 1U);
  EXPECT_EQ(backend->cost_of([&] { main.checkout(old); }).requests, 1U);
  EXPECT_EQ(backend->cost_of([&] { put(main, {{1, "b"}}); }).requests, 1U);
}

TEST(Cost, ManifestsShareThePagesThatDidNotChange) {
  const auto backend = std::make_shared<WatchedBackend>(std::make_shared<MemoryBackend>());
  const Branch main = create_jars(backend, {.chunk_size = 16});
  put(main, numbered(0, 2'000));
  main.compact({}, work());
  const Branch reopened = open_main(backend);
  const Counts checkpoint = backend->cost_of([&] {
    for (int step = 0; step < 128; ++step) put(reopened, {{1, std::to_string(step)}});
  });
  EXPECT_EQ(backend->list("pages").size(), 1U);
  EXPECT_LT(checkpoint.bytes_written, 128U * 200);
}

}  // namespace
}  // namespace anabranch::test

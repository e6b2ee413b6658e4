#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <latch>
#include <thread>
#include <vector>

#include "base/buffer.h"
#include "base/cache.h"
#include "base/fail.h"
#include "base/hash.h"
#include "base/work.h"

namespace anabranch {
namespace {

template <class Body>
std::optional<ErrorKind> failure_of(const Body& body) {
  try {
    body();
  } catch (const Error& error) {
    return error.kind();
  }
  return std::nullopt;
}

/// Returns only if two threads were in the job at once.
void meet_a_helper(Work& work) {
  std::latch both(2);
  work.parallel_for(2, [&](std::size_t, std::size_t) { both.arrive_and_wait(); });
}

TEST(Suggestion, OffersOnlyLikelyNames) {
  const std::vector<std::string> names{"Person", "name", "id", "airport"};
  EXPECT_EQ(suggestion("person", names), "; did you mean 'Person'?");
  EXPECT_EQ(suggestion("nmae", names), "; did you mean 'name'?");
  EXPECT_EQ(suggestion("Airports", names), "; did you mean 'airport'?");
  for (const char* unlike : {"x", "if", "route", "", "name"}) EXPECT_EQ(suggestion(unlike, names), "") << unlike;
}

TEST(Hash, MatchesTheXxh3Reference) {
  EXPECT_EQ(hash_bytes(""), 0x2d06800538d394c2ULL);
  EXPECT_EQ(Digest::of("").hex(), "99aa06d3014798d86001c324468d497f");
}

TEST(Hash, HexRoundTripsAndRefusesOtherText) {
  const Digest digest{1, ~0ULL};
  EXPECT_EQ(Digest::from_hex(digest.hex()), digest);
  EXPECT_FALSE(Digest::from_hex("abc"));
  EXPECT_FALSE(Digest::from_hex(std::string(31, '0') + "g"));
  EXPECT_FALSE(Digest::from_hex("-" + std::string(31, '0')));
}

TEST(Fork, ChildHasItsOwnIdsAndThreads) {
  Work work({.threads = 2});
  meet_a_helper(work);
  const std::int64_t first = generate_ids(10);
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    meet_a_helper(work);
    _exit(generate_ids(1) == first + 10 ? 1 : 0);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  EXPECT_GT(first, 0);
  EXPECT_EQ(generate_ids(1), first + 10);
}

TEST(Work, NestedLoopsRunEachTaskOnceWithinTheThreadLimit) {
  Work wide({.threads = 6});
  meet_a_helper(wide);
  Work work({.threads = 3});
  std::vector<std::atomic<int>> runs(400);
  std::atomic<int> running = 0;
  work.parallel_for(20, [&](std::size_t outer, std::size_t) {
    work.parallel_for(20, [&](std::size_t inner, std::size_t worker) {
      EXPECT_LT(worker, 3U);
      EXPECT_LE(++running, 3);
      ++runs[outer * 20 + inner];
      --running;
    });
  });
  for (const auto& count : runs) EXPECT_EQ(count, 1);
}

TEST(Work, CallerFinishesWhileEveryHelperIsBlocked) {
  std::latch blocked(8);
  std::latch release(1);
  const std::jthread hog([&] {
    Work({.threads = 8}).parallel_for(8, [&](std::size_t, std::size_t) {
      blocked.count_down();
      release.wait();
    });
  });
  blocked.wait();
  std::size_t sum = 0;
  Work({.threads = 2}).parallel_for(10, [&](std::size_t index, std::size_t) { sum += index; });
  release.count_down();
  EXPECT_EQ(sum, 45U);
}

TEST(Work, FirstFailureStopsTheRest) {
  Work work({.threads = 2});
  const auto task = [](std::size_t index, std::size_t) {
    if (index == 5) fail(ErrorKind::kInput, "bad");
  };
  EXPECT_EQ(failure_of([&] { work.parallel_for(1ULL << 50U, task); }), ErrorKind::kInput);
}

TEST(Work, InterruptReachesAHelperWhileTheCallerWaits) {
  Work work({.threads = 2, .interrupted = [] { return true; }});
  std::latch both(2);
  const auto task = [&](std::size_t, std::size_t worker) {
    both.arrive_and_wait();
    while (worker != 0) work.check();
  };
  EXPECT_EQ(failure_of([&] { work.parallel_for(2, task); }), ErrorKind::kCancelled);
}

TEST(Work, StopsABufferWhileItMoves) {
  Buffer<std::uint8_t> bytes(std::size_t{1} << 16U, 7);
  make_room(bytes, bytes.size() + 1);
  EXPECT_EQ(bytes, Buffer<std::uint8_t>(std::size_t{1} << 16U, 7));

  Work work;
  work.cancel();
  const MeterScope scope(&work);
  EXPECT_THROW(make_room(bytes, bytes.capacity() + 1), Error);
}

TEST(Work, TimeoutIsALimit) {
  Work work({.timeout_seconds = 0.001});
  const auto spin = [&] {
    for (;;) work.check();
  };
  EXPECT_EQ(failure_of(spin), ErrorKind::kLimit);
}

TEST(Reservation, SharesOneLimitAndGivesBack) {
  Work work({.memory_limit = 100});
  Reservation kept(work);
  kept.resize(60);
  {
    Reservation other(work);
    EXPECT_EQ(failure_of([&] { other.grow(41); }), ErrorKind::kLimit);
    EXPECT_EQ(failure_of([&] { other.grow(~0ULL); }), ErrorKind::kLimit);
    other.grow(40);
  }
  EXPECT_EQ(failure_of([&] { kept.resize(100); }), std::nullopt);
}

Cache::Item item_of(std::size_t bytes) { return {std::make_shared<int>(7), bytes}; }

TEST(Cache, EvictsWhatWasUsedLongestAgo) {
  Cache cache(100);
  const auto held = cache.get({0, 1}, [] { return item_of(10); });
  for (std::uint64_t key = 2; key < 100; ++key) {
    cache.get({0, key}, [] { return item_of(10); });
    EXPECT_TRUE(cache.find({0, 2}));
    EXPECT_LE(cache.used_bytes(), 100U);
  }
  EXPECT_FALSE(cache.find({0, 1}));
  EXPECT_EQ(*static_cast<const int*>(held.get()), 7);
  EXPECT_TRUE(cache.get({1, 1}, [] { return item_of(101); }));
  EXPECT_TRUE(cache.find({0, 99})) << "an item over the budget must not flush the rest";
}

TEST(Cache, ThreadsShareOneLoadAndRetryAFailedOne) {
  Cache cache(100);
  std::atomic<int> loads = 0;
  std::atomic<int> failures = 0;
  const auto load = [&] {
    if (++loads == 1) fail(ErrorKind::kStorage, "unreadable");
    return item_of(1);
  };
  Work({.threads = 4}).parallel_for(100, [&](std::size_t, std::size_t) {
    if (failure_of([&] { cache.get({0, 1}, load); })) ++failures;
  });
  EXPECT_EQ(loads, 2);
  EXPECT_EQ(failures, 1);
}

}  // namespace
}  // namespace anabranch

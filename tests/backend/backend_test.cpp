#include "anabranch/backend.h"

#include <gmock/gmock.h>

#include <array>
#include <atomic>
#include <thread>

#include "anabranch/remote_backend.h"
#include "backend/given_place.h"
#include "backend/segment.h"
#include "backend/simulated_disk.h"
#include "backend/temp_folder.h"
#include "backend/throws.h"

namespace anabranch::test {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

std::string entry_for(std::uint64_t number, std::size_t bytes) {
  return std::to_string(number) + std::string(bytes, static_cast<char>(number));
}

void append_entries(Log& log, std::uint64_t count, std::size_t bytes) {
  for (std::uint64_t number = log.size(); count > 0; --count, ++number) {
    ASSERT_TRUE(log.append(number, entry_for(number, bytes)));
  }
}

constexpr std::size_t kThirdOfASegment = 400'000;

/// What every backend must do. A new one joins the list at the end.
class Contract : public ::testing::TestWithParam<std::string> {
 protected:
  /// Another handle on the same place.
  std::shared_ptr<Backend> connect() {
    if (GetParam() == "Memory") return memory_;
    if (GetParam() == "Local") return std::make_shared<LocalBackend>(folder_.path() + "/a/new place");
    if (GetParam() == "Sqlite") return std::make_shared<SqliteBackend>(folder_.path() + "/a/new place.db");
    if (given_.starts_with("s3://")) return std::make_shared<S3Backend>(given_);
    return std::make_shared<LakeFSBackend>(given_);
  }

 private:
  TempFolder folder_;
  std::string given_ = new_given_place();
  std::shared_ptr<Backend> memory_ = std::make_shared<MemoryBackend>();
};

TEST_P(Contract, ReadsOfAnEmptyPlaceFindAndMakeNothing) {
  const auto backend = connect();
  EXPECT_EQ(backend->get("chunks/a"), std::nullopt);
  EXPECT_THAT(backend->list("chunks"), IsEmpty());
  EXPECT_EQ(backend->open_log("main")->size(), 0U);
  EXPECT_THAT(backend->open_log("main")->read(0, 5), IsEmpty());
  EXPECT_TRUE(backend->is_empty());
  const auto lock = backend->try_lock("create");
  EXPECT_TRUE(backend->is_empty());
}

TEST_P(Contract, StoresListsAndRemovesObjects) {
  std::vector<Object> objects = {{"TOP", ""}, {"pages/a", std::string("\0\xFF\n", 3)}};
  for (int index = 0; index < 70; ++index) objects.push_back({"chunks/" + std::to_string(index), "abcd"});
  connect()->put(objects);
  const auto backend = connect();
  backend->put(std::span(objects).first(2));
  for (const Object& object : objects) EXPECT_EQ(backend->get(object.key), object.bytes);
  EXPECT_FALSE(backend->is_empty());
  EXPECT_EQ(backend->list("chunks").size(), 70U);
  ASSERT_EQ(backend->list("pages").size(), 1U);
  EXPECT_EQ(backend->list("pages")[0].key, "pages/a");
  EXPECT_EQ(backend->list("pages")[0].bytes, 3U);

  backend->remove(std::array<std::string, 3>{"pages/a", "pages/absent", "absent/too"});
  EXPECT_EQ(backend->get("pages/a"), std::nullopt);
  EXPECT_THAT(backend->list("pages"), IsEmpty());
}

TEST_P(Contract, ANumberIsTakenOnceAndEveryHandleSeesIt) {
  const auto first = connect()->open_log("main");
  const auto second = connect()->open_log("main");
  EXPECT_EQ(second->size(), 0U);
  EXPECT_TRUE(first->append(0, "one"));
  EXPECT_FALSE(second->append(0, "rival"));
  EXPECT_TRUE(second->append(1, ""));
  EXPECT_TRUE(second->append(2, std::string(3, '\0')));
  EXPECT_EQ(first->size(), 3U);
  EXPECT_THAT(first->read(0, 9), ElementsAre("one", "", std::string(3, '\0')));
  EXPECT_THAT(first->read(1, 1), ElementsAre(""));
  EXPECT_EQ(connect()->open_log("other")->size(), 0U);
  EXPECT_FALSE(connect()->is_empty());
}

TEST_P(Contract, ALongLogReadsFromAnywhere) {
  const auto reader = connect()->open_log("main");
  const auto writer = connect()->open_log("main");
  for (std::uint64_t size = 1; size <= 10; ++size) {
    append_entries(*writer, 1, kThirdOfASegment);
    EXPECT_EQ(reader->size(), size);
  }
  for (const std::uint64_t first : {7, 0, 4, 2, 8}) {
    EXPECT_TRUE(reader->read(first, 2) ==
                (std::vector{entry_for(first, kThirdOfASegment), entry_for(first + 1, kThirdOfASegment)}));
  }
  EXPECT_EQ(connect()->open_log("main")->read(0, 99).size(), 10U);
}

TEST_P(Contract, ReplacedEntriesKeepTheirNumbers) {
  const auto sleeper = connect()->open_log("main");
  append_entries(*sleeper, 2, kThirdOfASegment);
  const auto log = connect()->open_log("main");
  append_entries(*log, 5, kThirdOfASegment);
  const auto reader = connect()->open_log("main");
  EXPECT_EQ(reader->read(0, 1).size(), 1U);

  log->replace(std::array<NumberedEntry, 4>{{{0, "a"}, {1, "b"}, {2, "c"}, {6, "g"}}});
  EXPECT_FALSE(sleeper->append(2, "late"));
  reader->forget();
  EXPECT_THAT(reader->read(0, 3), ElementsAre("a", "b", "c"));
  EXPECT_TRUE(reader->read(3, 1).at(0) == entry_for(3, kThirdOfASegment));
  EXPECT_TRUE(reader->append(7, "h"));
  EXPECT_THAT(log->read(6, 9), ElementsAre("g", "h"));
}

TEST_P(Contract, OneOfRacingWritersWinsEachNumber) {
  constexpr std::uint64_t kEntries = 60;
  std::array<std::atomic<int>, kEntries> winners{};
  const auto shared = connect()->open_log("main");
  std::vector<std::jthread> writers;
  for (int writer = 1; writer <= 4; ++writer) {
    writers.emplace_back([&, writer, own = connect()->open_log("main")] {
      Log& log = writer <= 2 ? *shared : *own;
      for (std::uint64_t number = 0; (number = log.size()) < kEntries;) {
        if (log.append(number, std::to_string(writer))) {
          EXPECT_EQ(winners[number].exchange(writer), 0);
        }
      }
    });
  }
  writers.clear();
  const std::vector<std::string> entries = shared->read(0, 2 * kEntries);
  ASSERT_EQ(entries.size(), kEntries);
  for (std::size_t number = 0; number < kEntries; ++number) EXPECT_EQ(entries[number], std::to_string(winners[number]));
}

TEST_P(Contract, ALockHasOneHolder) {
  const auto backend = connect();
  auto held = backend->try_lock("expire");
  ASSERT_NE(held, nullptr);
  EXPECT_EQ(backend->try_lock("expire"), nullptr);
  EXPECT_EQ(connect()->try_lock("expire"), nullptr);
  EXPECT_NE(backend->try_lock("other"), nullptr);
  held.reset();
  EXPECT_NE(backend->try_lock("expire"), nullptr);
}

std::vector<std::string> kinds_of_place() {
  if (!given_place().empty()) return {"Given"};
  return {"Memory", "Local", "Sqlite"};
}

INSTANTIATE_TEST_SUITE_P(Backends, Contract, ::testing::ValuesIn(kinds_of_place()),
                         [](const auto& kind) { return kind.param; });

class LocalLog : public ::testing::Test {
 protected:
  std::unique_ptr<Log> open() { return LocalBackend(folder.path()).open_log("main"); }
  std::string segment(std::uint64_t first) const { return folder.path() + "/logs/main/" + segment_name(first); }

  TempFolder folder;
};

TEST_F(LocalLog, ATornEntryIsDroppedWithOrWithoutZerosAfterIt) {
  append_entries(*open(), 1, 10);
  const std::size_t whole = read_file(segment(0)).size();
  append_entries(*open(), 1, 10);
  const std::string both = read_file(segment(0));
  for (std::size_t length = whole; length < both.size(); ++length) {
    for (const std::size_t zeros : {std::size_t{0}, both.size() - length}) {
      write_file(segment(0), both.substr(0, length) + std::string(zeros, '\0'));
      const auto watcher = open();
      EXPECT_EQ(watcher->size(), 1U);
      EXPECT_TRUE(open()->append(1, "x"));
      EXPECT_THAT(watcher->read(0, 3), ElementsAre(entry_for(0, 10), "x"));
    }
  }
}

TEST_F(LocalLog, EveryFlippedBitIsCorruption) {
  append_entries(*open(), 2, 3);
  const std::string good = read_file(segment(0));
  for (std::size_t bit = 0; bit < good.size() * 8; ++bit) {
    std::string bad = good;
    bad[bit / 8] = static_cast<char>(bad[bit / 8] ^ (1 << (bit % 8)));
    write_file(segment(0), bad);
    EXPECT_TRUE(throws(ErrorKind::kCorruption, segment(0), [&] { open()->read(0, 2); })) << bit;
  }
}

TEST_F(LocalLog, AnOlderSegmentThatIsCutOrMissingIsNamed) {
  append_entries(*open(), 7, kThirdOfASegment);
  std::filesystem::resize_file(segment(3), kThirdOfASegment + 100);
  EXPECT_TRUE(throws(ErrorKind::kCorruption, segment(3), [&] { open()->read(4, 1); }));
  std::filesystem::remove(segment(3));
  EXPECT_TRUE(throws(ErrorKind::kCorruption, segment(3), [&] { open()->read(4, 1); }));
  std::filesystem::remove(segment(0));
  EXPECT_TRUE(throws(ErrorKind::kCorruption, segment(0), [&] { open()->read(1, 1); }));
  EXPECT_EQ(open()->read(6, 1).size(), 1U);
}

TEST_F(LocalLog, OpensSegmentsOfOneEntryEachAsABucketHasThem) {
  std::filesystem::create_directories(folder.path() + "/logs/main");
  for (std::uint64_t number = 0; number < 3; ++number) write_file(segment(number), frame_entry(number, "e"));
  EXPECT_TRUE(open()->append(3, "f"));
  EXPECT_THAT(open()->read(0, 9), ElementsAre("e", "e", "e", "f"));
  EXPECT_LT(segment_name(256), segment_name(255));
}

TEST_F(LocalLog, ABackupsHardLinkDoesNotHideAReplacement) {
  const auto watcher = open();
  append_entries(*watcher, 1, 1);
  EXPECT_EQ(watcher->size(), 1U);
  std::filesystem::create_hard_link(segment(0), folder.path() + "/backup");
  EXPECT_EQ(watcher->size(), 1U);
  open()->replace(std::array{NumberedEntry{0, "new"}});
  EXPECT_THAT(watcher->read(0, 1), ElementsAre("new"));
}

TEST(LocalBackend, AnIdlePollIsOneCallAndAnAppendOneSync) {
  const auto disk = std::make_shared<SimulatedDisk>();
  const auto log = LocalBackend("/store", disk).open_log("main");
  std::map<SimulatedDisk::Call, int> calls;
  disk->fault = [&](SimulatedDisk::Call call) { return ++calls[call], SimulatedDisk::Fault::kNone; };
  for (int entries = 0; entries <= 4; ++entries) {
    log->size();
    calls.clear();
    log->size();
    const bool also_looks_for_next_segment = entries == 3;
    EXPECT_THAT(calls, ElementsAre(std::pair(SimulatedDisk::Call::kLook, also_looks_for_next_segment ? 2 : 1)));
    append_entries(*log, 1, kThirdOfASegment);
  }
  calls.clear();
  append_entries(*log, 1, 1);
  EXPECT_EQ(calls[SimulatedDisk::Call::kSyncFile], 1);
  EXPECT_EQ(calls[SimulatedDisk::Call::kSyncFolder], 0);
}

TEST(LocalBackend, RefusesPathsAndKeysThatCannotBeRight) {
  EXPECT_TRUE(throws(ErrorKind::kInput, "empty", [] { LocalBackend(""); }));
  const TempFolder folder;
  EXPECT_TRUE(throws(ErrorKind::kInternal, "../up", [&] { LocalBackend(folder.path()).get("../up"); }));
  write_file(folder.path() + "/file", "text");
  EXPECT_TRUE(throws(ErrorKind::kStorage, "file", [&] { LocalBackend(folder.path() + "/file").is_empty(); }));
}

}  // namespace
}  // namespace anabranch::test

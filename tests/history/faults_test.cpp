#include <gmock/gmock.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <random>
#include <thread>

#include "backend/simulated_disk.h"
#include "backend/temp_folder.h"
#include "history/jars.h"
#include "history/watched_backend.h"

namespace anabranch::test {
namespace {

using Disk = std::shared_ptr<SimulatedDisk>;

std::shared_ptr<Backend> on(const Disk& disk) { return std::make_shared<LocalBackend>("/store", disk); }
std::shared_ptr<Backend> in(const TempFolder& folder) { return std::make_shared<LocalBackend>(folder.path()); }

TEST(Faults, ATornCommitIsDroppedAtEveryLength) {
  const std::string log = "/store/logs/0000000000000000/ffffffffffffffff.log";
  const Disk disk = std::make_shared<SimulatedDisk>();
  put(create_jars(on(disk)), {{1, "a"}});
  const std::size_t whole = disk->files().at(log)->size();
  put(open_main(on(disk)), {{2, "b"}});
  for (std::size_t length = whole; length < disk->files().at(log)->size(); ++length) {
    const Disk torn = disk->after_kill();
    torn->files().at(log)->resize(length);
    put(open_main(on(torn)), {{3, "c"}});
    ASSERT_EQ(jars_at(open_main(on(torn))), (Jars{{{1, "a"}, {3, "c"}}}));
    verify(open_main(on(torn)));
  }
}

TEST(Faults, ALostReplyEndsInOneCommitOrSaysThatItCannotTell) {
  using Append = WatchedBackend::Append;
  const auto lose = [] { fail(ErrorKind::kOutcomeUnknown, "no reply"); };
  const auto place = std::make_shared<MemoryBackend>();
  const Branch rival = create_jars(std::make_shared<WatchedBackend>(place, true));
  Append late;
  const std::map<std::string, std::function<void(const Append&)>> ways = {
      {"applied", [](const Append& append) { append(); }},
      {"applied late", [&](const Append& append) { late = append; }},
      {"built on", [&](const Append& append) { append(), put(rival, {{0, "on top"}}); }},
      {"beaten", [&](const Append&) { put(rival, {{0, "first"}}); }}};
  const auto watched = std::make_shared<WatchedBackend>(place, true);
  const Branch main = open_main(watched);
  for (const auto& way : ways) {
    bool is_first = true;
    main.repository().refresh();
    watched->on_append = [&](const Append& append) {
      if (std::exchange(is_first, false)) way.second(append), lose();
      return append();
    };
    const std::string id = put(main, {{1, way.first}}, way.first);
    if (late) std::exchange(late, {})();
    const std::vector<Revision> log = log_of(open_main(place));
    EXPECT_EQ(std::ranges::count(log, way.first, &Revision::message), 1);
    EXPECT_EQ(std::ranges::count(log, id, &Revision::ref), 1);
  }
  main.repository().refresh();
  watched->on_append = [&](const Append& append) { return append(), lose(), false; };
  EXPECT_TRUE(throws(ErrorKind::kOutcomeUnknown, "may or may not", [&] { put(main, {{1, "unknown"}}); }));
  EXPECT_EQ(jars_at(main).labels.at(1), "unknown");
  verify(main);
}

TEST(Faults, ARemoteWriteOfNothingIsJudgedAgainstTheTrueHead) {
  const auto place = std::make_shared<MemoryBackend>();
  const Branch stale = create_jars(std::make_shared<WatchedBackend>(place, true));
  put(stale, {{1, "a"}});
  put(open_main(place), {{1, "b"}});
  EXPECT_EQ(jars_at(stale).labels.at(1), "a");
  put(stale, {{1, "a"}});
  EXPECT_EQ(jars_at(open_main(place)).labels.at(1), "a");
}

TEST(Faults, AReadOnlyOpenChangesNothing) {
  const Disk disk = std::make_shared<SimulatedDisk>();
  const Branch writer = create_jars(on(disk));
  put(writer, {{1, "a"}});
  writer.compact({}, work());
  disk->files().at("/store/logs/0000000000000000/ffffffffffffffff.log")->append("torn");
  disk->fault = [](SimulatedDisk::Call call) {
    EXPECT_EQ(call, SimulatedDisk::Call::kLook);
    return SimulatedDisk::Fault::kNone;
  };
  const Branch main = open_main(on(disk), {.read_only = true});
  EXPECT_EQ(jars_at(main), (Jars{{{1, "a"}}}));
  EXPECT_EQ(expire_all(main, true).commits, 1U);
  verify(main);
  const std::vector<std::function<void()>> writes = {
      [&] { put(main, {{2, "b"}}); }, [&] { main.compact({}, work()); }, [&] { fork_from(main, "side"); },
      [&] { merge(main, "main"); },   [&] { expire_all(main); },         [&] { main.repository().delete_tag("x"); }};
  for (const auto& write : writes) EXPECT_TRUE(throws(ErrorKind::kStorage, "read-only", write));
}

TEST(Faults, ARowDeletedDuringACompactionStaysDeleted) {
  const auto place = std::make_shared<MemoryBackend>();
  const Branch deleter = create_jars(place);
  put(deleter, {{1, "a"}, {2, "b"}});
  const auto watched = std::make_shared<WatchedBackend>(place);
  watched->on_append = [&](const WatchedBackend::Append& append) { return erase(deleter, {1}), append(); };
  const Version head = open_main(watched).compact({}, work());
  EXPECT_EQ(head, deleter.resolve("main"));
  EXPECT_EQ(jars_at(open_main(place)), (Jars{{{2, "b"}}}));
  EXPECT_EQ(deleter.repository().info(head).overlay_cells, 0U);
}

TEST(Faults, OddNamesWorkOrAreRefusedByName) {
  const TempFolder folder;
  const std::string root = folder.path() + "/wet cell/50%/x~y/9:30/*?";
  const Branch main = create_jars(std::make_shared<LocalBackend>(root));
  for (const std::string name : {"wet cell", "50%", "9:30", "../up", "Case", "case", "/", "żółw", "-"}) {
    put(fork_from(main, name), {{1, name}});
    main.repository().create_tag(name + ".", main.repository().branch(name).compact({}, work()));
    expire_all(main);
    EXPECT_EQ(jars_at(open_main(std::make_shared<LocalBackend>(root + "/")), name + ".").labels.at(1), name);
  }
  for (const std::string& name : std::vector<std::string>{"x~y", "a@b", "", "HEAD", "a\nb", std::string(32, 'f')}) {
    EXPECT_TRUE(throws(ErrorKind::kRef, "'" + name + "'", [&] { fork_from(main, name); }));
  }
  for (const auto& [path, bytes] : folder.files()) EXPECT_TRUE(path.starts_with(root + "/")) << path;
}

TEST(Faults, DamageToAnyFileIsNamedAndNeverMisread) {
  const Disk disk = std::make_shared<SimulatedDisk>();
  const Branch main = create_jars(on(disk), {.chunk_size = 4});
  put(main, numbered(0, 4, std::string(3000, 'x')));
  link(main, {{1, 2}});
  main.compact({}, work());
  for (int step = 0; step < 400; ++step) put(main, {{1, std::to_string(step)}});
  put(fork_from(main, "side"), {{9, "side"}});
  const Jars expected = jars_at(main, "side");

  std::set<std::string> kinds;
  for (const auto& file : disk->files()) {
    const std::string& path = file.first;
    kinds.insert(path.substr(0, path.find('/', 7)));
    for (const std::string_view way : {"flipped", "cut", "missing"}) {
      if (way == "cut" && path.ends_with(".log")) continue;  // That is what a crash looks like.
      SCOPED_TRACE(fmt::format("{} {}", path, way));
      const Disk bad = disk->after_kill();
      std::string& bytes = *bad->files().at(path);
      if (way == "flipped") bytes[bytes.size() / 2] ^= 4;
      if (way == "cut") bytes.pop_back();
      if (way == "missing") bad->remove(path);
      EXPECT_TRUE(Repository::exists(*on(bad)));
      EXPECT_TRUE(throws(ErrorKind::kCorruption, path, [&] { verify(open_main(on(bad))); }));
      EXPECT_TRUE(throws(ErrorKind::kCorruption, path, [&] {
        EXPECT_EQ(jars_at(open_main(on(bad)), "side"), expected);
        fail(ErrorKind::kCorruption, "the read did not need {}", path);
      }));
    }
  }
  EXPECT_THAT(kinds, ::testing::ElementsAre("/store/ANABRANCH", "/store/chunks", "/store/logs", "/store/pages"));
}

TEST(Faults, VerifySaysWhichVersionsAreStillWhole) {
  const Disk disk = std::make_shared<SimulatedDisk>();
  const Branch main = create_jars(on(disk));
  main.repository().create_tag("early", main.resolve(put(main, {{1, "a"}})));
  main.compact({}, work());
  put(main, {{2, "b"}});
  disk->remove("/store/" + on(disk)->list("chunks").front().key);
  for (const char* text :
       {"2 of the 3 versions", "whole tags and branches: early", "damaged tags and branches: main"}) {
    EXPECT_TRUE(throws(ErrorKind::kCorruption, text, [&] { verify(main); }));
  }
}

/// Adds one to jar 0 by reading it first, and writes the count to the writer's own jar too.
void increment(const Branch& main, int writer) {
  edit(main, [&](Draft& draft) {
    Labels labels = jars_in(draft.snapshot()).labels;
    const auto next = [&](int id) { return std::to_string(labels.contains(id) ? std::stoi(labels[id]) + 1 : 1); };
    draft_put(draft, {{0, next(0)}, {writer, next(writer)}});
  });
}

void expect_whole_count(const Labels& labels) {
  int sum = 0;
  for (const auto& [id, count] : labels) sum += id == 0 ? -std::stoi(count) : std::stoi(count);
  EXPECT_EQ(sum, 0) << ::testing::PrintToString(labels);
}

TEST(Races, ThreadsAndHandlesLoseNoIncrement) {
  const TempFolder folder;
  const Branch shared = create_jars(in(folder));
  std::vector<std::jthread> writers;
  for (int writer = 1; writer <= 4; ++writer) {
    writers.emplace_back([writer, main = writer <= 2 ? shared : open_main(in(folder))] {
      for (int step = 0; step < 50; ++step) increment(main, writer);
    });
  }
  writers.clear();
  EXPECT_EQ(jars_at(shared).labels, (Labels{{0, "200"}, {1, "50"}, {2, "50"}, {3, "50"}, {4, "50"}}));
  verify(shared);
}

TEST(Races, ASlowWriterLosesOnlyOnce) {
  const auto place = std::make_shared<MemoryBackend>();
  const Branch slow = create_jars(place);
  const std::jthread fast([main = open_main(place)](const std::stop_token& stop) {
    while (!stop.stop_requested()) increment(main, 1);
  });
  int attempts = 0;
  edit(slow, [&](Draft& draft) {
    ++attempts;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    draft_put(draft, {{2, "slow"}});
  });
  EXPECT_LE(attempts, 2);
}

/// A child process, which is killed when this object goes.
class Child {
 public:
  explicit Child(const std::function<void()>& body) : pid_(::fork()) {
    if (pid_ != 0) return;
    try {
      body();
    } catch (const std::exception& error) {
      std::fprintf(stderr, "in a child: %s\n", error.what());
      ::_exit(1);
    }
    ::_exit(0);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (pid_ <= 0) return;
    ::kill(pid_, SIGKILL);
    EXPECT_TRUE(ends_well());
  }

  bool ends_well() {
    int status = 0;
    ::waitpid(std::exchange(pid_, 0), &status, 0);
    return status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
  }

 private:
  pid_t pid_;
};

TEST(Processes, AForkedChildIsToldToOpenTheStoreAgain) {
  const TempFolder folder;
  const Branch main = create_jars(in(folder));
  Child child([&] {
    if (!throws(ErrorKind::kStorage, "open it again", [&] { main.head(); })) fail_internal("the handle worked");
    put(open_main(in(folder)), {{1, "child"}});
  });
  put(main, {{2, "parent"}});
  EXPECT_TRUE(child.ends_well());
  EXPECT_EQ(jars_at(main), (Jars{{{1, "child"}, {2, "parent"}}}));
}

TEST(Processes, ASlowWriterGetsItsTurnAmongFastOnes) {
  const TempFolder folder;
  const Branch slow = create_jars(in(folder));
  const auto hurry = [&](int writer) {
    for (const Branch own = open_main(in(folder));;) increment(own, writer);
  };
  const Child first([&] { hurry(1); });
  const Child second([&] { hurry(2); });
  while (jars_at(slow).labels.size() < 3) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  int attempts = 0;
  edit(slow, [&](Draft& draft) {
    ++attempts;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    draft_put(draft, {{3, "0"}});
  });
  // Each rival may have one commit under way when the slow writer claims its turn.
  EXPECT_LE(attempts, 4);
}

TEST(Processes, KilledWritersCompactorsAndExpirersLoseNothingAcknowledged) {
  const TempFolder folder;
  const TempFolder receipts;
  const Branch main = create_jars(in(folder));
  const auto receipt_of = [&](int writer) { return receipts.path() + "/" + std::to_string(writer); };
  const auto start = [&](int role) {
    return std::make_unique<Child>([&] {
      for (const Branch own = open_main(in(folder));;) {
        if (role == 0) own.compact({}, work()), expire_all(own);
        if (role != 0) increment(own, role), std::ofstream(receipt_of(role), std::ios::app) << '.';
      }
    });
  };
  std::mt19937 random(1);
  std::array<std::unique_ptr<Child>, 4> children = {start(0), start(1), start(2), start(3)};
  for (int kills = runs_long_tests() ? 1000 : 30; kills > 0; --kills) {
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 30'000));
    try {
      expect_whole_count(jars_at(main).labels);
    } catch (const Error& error) {
      EXPECT_TRUE(is_stale_read(error)) << error.what();
    }
    const int role = static_cast<int>(random() % children.size());
    children[role].reset();
    children[role] = start(role);
  }
  children = {};
  Labels labels = jars_at(main).labels;
  expect_whole_count(labels);
  for (int writer = 1; writer <= 3; ++writer) {
    EXPECT_GE(std::stoul("0" + labels[writer]), read_file(receipt_of(writer)).size());
  }
  verify(main);
}

}  // namespace
}  // namespace anabranch::test

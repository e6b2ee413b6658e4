#include <gmock/gmock.h>

#include "backend/temp_folder.h"
#include "format/parquet.h"
#include "history/jars.h"
#include "history/watched_backend.h"

namespace anabranch::test {
namespace {

constexpr std::int64_t kSecretKey = 0x1122334455667788;

class Expiry : public ::testing::Test {
 protected:
  TempFolder folder;
  std::shared_ptr<Backend> backend = std::make_shared<LocalBackend>(folder.path());
  Branch main = create_jars(backend, {.chunk_size = 16});
  Repository repository = main.repository();

  void TearDown() override { verify(main); }

  std::uint64_t stored_bytes() const {
    std::uint64_t total = 0;
    for (const auto& [path, bytes] : folder.files()) total += bytes.size();
    return total;
  }

  /// Looks inside Parquet files, whose compression would hide it from a search.
  bool holds(const Value& secret) const {
    for (const auto& [path, bytes] : folder.files()) {
      if (secret.is(ValueKind::kString) && bytes.find(secret.as_string()) != std::string::npos) return true;
      if (!path.ends_with(".parquet")) continue;
      for (const Column& column : decode_parquet(bytes, "chunk")) {
        for (std::size_t index = 0; index < column.size(); ++index) {
          if (column.get(index) == secret) return true;
        }
        for (std::size_t code = 0; column.has_dictionary() && code < column.entry_count(); ++code) {
          if (Value(column.entry(code)) == secret) return true;
        }
      }
    }
    return false;
  }

  ::testing::AssertionResult has_expired(const std::string& ref) {
    return throws(ErrorKind::kRef, "has expired", [&] { open_main(backend).resolve(ref); });
  }
};

TEST_F(Expiry, KeepsHeadsTagsMergeBasesAndWhatIsRecent) {
  std::vector<std::string> ids;
  for (int step = 0; step < 8; ++step) ids.push_back(put(main, {{1, std::to_string(step)}}));
  repository.create_tag("kept", main.resolve(ids[1]));
  const Branch side = fork_from(main, "side", ids[3]);
  const std::string passed = put(side, {{2, "x"}});
  put(side, {{2, "y"}});
  const std::string then = Value(time_of(main, ids[2])).to_text();
  ids.push_back(put(main, {{1, "8"}}));
  ids.push_back(put(main, {{1, "9"}}));

  EXPECT_EQ(repository.expire(time_of(main, ids[8]), false, work()).commits, 8U);
  for (const std::string& ref : {ids[0], ids[2].substr(0, 8), ids[7], passed, "main@" + then, std::string("main~2")}) {
    EXPECT_TRUE(has_expired(ref)) << ref;
  }
  for (const int step : {1, 3, 8, 9}) EXPECT_EQ(jars_at(open_main(backend), ids[step]).labels[1], std::to_string(step));
  EXPECT_EQ(log_of(main).size(), 4U);
  EXPECT_EQ(repository.diff(main.resolve("kept"), main.resolve("main"), work()).nodes.at(0).after.size, 1U);
  EXPECT_TRUE(merge(main, "side").is_settled);
  EXPECT_EQ(jars_at(main), (Jars{{{1, "9"}, {2, "y"}}}));

  const Version tagged = repository.delete_tag("kept");
  expire_all(main);
  EXPECT_TRUE(has_expired(ids[1]));
  EXPECT_TRUE(throws(ErrorKind::kRef, "has expired", [&] { repository.create_tag("late", tagged); }));
}

TEST_F(Expiry, FreesWhatItSaysAndADryRunTouchesNothing) {
  for (int round = 0; round < 6; ++round) {
    put(main, numbered(0, 50, "round " + std::to_string(round)));
    main.compact({}, work());
  }
  const auto files = folder.files();
  const std::uint64_t before = stored_bytes();
  const ExpiryReport estimate = expire_all(main, true);
  EXPECT_EQ(folder.files(), files);

  const ExpiryReport report = expire_all(main);
  EXPECT_EQ(std::tie(report.commits, report.files), std::tie(estimate.commits, estimate.files));
  EXPECT_EQ(report.commits, 6U);
  EXPECT_NEAR(report.bytes, estimate.bytes, 16);
  EXPECT_NEAR(report.bytes, before - stored_bytes(), 1000);
  EXPECT_LT(stored_bytes(), before / 2);

  const auto after = folder.files();
  EXPECT_EQ(expire_all(main).bytes, 0U);
  EXPECT_EQ(folder.files(), after);
}

TEST_F(Expiry, ErasesADeletedValueFromEveryFile) {
  const auto churn = [&](int commits) {
    for (int step = 0; step < commits; ++step) put(main, {{step % 5, std::to_string(step)}});
  };
  Labels repeated;
  for (int id = 100; id < 112; ++id) repeated[id] = id < 106 ? "in a dictionary" : "plain";
  put(main, repeated);
  put(main, {{kSecretKey, "zz in a chunk"}, {50, "overwritten"}});
  link(main, {{50, kSecretKey}});
  main.compact({}, work());
  put(main, {{60, "in a run"}});
  churn(130);
  put(main, {{70, "in the log"}}, "in a message");
  repository.create_tag("holds it", main.resolve("main"));
  const std::string cleared = edit(main, [](Draft& draft) {
    draft_erase(draft, {kSecretKey, 60, 70, 100, 101, 102, 103, 104, 105});
    draft_put(draft, {{50, "new"}});
  });
  churn(130);
  const Jars head = jars_at(main);
  const List secrets = {kSecretKey, "zz in a chunk", "overwritten", "in a dictionary",
                        "in a run", "in the log",    "in a message"};

  repository.expire(time_of(main, cleared), false, work());
  for (const Value& secret : secrets) EXPECT_TRUE(holds(secret)) << secret.to_literal();
  repository.delete_tag("holds it");
  repository.expire(time_of(main, cleared), false, work());
  for (const Value& secret : secrets) EXPECT_FALSE(holds(secret)) << secret.to_literal();
  EXPECT_EQ(jars_at(open_main(backend)), head);
  EXPECT_EQ(log_of(main).size(), 131U);

  churn(130);
  for (const Value& secret : secrets) EXPECT_FALSE(holds(secret)) << secret.to_literal();
}

TEST_F(Expiry, AReaderThatItOvertakesIsToldSo) {
  const std::string old = put(main, numbered(0, 20));
  repository.create_tag("old", main.compact({}, work()));
  put(main, numbered(0, 20, "later"));
  const Branch reader = open_main(backend);
  const Checkout reading = reader.checkout("old");
  repository.delete_tag("old");
  expire_all(main);
  try {
    jars_in(reading.snapshot);
    ADD_FAILURE() << "the chunks are still there";
  } catch (const Error& error) {
    EXPECT_TRUE(is_stale_read(error)) << error.what();
  }
  EXPECT_TRUE(throws(ErrorKind::kRef, "has expired", [&] { reader.checkout(old); }));
  EXPECT_EQ(jars_at(reader).labels, numbered(0, 20, "later"));
}

TEST_F(Expiry, SaysSoWhenAMergeNeedsABaseThatNoBranchKept) {
  put(main, {{1, "base"}});
  repository.create_tag("stray", main.resolve(put(fork_from(main, "side"), {{2, "a"}})));
  repository.delete_branch("side");
  put(main, {{3, "b"}});
  expire_all(main);
  EXPECT_TRUE(throws(ErrorKind::kRef, "common ancestor", [&] { merge(main, "stray"); }));
}

/// Runs `inner` before request 1 of `outer`, then on a new store before request 2, and so on to the last.
void at_every_request(const std::function<void(const Branch&)>& outer, const std::function<void(const Branch&)>& inner,
                      const Labels& expected) {
  for (std::uint64_t request = 1;; ++request) {
    const auto place = std::make_shared<MemoryBackend>();
    const Branch direct = create_jars(place);
    put(direct, {{1, "a"}});
    direct.compact({}, work());
    put(direct, {{1, "b"}});
    direct.compact({}, work());
    put(fork_from(direct, "side"), {{2, "c"}});

    // As a remote backend, so that no turn keeps the two apart.
    const auto watched = std::make_shared<WatchedBackend>(place, true);
    const Branch interrupted = open_main(watched);
    const Branch rival = open_main(std::make_shared<WatchedBackend>(place, true));
    rival.head();
    std::uint64_t requests = 0;
    watched->before_request = [&] {
      if (++requests == request) inner(rival);
    };
    outer(interrupted);
    if (requests < request) return;
    SCOPED_TRACE(request);
    verify(direct);
    ASSERT_EQ(jars_at(direct).labels, expected);
    ASSERT_EQ(jars_at(open_main(place), "main").labels, expected);
  }
}

TEST(ExpiryBesideWriters, SparesTheFilesOfAWriteInFlightAlsoThoseThatItFoundPresent) {
  const auto write = [](const Branch& main) {
    put(main, {{1, "a"}});
    main.compact({}, work());
  };
  const auto expire = [](const Branch& main) { expire_all(main); };
  at_every_request(write, expire, {{1, "a"}});
  at_every_request(expire, write, {{1, "a"}});
}

TEST(ExpiryBesideWriters, KeepsACommitThatABranchIsAboutToMoveTo) {
  const auto fast_forward = [](const Branch& main) {
    main.repository().refresh();
    merge(main, "side");
    put(main.repository().branch("side"), {{2, "d"}});
  };
  at_every_request([](const Branch& main) { expire_all(main); }, fast_forward, {{1, "b"}, {2, "c"}});
}

}  // namespace
}  // namespace anabranch::test

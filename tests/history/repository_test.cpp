#include <gmock/gmock.h>

#include <thread>

#include "backend/temp_folder.h"
#include "format/marker.h"
#include "graph/compact.h"
#include "history/jars.h"

namespace anabranch::test {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::IsEmpty;
using Choice = Settlement::Choice;

class Versions : public ::testing::Test {
 protected:
  std::shared_ptr<Backend> backend = std::make_shared<MemoryBackend>();
  Branch main = create_jars(backend, {.chunk_size = 4});
  Repository repository = main.repository();

  void TearDown() override { verify(main); }

  std::string id_of(std::string_view ref) { return main.resolve(ref).ref(); }
  ::testing::AssertionResult refuses(std::string_view ref, std::string_view text) {
    return throws(ErrorKind::kRef, text, [&] { main.resolve(ref); });
  }
};

TEST(Opening, NeverCreatesAndNeverOverwrites) {
  const TempFolder folder;
  const auto at = [&](const std::string& name) { return std::make_shared<LocalBackend>(folder.path() + name); };
  EXPECT_FALSE(Repository::exists(*at("/store")));
  EXPECT_TRUE(throws(ErrorKind::kStorage, "no store", [&] { open_main(at("/store")); }));
  EXPECT_TRUE(throws(ErrorKind::kInput, "chunk_size", [&] { create_jars(at("/store"), {.chunk_size = 0}); }));
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));

  put(create_jars(at("/store")), {{1, "a"}});
  const auto before = folder.files();
  EXPECT_TRUE(throws(ErrorKind::kStorage, "already holds a store", [&] { create_jars(at("/store")); }));
  EXPECT_TRUE(throws(ErrorKind::kStorage, "not empty", [&] { create_jars(at("")); }));
  EXPECT_EQ(folder.files(), before);

  write_file(folder.path() + "/store/ANABRANCH", encode_marker(kFormat + 1));
  EXPECT_TRUE(throws(ErrorKind::kStorage, "upgrade", [&] { open_main(at("/store")); }));
}

TEST_F(Versions, ACommitKeepsWhatItSaysOfItself) {
  const CommitOptions options{"why\nand how", "Ada", {{"rows", 1}, {"files", List{"a.csv"}}}};
  const auto one_jar = [](const Checkout& head) {
    Draft draft(head.snapshot);
    draft_put(draft, {{1, "a"}});
    return draft;
  };
  const Committed first = main.commit({"load", options}, one_jar, work());
  const Committed again = main.commit({"load"}, one_jar, work());
  EXPECT_TRUE(first.is_new);
  EXPECT_FALSE(again.is_new);
  EXPECT_EQ(again.version, first.version);

  const std::vector<Revision> log = log_of(open_main(backend));
  ASSERT_EQ(log.size(), 2U);
  EXPECT_EQ(log[1].ref, first.version.ref());
  EXPECT_THAT(log[1].parents, ElementsAre(log[0].ref));
  EXPECT_EQ(std::tie(log[1].operation, log[1].message, log[1].author, log[1].metadata),
            std::tuple("load", options.message, options.author, options.metadata));
  EXPECT_THAT(repository.log(first.version, 1, work()), ElementsAre(Field(&Revision::ref, log[1].ref)));
}

TEST_F(Versions, EveryVersionSurvivesCheckpointsCompactionsAndReopening) {
  std::vector<std::pair<std::string, Jars>> versions;
  Jars jars;
  for (int step = 0; step < 700; ++step) {
    jars.labels[step % 23] = std::to_string(step);
    versions.emplace_back(put(main, {{step % 23, std::to_string(step)}}), jars);
    if (step == 300) main.compact({}, work());
  }
  const Branch reopened = open_main(backend);
  for (std::size_t step = 0; step < versions.size(); step += 7) {
    const auto& [id, expected] = versions[step];
    EXPECT_EQ(jars_at(reopened, id), expected);
    EXPECT_EQ(reopened.resolve(id.substr(0, 10)).ref(), id);
  }
  EXPECT_EQ(reopened.checkout(versions[7].first).snapshot, reopened.checkout(versions[7].first).snapshot);
  EXPECT_EQ(reopened.head().snapshot, reopened.head().snapshot);
  EXPECT_EQ(log_of(reopened).size(), 701U);

  std::map<std::string, int> by_prefix;
  for (const Revision& commit : log_of(main)) ++by_prefix[commit.ref.substr(0, 4)];
  for (const auto& [prefix, commits] : by_prefix) EXPECT_TRUE(commits == 1 || refuses(prefix, "ambiguous"));
}

TEST_F(Versions, ResolvesEveryKindOfRef) {
  const std::string first = put(main, {{1, "a"}});
  repository.create_tag("release", main.resolve(first));
  const std::string second = put(main, {{1, "b"}});
  const Branch side = fork_from(main, "side");
  const std::string third = put(side, {{1, "c"}});
  const std::string then = Value(time_of(main, first)).to_text();
  const std::map<std::string, std::string> expected = {{"release", first},
                                                       {"main", second},
                                                       {"HEAD", second},
                                                       {"side", third},
                                                       {"side~2", first},
                                                       {"side~~", first},
                                                       {"~1", first},
                                                       {third + "~1", second},
                                                       {"main@" + then, first},
                                                       {"@" + then, first},
                                                       {then, first},
                                                       {third.substr(0, 8), third},
                                                       {"main~0", second},
                                                       {"side@9999-01-01", third},
                                                       {"side@9999-01-01T00:00+02:00~1", second}};
  for (const auto& [ref, id] : expected) EXPECT_EQ(id_of(ref), id) << ref;

  EXPECT_TRUE(refuses("relaese", "did you mean 'release'"));
  EXPECT_TRUE(refuses("", "empty"));
  EXPECT_TRUE(refuses("main~3", "before the first commit"));
  EXPECT_TRUE(refuses("main~x", "number"));
  EXPECT_TRUE(refuses("main~99999999999999999999", "number"));
  EXPECT_TRUE(refuses("main@yesterday", "not a time"));
  EXPECT_TRUE(refuses("main@1999-01-01", "did not exist"));
  EXPECT_TRUE(refuses("side@" + then, "did not exist"));
  EXPECT_TRUE(refuses("release@" + then, "is a tag"));
  EXPECT_TRUE(refuses("2999-01-01", "there is no"));
  EXPECT_TRUE(refuses(std::string(32, 'a'), "there is no"));
}

TEST_F(Versions, ATagNeverMoves) {
  const Version first = main.resolve(put(main, {{1, "a"}}));
  repository.create_tag("v1", first);
  repository.create_tag("v1", main.compact({}, work()));
  const Version second = main.resolve(put(main, {{1, "b"}}));
  EXPECT_TRUE(throws(ErrorKind::kRef, "never moves", [&] { repository.create_tag("v1", second); }));
  EXPECT_TRUE(throws(ErrorKind::kRef, "already a branch", [&] { repository.create_tag("main", second); }));
  EXPECT_TRUE(throws(ErrorKind::kRef, "is a tag", [&] { repository.branch("v1"); }));
  EXPECT_EQ(repository.delete_tag("v1"), first);
  EXPECT_TRUE(throws(ErrorKind::kRef, "no tag", [&] { repository.delete_tag("v1"); }));

  for (int tag = 0; tag < 300; ++tag) repository.create_tag(std::to_string(tag), second);
  EXPECT_EQ(open_main(backend).repository().tags().size(), 300U);
}

TEST_F(Versions, ADeletedBranchStopsItsWritersAndFreesItsName) {
  fork_from(main, "side");
  const Branch elsewhere = Repository::open(backend, {}).branch("side");
  const std::string head = put(elsewhere, {{1, "a"}});
  EXPECT_EQ(repository.delete_branch("side").ref(), head);
  EXPECT_TRUE(throws(ErrorKind::kRef, "deleted", [&] { put(elsewhere, {{2, "b"}}); }));
  EXPECT_THAT(repository.branches(), ElementsAre(Field(&NamedRef::name, "main")));
  EXPECT_EQ(jars_at(fork_from(main, "side")), Jars{});
  EXPECT_EQ(jars_at(open_main(backend), head), (Jars{{{1, "a"}}}));
  EXPECT_TRUE(throws(ErrorKind::kRef, "cannot be deleted", [&] { repository.delete_branch("main"); }));
}

TEST_F(Versions, DiffsAndRestoresAcrossBranchesAndCompactions) {
  put(main, numbered(0, 10));
  const std::string old = link(main, {{1, 2}, {3, 4}});
  const Branch side = fork_from(main, "side");
  put(side, {{1, "side"}, {20, "new"}});
  erase(main, {0, 2, 5, 6, 7, 8, 9});
  main.compact({}, work());

  const SnapshotDiff diff = repository.diff(main.resolve("main"), main.resolve("side"), work());
  EXPECT_EQ(diff.nodes.at(0).added.size, 8U);
  EXPECT_EQ(diff.nodes.at(0).after.size, 1U);
  EXPECT_EQ(diff.edges.at(0).added.size, 1U);
  EXPECT_TRUE(main.restore(main.resolve(old), {"restore"}, work()).is_new);
  EXPECT_FALSE(main.restore(main.resolve(old), {"restore"}, work()).is_new);
  EXPECT_EQ(jars_at(open_main(backend)), (Jars{numbered(0, 10), {{1, 2}, {3, 4}}}));
}

TEST_F(Versions, RevertUndoesOneCommitUnlessALaterOneStandsInItsWay) {
  put(main, {{1, "a"}});
  const Version second = main.resolve(put(main, {{1, "b"}}));
  const Version third = main.resolve(put(main, {{2, "c"}}));
  put(main, {{2, "d"}});
  EXPECT_TRUE(main.revert(second, {}, {"revert"}, work()).is_settled);
  EXPECT_TRUE(main.revert(second, {}, {"revert"}, work()).up_to_date);
  EXPECT_FALSE(main.revert(third, {}, {"revert"}, work()).is_settled);
  EXPECT_EQ(jars_at(main), (Jars{{{1, "a"}, {2, "d"}}}));
}

TEST_F(Versions, FastForwardsKeepIdsAndTimes) {
  const std::string start = put(main, {{1, "a"}});
  const Branch side = fork_from(main, "side");
  const std::string ahead = put(side, {{2, "b"}});
  const MergeOutcome trial = main.merge("side", {}, true, {"merge"}, work());
  EXPECT_EQ(trial.preview.value().nodes.at(0).added.size, 1U);
  EXPECT_EQ(id_of("main"), start);

  EXPECT_TRUE(merge(main, "side").fast_forward);
  EXPECT_TRUE(merge(main, "side").up_to_date);
  EXPECT_EQ(id_of("main"), ahead);
  EXPECT_EQ(id_of("main@" + Value(time_of(main, ahead)).to_text()), start);
  put(main, {{3, "c"}});
  EXPECT_EQ(jars_at(open_main(backend)), (Jars{{{1, "a"}, {2, "b"}, {3, "c"}}}));
}

TEST_F(Versions, ARepeatedMergeStartsFromTheLastOne) {
  put(main, {{1, "0"}});
  const Branch side = fork_from(main, "side");
  for (const std::string level : {"3", "4"}) {
    put(side, {{1, level}});
    put(main, {{2, level}});
    EXPECT_THAT(merge(main, "side").clashes, IsEmpty());
    EXPECT_EQ(jars_at(main), (Jars{{{1, level}, {2, level}}}));
  }
  EXPECT_EQ(log_of(main).back().parents.at(1), id_of("side"));
  EXPECT_EQ(repository.ancestry(std::array{main.resolve("main")}, {}, work()).size(), 8U);
}

TEST_F(Versions, AConflictLeavesTheTargetAloneAndASettledOneStaysSettled) {
  put(main, {{1, "base"}});
  const Branch side = fork_from(main, "side");
  put(side, {{1, "theirs"}});
  const std::string head = put(main, {{1, "ours"}});
  EXPECT_FALSE(merge(main, "side").is_settled);
  EXPECT_EQ(id_of("main"), head);
  EXPECT_EQ(merge(main, "side", Choice::kOurs).clashes.size(), 1U);
  EXPECT_TRUE(merge(main, "side").up_to_date);
  EXPECT_EQ(jars_at(open_main(backend)), (Jars{{{1, "ours"}}}));
}

TEST_F(Versions, ACrissCrossMergesBothItsBases) {
  put(main, {{1, "0"}, {2, "0"}, {3, "0"}});
  const Branch side = fork_from(main, "side");
  const std::string ours = put(main, {{1, "m"}, {3, "m"}});
  const std::string theirs = put(side, {{2, "s"}, {3, "s"}});
  merge(main, theirs, Choice::kOurs);
  merge(side, ours, Choice::kOurs);
  // Each undoes what the other did, which either base alone would take for no change on one side.
  put(main, {{2, "0"}});
  put(side, {{1, "0"}});
  expire_all(main);

  const MergeOutcome outcome = merge(main, "side", Choice::kTheirs);
  EXPECT_THAT(outcome.clashes, ElementsAre(Field(&Clash::key, Value(3))));
  EXPECT_EQ(jars_at(main), (Jars{{{1, "0"}, {2, "0"}, {3, "s"}}}));
}

TEST_F(Versions, FindsABaseOnADeletedBranch) {
  const Branch first = fork_from(main, "first");
  put(first, {{1, "a"}});
  const Branch second = fork_from(first, "second");
  put(main, {{2, "b"}});
  merge(main, "first");
  repository.delete_branch("first");
  put(second, {{1, "c"}});
  expire_all(main);
  EXPECT_THAT(merge(open_main(backend), "second").clashes, IsEmpty());
  EXPECT_EQ(jars_at(main), (Jars{{{1, "c"}, {2, "b"}}}));
}

TEST_F(Versions, HistoryListsTheCommitsThatChangedOneNode) {
  const std::string added = put(main, {{1, "a"}, {2, "a"}});
  put(main, {{2, "b"}});
  const std::string changed = put(main, {{1, "b"}});
  const std::string removed = erase(main, {1});
  const auto commits_of_jar_1 = [&] {
    const Touched jar{.nodes = {{jar_table(*main.head().snapshot), share(Column::from_values(List{1}))}}};
    std::vector<std::string> ids;
    for (const auto& revision : repository.history(main.resolve("main"), jar, work()))
      ids.push_back(revision.commit.ref);
    return ids;
  };
  EXPECT_THAT(commits_of_jar_1(), ElementsAre(added, changed, removed));
  repository.create_tag("kept", main.resolve(added));
  expire_all(main);
  EXPECT_THAT(commits_of_jar_1(), ElementsAre(added, removed));
}

TEST_F(Versions, AWatcherGetsEachCommitOnceAndNoCompaction) {
  const Version start = main.resolve("main");
  const std::string first = put(main, {{1, "a"}});
  const std::string second = put(main, {{1, "b"}});
  const std::vector<Version> missed = main.commits_after(start, 0, work());
  ASSERT_EQ(missed.size(), 2U);
  EXPECT_EQ(missed[0].ref() + missed[1].ref(), first + second);
  main.compact({}, work());
  EXPECT_THAT(main.commits_after(missed[1], 0.01, work()), IsEmpty());

  const std::jthread writer([&] { put(open_main(backend), {{1, "c"}}); });
  EXPECT_EQ(main.commits_after(missed[1], 60, work()).size(), 1U);
}

TEST_F(Versions, AWatcherFollowsAFastForwardOntoAMerge) {
  const Branch side = fork_from(main, "side");
  const std::string theirs = put(side, {{1, "a"}});
  const Version seen = main.resolve(put(main, {{2, "b"}}));
  const std::string merged = merge(side, "main").version.ref();
  merge(main, "side");
  EXPECT_THAT(main.commits_after(seen, 0, work()),
              ElementsAre(::testing::Property(&Version::ref, theirs), ::testing::Property(&Version::ref, merged)));
}

TEST(Compaction, RunsByItselfOnlyWhenTheOverlayMatters) {
  const Branch main = create_jars(std::make_shared<MemoryBackend>());
  const auto overlay = [&] { return footprint(*main.head().snapshot).overlay_cells; };
  put(main, numbered(0, 100));
  EXPECT_EQ(overlay(), 200U);
  put(main, numbered(0, 40'000));
  EXPECT_EQ(overlay(), 0U);
  put(main, numbered(40'000, 20'000));
  EXPECT_EQ(overlay(), 40'000U);
  const std::string head = put(main, numbered(60'000, 20'000));
  EXPECT_EQ(overlay(), 0U);
  EXPECT_EQ(main.compact({}, work()), main.resolve(head));
  EXPECT_EQ(main.repository().diff(main.resolve("main~1"), main.resolve("main"), work()).nodes.at(0).added.size,
            20'000U);
}

}  // namespace
}  // namespace anabranch::test

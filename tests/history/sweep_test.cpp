// Fails each I/O call of each write in turn, in each way that a disk can fail.

#include <algorithm>

#include "backend/simulated_disk.h"
#include "history/jars.h"

namespace anabranch::test {
namespace {

using Disk = std::shared_ptr<SimulatedDisk>;
using Call = SimulatedDisk::Call;
using Fault = SimulatedDisk::Fault;

std::shared_ptr<Backend> nested_on(const Disk& disk) { return std::make_shared<LocalBackend>("/above/store", disk); }

struct Operation {
  std::string name;
  std::function<void(const Branch&)> prepare;  // Null if it starts with no store.
  std::function<void(const Branch&)> run;
};

void prepare_history(const Branch& main) {
  put(main, {{1, "a"}, {2, "b"}});
  main.compact({}, work());
  put(fork_from(main, "side"), {{3, "c"}});
  fork_from(main, "idle");
  put(main, {{1, "d"}});
}

std::vector<Operation> operations() {
  const auto commit = [](const Branch& main) { put(main, {{4, "new"}}); };
  const auto nearly_due = [](const Branch& main) {
    for (int step = 0; step < 127; ++step) put(main, {{1, std::to_string(step)}});
  };
  // No message is stored anywhere but in its entry, so a long one fills a segment.
  const auto full_segment = [](const Branch& main) { put(main, {{1, "a"}}, std::string(1 << 20, 'm')); };
  const auto idle = [](const Branch& main) { return main.repository().branch("idle"); };
  return {{"Create", nullptr, nullptr},
          {"Commit", prepare_history, commit},
          {"FirstCommitOfABranch", prepare_history, [=](const Branch& main) { commit(idle(main)); }},
          {"NewSegment", full_segment, commit},
          {"Checkpoint", nearly_due, commit},
          {"Load", [](const Branch&) {}, [](const Branch& main) { put(main, {{5, std::string(600'000, 'x')}}); }},
          {"Compact", prepare_history, [](const Branch& main) { main.compact({}, work()); }},
          {"Tag", prepare_history, [](const Branch& main) { main.repository().create_tag("v", main.resolve("main")); }},
          {"Branch", prepare_history, [](const Branch& main) { fork_from(main, "new"); }},
          {"DeleteBranch", prepare_history, [](const Branch& main) { main.repository().delete_branch("side"); }},
          {"FastForward", prepare_history, [=](const Branch& main) { merge(idle(main), "side"); }},
          {"Merge", prepare_history, [](const Branch& main) { merge(main, "side"); }},
          {"Expire", prepare_history, [](const Branch& main) { expire_all(main); }}};
}

/// All that a user can see, apart from ids and times. Throws unless the store opens and verifies.
std::string visible_state(const Disk& disk) {
  if (!Repository::exists(*nested_on(disk))) return "no store";
  const Branch main = open_main(nested_on(disk));
  verify(main);
  std::string text;
  for (const auto& names : {main.repository().branches(), main.repository().tags()}) {
    for (const NamedRef& named : names) {
      const std::size_t commits = main.repository().log(main.resolve(named.name), {}, work()).size();
      text += fmt::format("{}: {} commits,", named.name, commits);
      for (const auto& [id, label] : jars_at(main, named.name).labels) text += fmt::format(" {}={:.8}", id, label);
      text += '\n';
    }
  }
  return text;
}

class Sweep {
 public:
  explicit Sweep(Operation operation) : operation_(std::move(operation)) {
    if (operation_.prepare) operation_.prepare(create_jars(nested_on(start_)));
    before_ = visible_state(start_);
    const Disk disk = start_->after_kill();
    run(disk, [&](Call) { return ++calls_, Fault::kNone; });
    after_ = visible_state(disk);
  }

  /// One fault, or with `lasts` every call from then on. A full disk lets reads through.
  void fail_each_call(Fault fault, bool lasts, bool spares_reads) {
    for (int failing = 0; failing < calls_; failing += stride()) {
      SCOPED_TRACE(fmt::format("call {} of {}, fault {}, lasting {}", failing, calls_, static_cast<int>(fault), lasts));
      const Disk disk = start_->after_kill();
      int call = 0;
      bool has_failed = false;
      const std::optional<ErrorKind> error = run(disk, [&](Call kind) {
        const bool is_due = lasts ? call++ >= failing : call++ == failing;
        if (!is_due || (spares_reads && kind == Call::kLook)) return Fault::kNone;
        has_failed = true;
        return fault;
      });
      if (has_failed) check_outcome(disk, error);
    }
  }

  /// Returns how many of the cuts left a store that is damaged, or that lacks what was acknowledged.
  int cut_power_at_each_call(std::optional<Call> ignored = {}) {
    const Disk disk = start_->after_kill();
    std::mt19937 luck(1);
    int wrong = 0;
    Call last = Call::kLook;
    run(disk, [&](Call kind) {
      if (std::exchange(last, kind) != Call::kLook) {
        for (const Disk& left : {disk->after_power_cut(), disk->after_power_cut(&luck)}) {
          wrong += is_either(left, before_, ignored.has_value()) ? 0 : 1;
        }
        if (!ignored) check_recovery(disk->after_kill());
      }
      return kind == ignored ? Fault::kIgnored : Fault::kNone;
    });
    return wrong + (is_either(disk->after_power_cut(), after_, ignored.has_value()) ? 0 : 1);
  }

 private:
  int stride() const { return runs_long_tests() ? 1 : calls_ / 120 + 1; }

  std::optional<ErrorKind> run(const Disk& disk, std::function<Fault(Call)> fault) {
    const std::optional<Branch> main = operation_.run ? std::optional(open_main(nested_on(disk))) : std::nullopt;
    std::swap(disk->fault, fault);
    std::optional<ErrorKind> failure;
    try {
      main ? operation_.run(*main) : static_cast<void>(create_store(nested_on(disk)));
    } catch (const Error& error) {
      EXPECT_TRUE(error.kind() == ErrorKind::kStorage || error.kind() == ErrorKind::kOutcomeUnknown) << error.what();
      failure = error.kind();
    }
    std::swap(disk->fault, fault);
    if (main) {
      EXPECT_EQ(main->head().version, open_main(nested_on(disk)).head().version);
    }
    return failure;
  }

  bool is_either(const Disk& disk, const std::string& other, bool is_quiet = false) const {
    std::string state;
    try {
      state = visible_state(disk);
    } catch (const Error& error) {
      state = error.what();
    }
    const bool is_right = state == after_ || state == other;
    EXPECT_TRUE(is_right || is_quiet) << state;
    return is_right;
  }

  void check_outcome(const Disk& disk, std::optional<ErrorKind> error) {
    if (!error) {
      is_either(disk->after_power_cut(), after_);
    } else if (error == ErrorKind::kStorage && operation_.name != "Expire") {
      EXPECT_EQ(visible_state(disk), before_);  // Only an expiry has steps after the one that readers see.
    } else {
      is_either(disk, before_);
    }
    if (error) check_recovery(disk);
  }

  /// The next process finishes the job, and commits; a power cut after that must take nothing that it built on.
  void check_recovery(const Disk& disk) {
    if (operation_.name == "Expire" || visible_state(disk) != after_) {
      ASSERT_EQ(run(disk, disk->fault), std::nullopt);
    }
    const Branch main = open_main(nested_on(disk));
    for (const NamedRef& branch : main.repository().branches())
      put(main.repository().branch(branch.name), {{9, "next"}});
    const Branch survivor = open_main(nested_on(disk->after_power_cut()));
    for (const NamedRef& branch : main.repository().branches()) {
      EXPECT_EQ(jars_at(survivor, branch.name), jars_at(main, branch.name));
    }
  }

  Operation operation_;
  Disk start_ = std::make_shared<SimulatedDisk>();
  std::string before_;
  std::string after_;
  int calls_ = 0;
};

class EveryCall : public ::testing::TestWithParam<std::size_t> {};

TEST_P(EveryCall, MayFailAndLeaveTheOldStateOrTheNew) {
  Sweep sweep(operations()[GetParam()]);
  sweep.fail_each_call(Fault::kError, false, false);
  sweep.fail_each_call(Fault::kError, true, false);
  sweep.fail_each_call(Fault::kShort, false, true);
  sweep.fail_each_call(Fault::kLostReply, false, true);
  sweep.fail_each_call(Fault::kShort, true, true);
  EXPECT_EQ(sweep.cut_power_at_each_call(), 0);
}

INSTANTIATE_TEST_SUITE_P(Of, EveryCall, ::testing::Range(std::size_t{0}, operations().size()),
                         [](const auto& index) { return operations()[index.param].name; });

TEST(PowerCuts, ShowWhenASyncIsLeftOut) {
  const std::vector<Operation> all = operations();
  Sweep sweep(*std::ranges::find(all, "Checkpoint", &Operation::name));
  EXPECT_GT(sweep.cut_power_at_each_call(Call::kSyncFile), 0);
  EXPECT_GT(sweep.cut_power_at_each_call(Call::kSyncFolder), 0);
}

}  // namespace
}  // namespace anabranch::test

// Several clients of one store, on one thread. Before any request of one, another may run a whole operation; requests
// fail and replies are lost. Every third store is on a disk that also fails, writes short and loses its power. All
// choices come from the seed, and ANABRANCH_SEED=N replays one.

#include <cstdlib>
#include <random>

#include "backend/simulated_disk.h"
#include "base/fail.h"
#include "history/jars.h"
#include "history/watched_backend.h"

namespace anabranch::test {
namespace {

constexpr int kClients = 3;
constexpr std::int64_t kJars = 8;

class Simulation {
 public:
  explicit Simulation(unsigned seed)
      : random_(seed),
        disk_(seed % 3 == 0 ? std::make_shared<SimulatedDisk>() : nullptr),
        place_(disk_ ? folder_on(disk_) : std::make_shared<MemoryBackend>()),
        judge_(create_jars(place_, {.chunk_size = 4})) {
    contents_[""] = {};
    fork_from(judge_, "side");
    for (int index = 0; index < kClients; ++index) {
      // Remote ones take no turns, and checkpoint often.
      const auto backend = std::make_shared<WatchedBackend>(place_, seed % 4 != 0);
      clients_.push_back({backend, Repository::open(backend, {})});
    }
    for (Client& client : clients_) {
      client.backend->before_request = [this] { interfere(); };
      client.backend->on_append = [this](const WatchedBackend::Append& append) {
        if (!one_in(15)) return append();
        if (one_in(2)) append();
        fail(ErrorKind::kOutcomeUnknown, "the reply was lost");
      };
    }
    if (disk_) disk_->fault = [this](SimulatedDisk::Call call) { return trouble_disk(call); };
  }

  /// Returns what was acknowledged, in order.
  std::string run(int steps) {
    while (steps-- > 0 && !::testing::Test::HasFailure()) act();
    if (disk_) {
      disk_->fault = [](SimulatedDisk::Call /*call*/) { return SimulatedDisk::Fault::kNone; };
      cut_power();
    }
    verify(judge_);
    check_store(place_, acknowledged_.size());
    for (const auto& [disk, receipts] : power_cuts_) {
      SCOPED_TRACE("after a power cut");
      verify(open_main(folder_on(disk)));
      check_store(folder_on(disk), receipts);
    }
    std::string story;
    for (const Receipt& receipt : acknowledged_) story += receipt.branch + receipt.message + ' ';
    return story;
  }

 private:
  struct Client {
    std::shared_ptr<WatchedBackend> backend;
    Repository repository;
    bool is_busy = false;
  };

  struct Receipt {
    std::string branch;
    std::string id;
    std::string message;
  };

  static std::shared_ptr<Backend> folder_on(const std::shared_ptr<SimulatedDisk>& disk) {
    return std::make_shared<LocalBackend>("/store", disk);
  }

  /// Reads are spared, since the judge makes some.
  SimulatedDisk::Fault trouble_disk(SimulatedDisk::Call call) {
    using enum SimulatedDisk::Fault;
    if (call == SimulatedDisk::Call::kLook) return kNone;
    if (one_in(150)) cut_power();
    return one_in(80) ? std::array{kError, kShort, kLostReply}[random_() % 3] : kNone;
  }

  /// The run goes on, and the disk that the cut would have left is checked at its end.
  void cut_power() {
    std::mt19937 luck(random_());
    power_cuts_.emplace_back(disk_->after_power_cut(&luck), acknowledged_.size());
  }

  void check_store(const std::shared_ptr<Backend>& place, std::size_t receipts) const {
    const Branch fresh = open_main(place);
    for (const Receipt& receipt : std::span(acknowledged_).first(receipts)) {
      check_kept(fresh.repository().branch(receipt.branch), receipt);
    }
    std::set<std::string> seen;
    const std::array tips = {fresh.resolve("main"), fresh.resolve("side")};
    for (const Revision& commit : fresh.repository().ancestry(tips, {}, work())) {
      EXPECT_TRUE(seen.insert(commit.message).second && !refused_.contains(commit.message)) << commit.message;
    }
  }

  static bool is_expiry(const Error& error) {
    return error.kind() == ErrorKind::kRef && std::string_view(error.what()).find("expired") != std::string_view::npos;
  }

  void check_kept(const Branch& branch, const Receipt& receipt) const {
    try {
      EXPECT_EQ(jars_at(branch, receipt.id), contents_.at(receipt.message));
      EXPECT_TRUE(branch.merge(receipt.id, {}, true, {}, work()).up_to_date) << "its branch lost it";
    } catch (const Error& error) {
      EXPECT_TRUE(is_expiry(error)) << error.what();
    }
  }

  bool one_in(unsigned count) { return random_() % count == 0; }

  void interfere() {
    if (one_in(20)) act();
    if (one_in(400)) fail(ErrorKind::kStorage, "the request failed");
  }

  void act() {
    Client& client = clients_[random_() % kClients];
    if (std::exchange(client.is_busy, true)) return;
    const std::string message = std::to_string(++operations_);
    try {
      if (one_in(2)) client.repository.refresh();
      operate(client.repository.branch(one_in(2) ? "main" : "side"), message);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kOutcomeUnknown) refused_.insert(message);
      EXPECT_TRUE(error.kind() == ErrorKind::kStorage || error.kind() == ErrorKind::kOutcomeUnknown || is_expiry(error))
          << error.what();
    }
    client.is_busy = false;
  }

  void operate(const Branch& branch, const std::string& message) {
    const auto choice = random_() % 20;
    if (choice < 10) return write(branch, message);
    if (choice < 13) return check(branch.head());
    if (choice < 15) return static_cast<void>(branch.compact({}, work()));
    if (choice < 17) return combine(branch, message);
    if (choice < 18) return branch.repository().create_tag("t" + message, branch.resolve("HEAD"));
    if (std::exchange(is_expiring_, true)) return;  // A second one would wait for the first, on this same thread.
    const std::shared_ptr<void> done(nullptr, [this](void*) { is_expiring_ = false; });
    const std::vector<Revision> recent = judge_.repository().log(judge_.resolve("main"), 1 + random_() % 12, work());
    branch.repository().expire(one_in(3) ? DateTime{INT64_MAX} : recent.front().time, false, work());
  }

  /// A version must be what its commit made of its parent. A merge's is whatever it was when first read.
  void check(const Checkout& version) {
    const Jars found = jars_in(version.snapshot);
    if (const auto known = by_id_.try_emplace(version.version.ref(), found); !known.second) {
      EXPECT_EQ(found, known.first->second);
    } else if (const auto made = contents_.find(message_of(version.version)); made != contents_.end()) {
      EXPECT_EQ(found, made->second);
    }
  }

  std::string message_of(const Version& version) {
    try {
      return judge_.repository().describe(version).message;
    } catch (const Error& error) {
      EXPECT_TRUE(is_expiry(error)) << error.what();
      return "expired";
    }
  }

  void write(const Branch& branch, const std::string& message) {
    const auto id = static_cast<std::int64_t>(random_() % kJars);
    const std::int64_t other = (id + 1 + static_cast<std::int64_t>(random_() % (kJars - 1))) % kJars;
    const bool erases = one_in(3);
    const auto change = [&](const Checkout& head) {
      check(head);
      Jars jars = by_id_.at(head.version.ref());
      Draft draft(head.snapshot);
      draft_put(draft, {{id, jars.labels[id] = message}});
      if (erases) {
        draft_erase(draft, {other});
        jars.labels.erase(other);
        std::erase_if(jars.links, [&](const auto& link) { return link.first == other || link.second == other; });
      } else if (jars.labels.contains(other)) {
        draft_link(draft, {*jars.links.emplace(id, other).first});
      }
      contents_[message] = jars;
      return draft;
    };
    const std::string made = branch.commit({"write", {message}}, change, work()).version.ref();
    acknowledged_.push_back({branch.name(), made, message});
  }

  static void combine(const Branch& branch, const std::string& message) {
    const Settle theirs = [](const Clash&) { return Settlement{Settlement::Choice::kTheirs}; };
    branch.merge(branch.name() == "main" ? "side" : "main", theirs, false, {"merge", {message}}, work());
  }

  std::mt19937 random_;
  std::shared_ptr<SimulatedDisk> disk_;
  std::shared_ptr<Backend> place_;
  Branch judge_;
  std::vector<Client> clients_;
  int operations_ = 0;
  bool is_expiring_ = false;
  std::map<std::string, Jars> contents_;  // By the commit's message.
  std::map<std::string, Jars> by_id_;
  std::vector<Receipt> acknowledged_;
  std::set<std::string> refused_;
  std::vector<std::pair<std::shared_ptr<SimulatedDisk>, std::size_t>> power_cuts_;  // With the receipts until then.
};

TEST(Simulation, EveryAcknowledgedCommitIsKeptOnceAndReadsAsItWasMade) {
  if (const char* seed = std::getenv("ANABRANCH_SEED")) return static_cast<void>(Simulation(std::stoul(seed)).run(40));
  for (unsigned seed = 0; seed < (runs_long_tests() ? 10'000U : 60U) && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    Simulation(seed).run(40);
  }
}

TEST(Simulation, ReplaysFromItsSeed) {
  for (unsigned seed = 0; seed < (runs_long_tests() ? 300U : 12U); ++seed) {
    EXPECT_EQ(Simulation(seed).run(40), Simulation(seed).run(40)) << seed;
  }
}

}  // namespace
}  // namespace anabranch::test

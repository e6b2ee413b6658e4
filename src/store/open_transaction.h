#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "history/repository.h"
#include "store/answer.h"

namespace anabranch::store {

enum class Access : std::uint8_t { kRead, kWrite };

/// A draft, and the steps that made it. It takes no lock on the store: if a rival commits first, the steps run again on
/// the new head, and the transaction stands if each gives what it gave before. Safe to call from several threads.
class OpenTransaction {
 public:
  OpenTransaction(Checkout base, CommitOptions options);

  /// Runs step(draft, work) and keeps it, so it must own what it uses. If it throws, it must leave the draft as it was.
  template <class Step>
  auto perform(Access access, Step step, Work& work) {
    const auto kept = std::make_shared<Step>(std::move(step));
    std::optional<std::invoke_result_t<Step&, Draft&, Work&>> result;
    record(
        access, [&](Draft& draft, Work& now) { return fingerprint(result.emplace((*kept)(draft, now))); },
        [kept](Draft& draft, Work& later) { return fingerprint((*kept)(draft, later)); }, work);
    return std::move(result).value();
  }

  /// The graph with the writes so far. Reading it is not a step.
  SnapshotPtr snapshot() const;
  bool is_open() const;
  /// Ends the transaction, also if it throws.
  Committed commit(const Branch& branch, Work& work, std::string operation = "transaction");
  void rollback();

 private:
  using Replay = std::function<std::uint64_t(Draft&, Work&)>;

  struct Record {
    Replay replay;
    std::uint64_t fingerprint = 0;
    std::optional<ErrorKind> failure{};  // A refusal tells the caller something about the graph too.
  };

  struct State {
    Version base;
    Draft draft;
    CommitOptions options;
    std::vector<Record> records{};
    bool has_written = false;

    Draft rebase(const Checkout& head, Work& work) const;
  };

  void record(Access access, const Replay& first_run, Replay replay, Work& work);
  State& open_state() const;

  mutable std::mutex mutex_;
  std::unique_ptr<State> state_;  // Null once the transaction is over.
};

}  // namespace anabranch::store

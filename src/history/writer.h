#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "history/branch_log.h"
#include "history/packing.h"

namespace anabranch {

/// One write to a branch, through all its attempts. Every entry is appended here, but a store's first and a clone's.
///
/// The first attempt is worked out with no lock. A writer takes the branch's turn only to store its result, and if it
/// then finds that it has lost, keeps the turn while it tries again; so however slow it is, it loses only once.
class Writer {
 public:
  Writer(Ledger& ledger, BranchLog& branch, Work& work);
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  /// Calls `attempt` until it returns a value.
  template <class Attempt>
  auto run(const Attempt& attempt) {
    for (;; prepare_retry()) {
      if (auto result = ledger_.read(attempt)) return std::move(*result);
    }
  }

  // Each of these returns nullopt if the log has moved on from the head or tip given.

  /// With a second parent, it commits even if nothing changes.
  std::optional<Committed> commit(const Head& head, const Draft& draft, const CommitRequest& request,
                                  const std::optional<Version>& merged = {});
  std::optional<Version> fast_forward(const Tip& tip, const Version& target);
  std::optional<Version> compact(const Head& head, std::span<const TableId> tables);
  /// Changes nothing, but makes every write that began before it try again, in the present epoch.
  std::optional<Version> fence(const Tip& tip);
  std::optional<Version> close(const Tip& tip);
  /// Whether a write that changes nothing was judged against the true head.
  bool is_current(const Tip& tip);

 private:
  void prepare_retry();
  void take_turn();
  bool claim(const Tip& tip);
  std::optional<Version> move_to(const Tip& tip, const Entry& target, EntryKind kind);
  Entry entry_after(const Tip& tip, const Entry& basis, const Era& era) const;
  bool publish(Entry entry, Packer& packer, const EraPtr& era, const std::optional<State>& state);

  Ledger& ledger_;
  BranchLog& branch_;
  Work& work_;
  std::unique_ptr<Lock> turn_;
  int losses_ = 0;
};

/// Waits for one of the backend's locks, until the work is cancelled or times out.
std::unique_ptr<Lock> wait_for_lock(Backend& backend, std::string_view name, Work& work);

/// Notes in the refs that a branch's log is no longer empty.
void record_first_entry(Ledger& ledger, const std::string& branch, LogId log);

/// Before another log refers to a version: its writer may not have synced it yet.
void make_durable(Ledger& ledger, const Version& version);

}  // namespace anabranch

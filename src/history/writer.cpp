#include "history/writer.h"

#include <algorithm>
#include <chrono>
#include <thread>

#include "base/fail.h"
#include "base/work.h"
#include "history/commit_search.h"
#include "index/constraints.h"

namespace anabranch {
namespace {

using std::chrono::microseconds;

constexpr int kMaxLosses = 200;
constexpr microseconds kLongestLockPause{2'000};
constexpr microseconds kLongestRemotePause{50'000};

// A callback that writes from inside a write must not wait for its own thread.
thread_local int turns_held = 0;

/// At random, so that rivals fall out of step.
void pause_up_to(microseconds longest) {
  std::this_thread::sleep_for(microseconds(random_bits() % static_cast<std::uint64_t>(longest.count())));
}

Announcement announcement_of(const Entry& entry, const std::string& branch) {
  std::string message = (entry.kind == EntryKind::kClose ? "delete the branch " : "update the branch ") + branch;
  if (entry.is_commit()) {
    const Revision commit = revision_of(entry);
    message = commit.message.empty() ? commit.operation : commit.message;
  }
  return {Announcement::Kind::kChange, branch, entry.head.id.hex(), std::move(message)};
}

}  // namespace

std::unique_ptr<Lock> wait_for_lock(Backend& backend, std::string_view name, Work& work) {
  for (int tries = 0;; ++tries) {
    if (auto lock = backend.try_lock(name)) return lock;
    work.check();
    pause_up_to(backend.is_remote() ? kLongestRemotePause
                                    : std::min(kLongestLockPause, microseconds(200 + 20 * tries)));
  }
}

void make_durable(Ledger& ledger, const Version& version) { ledger.journal(version.state.log)->sync(); }

void record_first_entry(Ledger& ledger, const std::string& branch, LogId log) {
  try {
    ledger.refs().edit([&](const RefTable& table) -> std::optional<RefEdit> {
      const Name* name = table.find(branch);
      if (name == nullptr || name->log != log) return std::nullopt;
      return RefEdit{branch, Name{name->version, name->log, name->created, true}};
    });
  } catch (const Error&) {
    return;  // The commit stands. This record only helps to notice if its log is ever lost.
  }
}

Writer::Writer(Ledger& ledger, BranchLog& branch, Work& work) : ledger_(ledger), branch_(branch), work_(work) {}

Writer::~Writer() {
  if (turn_) --turns_held;
}

void Writer::take_turn() {
  if (turn_ || ledger_.connection().is_remote) return;
  const std::string name = "turn-" + log_name(branch_.id());
  turn_ = turns_held > 0 ? ledger_.backend().try_lock(name) : wait_for_lock(ledger_.backend(), name, work_);
  if (turn_) ++turns_held;
}

void Writer::prepare_retry() {
  if (++losses_ == kMaxLosses) {
    fail(ErrorKind::kConflict, "other writers got to the branch '{}' first {} times in a row; try again later",
         branch_.name(), kMaxLosses);
  }
  work_.check();
  if (ledger_.connection().is_remote) pause_up_to(std::min(kLongestRemotePause, microseconds(100 * losses_ * losses_)));
}

bool Writer::claim(const Tip& tip) {
  take_turn();
  return branch_.journal().size() == tip.size;
}

bool Writer::is_current(const Tip& tip) {
  if (ledger_.connection().is_remote) return branch_.journal().poll() == tip.size;
  // A local head was the true one when this attempt began. Returning it vouches for it, as a commit would.
  if (!ledger_.options().read_only) make_durable(ledger_, tip.version());
  return true;
}

Entry Writer::entry_after(const Tip& tip, const Entry& basis, const Era& era) const {
  // A move with no manifest stores nothing, so skipping it keeps replays short however many there are.
  const bool only_points = !basis.is_commit() && basis.manifest.empty();
  return {.position = {branch_.id(), tip.size},
          .time = std::max({now_micros(), tip.entry->time + 1, basis.time + 1}),
          .kind = EntryKind::kMove,
          .head = basis.head,
          .epoch = era.objects->epoch(),
          .indexed = tip.size == 0 ? 0 : tip.entry->indexed,
          .basis = only_points ? basis.basis : basis.position,
          .replay_entries = basis.replay_entries,
          .replay_bytes = basis.replay_bytes};
}

std::optional<Committed> Writer::commit(const Head& head, const Draft& draft, const CommitRequest& request,
                                        const std::optional<Version>& merged) {
  if (draft.base() != head.state.snapshot) fail_internal("a draft is not of the head that it is committed on");
  std::string description = encode_description(request.operation, request.options);
  Draft checked = draft;
  check_constraints(checked, work_);
  const DraftChange change = DraftChange::of(draft, work_);
  if (change.delta.empty() && !merged) {
    return is_current(head.tip) ? std::optional(Committed{head.tip.version(), false}) : std::nullopt;
  }
  if (!claim(head.tip)) return std::nullopt;

  Entry entry = entry_after(head.tip, *head.tip.entry, *head.era);
  entry.kind = EntryKind::kCommit;
  entry.parents = {entry.head};
  entry.head = {{random_bits(), random_bits()}, entry.position};
  entry.purge_mark = head.state.purge_mark;
  entry.description = std::move(description);
  if (merged) {
    make_durable(ledger_, *merged);
    entry.parents.push_back(merged->commit);
    entry.time = std::max(entry.time, ledger_.commit(merged->commit)->time + 1);
  }
  Packer packer(ledger_, head.era, work_);
  const SnapshotPtr& snapshot = change.delta.empty() ? draft.base() : draft.snapshot();
  const State state{packer.pack(change, snapshot, entry), entry.purge_mark};
  const Committed result{entry.version(), true};
  return publish(std::move(entry), packer, head.era, state) ? std::optional(result) : std::nullopt;
}

std::optional<Version> Writer::compact(const Head& head, std::span<const TableId> tables) {
  Entry entry = entry_after(head.tip, *head.tip.entry, *head.era);
  entry.purge_mark = head.state.purge_mark;
  Packer packer(ledger_, head.era, work_);
  const State state{packer.pack_compacted(*head.state.snapshot, tables, entry), entry.purge_mark};
  if (!state.snapshot) return is_current(head.tip) ? std::optional(head.tip.version()) : std::nullopt;
  packer.flush();  // Before the turn is taken, so that writers do not wait for it.
  const Version result = entry.version();
  return claim(head.tip) && publish(std::move(entry), packer, head.era, state) ? std::optional(result) : std::nullopt;
}

std::optional<Version> Writer::fast_forward(const Tip& tip, const Version& target) {
  make_durable(ledger_, target);
  return move_to(tip, *ledger_.whole_entry(target.state), EntryKind::kMove);
}

std::optional<Version> Writer::fence(const Tip& tip) { return move_to(tip, *tip.entry, EntryKind::kMove); }

std::optional<Version> Writer::close(const Tip& tip) { return move_to(tip, *tip.entry, EntryKind::kClose); }

std::optional<Version> Writer::move_to(const Tip& tip, const Entry& target, EntryKind kind) {
  if (!claim(tip)) return std::nullopt;
  const EraPtr era = ledger_.era();
  Entry entry = entry_after(tip, target, *era);
  entry.kind = kind;
  Packer packer(ledger_, era, work_);
  const Version result = entry.version();
  return publish(std::move(entry), packer, era, std::nullopt) ? std::optional(result) : std::nullopt;
}

bool Writer::publish(Entry entry, Packer& packer, const EraPtr& era, const std::optional<State>& state) {
  add_index(ledger_, entry, packer.objects());
  packer.flush();
  ledger_.refs().journal().sync();  // Whoever made this branch, or began this epoch, may have died before its sync.
  work_.check();
  const std::uint64_t number = entry.position.number;
  const auto stored = std::make_shared<const Entry>(std::move(entry));
  if (!branch_.journal().append(number, encode_entry(*stored))) return false;

  ledger_.remember(*era, stored, state);
  if (state) branch_.advance(std::make_shared<const Head>(Head{{number + 1, stored}, *state, era}));
  if (number == 0 && stored->kind != EntryKind::kClose) record_first_entry(ledger_, branch_.name(), branch_.id());
  if (ledger_.connection().is_remote) ledger_.backend().announce(announcement_of(*stored, branch_.name()));
  return true;
}

}  // namespace anabranch

#include "store/open_transaction.h"

#include "base/fail.h"
#include "graph/compact.h"
#include "graph/delta.h"
#include "history/graph_diff.h"

namespace anabranch::store {
namespace {

/// Whether the graph decides that a step fails in this way, as opposed to the machine or the clock.
bool is_refusal(const Error& error) {
  const ErrorKind kind = error.kind();
  return kind == ErrorKind::kQuery || kind == ErrorKind::kSchema || kind == ErrorKind::kConstraint ||
         kind == ErrorKind::kInput;
}

/// Whether the draft began with no tables and names no file, and so fits any version that is as empty, in any store.
bool can_move_to(const Snapshot& head, const Draft& draft) {
  const auto is_bare = [&](const Snapshot& version) {
    return version.nodes.empty() && version.schema->fingerprint() == head.schema->fingerprint() &&
           version.storage->chunk_size.rows() == head.storage->chunk_size.rows();
  };
  if (!is_bare(head) || !is_bare(*draft.base())) return false;
  bool names_file = false;
  for_each_chunk(*draft.snapshot(), [&](const ChunkRef& /*chunk*/) { names_file = true; });
  return !names_file;
}

[[noreturn]] void fail_conflict(const Checkout& head, std::size_t step, std::string_view how) {
  fail(ErrorKind::kConflict,
       "another writer moved the branch to {} first, and step {} of this transaction would now {}; nothing was "
       "committed, so run the transaction again",
       head.version.ref(), step, how);
}

}  // namespace

OpenTransaction::OpenTransaction(Checkout base, CommitOptions options)
    : state_(std::make_unique<State>(State{base.version, Draft(std::move(base.snapshot)), std::move(options)})) {}

OpenTransaction::State& OpenTransaction::open_state() const {
  if (!state_) fail(ErrorKind::kInput, "this transaction has already been committed or rolled back; begin another");
  return *state_;
}

SnapshotPtr OpenTransaction::snapshot() const {
  const std::lock_guard lock(mutex_);
  return open_state().draft.snapshot();
}

bool OpenTransaction::is_open() const {
  const std::lock_guard lock(mutex_);
  return state_ != nullptr;
}

void OpenTransaction::rollback() {
  const std::lock_guard lock(mutex_);
  state_.reset();
}

void OpenTransaction::record(Access access, const Replay& first_run, Replay replay, Work& work) {
  const std::lock_guard lock(mutex_);
  State& state = open_state();
  try {
    const std::uint64_t answer = first_run(state.draft, work);
    state.records.push_back({replay, answer});
    state.has_written |= access == Access::kWrite;
  } catch (const Error& error) {
    if (is_refusal(error)) state.records.push_back({std::move(replay), 0, error.kind()});
    if (!is_stale_read(error)) throw;
    fail(ErrorKind::kConflict, "an expiry removed the version that this transaction reads; run the transaction again");
  }
}

Draft OpenTransaction::State::rebase(const Checkout& head, Work& work) const {
  if (head.snapshot == draft.base()) return draft;
  Draft rebased(head.snapshot);
  if (can_move_to(*head.snapshot, draft)) {
    rebased.absorb(draft);
    return rebased;
  }
  if (head.version.commit == base.commit) {
    // Only a compaction came between. The graph is the same, so the net change carries over with its generated ids.
    apply_diff(diff_graphs(draft.base(), draft.snapshot(), draft.outline(work).touched, work), rebased, work);
    return rebased;
  }
  for (std::size_t step = 1; step <= records.size(); ++step) {
    const Record& record = records[step - 1];
    std::uint64_t answer = 0;
    try {
      answer = record.replay(rebased, work);
    } catch (const Error& error) {
      if (!is_refusal(error)) throw;
      if (error.kind() != record.failure) fail_conflict(head, step, fmt::format("fail ({})", error.what()));
      continue;
    }
    if (record.failure || answer != record.fingerprint) fail_conflict(head, step, "give another answer");
  }
  return rebased;
}

Committed OpenTransaction::commit(const Branch& branch, Work& work, std::string operation) {
  std::unique_ptr<State> state;
  {
    const std::lock_guard lock(mutex_);
    open_state();
    state = std::move(state_);
  }
  // Reads alone are already in order, at the version that they saw.
  if (!state->has_written) return {branch.head().version};
  return branch.commit(
      {std::move(operation), state->options}, [&](const Checkout& head) { return state->rebase(head, work); }, work);
}

}  // namespace anabranch::store

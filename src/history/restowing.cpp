#include "history/restowing.h"

#include "format/manifest.h"
#include "graph/compact.h"
#include "index/upkeep.h"

namespace anabranch {
namespace {

bool has_lost_parent(const Entry& entry, const Retention& retention) {
  return !entry.parents.empty() && retention.has_expired(entry.parents.front());
}

}  // namespace

Restowing::Restowing(Ledger& ledger, const Retention& retention, const std::set<ObjectId>& kept, bool is_trial,
                     Work& work)
    : ledger_(ledger),
      retention_(retention),
      work_(work),
      era_(ledger.era()),
      staged_(std::make_shared<StagedObjects>(era_->objects, is_trial)),
      storage_(with_chunks(*era_->storage, staged_)),
      // A trial has not begun its own epoch, and must still outrank the marks of the one before.
      purge_mark_((std::uint64_t{era_->objects->epoch()} + (is_trial ? 1 : 0)) << 32U) {
  for (const ObjectId& id : kept) staged_->reuse(id);
}

bool Restowing::applies_to(const Entry& entry, const Retention& retention) {
  return !entry.manifest.empty() || has_lost_parent(entry, retention);
}

void Restowing::restow(Position position) {
  const EntryPtr old = ledger_.whole_entry(position);
  Entry entry = *old;
  if (has_lost_parent(entry, retention_)) {
    // What it changed would give away what its parent held.
    entry.basis.reset();
    entry.cells.clear();
    entry.touched.clear();
    entry.touched_page = {};
  }
  const SnapshotPtr fresh = entry.basis
                                ? store_runs(replayed(entry), work_)
                                : purge(with_storage(*ledger_.state(*era_, position).snapshot, storage_), work_);
  // The index of a chunk that has gone would still hold its words.
  entry.manifest = write_manifest(*store_indexes(fresh, work_), *staged_);
  entry.replay_entries = 0;
  entry.replay_bytes = 0;
  const std::string old_bytes = encode_entry(*old);
  if (encode_entry(entry) == old_bytes) return;
  entry.purge_mark = ++purge_mark_;
  entry_growth_ += std::ssize(encode_entry(entry)) - std::ssize(old_bytes);
  entries_[position] = std::make_shared<const Entry>(std::move(entry));
}

/// The checkpoint's graph, from the restowed entries before it rather than from its own manifest.
SnapshotPtr Restowing::replayed(const Entry& checkpoint) const {
  auto without_manifest = std::make_shared<Entry>(checkpoint);
  without_manifest->manifest.clear();
  const auto entry_at = [&](Position position) -> EntryPtr {
    if (position == checkpoint.position) return without_manifest;
    const auto found = entries_.find(position);
    return found != entries_.end() ? found->second : ledger_.whole_entry(position);
  };
  const auto read_state = [&](const Entry& entry) {
    return State{read_manifest(entry.manifest, *staged_, storage_), entry.purge_mark};
  };
  const auto state = replay_to(checkpoint.position, {entry_at, [](Position) { return std::nullopt; }, read_state});
  if (!state) fail_stale();
  return state->snapshot;
}

}  // namespace anabranch

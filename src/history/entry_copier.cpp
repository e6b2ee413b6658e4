#include "history/entry_copier.h"

#include <algorithm>

#include "backend/concurrently.h"
#include "base/fail.h"
#include "base/work.h"
#include "format/manifest.h"
#include "graph/compact.h"
#include "history/clone_plan.h"
#include "history/commit_search.h"
#include "history/reachable.h"

namespace anabranch {
namespace {

constexpr std::size_t kFilesPerBatch = 32;

}  // namespace

EntryPtr EntryCopier::prepare(const Entry& entry, Position position, bool is_last) {
  Entry copy = entry;
  copy.position = position;
  copy.head = entry.is_commit() ? CommitAddress{entry.head.id, position} : address_in_target(entry.head);
  for (CommitAddress& parent : copy.parents) parent = address_in_target(parent);
  if (!copy.is_commit()) copy.kind = EntryKind::kMove;
  // A move is kept if its commit is, in the target.
  const EntryPtr moved_to = copy.is_commit() ? nullptr : target_.commit(copy.head);
  const bool is_lost = source_.has_expired(entry);
  if (moved_to ? target_.has_expired(*moved_to) : is_lost) {
    copy = copy.emptied();
  } else if (is_lost) {
    copy = {.position = position,
            .time = entry.time,
            .kind = EntryKind::kMove,
            .head = copy.head,
            .basis = moved_to->position,
            .replay_entries = moved_to->replay_entries,
            .replay_bytes = moved_to->replay_bytes};
  }
  // Marks of two stores cannot be compared, so all that is kept is whether some expiry has been through the graph.
  copy.purge_mark = std::min<std::uint64_t>(copy.purge_mark, 1);
  copy.index.clear();

  const auto staged = std::make_shared<StagedObjects>(source_.era()->objects, true);
  if (copy.basis && !is_lost) {
    const EntryPtr basis = twin_of(*copy.basis, position);
    if (basis) copy.basis = basis->position;
    if (basis && copy.manifest.empty()) copy.replay_entries = basis->replay_entries + (copy.is_commit() ? 1 : 0);
    if (!basis || (is_last && copy.replay_entries >= target_.connection().replay_limit())) {
      make_self_contained(entry, copy, staged);
    }
  }
  send_files(copy, *staged);

  const EraPtr era = target_.era();
  copy.epoch = era->objects->epoch();
  copy.indexed = position.number == 0 ? 0 : target_.entry({position.log, position.number - 1})->indexed;
  add_index(target_, copy, *era->objects);
  return std::make_shared<const Entry>(std::move(copy));
}

bool EntryCopier::append(const Entry& original, const EntryPtr& copy) {
  const std::string bytes = encode_entry(*copy);
  if (!target_.journal(copy->position.log)->append(copy->position.number, bytes)) return false;
  target_.remember(*target_.era(), copy, std::nullopt);
  copies_[original.position] = copy->position;
  report_.bytes += bytes.size();
  if (copy->is_commit() && !copy->is_emptied) ++report_.commits;
  return true;
}

std::optional<Version> EntryCopier::translate(const Version& version) {
  const auto commit = copies_.find(version.commit.position);
  const std::optional<CommitAddress> address =
      commit != copies_.end() ? CommitAddress{version.commit.id, commit->second} : find_commit(target_, version.commit);
  if (!address) return std::nullopt;
  const auto state = copies_.find(version.state);
  return Version{*address, state != copies_.end() ? state->second : address->position};
}

CommitAddress EntryCopier::address_in_target(const CommitAddress& commit) {
  const std::optional<Version> found = translate({commit, commit.position});
  if (!found) fail_internal("a commit is being cloned before its parent");
  return found->commit;
}

EntryPtr EntryCopier::twin_of(Position basis, Position position) {
  EntryPtr twin;
  const EntryPtr original = source_.entry(basis);
  if (source_.has_expired(*original)) return nullptr;
  if (const auto copy = copies_.find(basis); copy != copies_.end()) {
    twin = target_.entry(copy->second);
  } else {
    // Cells made after an expiry fit only what that expiry stored.
    if (source_.state(*source_.era(), basis).purge_mark != 0) return nullptr;
    if (!original->is_commit() && position.number == 0) return nullptr;
    twin = original->is_commit() ? target_.commit(address_in_target(original->head))
                                 : target_.entry({position.log, position.number - 1});
    if (twin->time != original->time || twin->head.id != original->head.id) return nullptr;
  }
  return target_.has_expired(*twin) ? nullptr : twin;
}

void EntryCopier::make_self_contained(const Entry& entry, Entry& copy, const std::shared_ptr<StagedObjects>& staged) {
  copy.basis.reset();
  copy.cells.clear();
  if (!copy.manifest.empty()) return;
  const EraPtr era = source_.era();
  const State state = source_.state(*era, entry.position);
  const SnapshotPtr stored = store_runs(with_storage(*state.snapshot, with_chunks(*era->storage, staged)), work_);
  copy.manifest = write_manifest(*stored, *staged);
  copy.purge_mark = std::min<std::uint64_t>(state.purge_mark, 1);
  copy.replay_entries = 0;
  copy.replay_bytes = 0;
}

void EntryCopier::send_files(const Entry& copy, const Objects& objects) {
  std::vector<ObjectId> missing;
  for_each_object(copy, objects, *source_.era(), [&](const ObjectId& id) {
    if (!stored_) {
      stored_.emplace();
      for_each_stored_object(target_.backend(), [&](const ObjectId& found, std::uint64_t) { stored_->insert(found); });
    }
    if (stored_->insert(id).second) missing.push_back(id);
  });
  const std::size_t readers = source_.connection().is_remote ? kRequestsInFlight : 1;
  for (std::size_t begin = 0; begin < missing.size(); begin += kFilesPerBatch) {
    work_.check();
    work_.report("copying files", begin, missing.size());
    std::vector<Object> batch(std::min(kFilesPerBatch, missing.size() - begin));
    concurrently(batch.size(), readers, [&](std::size_t index) {
      batch[index] = {missing[begin + index].key(), objects.get(missing[begin + index])};
    });
    target_.era()->objects->put_all(batch);
    report_.files += batch.size();
    for (const Object& object : batch) report_.bytes += object.bytes.size();
  }
}

}  // namespace anabranch

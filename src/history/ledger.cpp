#include "history/ledger.h"

#include <pthread.h>

#include <algorithm>

#include "backend/segment.h"
#include "base/fail.h"
#include "format/bytes.h"
#include "format/manifest.h"

namespace anabranch {
namespace {

constexpr std::size_t kMinHistoryBytes = std::size_t{8} << 20U;
constexpr std::size_t kMaxHistoryBytes = std::size_t{64} << 20U;
constexpr std::size_t kMaxIdleJournals = 32;  // Each may hold open files.

std::atomic<std::uint64_t> forks{0};

std::uint64_t this_process() {
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] { ++forks; });
  return forks.load(std::memory_order_relaxed);
}

enum class Cached : std::uint8_t { kEntry, kState };

Digest cache_key(const Era& era, Cached kind, Position position) {
  return {era.salt ^ static_cast<std::uint64_t>(position.log), position.number * 2 + static_cast<std::uint64_t>(kind)};
}

/// A guess at what a snapshot holds that its neighbours in history do not share.
std::size_t state_bytes(const Entry& entry, const Snapshot& snapshot) {
  const std::size_t tables = snapshot.nodes.size() + snapshot.edges.size();
  return entry.manifest.empty() ? 2048 + 32 * tables + 4 * entry.cells.size() + entry.replay_bytes / 2
                                : 65536 + 2048 * tables;
}

}  // namespace

std::string log_name(LogId log) { return fmt::format("{:016x}", static_cast<std::uint64_t>(log)); }

void fail_expired(const CommitAddress& commit) {
  fail(ErrorKind::kRef, "commit {} has expired; use a later one, and tag the versions that an expiry should keep",
       commit.id.hex());
}

Ledger::Ledger(std::shared_ptr<Backend> backend, const RepositoryOptions& options)
    : connection_(std::make_shared<Connection>(std::move(backend), options.refresh_interval)),
      options_(options),
      refs_(std::make_shared<RefLog>(connection_)),
      chunks_(std::make_shared<Cache>(options.cache_bytes)),
      history_(std::clamp(options.cache_bytes / 8, kMinHistoryBytes, kMaxHistoryBytes)),
      process_(this_process()) {}

void Ledger::require_same_process() const {
  if (process_ == this_process()) return;
  fail(ErrorKind::kStorage, "'{}' was opened before this process was forked; open it again in the child",
       backend().location());
}

void Ledger::require_own_format() const {
  if (!options_.mounted) return;
  fail(ErrorKind::kStorage, "this is an icebug folder, which can only be read and has no checksums; import it first");
}

void Ledger::require_writable() const {
  require_same_process();
  require_own_format();
  if (options_.read_only) {
    fail(ErrorKind::kStorage, "'{}' is open read-only; open it without read_only to write", backend().location());
  }
}

std::shared_ptr<Journal> Ledger::journal(LogId log) {
  const std::lock_guard lock(mutex_);
  if (const auto found = journals_.find(log); found != journals_.end()) return found->second;
  const auto is_idle = [](const auto& open) { return open.second.use_count() == 1; };
  if (static_cast<std::size_t>(std::ranges::count_if(journals_, is_idle)) >= kMaxIdleJournals) {
    std::erase_if(journals_, is_idle);
  }
  return journals_.emplace(log, std::make_shared<Journal>(connection_, log_name(log))).first->second;
}

EraPtr Ledger::era() {
  const std::lock_guard lock(mutex_);
  if (era_ && era_->objects->epoch() == refs_->epoch()) return era_;
  EraPtr next = new_era();
  if (next->objects->epoch() != 0) {
    for (const auto& [log, journal] : journals_) journal->forget();
  }
  return era_ = std::move(next);
}

EraPtr Ledger::new_era() const {
  const auto newest_epoch = [connection = connection_, refs = refs_] {
    ++connection->refreshes;  // So that the read, when it is repeated, finds the new heads too.
    refs->poll();
    return refs->epoch();
  };
  auto objects = std::make_shared<StoredObjects>(connection_->backend, refs_->epoch(), newest_epoch);
  const std::uint32_t stored_size = refs_->read([](const RefTable& table) { return table.chunk_size; });
  const ChunkSize chunk_size(stored_size != 0 ? stored_size : options_.chunk_size);
  auto storage = std::make_shared<const GraphStorage>(GraphStorage{objects, chunks_, chunk_size});
  return std::make_shared<const Era>(Era{random_bits(), std::move(objects), std::move(storage)});
}

EntryPtr Ledger::entry(Position position) { return entry_in(*era(), position); }

EntryPtr Ledger::entry_in(const Era& era, Position position) {
  const Digest key = cache_key(era, Cached::kEntry, position);
  if (auto found = history_.find(key)) return std::static_pointer_cast<const Entry>(found);
  EntryPtr entry;
  journal(position.log)->scan(position.number, position.number + 1, [&](std::uint64_t, std::string_view bytes) {
    entry = std::make_shared<const Entry>(decode_entry(position, bytes));
  });
  remember(era, entry, std::nullopt);
  return entry;
}

EntryPtr Ledger::whole_entry(Position position) {
  EntryPtr found = entry(position);
  if (!found->is_emptied) return found;
  ++connection_->refreshes;
  refs_->poll();
  fail_stale();
}

EntryPtr Ledger::commit(const CommitAddress& address) {
  EntryPtr found = entry(address.position);
  if (!found->is_commit() || found->head.id != address.id) {
    fail_damaged(fmt::format("{}/logs/{}", backend().location(), log_name(address.position.log)),
                 fmt::format("entry {} is no longer commit {}", address.position.number, address.id.hex()));
  }
  return found;
}

EntryPtr Ledger::parent(const Entry& child, std::size_t which) {
  EntryPtr found = commit(child.parents[which]);
  require_valid(found->time < child.time, "a parent that is not earlier");  // Every walk ends because of this.
  return found;
}

void Ledger::scan(LogId log, const std::function<void(const Entry&, std::size_t stored_bytes)>& visit) {
  const std::shared_ptr<Journal> open = journal(log);
  open->scan(0, open->poll(), [&](std::uint64_t number, std::string_view bytes) {
    visit(decode_entry({log, number}, bytes), bytes.size());
  });
}

void Ledger::require_kept(const CommitAddress& commit) const {
  if (refs_->has_expired(commit)) fail_expired(commit);
}

State Ledger::state(const Era& era, Position position, const std::optional<std::pair<Position, State>>& known) {
  if (options_.mounted) return {options_.mounted};
  const auto known_state = [&](Position at) -> std::optional<State> {
    if (const auto found = history_.find(cache_key(era, Cached::kState, at))) {
      return *static_cast<const State*>(found.get());
    }
    return known && known->first == at ? std::optional(known->second) : std::nullopt;
  };
  if (std::optional<State> found = known_state(position)) return std::move(*found);

  const auto read_state = [&](const Entry& entry) {
    State stored{read_manifest(entry.manifest, *era.objects, era.storage), entry.purge_mark};
    cache_state(era, entry, stored);
    return stored;
  };
  std::optional<State> found =
      replay_to(position, {[&](Position at) { return whole_entry(at); }, known_state, read_state});
  if (!found) {
    const std::lock_guard lock(mutex_);
    era_.reset();
    fail_stale();
  }
  cache_state(era, *entry(position), *found);
  return std::move(*found);
}

SnapshotPtr Ledger::snapshot(const Version& version) {
  require_kept(version.commit);
  return state(*era(), version.state).snapshot;
}

void Ledger::cache_state(const Era& era, const Entry& entry, const State& state) {
  history_.get(cache_key(era, Cached::kState, entry.position),
               [&] { return Cache::Item{std::make_shared<const State>(state), state_bytes(entry, *state.snapshot)}; });
}

void Ledger::remember(const Era& era, const EntryPtr& entry, const std::optional<State>& state) {
  history_.get(cache_key(era, Cached::kEntry, entry->position), [&] { return Cache::Item{entry, entry->bytes()}; });
  if (state) cache_state(era, *entry, *state);
}

std::optional<CommitAddress> Ledger::address_of(const Digest& id,
                                                const std::function<std::optional<CommitAddress>()>& search) {
  const Digest key = Digest::of({reinterpret_cast<const char*>(&id), sizeof id});
  if (const auto found = history_.find(key)) return *static_cast<const CommitAddress*>(found.get());
  const std::optional<CommitAddress> address = search();
  if (address) history_.get(key, [&] { return Cache::Item{std::make_shared<const CommitAddress>(*address), 256}; });
  return address;
}

}  // namespace anabranch

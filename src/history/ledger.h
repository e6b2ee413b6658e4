#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "base/cache.h"
#include "format/entry.h"
#include "history/ref_log.h"
#include "history/replay.h"
#include "history/repository.h"

namespace anabranch {

/// What has been read since the last step of an expiry. Expiry rewrites entries, so nothing cached outlives its era.
struct Era {
  std::uint64_t salt = 0;  ///< Of the keys in the cache.
  std::shared_ptr<StoredObjects> objects;
  std::shared_ptr<const GraphStorage> storage;
};

using EraPtr = std::shared_ptr<const Era>;

/// Reads a store's entries and graphs by position, through a cache. Safe to call from several threads.
class Ledger {
 public:
  /// Reads nothing.
  Ledger(std::shared_ptr<Backend> backend, const RepositoryOptions& options);

  Connection& connection() const { return *connection_; }
  Backend& backend() const { return *connection_->backend; }
  const RepositoryOptions& options() const { return options_; }
  RefLog& refs() const { return *refs_; }
  std::shared_ptr<Journal> journal(LogId log);
  EraPtr era();

  /// Throws kStorage in a forked child, where another thread may have held any of our mutexes.
  void require_same_process() const;
  /// Throws kStorage if the graph is mounted.
  void require_own_format() const;
  void require_writable() const;

  /// It may be emptied.
  EntryPtr entry(Position position);
  /// Throws a stale read if it is emptied.
  EntryPtr whole_entry(Position position);
  /// Both may be emptied.
  EntryPtr commit(const CommitAddress& address);
  EntryPtr parent(const Entry& child, std::size_t which);
  /// Visits a whole log without the cache.
  void scan(LogId log, const std::function<void(const Entry&, std::size_t stored_bytes)>& visit);

  bool has_expired(const Entry& commit) const { return commit.is_emptied || refs_->has_expired(commit.head); }
  /// Throws kRef if the commit has expired.
  void require_kept(const CommitAddress& commit) const;

  /// `known` stands in for the cache at one position.
  State state(const Era& era, Position position, const std::optional<std::pair<Position, State>>& known = {});
  /// Throws kRef if the version has expired.
  SnapshotPtr snapshot(const Version& version);
  /// Saves reading back what this process has just written.
  void remember(const Era& era, const EntryPtr& entry, const std::optional<State>& state);

  /// What `search` gave for this id before, if it found it.
  std::optional<CommitAddress> address_of(const Digest& id,
                                          const std::function<std::optional<CommitAddress>()>& search);

  /// Runs a read again if an expiry overtakes it.
  template <class Read>
  auto read(const Read& attempt) const {
    require_same_process();
    for (int attempts = 1;; ++attempts) {
      try {
        return attempt();
      } catch (const Error& error) {
        if (!is_stale(error) || attempts == kMaxStaleReads) throw;
      }
    }
  }
  static constexpr int kMaxStaleReads = 16;

 private:
  EraPtr new_era() const;
  EntryPtr entry_in(const Era& era, Position position);
  void cache_state(const Era& era, const Entry& entry, const State& state);

  std::shared_ptr<Connection> connection_;
  RepositoryOptions options_;
  std::shared_ptr<RefLog> refs_;
  std::shared_ptr<Cache> chunks_;
  Cache history_;  // Apart from chunks_, which its snapshots own.
  std::uint64_t process_;

  std::mutex mutex_;
  EraPtr era_;
  std::map<LogId, std::shared_ptr<Journal>> journals_;
};

std::string log_name(LogId log);
[[noreturn]] void fail_expired(const CommitAddress& commit);

}  // namespace anabranch

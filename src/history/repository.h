#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/backend.h"
#include "anabranch/clone_options.h"
#include "anabranch/commit.h"
#include "anabranch/error.h"
#include "format/address.h"
#include "graph/draft.h"
#include "history/diff.h"
#include "history/merge.h"

namespace anabranch {

class Branch;
class BranchLog;
class Ledger;
class Work;

inline constexpr std::string_view kMainBranch = "main";
inline constexpr double kDefaultCompactionRatio = 0.25;

struct RepositoryOptions {
  bool read_only = false;                             ///< Every write then throws kStorage.
  std::size_t cache_bytes = std::size_t{1} << 30U;    ///< For decoded chunks.
  double compaction_ratio = kDefaultCompactionRatio;  ///< The overlay ÷ base above which a table is compacted.
  std::uint32_t chunk_size = kDefaultChunkSize;       ///< Of a new store.
  /// Files of another format, read in place. They stand for the graph of every commit, and nothing can be written.
  SnapshotPtr mounted{};
  std::optional<double> refresh_interval{};  ///< In seconds: how far a remote store may lag.
};

/// A version, ready to read.
struct Checkout {
  Version version;
  SnapshotPtr snapshot;
};

struct CommitRequest {
  std::string operation;
  CommitOptions options{};
};

struct Committed {
  Version version;      ///< The head afterwards.
  bool is_new = false;  ///< False if nothing changed.
};

struct MergeOutcome {
  Version version;         ///< The head afterwards.
  bool is_settled = true;  ///< If false, nothing was committed, and the caller reports the clashes.
  bool up_to_date = false;
  bool fast_forward = false;
  std::vector<Clash> clashes{};           ///< Settled or not.
  std::optional<SnapshotDiff> preview{};  ///< Of a settled dry run: what the branch would gain.
};

/// What one commit did to the rows asked about.
struct ElementRevision {
  Revision commit;
  SnapshotDiff diff;
};

struct StorageInfo {
  std::string location;
  std::uint32_t format = 0;
  std::uint32_t chunk_size = 0;
  // Of one version.
  std::uint64_t chunk_files = 0;
  std::uint64_t chunk_bytes = 0;
  std::uint64_t base_cells = 0;
  std::uint64_t overlay_cells = 0;
};

/// Whether a read failed only because an expiry removed files under it. Resolve the ref again and repeat the read: it
/// then works, or says that the version has expired. The calls in this file do that by themselves.
bool is_stale_read(const Error& error);

/// The history of one store. A cheap handle, safe to call from several threads. In a forked child, every call throws.
class Repository {
 public:
  /// Whether a store is there. Writes nothing.
  static bool exists(Backend& backend);
  /// Throws kStorage if create() would refuse the place.
  static void require_room(Backend& backend);
  /// Throws kStorage if there is no store, or its format is newer than this build. Writes nothing.
  static Repository open(std::shared_ptr<Backend> backend, const RepositoryOptions& options);
  /// Makes the first commit of `main` from what `initialize` does to an empty graph; if that throws, nothing is
  /// written. Throws kStorage if the place holds anything, also when a rival creates a store there first.
  static Repository create(std::shared_ptr<Backend> backend, const RepositoryOptions& options,
                           const CommitRequest& request, const std::function<void(Draft&)>& initialize, Work& work);

  /// See anabranch/clone.h.
  static CloneReport clone(const std::shared_ptr<Backend>& from, const std::shared_ptr<Backend>& to,
                           const RepositoryOptions& settings, const CloneOptions& options, Work& work);

  /// Catches up with other writers. Only a remote store needs it.
  void refresh() const;

  /// Throws kRef, with the near name.
  Branch branch(std::string_view name) const;
  // These throw kRef for a name that is malformed, taken (tags and branches share their names) or unknown.
  Branch create_branch(std::string_view name, const Version& start) const;
  void create_tag(std::string_view name, const Version& version) const;
  /// Each returns what the name pointed at. `main` cannot be deleted.
  Version delete_branch(std::string_view name) const;
  Version delete_tag(std::string_view name) const;
  /// Sorted by name.
  std::vector<NamedRef> branches() const;
  std::vector<NamedRef> tags() const;

  // Each of these throws kRef for a version that has expired.
  SnapshotPtr snapshot(const Version& version) const;
  Revision describe(const Version& version) const;
  StorageInfo info(const Version& version) const;
  /// Of one graph, which either version must have, or else of all. See history/graph_diff.h.
  SnapshotDiff diff(const Version& from, const Version& to, Work& work,
                    const std::optional<std::string>& graph = {}) const;

  // Listings leave out the commits that have expired.
  /// The commits that lead to `tip` along first parents, oldest first; with a limit, only the newest.
  std::vector<Revision> log(const Version& tip, std::optional<std::size_t> limit, Work& work) const;
  /// The commits that lead to any tip along all parents, newest first, and so each before its parents.
  std::vector<Revision> ancestry(std::span<const Version> tips, std::optional<std::size_t> limit, Work& work) const;
  /// The commits along first parents that changed any of these few nodes or edges, oldest first. Each is compared with
  /// the kept commit before it, and the oldest with an empty graph.
  std::vector<ElementRevision> history(const Version& tip, const Touched& elements, Work& work) const;

  /// Drops the commits made before a time, apart from heads, tags and the merge bases of branches, and every stored
  /// value that only they held. Safe beside writers.
  ExpiryReport expire(const DateTime& before, bool dry_run, Work& work) const;
  /// Reads every stored byte afresh, and checks every version. Throws kCorruption, naming the damaged files and the
  /// versions that are still whole.
  VerifyReport verify(Work& work) const;

 private:
  friend class Branch;
  explicit Repository(std::shared_ptr<Ledger> ledger) : ledger_(std::move(ledger)) {}

  std::shared_ptr<Ledger> ledger_;
};

/// One branch. A cheap handle, safe to call from several threads. Once the branch is deleted, calls throw kRef.
class Branch {
 public:
  const std::string& name() const;
  Repository repository() const { return Repository(ledger_); }

  /// Sees every commit that has returned, in any process. It waits for no writer, and when nothing has changed it
  /// costs one system call and returns the same snapshot.
  Checkout head() const;
  /// An id or a unique prefix of one, a tag, a branch or "HEAD", then optionally "@TIME", then any "~N". With no name,
  /// "@TIME" and "~N" are about this branch, as is a bare date and time. Throws kRef.
  Version resolve(std::string_view ref) const;
  /// The same, with its snapshot.
  Checkout checkout(std::string_view ref) const;

  /// Commits the draft that `edit` makes of the head's snapshot, unless it changes nothing. If a rival moves the head
  /// first, or a compaction swaps its snapshot, `edit` is called again, and other writers then wait their turn.
  /// A transaction returns its own draft if Draft::base is still the snapshot given, and else replays itself.
  /// Afterwards, tables whose overlay has grown too large are compacted.
  Committed commit(const CommitRequest& request, const std::function<Draft(const Checkout& head)>& edit,
                   Work& work) const;

  /// A commit equal to another version.
  Committed restore(const Version& target, const CommitRequest& request, Work& work) const;
  /// A commit that undoes what `target` did to its first parent.
  MergeOutcome revert(const Version& target, const Settle& settle, const CommitRequest& request, Work& work) const;
  /// Merges a ref into this branch, from their best common ancestor.
  MergeOutcome merge(std::string_view source, const Settle& settle, bool dry_run, const CommitRequest& request,
                     Work& work) const;

  /// Folds the overlay of these tables, or with none of all, into the base. Returns the head: it makes no commit.
  Version compact(std::span<const TableId> tables, Work& work) const;

  /// The commits along the head's first parents that `seen` does not descend from, oldest first. If there are none, it
  /// waits up to `seconds` for one. Throws kRef if any of them has expired.
  std::vector<Version> commits_after(const Version& seen, double seconds, Work& work) const;

 private:
  friend class Repository;
  Branch(std::shared_ptr<Ledger> ledger, std::shared_ptr<BranchLog> log)
      : ledger_(std::move(ledger)), log_(std::move(log)) {}

  std::shared_ptr<Ledger> ledger_;
  std::shared_ptr<BranchLog> log_;
};

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/commit.h"
#include "anabranch/file_options.h"
#include "anabranch/value.h"

namespace anabranch {

class Backend;

/// A commit id or a unique prefix of one, a tag, a branch, "main~3" or "main@2026-01-31T12:00Z". Nullopt is the head.
using Ref = std::optional<std::string>;

/// Where a store is: a folder, a ".db" or ".sqlite" file, "s3://bucket/prefix", "lakefs://repo/branch/prefix", or a
/// backend.
class Location {
 public:
  Location(std::string path) : path_(std::move(path)) {}
  Location(const char* path) : path_(path) {}
  template <class Derived>
  Location(std::shared_ptr<Derived> backend) : backend_(std::move(backend)) {}
  /// A new, empty place in memory.
  static Location memory();
  /// A folder, even if its name looks like another kind of place.
  static Location folder(const std::string& path);

  /// Throws kInput for a malformed place, or one of an unknown kind.
  std::shared_ptr<Backend> backend() const;

 private:
  std::string path_;
  std::shared_ptr<Backend> backend_;
};

struct StoreOptions {
  std::string branch = "main";
  bool read_only = false;
  std::optional<std::size_t> threads{};       ///< By default, one for each core.
  std::optional<std::size_t> memory_limit{};  ///< In bytes, for the cache and one call. By default, 80% of the memory.
  std::optional<double> compaction_threshold_ratio{};
  std::optional<std::uint32_t> chunk_size{};  ///< The rows in a chunk of a new store.

  /// Polled on the calling thread, about every 20 ms of a call. True ends the call with kCancelled.
  std::function<bool()> interrupted{};
  /// Told how long work goes, from any thread. `total` is 0 if it is not known. An empty stage says that the call
  /// ended.
  std::function<void(std::string_view stage, std::uint64_t done, std::uint64_t total)> progress{};

  std::optional<std::string> graph{};  ///< As Graph::graph chooses it. A new store is made with it.
  /// In seconds: a remote store looks for other writers' commits once its view is this old. By default, only on
  /// refresh().
  std::optional<double> refresh_interval{};
};

/// What an edge whose end is absent leads to.
enum class MissingEndpoints : std::uint8_t { kError, kSkip, kCreate };

struct UpsertOptions {
  bool replace = false;  ///< What a record leaves out becomes its default, or null.
  bool prune = false;    ///< Also deletes the rows that the input lacks.
  MissingEndpoints on_missing = MissingEndpoints::kError;
};

/// One table's part of a load.
struct FileLoad {
  std::string table;
  std::vector<std::string> paths;  ///< Files, folders or globs; "-" is standard input.
  FileOptions file{};
  UpsertOptions upsert{};
};

struct QueryOptions {
  Ref ref{};                        ///< With one, the text must only read.
  std::optional<double> timeout{};  ///< In seconds.
  bool read_only = false;           ///< Refuses a write, even with no ref.
  bool optimize = true;             ///< If false, patterns are matched as written and filtered afterwards.
  CommitOptions commit{};
};

/// The edges to follow: a type, and if they are not empty, the tables at its two ends.
struct EdgeSelector {
  std::string type;
  std::string from{};
  std::string to{};
};

}  // namespace anabranch

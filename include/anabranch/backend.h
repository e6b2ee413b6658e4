#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace anabranch {

// Every call here is safe from several threads. One that fails throws Error: kCorruption, naming the file, if what is
// stored is damaged, and otherwise kStorage. "Absent" is an answer, never a guess after a failure.

struct Object {
  std::string key;
  std::string bytes;
};

struct ObjectInfo {
  std::string key;
  std::uint64_t bytes = 0;
};

struct NumberedEntry {
  std::uint64_t number = 0;
  std::string bytes;
};

/// Entries numbered from 0 without gaps. A number, once taken, is never free again.
class Log {
 public:
  virtual ~Log() = default;

  /// The number of the next entry. It sees every append that has returned, in any process, and waits for none.
  /// Unless the backend is remote, it is called before each query, so it should be cheap when nothing has changed.
  virtual std::uint64_t size() = 0;

  /// Up to `count` entries from `first` on: fewer only where the log ends. Each is whole, and checked for damage.
  virtual std::vector<std::string> read(std::uint64_t first, std::size_t count) = 0;

  /// Stores the entry durably, or returns false if its number is taken. `number` is at most size(). Of racing writers,
  /// in any process, at most one gets true. Throws kStorage only if the entry was not stored and never will be, and
  /// kOutcomeUnknown otherwise.
  [[nodiscard]] virtual bool append(std::uint64_t number, std::string_view entry) = 0;

  /// For expiry: swaps entries, given in rising order, for new ones, durably, and leaves the old bytes nowhere.
  /// A reader, or a crash, finds each entry whole, old or new.
  virtual void replace(std::span<const NumberedEntry> entries) = 0;

  /// Makes durable the entries seen so far. Needed only where an entry can be read before its append has returned.
  virtual void sync() {}
  /// A remote log may keep the entries that it has fetched until this is called, even if another handle replaces them.
  virtual void forget() {}
};

/// Held until it is destroyed, or its process ends.
class Lock {
 public:
  virtual ~Lock() = default;
};

/// Something that has happened to a store, for a place that keeps a history of its own.
struct Announcement {
  enum class Kind : std::uint8_t { kChange, kTag, kTagDeleted };

  Kind kind = Kind::kChange;
  std::string name{};  ///< Of the tag, or of the branch that changed, if one did.
  std::string ref{};   ///< The commit that the name stands for.
  std::string message{};
};

/// A place for one store: immutable objects, and logs with one atomic call.
///
/// A key is a file name, or a folder name, a slash and a file name. Keys and the names of logs and locks hold only
/// letters, digits, '.', '-' and '_', and never come from users.
class Backend {
 public:
  virtual ~Backend() = default;

  /// The place, as a message should name it.
  virtual std::string location() const = 0;
  /// Whether each call is a round trip. A store then takes checkpoints more often, and polls only when asked to.
  virtual bool is_remote() const { return false; }

  /// The whole object, or nullopt if there is none.
  virtual std::optional<std::string> get(std::string_view key) = 0;
  /// Stores the objects durably. No reader sees part of one, though a failure may leave some stored.
  /// A key is always given the same bytes, so it does not matter which of two writers wins.
  virtual void put(std::span<const Object> objects) = 0;
  /// A key that is absent is no error. Also removes whatever interrupted writes have left behind.
  virtual void remove(std::span<const std::string> keys) = 0;
  /// The objects in one folder, in any order.
  virtual std::vector<ObjectInfo> list(std::string_view folder) = 0;
  /// Whether the place holds nothing at all, ours or anyone else's.
  virtual bool is_empty() = 0;

  /// Reads and makes nothing: a log that was never appended to is empty.
  virtual std::unique_ptr<Log> open_log(std::string_view name) = 0;
  /// Null if another thread or process holds the lock. No commit depends on one: they keep two expiries apart, and,
  /// unless the backend is remote, give a slow writer its turn.
  virtual std::unique_ptr<Lock> try_lock(std::string_view name) = 0;

  /// Called once a change is durable, so it must not throw.
  virtual void announce(const Announcement& /*what*/) {}
  /// The same place, read without a cache, for verification. Null if there is no cache.
  virtual std::shared_ptr<Backend> without_cache() { return nullptr; }
};

/// A store that lasts as long as this object.
class MemoryBackend : public Backend {
 public:
  MemoryBackend();

  std::string location() const override;
  std::optional<std::string> get(std::string_view key) override;
  void put(std::span<const Object> objects) override;
  void remove(std::span<const std::string> keys) override;
  std::vector<ObjectInfo> list(std::string_view folder) override;
  bool is_empty() override;
  std::unique_ptr<Log> open_log(std::string_view name) override;
  std::unique_ptr<Lock> try_lock(std::string_view name) override;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

class FileSystem;

/// A store in a folder. Making one touches nothing: the folder and its parents are made by the first write.
class LocalBackend : public Backend {
 public:
  /// A relative path is settled now, against the current folder.
  explicit LocalBackend(const std::string& path);
  LocalBackend(const std::string& path, std::shared_ptr<FileSystem> files);

  std::string location() const override;
  std::optional<std::string> get(std::string_view key) override;
  void put(std::span<const Object> objects) override;
  void remove(std::span<const std::string> keys) override;
  std::vector<ObjectInfo> list(std::string_view folder) override;
  bool is_empty() override;
  std::unique_ptr<Log> open_log(std::string_view name) override;
  std::unique_ptr<Lock> try_lock(std::string_view name) override;

 private:
  std::string root_;
  std::shared_ptr<FileSystem> files_;
};

/// A store in one SQLite file. Making one touches nothing: the file and its folders are made by the first write.
class SqliteBackend : public Backend {
 public:
  /// A relative path is settled now, against the current folder.
  explicit SqliteBackend(const std::string& path);

  std::string location() const override;
  std::optional<std::string> get(std::string_view key) override;
  void put(std::span<const Object> objects) override;
  void remove(std::span<const std::string> keys) override;
  std::vector<ObjectInfo> list(std::string_view folder) override;
  bool is_empty() override;
  std::unique_ptr<Log> open_log(std::string_view name) override;
  std::unique_ptr<Lock> try_lock(std::string_view name) override;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace anabranch

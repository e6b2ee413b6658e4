#include <algorithm>

#include "anabranch/backend.h"
#include "backend/folder.h"
#include "backend/segment.h"
#include "backend/sqlite/store_file.h"
#include "base/fail.h"

namespace anabranch {
namespace {

using sqlite::Blob;
using sqlite::Row;
using sqlite::StoreFile;

class SqliteLog final : public Log {
 public:
  SqliteLog(std::shared_ptr<StoreFile> file, std::string_view name) : file_(std::move(file)), name_(name) {}

  std::uint64_t size() override {
    std::uint64_t size = 0;
    file_->read([&](sqlite::Connection& connection) { size = size_in(connection); });
    return size;
  }

  std::vector<std::string> read(std::uint64_t first, std::size_t count) override {
    std::vector<std::string> entries;
    file_->read([&](sqlite::Connection& connection) {
      // A frame's checksum covers its number, so a gap is found too.
      connection.run("SELECT frame FROM entries WHERE log = ? AND number >= ? ORDER BY number LIMIT ?",
                     {name_, first, count}, [&](const Row& row) {
                       entries.emplace_back(unframe_entry(first + entries.size(), row.bytes(0), file_->path()));
                     });
    });
    return entries;
  }

  bool append(std::uint64_t number, std::string_view entry) override {
    const std::string frame = frame_entry(number, entry);
    std::uint64_t next = 0;
    file_->write([&](sqlite::Connection& connection) {
      next = size_in(connection);
      if (next == number) connection.run("INSERT INTO entries VALUES (?, ?, ?)", {name_, number, Blob{frame}});
    });
    if (number > next) fail_damaged(file_->path(), fmt::format("entry {} of the log {} is missing", next, name_));
    return next == number;
  }

  void replace(std::span<const NumberedEntry> entries) override {
    file_->write([&](sqlite::Connection& connection) {
      for (const auto& [number, bytes] : entries) {
        connection.run("UPDATE entries SET frame = ? WHERE log = ? AND number = ?",
                       {Blob{frame_entry(number, bytes)}, name_, number});
      }
    });
    file_->drop_old_pages();
  }

 private:
  std::uint64_t size_in(sqlite::Connection& connection) const {
    return connection.number("SELECT number + 1 FROM entries WHERE log = ? ORDER BY number DESC LIMIT 1", {name_});
  }

  const std::shared_ptr<StoreFile> file_;
  const std::string name_;
};

/// Keeps the file in use, so that the side file of locks is removed after the lock is released.
struct HeldLock final : Lock {
  std::shared_ptr<StoreFile> file;
  std::unique_ptr<Lock> lock;
};

}  // namespace

/// Logs and locks own the open file. So closing a store closes it, even if the backend lives on.
struct SqliteBackend::State {
  std::string path;
  std::mutex mutex{};
  std::weak_ptr<StoreFile> in_use{};

  std::shared_ptr<StoreFile> file() {
    const std::lock_guard lock(mutex);
    std::shared_ptr<StoreFile> open = in_use.lock();
    if (!open) in_use = open = std::make_shared<StoreFile>(path);
    return open;
  }
};

SqliteBackend::SqliteBackend(const std::string& path) : state_(std::make_shared<State>()) {
  state_->path = absolute_path(path);
}

std::string SqliteBackend::location() const { return state_->path; }

std::optional<std::string> SqliteBackend::get(std::string_view key) {
  std::optional<std::string> bytes;
  state_->file()->read([&](sqlite::Connection& connection) {
    connection.run("SELECT bytes FROM objects WHERE key = ?", {key}, [&](const Row& row) { bytes = row.bytes(0); });
  });
  return bytes;
}

void SqliteBackend::put(std::span<const Object> objects) {
  if (objects.empty()) return;
  state_->file()->write([&](sqlite::Connection& connection) {
    for (const auto& [key, bytes] : objects) {
      connection.run("INSERT OR REPLACE INTO objects VALUES (?, ?)", {key, Blob{bytes}});
    }
  });
}

void SqliteBackend::remove(std::span<const std::string> keys) {
  const std::shared_ptr<StoreFile> file = state_->file();
  if (!keys.empty()) {
    file->write([&](sqlite::Connection& connection) {
      for (const std::string& key : keys) connection.run("DELETE FROM objects WHERE key = ?", {key});
    });
  }
  file->drop_old_pages();
}

std::vector<ObjectInfo> SqliteBackend::list(std::string_view folder) {
  std::vector<ObjectInfo> objects;
  state_->file()->read([&](sqlite::Connection& connection) {
    // '0' is the character after '/'.
    connection.run("SELECT key, length(bytes) FROM objects WHERE key > ?1 || '/' AND key < ?1 || '0'", {folder},
                   [&](const Row& row) { objects.push_back({std::string(row.bytes(0)), row.number(1)}); });
  });
  return objects;
}

bool SqliteBackend::is_empty() {
  const std::shared_ptr<StoreFile> file = state_->file();
  bool has_rows = false;
  file->read([&](sqlite::Connection& connection) {
    has_rows = connection.number("SELECT EXISTS (SELECT 1 FROM objects) OR EXISTS (SELECT 1 FROM entries)") != 0;
  });
  return !has_rows && !file->holds_foreign_tables();
}

std::unique_ptr<Log> SqliteBackend::open_log(std::string_view name) {
  return std::make_unique<SqliteLog>(state_->file(), name);
}

std::unique_ptr<Lock> SqliteBackend::try_lock(std::string_view name) {
  auto held = std::make_unique<HeldLock>();
  held->file = state_->file();
  held->lock = held->file->try_lock(name);
  return held->lock ? std::move(held) : nullptr;
}

}  // namespace anabranch

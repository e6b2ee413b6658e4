#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "anabranch/backend.h"
#include "backend/sqlite/connection.h"

namespace anabranch::sqlite {

/// A store's file while it is in use: a pool of connections, so that readers run beside each other and a writer.
/// When the last user anywhere lets go, the side files are folded in and removed. Safe to call from several threads.
class StoreFile {
 public:
  using Use = std::function<void(Connection&)>;

  explicit StoreFile(std::string path);
  StoreFile(const StoreFile&) = delete;
  StoreFile& operator=(const StoreFile&) = delete;
  ~StoreFile();

  const std::string& path() const { return path_; }

  /// Does nothing unless the file holds our tables.
  void read(const Use& use);
  /// One transaction. Makes the file and its tables if need be.
  void write(const Use& use);
  /// Empties the write-ahead log, which may hold bytes that were since removed.
  void drop_old_pages();
  bool holds_foreign_tables();
  std::unique_ptr<Lock> try_lock(std::string_view name) const;

 private:
  void with_connection(Access access, const Use& use);
  bool has_tables(Connection& connection);
  void make_tables(Connection& connection);
  Access reading_access() const;
  static void close_all_before_fork();

  const std::string path_;
  std::atomic<bool> has_tables_{false};
  std::mutex mutex_;
  std::vector<std::unique_ptr<Connection>> idle_;
};

}  // namespace anabranch::sqlite

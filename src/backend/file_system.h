#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/backend.h"

namespace anabranch {

// The one seam between LocalBackend and the operating system, which fault tests wrap. Every call is safe from several
// threads, and throws kStorage, naming the path, if it fails.

class File {
 public:
  struct Status {
    std::uint64_t bytes = 0;
    bool is_linked = true;  ///< False once the file has been removed, or another renamed over it.
  };

  virtual ~File() = default;
  virtual Status status() = 0;
  /// Fewer bytes only where the file ends.
  virtual std::string read(std::uint64_t offset, std::size_t count) = 0;
  /// A failure may leave some of the bytes written.
  virtual void write(std::uint64_t offset, std::string_view bytes) = 0;
  /// Starts what sync() will wait for, so that the waits for many files overlap.
  virtual void start_sync() {}
  /// Makes the contents durable, but not the name.
  virtual void sync() = 0;
};

enum class OpenMode : std::uint8_t {
  kRead,
  kWrite,
  kCreate,  ///< For writing, and empty whether or not it was there.
};

enum class LockMode : std::uint8_t { kWait, kWaitShared, kTry };

class FileSystem {
 public:
  static std::shared_ptr<FileSystem> posix();

  virtual ~FileSystem() = default;
  /// Null if the mode is kRead and there is no such file.
  virtual std::unique_ptr<File> open(const std::string& path, OpenMode mode) = 0;
  /// Of a file or a folder; nullopt if there is none.
  virtual std::optional<std::uint64_t> size_of(const std::string& path) = 0;
  /// The names in a folder; none if it is absent.
  virtual std::vector<std::string> list(const std::string& folder) = 0;
  /// Its parent must exist. It is no error if the folder does.
  virtual void make_folder(const std::string& path) = 0;
  /// Atomically, over whatever has the new name.
  virtual void rename(const std::string& from, const std::string& to) = 0;
  /// A file that is absent is no error.
  virtual void remove(const std::string& path) = 0;
  /// Makes the names in a folder durable.
  virtual void sync_folder(const std::string& path) = 0;
  /// Locks a file, which is made if need be, against other threads and processes. Null if kTry finds it held.
  virtual std::unique_ptr<Lock> lock(const std::string& path, LockMode mode) = 0;
};

}  // namespace anabranch

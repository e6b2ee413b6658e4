#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "backend/file_system.h"

namespace anabranch {

/// Holds locks, and files that are still being written. No stored version needs anything in it.
inline constexpr std::string_view kScratchFolder = "tmp";
inline constexpr std::string_view kLockSuffix = ".lock";
inline constexpr std::string_view kPartSuffix = ".part";

/// A store's folder: what LocalBackend and its logs both do there.
class Folder {
 public:
  Folder(std::string root, std::shared_ptr<FileSystem> files) : root_(std::move(root)), files_(std::move(files)) {}

  FileSystem& files() const { return *files_; }
  /// Throws kInternal for a key that could lead outside the store.
  std::string path(std::string_view key) const;
  std::string scratch_path(std::string_view name, std::string_view suffix) const;

  /// Makes the folder that is to hold `key`, and those above it, durably.
  void prepare(std::string_view key) const;
  std::unique_ptr<Lock> lock(std::string_view name, LockMode mode) const;

  /// Keeps remove_parts() away from the files that its holder is writing.
  std::unique_ptr<Lock> protect_parts() const;
  /// A new path for a file to be written and then renamed.
  std::string new_part() const;
  /// Removes what interrupted writes have left, unless a write is under way.
  void remove_parts() const;
  /// For a write that is already failing, and whose own error is the one to report.
  void discard_part(const std::string& path) const noexcept;

 private:
  std::string root_;
  std::shared_ptr<FileSystem> files_;
};

std::string parent_of(const std::string& path);
/// Settles a store's path against the current folder. Throws kInput if it is no path.
std::string absolute_path(const std::string& path);
/// Makes a folder and those above it. Each is durable before one is made inside it, whoever made it. The last is left
/// for the caller to sync.
void make_folders(FileSystem& files, const std::string& path);

}  // namespace anabranch

#include "backend/folder.h"

#include <algorithm>
#include <filesystem>

#include "base/fail.h"
#include "base/hash.h"

namespace anabranch {
namespace {

constexpr std::string_view kPartsLock = "parts";

bool is_key_character(char character) {
  const auto is_between = [&](char first, char last) { return character >= first && character <= last; };
  // "-./" come just before '0'.
  return is_between('a', 'z') || is_between('A', 'Z') || is_between('-', '9') || character == '_';
}

}  // namespace

std::string parent_of(const std::string& path) { return path.substr(0, std::max<std::size_t>(path.rfind('/'), 1)); }

std::string absolute_path(const std::string& path) {
  if (path.empty() || path.find('\0') != std::string::npos) {
    fail(ErrorKind::kInput, "the path of a store must not be empty or hold a NUL; use '.' for the current folder");
  }
  std::error_code error;
  std::string absolute = std::filesystem::absolute(path, error).string();
  if (error) fail(ErrorKind::kStorage, "cannot find the folder '{}': {}", path, error.message());
  while (absolute.size() > 1 && (absolute.ends_with('/') || absolute.ends_with("/."))) absolute.pop_back();
  return absolute;
}

void make_folders(FileSystem& files, const std::string& path) {
  if (files.size_of(path)) return;
  const std::string parent = parent_of(path);
  make_folders(files, parent);
  files.sync_folder(parent_of(parent));
  files.make_folder(path);
}

std::string Folder::path(std::string_view key) const {
  if (key.empty() || key.find("..") != std::string_view::npos || !std::ranges::all_of(key, is_key_character)) {
    fail_internal(fmt::format("'{}' is not a key", key));
  }
  std::string joined;
  joined.reserve(root_.size() + 1 + key.size());
  joined.append(root_).append(1, '/').append(key);
  return joined;
}

std::string Folder::scratch_path(std::string_view name, std::string_view suffix) const {
  return path(std::string(kScratchFolder).append(1, '/').append(name).append(suffix));
}

void Folder::prepare(std::string_view key) const {
  const std::string folder = parent_of(path(key));
  make_folders(*files_, folder);
  // Also if they were there: whoever made them may have died before it synced them.
  if (folder == root_) files_->sync_folder(parent_of(root_));
  for (std::string made = folder; made != root_; made = parent_of(made)) files_->sync_folder(parent_of(made));
}

std::unique_ptr<Lock> Folder::lock(std::string_view name, LockMode mode) const {
  const std::string file = scratch_path(name, kLockSuffix);
  try {
    return files_->lock(file, mode);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kStorage) throw;
  }
  // Looking for the folder first would cost every commit two calls. Any other failure comes again.
  make_folders(*files_, parent_of(file));
  return files_->lock(file, mode);
}

std::unique_ptr<Lock> Folder::protect_parts() const { return lock(kPartsLock, LockMode::kWaitShared); }

std::string Folder::new_part() const { return scratch_path(fmt::format("{:016x}", random_bits()), kPartSuffix); }

void Folder::remove_parts() const {
  const auto alone = lock(kPartsLock, LockMode::kTry);
  if (!alone) return;
  const std::string scratch = path(kScratchFolder);
  for (const std::string& name : files_->list(scratch)) {
    if (name.ends_with(kPartSuffix)) files_->remove(fmt::format("{}/{}", scratch, name));
  }
}

void Folder::discard_part(const std::string& path) const noexcept {
  try {
    files_->remove(path);
  } catch (const std::exception&) {
    return;  // The next expiry removes it.
  }
}

}  // namespace anabranch

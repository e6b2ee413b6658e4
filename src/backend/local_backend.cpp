#include <algorithm>
#include <set>

#include "anabranch/backend.h"
#include "backend/folder.h"
#include "backend/local_log.h"
#include "base/fail.h"

namespace anabranch {
namespace {

constexpr std::size_t kMaxOpenFiles = 64;

/// All the files are written before any is synced, so that they share the file system's journal commits.
void put_batch(const Folder& store, std::span<const Object> objects) {
  std::vector<std::string> parts;
  try {
    std::vector<std::unique_ptr<File>> files;
    for (const Object& object : objects) {
      files.push_back(store.files().open(parts.emplace_back(store.new_part()), OpenMode::kCreate));
      files.back()->write(0, object.bytes);
      files.back()->start_sync();
    }
    for (const auto& file : files) file->sync();
    for (std::size_t index = 0; index < parts.size(); ++index) {
      store.files().rename(parts[index], store.path(objects[index].key));
    }
  } catch (const Error&) {
    for (const std::string& part : parts) store.discard_part(part);
    throw;
  }
}

}  // namespace

LocalBackend::LocalBackend(const std::string& path) : LocalBackend(path, FileSystem::posix()) {}

LocalBackend::LocalBackend(const std::string& path, std::shared_ptr<FileSystem> files)
    : root_(absolute_path(path)), files_(std::move(files)) {}

std::string LocalBackend::location() const { return root_; }

std::optional<std::string> LocalBackend::get(std::string_view key) {
  const auto file = files_->open(Folder(root_, files_).path(key), OpenMode::kRead);
  if (!file) return std::nullopt;
  return file->read(0, file->status().bytes);
}

void LocalBackend::put(std::span<const Object> objects) {
  if (objects.empty()) return;
  const Folder store(root_, files_);
  std::set<std::string> folders;
  for (const Object& object : objects) {
    if (folders.insert(parent_of(store.path(object.key))).second) store.prepare(object.key);
  }
  const auto protection = store.protect_parts();
  for (std::size_t begin = 0; begin < objects.size(); begin += kMaxOpenFiles) {
    put_batch(store, objects.subspan(begin, std::min(kMaxOpenFiles, objects.size() - begin)));
  }
  for (const std::string& folder : folders) files_->sync_folder(folder);
}

void LocalBackend::remove(std::span<const std::string> keys) {
  const Folder store(root_, files_);
  std::set<std::string> folders;
  for (const std::string& key : keys) {
    const std::string path = store.path(key);
    files_->remove(path);
    folders.insert(parent_of(path));
  }
  for (const std::string& folder : folders) {
    if (files_->size_of(folder)) files_->sync_folder(folder);
  }
  store.remove_parts();
}

std::vector<ObjectInfo> LocalBackend::list(std::string_view folder) {
  const std::string path = Folder(root_, files_).path(folder);
  std::vector<ObjectInfo> objects;
  for (const std::string& name : files_->list(path)) {
    if (const auto bytes = files_->size_of(fmt::format("{}/{}", path, name))) {
      objects.push_back({fmt::format("{}/{}", folder, name), *bytes});
    }
  }
  return objects;
}

bool LocalBackend::is_empty() {
  const auto is_scratch_file = [](const std::string& name) {
    return name.ends_with(kLockSuffix) || name.ends_with(kPartSuffix);
  };
  return std::ranges::all_of(files_->list(root_), [&](const std::string& name) {
    return name == kScratchFolder &&
           std::ranges::all_of(files_->list(Folder(root_, files_).path(name)), is_scratch_file);
  });
}

std::unique_ptr<Log> LocalBackend::open_log(std::string_view name) { return open_local_log({root_, files_}, name); }

std::unique_ptr<Lock> LocalBackend::try_lock(std::string_view name) {
  return Folder(root_, files_).lock(name, LockMode::kTry);
}

}  // namespace anabranch

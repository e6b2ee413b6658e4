#include "anabranch/remote_backend.h"

#include <algorithm>

#include "backend/concurrently.h"
#include "backend/folder.h"
#include "backend/remote/bucket_log.h"
#include "backend/remote/disk_cache.h"
#include "base/fail.h"

namespace anabranch {
namespace {

constexpr std::size_t kKeysPerLook = 16;

/// Consoles show an empty folder by an object whose key ends in a slash.
bool is_folder_mark(const ObjectInfo& object) {
  return object.bytes == 0 && (object.key.empty() || object.key.ends_with('/'));
}

bool is_scratch(const ObjectInfo& object) {
  return object.key.starts_with(fmt::format("{}/", kScratchFolder)) &&
         (object.key.ends_with(kLockSuffix) || object.key.ends_with(kPartSuffix));
}

std::string place_of(const remote::Bucket& bucket) { return bucket.server() + ' ' + bucket.location(); }

}  // namespace

RemoteBackend::RemoteBackend(std::shared_ptr<remote::Bucket> bucket, std::shared_ptr<remote::DiskCache> cache)
    : bucket_(std::move(bucket)), cache_(std::move(cache)), leases_(std::make_shared<remote::Leases>(bucket_)) {}

std::string RemoteBackend::location() const { return bucket_->location(); }

std::optional<std::string> RemoteBackend::get(std::string_view key) {
  if (auto cached = cache_ ? cache_->get(place_of(*bucket_), key) : std::nullopt) return cached;
  std::optional<std::string> bytes = bucket_->get(key);
  if (bytes && cache_) cache_->put(place_of(*bucket_), key, *bytes);
  return bytes;
}

void RemoteBackend::put(std::span<const Object> objects) {
  concurrently(objects.size(), kRequestsInFlight, [&](std::size_t index) {
    const auto& [key, bytes] = objects[index];
    bucket_->put(key, bytes);
    if (cache_) cache_->put(place_of(*bucket_), key, bytes);
  });
}

void RemoteBackend::remove(std::span<const std::string> keys) {
  leases_->require_unbroken();
  if (cache_) {
    for (const std::string& key : keys) cache_->remove(place_of(*bucket_), key);
  }
  bucket_->remove(keys);
}

std::vector<ObjectInfo> RemoteBackend::list(std::string_view folder) {
  std::vector<ObjectInfo> objects = bucket_->list(fmt::format("{}/", folder));
  std::erase_if(objects, is_folder_mark);
  return objects;
}

bool RemoteBackend::is_empty() {
  const auto counts = [](const ObjectInfo& object) { return !is_folder_mark(object) && !is_scratch(object); };
  for (std::string after;;) {
    const std::vector<ObjectInfo> objects = bucket_->list({}, after, kKeysPerLook);
    if (std::ranges::any_of(objects, counts)) return false;
    if (objects.size() < kKeysPerLook) return true;
    after = objects.back().key;
  }
}

std::unique_ptr<Log> RemoteBackend::open_log(std::string_view name) {
  return remote::open_bucket_log(bucket_, leases_, name);
}

std::unique_ptr<Lock> RemoteBackend::try_lock(std::string_view name) { return leases_->try_take(name); }

void RemoteBackend::announce(const Announcement& what) {
  try {
    bucket_->announce(what);
  } catch (const std::exception&) {
    return;  // The change stands, and the next announcement covers its objects too.
  }
}

std::shared_ptr<Backend> RemoteBackend::without_cache() {
  return cache_ ? std::make_shared<RemoteBackend>(bucket_, nullptr) : nullptr;
}

}  // namespace anabranch

#include "backend/remote/disk_cache.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <vector>

#include "backend/folder.h"
#include "backend/remote/settings.h"
#include "base/fail.h"
#include "base/hash.h"

namespace anabranch::remote {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t kDefaultBytes = std::uint64_t{2} << 30U;
constexpr std::uint64_t kBlockBytes = 4096;
constexpr std::uint64_t kMeasurementsPerFill = 8;
constexpr std::size_t kHashDigits = 24;
constexpr std::string_view kSuffix = ".cached";  // No other file is ever removed, whatever folder the user chose.

bool is_named_by_hash(std::string_view key, std::string_view bytes) {
  return key.substr(key.find('/') + 1, kHashDigits) == Digest::of(bytes).hex().substr(0, kHashDigits);
}

std::uint64_t on_disk(std::uint64_t bytes) { return (bytes + kBlockBytes - 1) / kBlockBytes * kBlockBytes; }

struct CachedFile {
  fs::file_time_type used;
  std::uint64_t bytes = 0;
  fs::path path;
};

std::vector<CachedFile> files_in(const std::string& folder) {
  std::vector<CachedFile> files;
  std::error_code failed;
  for (fs::directory_iterator file(folder, failed), end; !failed && file != end; file.increment(failed)) {
    std::error_code gone;
    if (!file->path().native().ends_with(kSuffix)) continue;
    CachedFile found{file->last_write_time(gone), on_disk(file->file_size(gone)), file->path()};
    if (!gone) files.push_back(std::move(found));
  }
  return files;
}

std::optional<std::string> default_folder() {
  if (const auto caches = variable("XDG_CACHE_HOME")) return *caches + "/anabranch";
  return in_home(".cache/anabranch");
}

}  // namespace

std::shared_ptr<DiskCache> DiskCache::from(const RemoteOptions& options) {
  const auto bytes = first_of({options.cache_bytes, number_variable("ANABRANCH_CACHE_BYTES")}).value_or(kDefaultBytes);
  const auto folder = first_of({options.cache_dir, variable("ANABRANCH_CACHE_DIR"), default_folder()});
  return folder && bytes > 0 ? std::make_shared<DiskCache>(absolute_path(*folder), bytes) : nullptr;
}

std::string DiskCache::path_of(std::string_view place, std::string_view key) const {
  return fmt::format("{}/{}{}", folder_, Digest::of(fmt::format("{}/{}", place, key)).hex(), kSuffix);
}

std::optional<std::string> DiskCache::get(std::string_view place, std::string_view key) const {
  const std::string path = path_of(place, key);
  std::error_code error;
  const std::uintmax_t size = fs::file_size(path, error);
  if (error || size > budget_bytes_) return std::nullopt;
  std::string bytes(size, '\0');
  std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  if (!is_named_by_hash(key, bytes)) return std::nullopt;
  fs::last_write_time(path, fs::file_time_type::clock::now(), error);
  return bytes;
}

void DiskCache::put(std::string_view place, std::string_view key, std::string_view bytes) {
  if (on_disk(bytes.size()) > budget_bytes_ || !is_named_by_hash(key, bytes)) return;
  // Held through the write, so that a measurement misses none of this process's files.
  const std::lock_guard lock(mutex_);
  make_room(on_disk(bytes.size()));
  // Written in place and not synced: a reader finds a torn file by its hash.
  std::ofstream(path_of(place, key), std::ios::binary).write(bytes.data(), std::ssize(bytes));
}

void DiskCache::remove(std::string_view place, std::string_view key) const {
  std::error_code ignored;
  fs::remove(path_of(place, key), ignored);
}

void DiskCache::make_room(std::uint64_t bytes) {
  if (bytes > room_bytes_) {
    std::error_code ignored;
    if (fs::create_directories(folder_, ignored)) fs::permissions(folder_, fs::perms::owner_all, ignored);
    room_bytes_ = std::max(bytes, budget_bytes_ / kMeasurementsPerFill);
    std::vector<CachedFile> files = files_in(folder_);
    std::ranges::sort(files, std::greater{}, &CachedFile::used);
    std::uint64_t total = room_bytes_;
    for (const CachedFile& file : files) {
      total += file.bytes;
      if (total > budget_bytes_) fs::remove(file.path, ignored);
    }
  }
  room_bytes_ -= bytes;
}

}  // namespace anabranch::remote

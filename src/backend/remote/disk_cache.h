#pragma once

#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "anabranch/remote_backend.h"

namespace anabranch::remote {

/// Keeps, on local disk, the objects that are named by the hash of their bytes, and drops the least recently used.
/// Processes and stores may share a folder. It never fails: what it cannot read, trust or write is a miss.
class DiskCache {
 public:
  /// Null if the cache is turned off, or there is no folder for it.
  static std::shared_ptr<DiskCache> from(const RemoteOptions& options);
  DiskCache(std::string folder, std::uint64_t budget_bytes) : folder_(std::move(folder)), budget_bytes_(budget_bytes) {}

  // `place` keeps stores apart, so that one cannot plant an object for another.
  std::optional<std::string> get(std::string_view place, std::string_view key) const;
  void put(std::string_view place, std::string_view key, std::string_view bytes);
  void remove(std::string_view place, std::string_view key) const;

 private:
  std::string path_of(std::string_view place, std::string_view key) const;
  void make_room(std::uint64_t bytes);

  const std::string folder_;
  const std::uint64_t budget_bytes_;
  std::mutex mutex_;
  std::uint64_t room_bytes_ = 0;  // What may be added before the folder is measured again.
};

}  // namespace anabranch::remote

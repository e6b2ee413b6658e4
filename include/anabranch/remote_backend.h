#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "anabranch/backend.h"

namespace anabranch {

// A setting that is left out comes from the environment, and then from the service's own configuration files.
// docs/backends.md lists them. Making a backend sends no request; it throws kInput for a malformed place or setting.

/// What every remote backend takes.
struct RemoteOptions {
  std::optional<std::string> endpoint_url{};
  std::optional<std::string> access_key_id{};
  std::optional<std::string> secret_access_key{};
  std::optional<std::string> ca_bundle{};  ///< A file of certificates to trust, in place of the system's.
  std::optional<std::uint32_t> max_attempts{};
  std::optional<double> timeout{};  ///< In seconds: how long a request may make no progress.
  std::optional<std::string> cache_dir{};
  std::optional<std::uint64_t> cache_bytes{};  ///< 0 turns the cache off.
};

struct S3Options {
  RemoteOptions remote{};
  std::optional<std::string> region{};
  std::optional<std::string> profile{};
  std::optional<std::string> session_token{};
  bool anonymous = false;  ///< Signs nothing, even if there are keys.
};

namespace remote {
class Bucket;
class DiskCache;
class Leases;
}  // namespace remote

/// A store under a prefix of an object store that has a conditional PUT.
class RemoteBackend : public Backend {
 public:
  /// The cache may be null.
  RemoteBackend(std::shared_ptr<remote::Bucket> bucket, std::shared_ptr<remote::DiskCache> cache);

  std::string location() const override;
  bool is_remote() const override { return true; }
  std::optional<std::string> get(std::string_view key) override;
  void put(std::span<const Object> objects) override;
  void remove(std::span<const std::string> keys) override;
  std::vector<ObjectInfo> list(std::string_view folder) override;
  bool is_empty() override;
  std::unique_ptr<Log> open_log(std::string_view name) override;
  std::unique_ptr<Lock> try_lock(std::string_view name) override;
  void announce(const Announcement& what) override;
  std::shared_ptr<Backend> without_cache() override;

 private:
  std::shared_ptr<remote::Bucket> bucket_;
  std::shared_ptr<remote::DiskCache> cache_;
  std::shared_ptr<remote::Leases> leases_;
};

class S3Backend : public RemoteBackend {
 public:
  /// "s3://bucket/prefix". The prefix is taken literally, and may be empty.
  explicit S3Backend(const std::string& url, const S3Options& options = {});
};

class LakeFSBackend : public RemoteBackend {
 public:
  /// "lakefs://repository/ref/prefix". Any ref can be read, and a branch can be written.
  explicit LakeFSBackend(const std::string& url, const RemoteOptions& options = {});
};

}  // namespace anabranch

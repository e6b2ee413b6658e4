#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "anabranch/backend.h"

namespace anabranch::test {

/// Counts what passes to another backend, and lets a test step in. For one thread.
class WatchedBackend final : public Backend {
 public:
  struct Counts {
    std::uint64_t requests = 0;
    std::uint64_t bytes_read = 0;
    std::uint64_t bytes_written = 0;
  };
  using Append = std::function<bool()>;

  explicit WatchedBackend(std::shared_ptr<Backend> inner, bool remote = false)
      : inner_(std::move(inner)), remote_(remote) {}

  Counts counts;
  std::function<void()> before_request = [] {};
  /// Given the append, which it may run, keep or drop.
  std::function<bool(const Append&)> on_append = [](const Append& append) { return append(); };

  Counts cost_of(const std::function<void()>& call) {
    counts = {};
    call();
    return counts;
  }

  std::string location() const override { return inner_->location(); }
  bool is_remote() const override { return remote_; }
  std::optional<std::string> get(std::string_view key) override {
    request();
    std::optional<std::string> bytes = inner_->get(key);
    counts.bytes_read += bytes ? bytes->size() : 0;
    return bytes;
  }
  void put(std::span<const Object> objects) override {
    for (const Object& object : objects) {
      request();
      counts.bytes_written += object.bytes.size();
      inner_->put({&object, 1});
    }
  }
  void remove(std::span<const std::string> keys) override {
    for (const std::string& key : keys) {
      request();
      inner_->remove({&key, 1});
    }
  }
  std::vector<ObjectInfo> list(std::string_view folder) override {
    request();
    return inner_->list(folder);
  }
  bool is_empty() override { return inner_->is_empty(); }
  std::unique_ptr<Log> open_log(std::string_view name) override {
    return std::make_unique<WatchedLog>(*this, inner_->open_log(name));
  }
  std::unique_ptr<Lock> try_lock(std::string_view name) override { return inner_->try_lock(name); }

 private:
  /// Counts one request for each entry, as a bucket would.
  class WatchedLog final : public Log {
   public:
    WatchedLog(WatchedBackend& owner, std::shared_ptr<Log> inner) : owner_(owner), inner_(std::move(inner)) {}

    std::uint64_t size() override {
      owner_.request();
      return inner_->size();
    }
    std::vector<std::string> read(std::uint64_t first, std::size_t count) override {
      owner_.request();
      std::vector<std::string> entries = inner_->read(first, count);
      owner_.counts.requests += entries.empty() ? 0 : entries.size() - 1;
      for (const std::string& entry : entries) owner_.counts.bytes_read += entry.size();
      return entries;
    }
    bool append(std::uint64_t number, std::string_view entry) override {
      owner_.request();
      owner_.counts.bytes_written += entry.size();
      return owner_.on_append(
          [log = inner_, number, bytes = std::string(entry)] { return log->append(number, bytes); });
    }
    void replace(std::span<const NumberedEntry> entries) override {
      for (const NumberedEntry& entry : entries) {
        owner_.request();
        inner_->replace({&entry, 1});
      }
    }
    void sync() override { inner_->sync(); }

   private:
    WatchedBackend& owner_;
    std::shared_ptr<Log> inner_;
  };

  void request() {
    ++counts.requests;
    before_request();
  }

  std::shared_ptr<Backend> inner_;
  bool remote_;
};

}  // namespace anabranch::test

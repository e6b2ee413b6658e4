#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/backend.h"

namespace anabranch::remote {

enum class Creation : std::uint8_t {
  kCreated,
  kTaken,
  kTakenInDoubt,  ///< An earlier attempt of this same call may be what took it.
};

inline constexpr std::size_t kLargestPage = 1000;

/// The objects under one prefix of a service, by keys relative to it. Safe to call from several threads.
/// Every call retries what may pass, and then throws kStorage.
class Bucket {
 public:
  virtual ~Bucket() = default;

  virtual std::string location() const = 0;
  /// Tells places of one name on different servers apart.
  virtual std::string server() const = 0;

  virtual std::optional<std::string> get(std::string_view key) = 0;
  /// Up to `limit` keys that start with `prefix` and sort after `after`, in order.
  std::vector<ObjectInfo> list(std::string_view prefix, std::string_view after = {}, std::size_t limit = SIZE_MAX);

  // These refuse a service that ignores the condition of a PUT.
  void put(std::string_view key, std::string_view bytes);
  /// Throws kOutcomeUnknown if it failed and the object may yet appear.
  Creation create(std::string_view key, std::string_view bytes);
  void remove(std::span<const std::string> keys);

  /// May throw: the caller ignores it.
  virtual void announce(const Announcement& /*what*/) {}

 protected:
  struct Page {
    std::vector<ObjectInfo> objects;  ///< There may be few or none, even if more follow.
    std::optional<std::string> next;
  };

  virtual Page list_page(std::string_view prefix, std::string_view after, const std::optional<std::string>& next,
                         std::size_t limit) = 0;
  virtual void put_always(std::string_view key, std::string_view bytes) = 0;
  virtual Creation put_if_absent(std::string_view key, std::string_view bytes) = 0;
  /// At most kLargestPage.
  virtual void remove_page(std::span<const std::string> keys) = 0;

  [[noreturn]] void fail_unconditional() const;

 private:
  void require_conditions();

  std::mutex probing_;
  std::atomic<bool> honours_conditions_{false};
};

}  // namespace anabranch::remote

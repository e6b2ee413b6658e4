#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "backend/remote/bucket.h"

namespace anabranch::remote {

/// Locks made of objects in the bucket. A holder renews its object in the background, and anyone may take over one that
/// has run out, or whose process is known to have ended. Safe to call from several threads.
class Leases {
 public:
  explicit Leases(std::shared_ptr<Bucket> bucket) : bucket_(std::move(bucket)) {}

  /// Null if it is held.
  std::unique_ptr<Lock> try_take(std::string_view name);
  /// For the steps that destroy something. Throws kStorage if a lease that is held here has gone unrenewed for so long
  /// that it may have been taken over.
  void require_unbroken() const;

 private:
  std::shared_ptr<Bucket> bucket_;
  mutable std::mutex mutex_;
  std::vector<std::weak_ptr<const std::atomic<std::int64_t>>> ends_;
};

}  // namespace anabranch::remote

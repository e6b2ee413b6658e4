#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>

#include "base/hash.h"

namespace anabranch {

/// Decoded, immutable things by content, under one byte budget. Safe to call from several threads.
/// Eviction only drops the cache's reference: whoever holds an item keeps it.
class Cache {
 public:
  struct Item {
    std::shared_ptr<const void> data;
    std::size_t bytes = 0;
  };

  explicit Cache(std::size_t budget_bytes);
  ~Cache();

  /// Null if absent.
  std::shared_ptr<const void> find(const Digest& key);
  /// Calls `load` if the key is absent. Threads that want the same key wait for one load.
  std::shared_ptr<const void> get(const Digest& key, const std::function<Item()>& load);

  std::size_t budget_bytes() const;
  std::size_t used_bytes() const;
  /// How many items it has ever taken in.
  std::uint64_t insertions() const;
  /// Whether it has ever dropped an item, or refused one as too large.
  bool has_evicted() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace anabranch

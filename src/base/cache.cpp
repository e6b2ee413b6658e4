#include "base/cache.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <vector>

namespace anabranch {
namespace {

constexpr std::size_t kShards = 16;
// Evicting an eighth at a time spreads the cost of ranking the entries over many insertions.
constexpr std::size_t kEvictedFraction = 8;

struct DigestHash {
  std::size_t operator()(const Digest& key) const { return hash_combine(key.high, key.low); }
};

struct Entry {
  Cache::Item item;
  std::uint64_t last_use = 0;
  bool loading = true;
};

struct alignas(64) Shard {
  std::mutex mutex;
  std::condition_variable loaded;
  absl::flat_hash_map<Digest, Entry, DigestHash> entries;
};

}  // namespace

struct Cache::State {
  std::size_t budget_bytes = 0;
  std::atomic<std::size_t> used_bytes{0};
  // Advances only on insertion, so a hit writes nothing that other shards share.
  std::atomic<std::uint64_t> clock{0};
  std::atomic<bool> has_evicted{false};
  std::mutex eviction;
  std::array<Shard, kShards> shards;

  Shard& shard_of(const Digest& key) { return shards[(DigestHash{}(key) >> 56U) % kShards]; }

  std::shared_ptr<const void> use(Entry& entry) const {
    entry.last_use = clock.load(std::memory_order_relaxed);
    return entry.item.data;
  }

  /// Ends the load of `key`: with no data, the key is absent again.
  void settle(const Digest& key, const Item& item) {
    Shard& shard = shard_of(key);
    {
      const std::lock_guard lock(shard.mutex);
      if (item.data && item.bytes <= budget_bytes) {
        shard.entries[key] = {item, clock.fetch_add(2, std::memory_order_relaxed) + 1, false};
        used_bytes += item.bytes;
      } else {
        shard.entries.erase(key);
        if (item.data) has_evicted = true;
      }
    }
    shard.loaded.notify_all();
  }

  std::vector<std::pair<std::uint64_t, Digest>> keys_by_last_use() {
    std::vector<std::pair<std::uint64_t, Digest>> keys;
    for (Shard& shard : shards) {
      const std::lock_guard lock(shard.mutex);
      for (const auto& [key, entry] : shard.entries) {
        if (!entry.loading) keys.emplace_back(entry.last_use, key);
      }
    }
    std::sort(keys.begin(), keys.end());
    return keys;
  }

  void evict() {
    const std::lock_guard one_at_a_time(eviction);
    if (used_bytes <= budget_bytes) return;
    has_evicted = true;
    for (const auto& [last_use, key] : keys_by_last_use()) {
      if (used_bytes <= budget_bytes - budget_bytes / kEvictedFraction) return;
      Item dropped;  // Freed after the lock is released.
      Shard& shard = shard_of(key);
      const std::lock_guard lock(shard.mutex);
      dropped = std::move(shard.entries.extract(key).mapped().item);
      used_bytes -= dropped.bytes;
    }
  }
};

Cache::Cache(std::size_t budget_bytes) : state_(std::make_unique<State>()) { state_->budget_bytes = budget_bytes; }

Cache::~Cache() = default;

std::shared_ptr<const void> Cache::find(const Digest& key) {
  Shard& shard = state_->shard_of(key);
  const std::lock_guard lock(shard.mutex);
  const auto found = shard.entries.find(key);
  return found == shard.entries.end() ? nullptr : state_->use(found->second);
}

std::shared_ptr<const void> Cache::get(const Digest& key, const std::function<Item()>& load) {
  Shard& shard = state_->shard_of(key);
  {
    std::unique_lock lock(shard.mutex);
    for (;;) {
      const auto [place, inserted] = shard.entries.try_emplace(key);
      if (inserted) break;
      if (!place->second.loading) return state_->use(place->second);
      shard.loaded.wait(lock);
    }
  }
  Item item;
  try {
    item = load();
  } catch (...) {
    state_->settle(key, {});
    throw;
  }
  state_->settle(key, item);
  if (state_->used_bytes > state_->budget_bytes) state_->evict();
  return std::move(item.data);
}

std::size_t Cache::budget_bytes() const { return state_->budget_bytes; }

std::size_t Cache::used_bytes() const { return state_->used_bytes; }

std::uint64_t Cache::insertions() const { return state_->clock / 2; }

bool Cache::has_evicted() const { return state_->has_evicted; }

}  // namespace anabranch

#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "anabranch/backend.h"
#include "anabranch/error.h"
#include "graph/chunk.h"

namespace anabranch {

/// Counts the steps of the expiries that a store has been through.
using Epoch = std::uint32_t;

enum class ObjectKind : std::uint8_t {
  kChunk,  ///< A Parquet file.
  kPage,   ///< A piece of a manifest or of a commit index, or the keys that a large commit touched.
};

inline constexpr std::array<std::string_view, 2> kObjectFolders = {"chunks", "pages"};

/// An object is named by 96 bits of the hash of its bytes, and the epoch that it was written in. An expiry removes only
/// objects of earlier epochs, so a writer never relies on one that is about to go.
struct ObjectId {
  ObjectKind kind{};
  Digest digest{};

  static ObjectId of(ObjectKind kind, std::string_view bytes, Epoch epoch);
  /// Nullopt for a file that is not ours.
  static std::optional<ObjectId> from_key(std::string_view key);
  std::string key() const;
  Epoch epoch() const { return static_cast<Epoch>(digest.low); }
  ObjectId in_epoch(Epoch epoch) const;
  auto operator<=>(const ObjectId&) const = default;
};

/// Throws the error of a read that an expiry overtook.
[[noreturn]] void fail_stale();
bool is_stale(const Error& error);

/// Immutable objects by content. Safe to call from several threads.
class Objects : public ChunkStore {
 public:
  /// Throws kCorruption, naming the file, if it is missing or does not match its name.
  virtual std::string get(const ObjectId& id) const = 0;
  virtual Digest put(ObjectKind kind, std::string bytes) = 0;
  /// The object's file, for a message.
  virtual std::string file_of(const ObjectId& id) const = 0;

  std::vector<Column> read(const ChunkRef& chunk) const final;
  std::shared_ptr<const ChunkFile> open(const ChunkRef& chunk) const final;
  ChunkRef write(std::span<const ChunkColumn> columns) final;
};

/// The objects of a backend, as the versions read in one epoch see them. Each put is durable when it returns.
class StoredObjects final : public Objects {
 public:
  /// `newest_epoch` asks the store, to tell an object that an expiry removed from one that was lost.
  StoredObjects(std::shared_ptr<Backend> backend, Epoch epoch, std::function<Epoch()> newest_epoch);

  std::string get(const ObjectId& id) const override;
  Digest put(ObjectKind kind, std::string bytes) override;
  std::string file_of(const ObjectId& id) const override;

  Epoch epoch() const { return epoch_; }
  /// May say no of one that is.
  bool is_known_stored(const ObjectId& id) const;
  void put_all(const std::vector<Object>& objects);

 private:
  void remember(const ObjectId& id) const;

  std::shared_ptr<Backend> backend_;
  Epoch epoch_;
  std::function<Epoch()> newest_epoch_;
  mutable std::mutex mutex_;
  mutable std::set<ObjectId> known_;
};

/// The objects of one write, which go to the backend in batches, so that they share their syncs or round trips.
class StagedObjects final : public Objects {
 public:
  /// With `is_trial`, nothing ever reaches the backend.
  explicit StagedObjects(std::shared_ptr<StoredObjects> stored, bool is_trial = false);

  std::string get(const ObjectId& id) const override;
  Digest put(ObjectKind kind, std::string bytes) override;
  std::string file_of(const ObjectId& id) const override { return stored_->file_of(id); }

  /// Lets puts of the same bytes take this name. Only an expiry may, as it alone knows what will be kept.
  void reuse(const ObjectId& id);
  /// Makes every put durable. No put may run beside it.
  void flush();
  std::uint64_t written_bytes() const { return written_bytes_; }

 private:
  using Batch = std::shared_ptr<const std::vector<Object>>;
  void send(std::unique_lock<std::mutex>& lock);

  std::shared_ptr<StoredObjects> stored_;
  bool is_trial_;
  mutable std::mutex mutex_;
  std::map<ObjectId, Digest> names_;  // By the name that the bytes would have in epoch 0.
  std::vector<Object> waiting_;
  std::vector<Batch> in_flight_;
  std::uint64_t waiting_bytes_ = 0;
  std::uint64_t written_bytes_ = 0;
};

}  // namespace anabranch

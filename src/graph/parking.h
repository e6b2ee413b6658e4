#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "graph/changeset.h"
#include "value/column.h"

namespace anabranch {

class ScratchFile;
class Slab;
class Work;

/// Columns that have been set aside, in memory or in a temporary file.
class Parked {
 public:
  Parked() = default;
  Parked(const Parked&) = delete;
  Parked& operator=(const Parked&) = delete;
  ~Parked();

  /// What was parked. Safe to call again, and from several threads.
  std::vector<ColumnPtr> fetch() const;
  /// Frees it all, for the one reader that there is. It must not be fetched again.
  void drop();

 private:
  friend class Parking;

  std::vector<ColumnPtr> columns_;
  std::size_t memory_bytes_ = 0;
  std::vector<std::uint32_t> imaged_;  // The positions of the columns that are images, in the slab or else the file.
  std::shared_ptr<const Slab> slab_;
  std::shared_ptr<const ScratchFile> file_;
  std::uint64_t offset_ = 0;
  std::size_t image_bytes_ = 0;
};

using ParkedPtr = std::shared_ptr<Parked>;

/// Sets aside what one stage of a large load has made, until the next wants it. Columns stay in memory while all that
/// is parked takes under two thirds of the working memory. The rest share a few files, and each lasts as long as any of
/// its columns. Safe to call from several threads.
class Parking {
 public:
  static constexpr std::size_t kLanes = 8;

  /// Chooses the file or slab. Writers of one file wait for each other, and its space comes free all at once.
  struct Lane {
    std::size_t number = 0;

    /// For one of `count` things that will be used up in order.
    static Lane in_order(std::size_t index, std::size_t count) { return {index * kLanes / count}; }
    /// For things that threads park side by side, and that are kept.
    static Lane in_turn(std::size_t index) { return {index % kLanes}; }
  };

  explicit Parking(const Work& work);

  /// Null pointers are allowed. Boxed columns always stay in memory, and throw kLimit if they overfill it.
  ParkedPtr park(std::vector<ColumnPtr> columns, Lane lane);
  /// Moves the batch's values into InputBatch::parked.
  void park(InputBatch& batch);

 private:
  void put_in_slab(std::string_view images, Lane lane, Parked& parked);
  void put_in_file(std::string_view images, Lane lane, Parked& parked);

  std::size_t budget_bytes_;
  std::atomic<std::size_t> boxed_bytes_{0};
  std::atomic<std::size_t> batch_count_{0};
  std::mutex mutex_;
  std::array<std::weak_ptr<Slab>, kLanes> slabs_;
  std::array<std::weak_ptr<ScratchFile>, kLanes> files_;
};

/// The batch with its values, whether or not they were parked.
InputBatch unparked(const InputBatch& batch);

}  // namespace anabranch

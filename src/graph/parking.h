#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "graph/changeset.h"
#include "value/column.h"

namespace anabranch {

class ScratchFile;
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

 private:
  friend class Parking;

  std::vector<ColumnPtr> columns_;
  std::size_t memory_bytes_ = 0;
  std::vector<std::uint32_t> written_;  // The positions of the columns that are in the file.
  std::shared_ptr<const ScratchFile> file_;
  std::uint64_t offset_ = 0;
  std::size_t file_bytes_ = 0;
};

using ParkedPtr = std::shared_ptr<const Parked>;

/// Sets aside what one stage of a large load has made, until the next wants it. Columns stay in memory while all that
/// is parked takes under half of the working memory. The rest share a file, which lasts as long as any of them.
/// Safe to call from several threads.
class Parking {
 public:
  explicit Parking(const Work& work);

  /// Null pointers are allowed. Boxed columns always stay in memory, and throw kLimit if they overfill it.
  ParkedPtr park(std::vector<ColumnPtr> columns);
  /// Moves the batch's values into InputBatch::parked.
  void park(InputBatch& batch);

 private:
  std::shared_ptr<ScratchFile> file();

  std::size_t budget_bytes_;
  std::atomic<std::size_t> boxed_bytes_{0};
  std::mutex mutex_;
  std::shared_ptr<ScratchFile> file_;
};

/// The batch with its values, whether or not they were parked.
InputBatch unparked(const InputBatch& batch);

}  // namespace anabranch

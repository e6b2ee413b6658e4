#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "graph/snapshot.h"
#include "value/column.h"

namespace anabranch {

/// The node row that decides which chunk an address falls in.
inline Row row_of(Row row) { return row; }
inline Row row_of(const EdgeSlot& slot) { return slot.row; }

/// Rising, without repeats. The columns of one write share theirs.
template <class Address>
using Addresses = std::shared_ptr<const Buffer<Address>>;

/// A value for each address.
template <class Address>
struct Cells {
  Addresses<Address> addresses;
  ColumnPtr values;

  std::size_t size() const { return addresses->size(); }
};

/// Some of a run's cells.
template <class Address>
struct Slice {
  Cells<Address> cells;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  std::span<const Address> addresses() const { return {cells.addresses->data() + begin, end - begin}; }
};

/// Cells whose addresses rise from each part to the next, as one.
template <class Address>
Cells<Address> join_cells(std::span<const Cells<Address>> parts);

/// What a run holds of one chunk.
struct ChunkStamp {
  std::uint32_t chunk = 0;
  std::uint32_t end = 0;  ///< Its cells end here, and begin where those of the stamp before it end.
  /// Drawn at random for a new run, and added up when runs merge. The sum over a column's runs therefore names the
  /// changes to the chunk, however they are split into runs.
  std::uint64_t stamp = 0;
};

/// The chunks that sorted addresses fall in, with stamps of 0.
template <class Address>
std::vector<ChunkStamp> split_by_chunk(const Buffer<Address>& addresses, ChunkSize chunk_size);

/// A checkpoint records a run as its file() and its stamps().
template <class Address>
class Run {
 public:
  /// A new run in memory. There must be at least one cell.
  Run(Cells<Address> cells, ChunkSize chunk_size);
  /// A run in memory that stands for others.
  Run(Cells<Address> cells, std::vector<ChunkStamp> stamps);
  /// A stored run. Its file has the columns `row`, for edges `neighbor` and `rank`, and `value`.
  /// Throws kCorruption if the stamps do not fit the file.
  Run(ChunkRef file, std::vector<ChunkStamp> stamps);
  /// A new run that may be too large for memory. It has a piece for each stamp, and reads that when it is wanted.
  Run(std::vector<ChunkStamp> stamps, std::function<Cells<Address>(std::size_t piece)> read_piece);

  std::size_t size() const { return stamps_.back().end; }
  bool is_stored() const { return file_ != nullptr; }
  bool is_in_pieces() const { return read_piece_ != nullptr; }
  /// Requires is_stored().
  const ChunkRef& file() const { return *file_; }
  /// In rising order of chunk.
  const std::vector<ChunkStamp>& stamps() const { return stamps_; }
  /// Null if the run does not touch the chunk.
  const ChunkStamp* find_stamp(std::uint32_t chunk) const;
  std::uint32_t begin_of(const ChunkStamp& stamp) const { return &stamp == stamps_.data() ? 0 : (&stamp - 1)->end; }

  /// Reads a stored run through the cache.
  Cells<Address> cells(const GraphStorage& storage) const;
  /// The cells of one chunk.
  Slice<Address> slice(const ChunkStamp& stamp, const GraphStorage& storage) const;

  /// Adds to the reads of a chunk that went through the runs, by all threads and versions, and returns their number.
  std::uint64_t count_reads(const ChunkStamp& stamp, std::uint64_t reads) const {
    return usage_[&stamp - stamps_.data()].reads.fetch_add(reads, std::memory_order_relaxed) + reads;
  }
  /// How many of a chunk's cells were written since it was last patched. At first, all that the run has of it.
  std::uint32_t unpatched_cells(const ChunkStamp& stamp) const {
    return stamp.end - begin_of(stamp) - usage_[&stamp - stamps_.data()].patched.load(std::memory_order_relaxed);
  }
  void set_unpatched_cells(const ChunkStamp& stamp, std::uint32_t cells) const {
    const std::uint32_t all = stamp.end - begin_of(stamp);
    usage_[&stamp - stamps_.data()].patched.store(all - std::min(all, cells), std::memory_order_relaxed);
  }

  /// What `build` returned the first time. The run of a key column keeps its hash table here.
  template <class Build>
  const void* memo(Build build) const {
    std::call_once(memo_once_, [&] {
      memo_ = build();
      has_memo_ = true;
    });
    return memo_.get();
  }
  bool has_memo() const { return has_memo_; }

 private:
  struct Usage {
    std::atomic<std::uint64_t> reads;
    std::atomic<std::uint32_t> patched;
  };

  Cells<Address> cells_;
  std::unique_ptr<const ChunkRef> file_;
  std::function<Cells<Address>(std::size_t)> read_piece_;
  std::vector<ChunkStamp> stamps_;
  mutable std::vector<Usage> usage_;  // For each stamp.
  mutable std::once_flag memo_once_;
  mutable std::atomic<bool> has_memo_{false};
  mutable std::shared_ptr<const void> memo_;
};

template <class Address>
using RunPtr = std::shared_ptr<const Run<Address>>;

}  // namespace anabranch

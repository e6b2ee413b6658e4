#pragma once

#include <algorithm>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "anabranch/type.h"
#include "anabranch/value.h"
#include "base/hash.h"
#include "value/column.h"

namespace anabranch {

/// A node's number in its table. It stays put until a compaction renumbers the table.
using Row = std::uint32_t;

/// One immutable Parquet file, and what is known of it without reading it.
struct ChunkRef {
  Digest digest{};  ///< Of its bytes. Zero where there is no file: all cells are null, or there are no edges.
  std::uint64_t rows = 0;
  std::uint64_t bytes = 0;
  // Of its first column. The bounds are null when they are not known.
  std::uint64_t null_count = 0;
  std::uint64_t distinct_count = 0;  ///< An estimate.
  Value min{};
  Value max{};
};

struct ChunkColumn {
  std::string name;
  Type type;  ///< With kAny, the file's type follows the values.
  const Column* values;
};

inline constexpr std::uint32_t kLeastBlockRows = 1024;

/// A file of so many rows is written in blocks of this many, a power of two, and each can be decoded alone.
/// Every block adds to the cost of writing and reading the whole file, so there are at most 64.
inline std::uint32_t block_rows(std::uint64_t file_rows) {
  return std::max(kLeastBlockRows, std::bit_floor(static_cast<std::uint32_t>(file_rows / 32)));
}

/// A file that has been checked against its digest, and is still encoded. Safe to call from several threads.
class ChunkFile {
 public:
  virtual ~ChunkFile() = default;
  virtual std::size_t bytes() const = 0;
  virtual std::size_t column_count() const = 0;
  /// Whether a block costs much less to decode than the whole file.
  virtual bool has_blocks() const = 0;
  /// Requires has_blocks(). Throws kCorruption if the file lacks those rows.
  virtual Column read(std::size_t column, std::size_t first, std::size_t count) const = 0;
  virtual std::vector<Column> read_all() const = 0;

  /// Counts one more read by blocks, and returns how many there have been.
  std::uint32_t count_read() const { return reads_.fetch_add(1, std::memory_order_relaxed) + 1; }

 private:
  mutable std::atomic<std::uint32_t> reads_{0};
};

/// How the graph reaches its files. Safe to call from several threads.
class ChunkStore {
 public:
  virtual ~ChunkStore() = default;
  /// The columns in the order written, with exactly the values written.
  /// Throws kCorruption if the file is missing or does not match its digest.
  virtual std::vector<Column> read(const ChunkRef& chunk) const = 0;
  /// Fails as read() does. Null if this store only reads whole files.
  virtual std::shared_ptr<const ChunkFile> open(const ChunkRef& /*chunk*/) const { return nullptr; }
  /// Stores columns of equal length, and fills in the result's digest, rows and bytes.
  /// The file is durable by the time that a log entry refers to it.
  virtual ChunkRef write(std::span<const ChunkColumn> columns) = 0;
};

/// Splits rows into chunks of any size without a division.
class ChunkSize {
 public:
  explicit ChunkSize(std::uint32_t rows) : rows_(rows), reciprocal_((std::uint64_t{1} << 63U) / rows + 1) {}

  std::uint32_t rows() const { return rows_; }
  /// Exact for chunk sizes up to 2^31.
  std::uint32_t chunk_of(Row row) const {
    return static_cast<std::uint32_t>((static_cast<__uint128_t>(reciprocal_) * row) >> 63U);
  }
  Row first_row(std::uint32_t chunk) const { return chunk * rows_; }
  std::uint32_t chunks_for(Row row_count) const { return row_count == 0 ? 0 : chunk_of(row_count - 1) + 1; }

 private:
  std::uint32_t rows_;
  std::uint64_t reciprocal_;
};

inline constexpr std::uint32_t kDefaultChunkSize = 32768;

}  // namespace anabranch

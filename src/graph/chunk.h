#pragma once

#include <cstdint>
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

/// How the graph reaches its files. Safe to call from several threads.
class ChunkStore {
 public:
  virtual ~ChunkStore() = default;
  /// The columns in the order written, with exactly the values written.
  /// Throws kCorruption if the file is missing or does not match its digest.
  virtual std::vector<Column> read(const ChunkRef& chunk) const = 0;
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

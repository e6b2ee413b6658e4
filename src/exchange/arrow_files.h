#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "exchange/byte_file.h"
#include "format/parquet_plan.h"

namespace anabranch {

// What needs Arrow C++ to read or write. Each call throws kInput, naming the file.

/// The file itself, unless it is gzip, zstd or bzip2.
ByteFile decompressed(ByteFile file, Work& work);

enum class ColumnarFormat : std::uint8_t { kParquet, kArrow, kOrc };

/// A file of record batches, in parts that threads can read at once.
class ColumnarFile {
 public:
  ColumnarFile(ByteFile file, ColumnarFormat format);
  ~ColumnarFile();

  /// At least one.
  std::size_t part_count() const;
  /// The rows before a part. For part_count(), all the rows, or 0 if only reading them can tell.
  std::uint64_t first_row(std::size_t part) const;
  /// With a column, which needs Parquet, the batches have only that one.
  StreamHandle open_part(std::size_t part, std::optional<std::size_t> column = {}) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// In the encodings that the most readers know. The columns are used up.
void write_parquet_file(const std::string& path, std::span<StoredColumn> columns,
                        std::span<const std::pair<std::string, std::string>> metadata);

}  // namespace anabranch

#pragma once

#include <arrow/memory_pool.h>
#include <parquet/file_reader.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>

// Hands Arrow's reader the pages of a chunk, so that it decodes every type alike, from all of them or from a few.

namespace anabranch {

/// Arrow's own allocator reserves address space and starts slowly, for no gain on buffers of this size.
inline arrow::MemoryPool* chunk_pool() { return arrow::system_memory_pool(); }

/// Throws kCorruption unless the file has those bytes.
std::string_view bytes_at(std::string_view file, std::int64_t offset, std::int64_t size);

/// The stored pages, headers included, that a leaf column is to be read from.
using PagesOfLeaf = std::function<std::shared_ptr<arrow::Buffer>(int leaf)>;

/// Throws kCorruption unless the file has one row group.
std::unique_ptr<parquet::ParquetFileReader> some_pages(std::shared_ptr<parquet::FileMetaData> metadata,
                                                       PagesOfLeaf pages);
/// The bytes must outlive the reader.
std::unique_ptr<parquet::ParquetFileReader> all_pages(std::string_view file,
                                                      const std::shared_ptr<parquet::FileMetaData>& metadata);

}  // namespace anabranch

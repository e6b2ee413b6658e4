#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/chunk.h"
#include "value/column.h"

namespace anabranch {

/// A plain Parquet file of one or more columns of equal length. The same names, types and values give the same bytes.
/// Runs on the calling thread.
std::string encode_parquet(std::span<const ChunkColumn> columns);

/// Exactly the values that encode_parquet was given, in the same order. Throws kCorruption, naming `file`.
std::vector<Column> decode_parquet(std::string_view bytes, const std::string& file);
/// The same, for decoding later or in part.
std::shared_ptr<const ChunkFile> open_parquet(std::string bytes, const std::string& file);

}  // namespace anabranch

#pragma once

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

/// Exactly the values that encode_parquet was given, in the same order. Throws kCorruption.
std::vector<Column> decode_parquet(std::string_view bytes);

}  // namespace anabranch

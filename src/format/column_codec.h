#pragma once

#include <cstddef>

#include "format/bytes.h"
#include "value/column.h"

namespace anabranch {

/// A constant column takes a few bytes however long it is, so only a limit keeps a bad length from exhausting memory.
inline constexpr std::size_t kMaxCodedCells = std::size_t{1} << 22U;

/// For log entries, where a Parquet footer would outweigh the cells. The column has at most kMaxCodedCells.
void write_column(ByteWriter& out, const Column& column);
Column read_column(ByteReader& in);

}  // namespace anabranch

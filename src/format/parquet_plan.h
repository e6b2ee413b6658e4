#pragma once

#include <cstdint>

#include "format/arrow_handle.h"
#include "graph/chunk.h"

namespace anabranch {

/// All but kDelta are then compressed.
enum class Packing : std::uint8_t { kPlain, kDictionary, kDelta, kCompressedDelta };

struct StoredColumn {
  SchemaHandle schema;
  ArrayHandle array;
  Packing packing = Packing::kPlain;
};

/// Chooses how a column is stored: in its natural type if that gives back the same values, and else as variants.
StoredColumn plan_column(const ChunkColumn& column);

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <vector>

#include "format/arrow_handle.h"
#include "format/arrow_shape.h"

namespace anabranch {

// Builds the structs of the C Data Interface directly: a one-row result then costs a few allocations, and no header
// of Arrow C++.

SchemaHandle build_schema(const Shape& shape);

/// These throw kQuery if a value does not fit the shape, and kLimit if the array would outgrow 32-bit offsets.
ArrayHandle build_array(const Shape& shape, const Vector& values);
ArrayHandle build_array(const Shape& shape, const Column& values);

ArrayHandle build_record_batch(std::size_t rows, std::vector<ArrayHandle> columns);

}  // namespace anabranch

#pragma once

#include <span>
#include <string>

#include "graph/cell.h"
#include "index/segments.h"

// What counts as a vector: a list of the right length, of numbers that are finite and small enough to be squared.

namespace anabranch {

/// Empty for a vector, and otherwise a phrase such as "has 3 dimensions, not 4". Any length passes a dimension of 0.
std::string vector_fault(const Value& value, std::uint32_t dimension);
std::string vector_fault(Cell cell, std::uint32_t dimension);

/// A segment's cells as 32-bit floats.
class SegmentVectors {
 public:
  SegmentVectors() = default;
  SegmentVectors(const SegmentedColumn& column, std::size_t segment, std::uint32_t dimension);

  /// Empty unless the cell is a list of numbers of that length. Those of an indexed node have no other fault.
  std::span<const float> at(std::uint32_t position) const {
    const bool has_one = floats_ && position < floats_->size() && !floats_->is_null(position);
    return has_one ? floats_->float_vector_at(position) : std::span<const float>();
  }

 private:
  ColumnPtr floats_;
};

/// Whether a graph can hold it. A vector of zeros has no cosine with any other.
bool is_comparable(std::span<const float> vector, Metric metric);

}  // namespace anabranch

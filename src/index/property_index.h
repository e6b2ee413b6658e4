#pragma once

#include <memory>
#include <vector>

#include "graph/column_reader.h"
#include "index/segments.h"

namespace anabranch {

/// The values from `low` to `high` in the order of ORDER BY, both included. A null bound is open.
struct ValueRange {
  Value low{};
  Value high{};
  bool is_point = false;

  static ValueRange equal_to(const Value& value) { return {value, value, true}; }
  static ValueRange starting_with(std::string_view prefix);
};

/// A segment's positions in the order of their values, without those of nulls.
struct SortedPositions {
  Buffer<std::uint32_t> positions;

  std::size_t bytes() const { return positions.size() * sizeof(std::uint32_t); }
};

/// Finds the nodes of one table by a property, on one thread. It works with or without stored pieces.
class PropertyIndex {
 public:
  static constexpr std::uint64_t kRecipe = 1;

  PropertyIndex(const Snapshot& snapshot, TableIndex table, std::uint32_t column);
  ~PropertyIndex();
  PropertyIndex(PropertyIndex&&) noexcept;

  /// Appends each live row whose value is in the range, and perhaps a few others, once each and in no order.
  void find(const ValueRange& range, std::vector<Row>& rows);
  /// At least as many as find() would give, without listing them.
  std::size_t count(const ValueRange& range);

 private:
  struct Sorted {
    ColumnPtr values;
    std::shared_ptr<const SortedPositions> order;
  };
  struct BaseHashes;

  std::span<const std::uint32_t> positions_in(std::size_t segment, const ValueRange& range);
  bool prefers_hashes();

  SegmentedColumn column_;
  LivenessReader liveness_;
  std::vector<Sorted> sorted_;
  std::shared_ptr<const BaseHashes> hashes_;
  std::size_t searches_ = 0;
};

ChunkRef write_sorted_piece(const SegmentedColumn& column, std::size_t segment);
/// Throws kCorruption unless the stored piece, if there is one, puts the segment in order.
void check_sorted_piece(const SegmentedColumn& column, std::size_t segment);

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "base/buffer.h"
#include "value/column.h"

namespace anabranch {

/// A value where it lies. Without a column it is a null.
struct Cell {
  const Column* column = nullptr;
  std::uint32_t index = 0;

  bool is_null() const { return column == nullptr || column->is_null(index); }
  Value get() const { return column == nullptr ? Value() : column->get(index); }
  bool same_as(const Cell& other) const {
    if (is_null() || other.is_null()) return is_null() == other.is_null();
    return column->same_cell(index, *other.column, other.index);
  }
};

/// Chunks may be shorter than the rows that they cover; the rest is null.
inline Cell cell_at(const Column& column, std::uint32_t index) {
  return index < column.size() ? Cell{&column, index} : Cell{};
}

inline bool has_only_ints(const Column& column) {
  return column.encoding() == Encoding::kInt && column.null_count() == 0;
}

/// Builds a column from cells of any others, which must last until finish().
class CellCollector {
 public:
  explicit CellCollector(std::size_t expected) { picks_.reserve(expected); }

  void add(Cell cell) {
    if (cell.column != last_column_) switch_to(cell.column);
    picks_.push_back({last_source_, cell.index});
  }
  Column finish() const { return Column::gather(sources_, picks_); }

 private:
  void switch_to(const Column* column);

  const Column* last_column_ = nullptr;
  std::uint32_t last_source_ = kNoIndex;
  std::vector<const Column*> sources_;
  std::unordered_map<const Column*, std::uint32_t> positions_;
  Buffer<CellPick> picks_;
};

/// The cells at these indexes, with null for kNoIndex. The column itself if that is all of it, in order.
ColumnPtr take(const ColumnPtr& column, std::span<const std::uint32_t> indexes);
ColumnPtr concatenate(std::span<const ColumnPtr> columns);
ColumnPtr repeated(const Value& value, std::size_t count);
/// first, first + 1, and so on.
ColumnPtr counting_from(std::int64_t first, std::size_t count);

/// Where the least and the greatest value are, ignoring NaN. kNoIndex if there are none, or the values are not
/// booleans, integers, floats or strings.
std::pair<std::uint32_t, std::uint32_t> extremes(const Column& column);

}  // namespace anabranch

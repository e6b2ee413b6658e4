#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "graph/cell.h"
#include "graph/chunk.h"
#include "graph/schema.h"
#include "value/vector.h"

namespace anabranch {

/// The kind of vector that holds a column's values.
inline VectorKind vector_kind_of(const Column& column) {
  switch (column.encoding()) {
    case Encoding::kBool:
      return VectorKind::kBool;
    case Encoding::kInt:
      return column.int_kind() == ValueKind::kInt ? VectorKind::kInt : VectorKind::kBoxed;
    case Encoding::kFloat:
      return VectorKind::kFloat;
    case Encoding::kString:
      return VectorKind::kString;
    default:
      return VectorKind::kBoxed;
  }
}

/// Whether every cell is an integer, and none a null, a date or a time.
inline bool has_plain_ints(const Column& column) {
  return has_only_ints(column) && column.int_kind() == ValueKind::kInt;
}

bool are_all_in(TableIndex table, std::span<const NodeRef> nodes);
// These two are for one or more nodes of one table.
bool are_within(std::span<const NodeRef> nodes, Row first, Row count);
bool is_consecutive(std::span<const NodeRef> nodes);

/// Fills `out` from `first` on, with nulls before that. False if a value turns out to be of another kind.
template <VectorKind kKind, class CellAt, class Read>
bool gather_typed(Vector& out, std::size_t first, CellAt& cell_at_index, Read read) {
  using Element = decltype(read(Cell{}));
  Element* const elements = out.data<Element>();
  const auto set_null = [&](std::size_t i) {
    elements[i] = {};
    out.mutable_nulls()[i] = 1;
  };
  for (std::size_t i = 0; i < first; ++i) set_null(i);
  for (std::size_t i = first, size = out.size(); i < size; ++i) {
    const Cell cell = cell_at_index(i);
    if (cell.is_null()) {
      set_null(i);
    } else if (vector_kind_of(*cell.column) == kKind) [[likely]] {
      elements[i] = read(cell);
    } else {
      return false;
    }
  }
  return true;
}

/// The cells cell_at_index(0) to cell_at_index(count - 1), typed if they have one kind. Strings are not copied.
template <class CellAt>
Vector gather_cells(std::size_t count, CellAt cell_at_index) {
  std::size_t first = 0;
  Cell sample;
  while (first < count && (sample = cell_at_index(first)).is_null()) ++first;
  if (first == count) return Vector::repeated(Value(), count);

  const VectorKind kind = vector_kind_of(*sample.column);
  if (kind != VectorKind::kBoxed) {
    Vector out(kind, count);
    bool is_typed = false;
    if (kind == VectorKind::kInt) {
      is_typed = gather_typed<VectorKind::kInt>(out, first, cell_at_index,
                                                [](Cell cell) { return cell.column->ints()[cell.index]; });
    } else if (kind == VectorKind::kFloat) {
      is_typed = gather_typed<VectorKind::kFloat>(out, first, cell_at_index,
                                                  [](Cell cell) { return cell.column->floats()[cell.index]; });
    } else if (kind == VectorKind::kString) {
      is_typed = gather_typed<VectorKind::kString>(out, first, cell_at_index, [](Cell cell) {
        const std::string_view text = cell.column->string_at(cell.index);
        __builtin_prefetch(text.data());
        return text;
      });
    } else {
      is_typed = gather_typed<VectorKind::kBool>(out, first, cell_at_index, [](Cell cell) {
        return static_cast<std::uint8_t>(cell.column->bool_at(cell.index));
      });
    }
    if (is_typed) return out;
  }
  std::vector<Value> values(count);
  for (std::size_t i = first; i < count; ++i) values[i] = cell_at_index(i).get();
  return Vector::from_values(std::move(values));
}

}  // namespace anabranch

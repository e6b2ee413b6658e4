#include "graph/cell.h"

#include <algorithm>
#include <numeric>

namespace anabranch {
namespace {

template <class Read>
std::pair<std::uint32_t, std::uint32_t> extremes_by(const Column& column, Read read) {
  std::pair<std::uint32_t, std::uint32_t> found{kNoIndex, kNoIndex};
  decltype(read(0)) least{};
  decltype(read(0)) greatest{};
  for (std::uint32_t index = 0; index < column.size(); ++index) {
    if (column.is_null(index)) continue;
    const auto value = read(index);
    if constexpr (std::is_floating_point_v<decltype(value)>) {
      if (__builtin_isnan(value)) continue;
    }
    if (found.first == kNoIndex || value < least) {
      least = value;
      found.first = index;
    }
    if (found.second == kNoIndex || greatest < value) {
      greatest = value;
      found.second = index;
    }
  }
  return found;
}

}  // namespace

void CellCollector::switch_to(const Column* column) {
  last_column_ = column;
  if (column == nullptr) {
    last_source_ = kNoIndex;
    return;
  }
  // Among a few cells, listing a column twice costs less than finding it again.
  if (constexpr std::size_t kFewCells = 256; picks_.size() < kFewCells) {
    last_source_ = static_cast<std::uint32_t>(sources_.size());
    sources_.push_back(column);
    return;
  }
  const auto [found, is_new] = positions_.try_emplace(column, static_cast<std::uint32_t>(sources_.size()));
  if (is_new) sources_.push_back(column);
  last_source_ = found->second;
}

ColumnPtr take(const ColumnPtr& column, std::span<const std::uint32_t> indexes) {
  std::size_t in_place = 0;
  while (in_place < indexes.size() && indexes[in_place] == in_place) ++in_place;
  if (in_place == indexes.size() && in_place == column->size()) return column;

  // Such columns are most of a large load, and can be moved without a pick for each cell.
  if (has_only_ints(*column) && std::ranges::find(indexes, kNoIndex) == indexes.end()) {
    Buffer<std::int64_t> values(indexes.size());
    std::ranges::transform(indexes, values.begin(),
                           [&ints = column->ints()](std::uint32_t index) { return ints[index]; });
    return share(Column::from_ints(values, nullptr, column->int_kind()));
  }
  Buffer<CellPick> picks(indexes.size());
  for (std::size_t i = 0; i < indexes.size(); ++i) picks[i] = {indexes[i] == kNoIndex ? kNoIndex : 0, indexes[i]};
  const Column* source = column.get();
  return share(Column::gather({&source, 1}, picks));
}

ColumnPtr concatenate(std::span<const ColumnPtr> columns) {
  if (columns.size() == 1) return columns.front();
  std::size_t size = 0;
  for (const ColumnPtr& column : columns) size += column->size();
  const auto matches_first = [&](const ColumnPtr& column) {
    return has_only_ints(*column) && column->int_kind() == columns.front()->int_kind();
  };
  if (size != 0 && std::ranges::all_of(columns, matches_first)) {
    Buffer<std::int64_t> values(size);
    std::int64_t* next = values.data();
    for (const ColumnPtr& column : columns) {
      column->ints().unpack(0, column->size(), next);
      next += column->size();
    }
    return share(Column::from_ints(values, nullptr, columns.front()->int_kind()));
  }
  CellCollector cells(size);
  for (const ColumnPtr& column : columns) {
    for (std::uint32_t index = 0; index < column->size(); ++index) cells.add({column.get(), index});
  }
  return share(cells.finish());
}

ColumnPtr repeated(const Value& value, std::size_t count) {
  if (value.is_null()) return share(Column::all_null(count));
  if (value.is(ValueKind::kBool))
    return share(Column::from_bools(Buffer<std::uint8_t>(count, value.as_bool() ? 1 : 0)));
  return take(share(Column::from_values({&value, 1})), Buffer<std::uint32_t>(count, 0));
}

ColumnPtr counting_from(std::int64_t first, std::size_t count) {
  Buffer<std::int64_t> values(count);
  std::iota(values.begin(), values.end(), first);
  return share(Column::from_ints(values));
}

std::pair<std::uint32_t, std::uint32_t> extremes(const Column& column) {
  switch (column.encoding()) {
    case Encoding::kBool:
      return extremes_by(column, [&](std::uint32_t index) { return static_cast<int>(column.bool_at(index)); });
    case Encoding::kInt:
      return extremes_by(column, [&](std::uint32_t index) { return column.ints()[index]; });
    case Encoding::kFloat:
      return extremes_by(column, [&](std::uint32_t index) { return column.floats()[index]; });
    case Encoding::kString:
      return extremes_by(column, [&](std::uint32_t index) { return column.string_at(index); });
    default:
      return {kNoIndex, kNoIndex};
  }
}

}  // namespace anabranch

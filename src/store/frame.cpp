#include "store/frame.h"

#include <algorithm>
#include <array>

#include "store/names.h"

namespace anabranch::store {
namespace {

Type text_type() { return {.id = TypeId::kString}; }

template <class Cell>
ColumnPtr computed(std::size_t size, const Cell& cell) {
  List values;
  values.reserve(size);
  for (std::size_t index = 0; index < size; ++index) values.emplace_back(cell(index));
  return share(Column::from_values(values));
}

FrameColumn end_column(std::string name, const TableDef& end, const ColumnPtr& keys, std::size_t size) {
  if (!end.is_declared) {
    return {std::move(name), text_type(),
            computed(size, [&](std::size_t i) { return visible_key(end, keys->get(i)); })};
  }
  const Type type = end.key.size() == 1 ? end.columns[end.key.front()].type : Type{};
  return {std::move(name), type, size == 0 ? share(Column::all_null(0)) : keys};
}

FrameColumn labels_column_of(const TableDef& table, const DiffRows& rows, std::uint32_t position) {
  const auto labels = [&](std::size_t index) {
    if (table.is_declared && rows.columns[position]->is_null(index)) return Value();
    const std::vector<std::string> names = labels_of(table, rows, index);
    return Value(List(names.begin(), names.end()));
  };
  return {
      std::string(kLabelsColumn), {.id = TypeId::kList, .children = {text_type()}}, computed(rows.size, labels), true};
}

void add_internal_columns(Frame& frame, const TableDef& table, const DiffRows& rows, bool is_edge) {
  if (table.has_generated_key()) {
    const auto id = [&](std::size_t index) {
      const Value key = rows.columns[table.key.front()]->get(index);
      return is_edge ? edge_element_id(table, {}, {}, key) : node_element_id(table, key);
    };
    frame.columns.push_back({std::string(kIdColumn), text_type(), computed(rows.size, id)});
  }
  for (std::uint32_t position = 0; position < table.columns.size(); ++position) {
    if (!table.columns[position].is_internal || table.columns[position].name != kLabelsColumn) continue;
    const bool has_labels = !table.is_declared || (rows.size > 0 && rows.columns[position]->null_count() < rows.size);
    if (has_labels) frame.columns.push_back(labels_column_of(table, rows, position));
  }
}

bool names_ends(const SnapshotDiff& diff, const RowChanges& changes) {
  if (!changes.src_table) return false;
  const TableDef& table = changes.table();
  if (!table.is_declared) return changes.src_table->is_declared || changes.dst_table->is_declared;
  return std::ranges::any_of(std::array{diff.from.get(), diff.to.get()}, [&](const Schema* schema) {
    const std::optional<TableIndex> index = schema->find_edge_table(table.id);
    return index && schema->parts_of(*index).size() > 1;
  });
}

}  // namespace

Map Frame::row(std::size_t index) const {
  Map result;
  result.reserve(columns.size());
  for (const FrameColumn& column : columns) {
    if (!column.is_optional || !column.values->is_null(index)) result.set(column.name, column.values->get(index));
  }
  return result;
}

const DiffRows& rows_of(const RowChanges& changes, DiffSide side) {
  const std::array rows{&changes.added, &changes.removed, &changes.before, &changes.after};
  return *rows[static_cast<std::size_t>(side)];
}

const TableDef& table_of(const RowChanges& changes, DiffSide side) {
  const bool is_old = side == DiffSide::kRemoved || side == DiffSide::kBefore;
  return is_old && changes.from ? *changes.from : changes.table();
}

Frame frame_of(const SnapshotDiff& diff, const RowChanges& changes, DiffSide side) {
  const TableDef& table = table_of(changes, side);
  const DiffRows& rows = rows_of(changes, side);
  const bool is_edge = changes.src_table != nullptr;
  Frame frame{rows.size};
  if (is_edge) {
    frame.columns.push_back(end_column("src", *changes.src_table, rows.src, rows.size));
    frame.columns.push_back(end_column("dst", *changes.dst_table, rows.dst, rows.size));
  }
  if (names_ends(diff, changes)) {
    for (const auto& [name, end] :
         {std::pair{"src_table", changes.src_table}, std::pair{"dst_table", changes.dst_table}}) {
      const Value end_name(end->name);
      frame.columns.push_back({name, text_type(), computed(rows.size, [&](std::size_t) { return end_name; })});
    }
  }
  add_internal_columns(frame, table, rows, is_edge);
  for (std::size_t position = 0; position < table.columns.size(); ++position) {
    const ColumnDef& column = table.columns[position];
    if (column.is_internal) continue;
    const ColumnPtr values = rows.size == 0 ? share(Column::all_null(0)) : rows.columns[position];
    frame.columns.push_back({column.name, column.type, values, !table.is_declared});
  }
  return frame;
}

std::string listed_name(const RowChanges& changes, DiffSide side, std::size_t index) {
  if (changes.src_table || changes.table().is_declared) return changes.table().name;
  const std::vector<std::string> labels = labels_of(table_of(changes, side), rows_of(changes, side), index);
  return labels.empty() ? "" : labels.front();
}

std::vector<std::string> key_columns(const SnapshotDiff& diff, const RowChanges& changes) {
  std::vector<std::string> key;
  if (changes.src_table) key = {"src", "dst"};
  if (changes.table().is_declared && names_ends(diff, changes)) key.insert(key.end(), {"src_table", "dst_table"});
  for (const std::uint32_t position : changes.table().key) key.push_back(changes.table().columns[position].name);
  return key;
}

Value key_of_row(const std::vector<std::string>& key, const Map& row) {
  Map parts;
  for (const std::string& name : key) {
    if (const Value* part = row.find(name)) parts.set(name, *part);
  }
  return parts.size() == 1 ? parts.begin()->second : Value(std::move(parts));
}

}  // namespace anabranch::store

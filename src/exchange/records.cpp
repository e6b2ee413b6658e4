#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/input.h"
#include "exchange/target.h"
#include "value/text.h"

namespace anabranch {

std::vector<InputColumn> columns_of(std::span<const Map* const> records) {
  std::vector<InputColumn> columns;
  std::vector<List> values;
  absl::flat_hash_map<std::string_view, std::size_t, std::hash<std::string_view>, std::equal_to<>> positions;
  const std::size_t likely_count = records.empty() ? 0 : records.front()->size();
  columns.reserve(likely_count);
  values.reserve(likely_count);
  positions.reserve(likely_count);
  for (std::size_t row = 0; row < records.size(); ++row) {
    std::size_t next = 0;  // Most records have their names in the same order.
    for (const auto& [name, value] : *records[row]) {
      if (next >= columns.size() || columns[next].name != name) {
        next = positions.try_emplace(name, columns.size()).first->second;
      }
      if (next == columns.size()) {
        columns.push_back({.name = name, .omitted = std::vector<std::uint8_t>(records.size(), 1)});
        values.emplace_back(records.size());
      }
      columns[next].omitted[row] = 0;
      values[next++][row] = value;
    }
  }
  for (std::size_t i = 0; i < columns.size(); ++i) {
    columns[i].values = share(Column::from_values(values[i]));
    if (std::ranges::count(columns[i].omitted, 1) == 0) columns[i].omitted = {};
  }
  return columns;
}

std::vector<InputBatch> read_records(const Schema& schema, const TableDef& table, std::span<const Map> records,
                                     Work& work) {
  const FileOptions options;
  const Target target(schema, table, options);
  Rows rows;
  for (std::size_t begin = 0; begin < records.size(); begin += kBatchRows) {
    work.check();
    std::vector<const Map*> part(std::min(kBatchRows, records.size() - begin));
    for (std::size_t i = 0; i < part.size(); ++i) part[i] = &records[begin + i];
    RawBatch raw{{.size = part.size(), .columns = columns_of(part), .first_line = begin + 1}};
    raw.fields.reserve(raw.rows.columns.size());
    for (const InputColumn& column : raw.rows.columns) raw.fields.push_back(target.find(column.name));
    rows.append(target.finish(std::move(raw), work));
    rows.require_no_bad_rows();
  }
  return std::move(rows.batches);
}

std::vector<InputBatch> read_node_keys(const TableDef& table, std::span<const Value> keys) {
  if (keys.empty()) return {};
  InputBatch batch{.size = keys.size()};
  const std::size_t width = table.key.size();
  for (std::size_t part = 0; part < width; ++part) {
    List values(keys.size());
    for (std::size_t row = 0; row < keys.size(); ++row) {
      const Value& key = keys[row];
      if (width > 1 && (!key.is(ValueKind::kList) || key.as_list().size() != width)) {
        fail_at({.line = row + 1, .value = key.to_text()},
                fmt::format("a key of {} is a tuple of {} values, not {}", table.name, width, brief(key)));
      }
      values[row] = width == 1 ? key : key.as_list()[part];
    }
    batch.columns.push_back({table.columns[table.key[part]].name, share(Column::from_values(values))});
  }
  return {std::move(batch)};
}

}  // namespace anabranch

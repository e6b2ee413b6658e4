#include "exchange/graphs/sheet.h"

#include <algorithm>
#include <numeric>

#include "anabranch/text.h"
#include "base/fail.h"
#include "exchange/arrow_files.h"
#include "exchange/source.h"
#include "format/arrow_import.h"
#include "format/parquet_plan.h"
#include "value/text.h"

namespace anabranch {
namespace {

// One column of all the batches. A batch of JSON records may lack it.
ColumnPtr join_column(std::span<const InputBatch> batches, const std::string& name, bool may_be_absent) {
  std::vector<ColumnPtr> parts;
  for (const InputBatch& batch : batches) {
    const auto found = std::ranges::find(batch.columns, name, &InputColumn::name);
    if (found == batch.columns.end() && !may_be_absent)
      fail_at({.file = batch.file}, fmt::format("there is no column '{}'", name));
    parts.push_back(found == batch.columns.end() ? share(Column::all_null(batch.size)) : found->values);
  }
  return concatenate(parts);
}

Type stored_type(const std::string& name, const Type& type, const Column& values) {
  return ArrowField::of(*plan_column({name, type, &values}).schema, JsonCells::kStored).type;
}

}  // namespace

const SheetColumn* find_column(const Sheet& sheet, std::string_view name) {
  const auto found = std::ranges::find(sheet, name, &SheetColumn::name);
  return found == sheet.end() ? nullptr : &*found;
}

ColumnPtr slice(const ColumnPtr& values, std::size_t begin, std::size_t count) {
  std::vector<std::uint32_t> rows(count);
  std::iota(rows.begin(), rows.end(), static_cast<std::uint32_t>(begin));
  return take(values, rows);
}

Sheet slice(Sheet sheet, std::size_t begin, std::size_t count) {
  for (SheetColumn& column : sheet) column.values = slice(column.values, begin, count);
  return sheet;
}

std::string cell_text(const Value& value) {
  return value.is(ValueKind::kList) || value.is(ValueKind::kMap) ? to_json(value) : value.to_text();
}

Type exact_type(const SheetColumn& column) {
  const Type found = stored_type(column.name, column.type, *column.values);
  // A type that was found may still say too little: TIMESTAMP has no nanoseconds.
  return found == column.type ? found : stored_type(column.name, found, *column.values);
}

Sheet read_sheet(std::span<const std::string> paths, Sheet columns, const FileOptions& options, Work& work) {
  ExpectedColumns expected;
  for (const SheetColumn& column : columns) expected.push_back(column.name);
  SourceFiles files(paths, options, std::move(expected), work);
  if (columns.empty()) {
    for (const SourceColumn& column : files.describe()) columns.push_back({column.name, column.type});
  }
  CreateTable table;
  for (const SheetColumn& column : columns) table.columns.push_back({.name = column.name, .type = column.type});
  const FileOptions lenient{.unknown_columns = UnknownColumns::kIgnore};
  const Rows rows = files.read(Target(Schema(), table, lenient));
  rows.require_no_bad_rows();
  for (SheetColumn& column : columns) column.values = join_column(rows.batches, column.name, options.format == "jsonl");
  return columns;
}

std::vector<std::uint32_t> to_rows(const SheetColumn& column, std::uint64_t limit, const std::string& file) {
  std::vector<std::uint32_t> rows(column.values->size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Value value = column.values->get(i);
    if (!value.is(ValueKind::kInt) || static_cast<std::uint64_t>(value.as_int()) >= limit) {
      fail_at({.file = file, .column_name = column.name, .value = value.to_text()},
              fmt::format("row {} holds {}, where a number below {} belongs", i + 1, brief(value), limit));
    }
    rows[i] = static_cast<std::uint32_t>(value.as_int());
  }
  return rows;
}

void write_parquet(const std::string& path, const Sheet& sheet, const FileMetadata& metadata) {
  std::vector<StoredColumn> columns;
  for (const SheetColumn& column : sheet)
    columns.push_back(plan_column({column.name, column.type, column.values.get()}));
  write_parquet_file(path, columns, metadata);
}

}  // namespace anabranch

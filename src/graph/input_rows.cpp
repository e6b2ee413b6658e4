#include "graph/input_rows.h"

#include <algorithm>
#include <exception>

#include "base/fail.h"
#include "base/hash.h"
#include "base/work.h"
#include "graph/cell.h"
#include "graph/keys.h"
#include "graph/parking.h"
#include "graph/tables.h"
#include "value/cast.h"

namespace anabranch {
namespace {

/// Fewer records than this stay on the calling thread.
constexpr std::size_t kParallelRecords = 16384;

const InputColumn* find_input(const InputBatch& batch, std::string_view name) {
  const auto found = std::ranges::find(batch.columns, name, &InputColumn::name);
  return found == batch.columns.end() ? nullptr : &*found;
}

bool is_omitted(const InputColumn& column, std::size_t row) {
  return !column.omitted.empty() && column.omitted[row] != 0;
}

std::string place_of(const InputBatch& batch, std::uint64_t line) {
  if (line == 0) return "";
  return batch.file.empty() ? fmt::format("record {}", line) : fmt::format("{}, line {}", batch.file, line);
}

bool keeps(const Value& value, const Type& type) { return coerce(value, type) == std::optional(value); }

/// Whether every value already is as the type holds it. It may say no when they are.
bool has_type(const Column& values, const Type& type) {
  if (values.encoding() == Encoding::kNull) return true;
  if (type.id == TypeId::kAny) return values.encoding() != Encoding::kBoxed;
  switch (values.encoding()) {
    case Encoding::kBool:
      return type.id == TypeId::kBool;
    case Encoding::kFloat:
      return type.id == TypeId::kDouble;
    case Encoding::kString:
      return type.id == TypeId::kString;
    case Encoding::kFloatVectors:
      return (type.id == TypeId::kList || (type.id == TypeId::kArray && type.length == values.dimension())) &&
             (type.children[0].id == TypeId::kFloat || type.children[0].id == TypeId::kDouble);
    case Encoding::kInt: {
      if (type.id == TypeId::kInt64) return values.int_kind() == ValueKind::kInt;
      // The other types that are stored as integers take a range of them, apart from TIME.
      const auto [least, greatest] = extremes(values);
      return type.id != TypeId::kTime && least != kNoIndex && keeps(values.get(least), type) &&
             keeps(values.get(greatest), type);
    }
    default:
      return false;
  }
}

/// Integers or floats as FLOAT or DOUBLE; null for other values, or if one is too large.
ColumnPtr to_floats(const Column& values, TypeId type) {
  const bool is_int = values.encoding() == Encoding::kInt && values.int_kind() == ValueKind::kInt;
  if ((type != TypeId::kFloat && type != TypeId::kDouble) || (!is_int && values.encoding() != Encoding::kFloat)) {
    return nullptr;
  }
  Buffer<double> floats(values.size());
  Buffer<std::uint8_t> nulls(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    nulls[i] = values.is_null(i) ? 1 : 0;
    floats[i] = is_int ? static_cast<double>(values.ints()[i]) : values.floats()[i];
    if (type == TypeId::kDouble) continue;
    if (__builtin_fabs(floats[i]) > __FLT_MAX__) return nullptr;
    floats[i] = static_cast<float>(floats[i]);
  }
  return share(Column::from_floats(floats, nulls.data()));
}

std::optional<Value> to_generated_id(const Value& value, std::string* why) {
  if (value.is_null() || value.is(ValueKind::kInt)) return value;
  if (value.is(ValueKind::kString)) {
    const ElementId id = ElementId::parse(value.as_string()).value_or(ElementId{.form = value.as_string()});
    if (const std::optional<std::int64_t> number = id.integer()) return *number;
  }
  *why = fmt::format("{} is not an id that the store gave out; leave it out to get a new one", value.to_literal());
  return std::nullopt;
}

/// `values` is the input column, or one part of the keys in it.
ColumnPtr coerce_values(const InputBatch& batch, const InputColumn& column, const ColumnPtr& values,
                        const ColumnDef& definition) {
  if (has_type(*values, definition.type)) return values;
  if (ColumnPtr floats = to_floats(*values, definition.type.id)) return floats;
  const bool is_id = definition.is_internal && definition.name == kIdColumn;
  std::vector<Value> coerced(values->size());
  std::string why;
  for (std::size_t row = 0; row < coerced.size(); ++row) {
    if (is_omitted(column, row)) continue;
    auto value = is_id ? to_generated_id(values->get(row), &why) : coerce(values->get(row), definition.type, &why);
    if (!value) reject(ErrorKind::kInput, batch, row, &column, why);
    coerced[row] = std::move(*value);
  }
  return share(Column::from_values(coerced));
}

void require_whole(const InputBatch& batch, const InputColumn& column) {
  if (!column.values || column.values->size() != batch.size ||
      (!column.omitted.empty() && column.omitted.size() != batch.size)) {
    fail(ErrorKind::kInput, "the column '{}' does not have one value for each of the {} records", column.name,
         batch.size);
  }
}

std::size_t first_null(const Column& values) {
  std::size_t row = 0;
  while (!values.is_null(row)) ++row;
  return row;
}

/// A key column may come twice: once to find the row, and once as a property that is set.
void require_one_value(const InputBatch& batch, const InputColumn& first, const TableDef& table, std::uint32_t column) {
  for (const InputColumn* other = &first + 1; other != batch.columns.data() + batch.columns.size(); ++other) {
    if (other->name != first.name) continue;
    if (std::ranges::find(table.key, column) == table.key.end()) {
      reject(ErrorKind::kInput, batch, 0, other, "the column comes twice; keep one of them");
    }
    const ColumnPtr key = coerce_column(batch, first, table.columns[column]);
    const ColumnPtr values = coerce_column(batch, *other, table.columns[column]);
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (is_omitted(*other, row) || Cell{key.get(), row}.same_as({values.get(), row})) continue;
      reject(ErrorKind::kConstraint, batch, row, other,
             fmt::format("the key of '{}' cannot change; delete the row and create another", table.name));
    }
  }
}

[[noreturn]] void reject_unknown(const InputBatch& batch, const InputColumn& column, const TableDef& table) {
  std::vector<std::string> names;
  for (const ColumnDef& known : table.columns) {
    if (!known.is_internal) names.push_back(known.name);
  }
  std::string remedy = suggestion(column.name, names);
  if (remedy.empty()) remedy = "; leave it out, or add it with ALTER TABLE";
  throw Error(ErrorKind::kSchema,
              fmt::format("{}{}table '{}' has no column '{}'{}", batch.file, batch.file.empty() ? "" : ": ", table.name,
                          column.name, remedy),
              {.file = batch.file, .column = column.position, .column_name = column.name});
}

}  // namespace

void reject(ErrorKind kind, const InputBatch& batch, std::size_t row, const InputColumn* column,
            const std::string& problem) {
  ErrorDetail detail{.file = batch.file};
  if (batch.first_line != 0) detail.line = row < batch.lines.size() ? batch.lines[row] : batch.first_line + row;
  std::string place = place_of(batch, detail.line);
  if (column != nullptr) {
    detail.column = column->position;
    detail.column_name = column->name;
    if (column->values && !column->values->is_null(row)) detail.value = column->values->get(row).to_text();
    if (!column->name.empty()) place += fmt::format("{}column '{}'", place.empty() ? "" : ", ", column->name);
  }
  throw Error(kind, place.empty() ? problem : place + ": " + problem, std::move(detail));
}

ColumnPtr coerce_column(const InputBatch& batch, const InputColumn& column, const ColumnDef& definition) {
  require_whole(batch, column);
  return coerce_values(batch, column, column.values, definition);
}

std::vector<ColumnPtr> coerce_keys(const InputBatch& batch, const InputColumn& column, const TableDef& table) {
  const auto reject_missing = [&](std::size_t row) {
    reject(ErrorKind::kInput, batch, row, &column,
           fmt::format("the key of a node of '{}' is missing; every edge needs 'src' and 'dst'", table.name));
  };
  if (!column.values) reject_missing(0);
  require_whole(batch, column);
  for (std::size_t row = 0; table.key.size() > 1 && row < batch.size; ++row) {
    const Value key = column.values->get(row);
    if (key.is_null() || (key.is(ValueKind::kList) && key.as_list().size() == table.key.size())) continue;
    reject(ErrorKind::kInput, batch, row, &column,
           fmt::format("{} is not a key of '{}', which is a list of {} values", key.to_literal(), table.name,
                       table.key.size()));
  }
  std::vector<ColumnPtr> parts = split_keys(column.values, table.key.size());
  for (std::size_t part = 0; part < parts.size(); ++part) {
    parts[part] = coerce_values(batch, column, parts[part], table.columns[table.key[part]]);
    if (parts[part]->null_count() != 0) reject_missing(first_null(*parts[part]));
  }
  return parts;
}

InputRows::InputRows(std::span<const InputBatch> batches) {
  for (const InputBatch& batch : batches) add(batch);
}

void InputRows::add(const InputBatch& batch) {
  if (batch.size == 0) return;
  if (size() + batch.size >= kNoIndex) {
    fail(ErrorKind::kLimit, "one write takes at most {} records; split the input", kNoIndex - 1);
  }
  batches_.push_back(&batch);
  offsets_.push_back(size() + batch.size);
}

void InputRows::for_each(std::size_t count, Work& work, const std::function<void(std::size_t)>& task) const {
  if (size() < kParallelRecords) {
    for (std::size_t index = 0; index < count; ++index) task(index);
    return;
  }
  std::vector<std::exception_ptr> failures(count);
  work.parallel_for(count, [&](std::size_t index, std::size_t) {
    try {
      task(index);
    } catch (const Error&) {
      failures[index] = std::current_exception();
    }
  });
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

void InputRows::reject(ErrorKind kind, std::size_t record, std::string_view column, const std::string& problem) const {
  if (whole_ != nullptr) whole_->reject(kind, numbers_ ? numbers_->ints()[record] : 0, column, problem);
  const std::size_t index = std::ranges::upper_bound(offsets_, record) - offsets_.begin() - 1;
  const InputBatch batch = unparked(*batches_[index]);
  const InputColumn absent{.name = std::string(column)};
  const InputColumn* given = find_input(batch, column);
  if (given == nullptr && !column.empty()) given = &absent;
  anabranch::reject(kind, batch, record - offsets_[index], given, problem);
}

std::optional<TableDef> InputRows::grown(const TableDef& table) const {
  std::optional<TableDef> result;
  for (const InputBatch* batch : batches_) {
    for (const InputColumn& column : batch->columns) {
      if (!batch->parked) require_whole(*batch, column);
      if (column_position(result ? *result : table, column.name)) continue;
      if (table.is_declared) reject_unknown(*batch, column, table);
      if (column.values && column.values->null_count() == batch->size) continue;
      if (is_reserved_name(column.name)) {
        fail(ErrorKind::kSchema, "the name '{}' is reserved; give the property another", column.name);
      }
      if (!result) result = table;
      result->columns.push_back(schemaless_column(column.name));
    }
  }
  return result;
}

StagedColumn InputRows::stage_column(const TableDef& table, std::uint32_t column, Work& work) const {
  const ColumnDef& definition = table.columns[column];
  const auto has_it = [&](const InputBatch* batch) { return find_input(*batch, definition.name) != nullptr; };
  if (std::ranges::none_of(batches_, has_it)) return {};

  std::vector<StagedColumn> parts(batches_.size());
  std::vector<std::size_t> sizes(batches_.size());
  for_each(parts.size(), work, [&](std::size_t i) {
    sizes[i] = batches_[i]->size;
    const InputColumn* given = find_input(*batches_[i], definition.name);
    if (given == nullptr) return;
    require_one_value(*batches_[i], *given, table, column);
    parts[i] = {coerce_column(*batches_[i], *given, definition), given->omitted};
  });
  return join_staged(parts, sizes);
}

Staged InputRows::stage(const TableDef& table, Work& work) const {
  Staged staged(table.columns.size());
  for_each(staged.size(), work,
           [&](std::size_t column) { staged[column] = stage_column(table, static_cast<std::uint32_t>(column), work); });
  return staged;
}

Staged InputRows::stage_key(const TableDef& table, Work& work) const {
  Staged staged(table.columns.size());
  for (const std::uint32_t column : table.key) staged[column] = stage_column(table, column, work);
  return staged;
}

std::vector<ColumnPtr> InputRows::require_key(const TableDef& table, const Staged& staged) const {
  std::vector<ColumnPtr> parts;
  for (const std::uint32_t column : table.key) {
    const ColumnPtr& values = staged[column].values;
    if (!values || values->null_count() != 0) {
      const std::string& name = table.columns[column].name;
      reject(ErrorKind::kInput, values ? first_null(*values) : 0, name,
             fmt::format("the key of '{}' is missing; give every record a value for '{}'", table.name, name));
    }
    parts.push_back(values);
  }
  return parts;
}

StagedColumn join_staged(std::span<const StagedColumn> parts, std::span<const std::size_t> sizes) {
  std::vector<ColumnPtr> values;
  std::vector<std::uint8_t> omitted;
  std::size_t size = 0;
  for (std::size_t i = 0; i < parts.size(); size += sizes[i++]) {
    values.push_back(parts[i].values ? parts[i].values : repeated({}, sizes[i]));
    if (parts[i].values && parts[i].omitted.empty()) continue;
    omitted.resize(size);
    omitted.insert(omitted.end(), parts[i].omitted.begin(), parts[i].omitted.end());
    omitted.resize(size + sizes[i], 1);
  }
  if (!omitted.empty()) omitted.resize(size);
  return {concatenate(values), std::move(omitted)};
}

void fill_missing_ids(StagedColumn& ids) {
  if (!ids.values || ids.values->null_count() == 0) return;
  const Column& given = *ids.values;
  if (given.null_count() == given.size()) {
    ids = {};
    return;
  }
  std::int64_t next = generate_ids(given.null_count());
  Buffer<std::int64_t> filled(given.size());
  for (std::size_t i = 0; i < filled.size(); ++i) filled[i] = given.is_null(i) ? next++ : given.ints()[i];
  ids = {share(Column::from_ints(filled))};
}

}  // namespace anabranch

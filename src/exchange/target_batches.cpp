#include <algorithm>
#include <array>

#include "anabranch/text.h"
#include "base/fail.h"
#include "base/work.h"
#include "exchange/target.h"
#include "format/bytes_text.h"
#include "graph/parking.h"
#include "value/cast.h"
#include "value/text.h"

namespace anabranch {
namespace {

/// Input is parked once it takes one part in this many of the working memory.
constexpr std::size_t kUnparkedShare = 16;

using Role = Field::Role;

std::uint64_t line_of(const InputBatch& rows, std::size_t row) {
  return rows.lines.empty() ? rows.first_line + row : rows.lines[row];
}

bool is_omitted(const InputColumn& column, std::size_t row) {
  return !column.omitted.empty() && column.omitted[row] != 0;
}

InputBatch take_rows(const InputBatch& from, std::span<const CellPick> picks) {
  InputBatch taken{.size = picks.size(), .file = from.file};
  for (const CellPick& pick : picks) taken.lines.push_back(line_of(from, pick.row));
  for (const InputColumn& column : from.columns) {
    const Column* source = column.values.get();
    InputColumn part{
        .name = column.name, .values = share(Column::gather({&source, 1}, picks)), .position = column.position};
    if (!column.omitted.empty()) {
      for (const CellPick& pick : picks) part.omitted.push_back(column.omitted[pick.row]);
    }
    taken.columns.push_back(std::move(part));
  }
  return taken;
}

// Finds what Draft::apply would refuse in a cell, so that the row can be skipped instead.
void screen(RawBatch& raw) {
  for (std::size_t c = 0; c < raw.fields.size(); ++c) {
    const Field& field = *raw.fields[c];
    const InputColumn& column = raw.rows.columns[c];
    for (std::size_t row = 0; row < raw.rows.size; ++row) {
      const Value value = column.values->get(row);
      std::string why = "a value is required";
      const bool is_missing = value.is_null() && field.not_null && (!field.option.empty() || !is_omitted(column, row));
      if (is_missing || !coerce(value, field.type, &why)) {
        raw.faults.push_back({row, c, value.is_null() ? "" : value.to_text(), std::move(why)});
      }
    }
  }
}

BadRow describe(const RawBatch& raw, const Fault& fault) {
  BadRow bad{{.file = raw.rows.file, .line = line_of(raw.rows, fault.row), .value = fault.value}, fault.reason};
  bad.line_word = raw.line_word;
  if (fault.column != Fault::kWholeRow) {
    bad.place.column = raw.rows.columns[fault.column].position;
    bad.place.column_name = raw.rows.columns[fault.column].name;
  }
  if (raw.record_text) {
    bad.record = raw.record_text(fault.row);
    return bad;
  }
  Map record;
  for (const InputColumn& column : raw.rows.columns) {
    if (!is_omitted(column, fault.row)) record.set(column.name, column.values->get(fault.row));
  }
  bad.record = to_json(record);
  return bad;
}

// Text as a key of this type. What does not parse stays text, for Draft::apply to report.
Value parse_end(const Value& value, const Type& type) {
  return value.is(ValueKind::kString) ? parse_as(value.as_string(), type).value_or(value) : value;
}

// One column of keys for an end: lists, if it comes in several columns.
InputColumn join_end(std::vector<InputColumn> parts, bool is_typed, const TableDef& table) {
  InputColumn joined = parts[0];
  if (parts.size() == 1 && (is_typed || !table.is_declared)) return joined;
  List keys(joined.values->size());
  const Type list_type{.id = TypeId::kList, .children = {Type{}}};
  for (std::size_t row = 0; row < keys.size(); ++row) {
    List key;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const Type& type = parts.size() == table.key.size() ? table.columns[table.key[i]].type : list_type;
      key.push_back(parse_end(parts[i].values->get(row), type));
    }
    keys[row] = parts.size() == 1 ? key[0] : Value(std::move(key));
  }
  joined.values = share(Column::from_values(keys));
  return joined;
}

std::size_t find_role(std::span<const Field* const> fields, Role role) {
  const auto has_role = [&](const Field* field) { return field != nullptr && field->role == role; };
  return static_cast<std::size_t>(std::ranges::find_if(fields, has_role) - fields.begin());
}

}  // namespace

// For each row, its position in pairs_. Empty if all rows have the first.
std::vector<std::uint32_t> Target::find_pairs(RawBatch& raw) const {
  const std::array columns{find_role(raw.fields, Role::kSrcTable), find_role(raw.fields, Role::kDstTable)};
  const auto is_present = [&](std::size_t column) { return column < raw.fields.size(); };
  if (!is_edge_ || (pairs_.size() == 1 && std::ranges::none_of(columns, is_present))) return {};

  std::vector<std::uint32_t> found(raw.rows.size);
  std::array<Value, 2> names;
  const auto matches = [&](const Pair& pair) {
    const auto is = [](const Value& name, const TableDef* table) {
      return name.is_null() || (name.is(ValueKind::kString) && name.as_string() == table->name);
    };
    return is(names[0], pair.src) && is(names[1], pair.dst);
  };
  for (std::size_t row = 0; row < found.size(); ++row) {
    for (const std::size_t end : {0, 1}) {
      if (is_present(columns[end])) names[end] = raw.rows.columns[columns[end]].values->get(row);
    }
    found[row] = static_cast<std::uint32_t>(std::ranges::find_if(pairs_, matches) - pairs_.begin());
    const auto count = std::ranges::count_if(pairs_, matches);
    if (count == 1) continue;
    std::string choices;
    for (const Pair& pair : pairs_)
      choices += fmt::format("{}{} to {}", choices.empty() ? "" : ", ", pair.src->name, pair.dst->name);
    const std::string problem = count == 0 ? fmt::format("no edge goes from {} to {}", brief(names[0]), brief(names[1]))
                                           : "src_table and dst_table must say which tables the ends are in";
    raw.faults.push_back({row, Fault::kWholeRow, "", fmt::format("{}; {} goes from {}", problem, table_, choices)});
    if (!skips_bad_rows()) break;
  }
  return found;
}

InputBatch Target::assemble(InputBatch rows, std::span<const Field* const> fields, const Pair* pair) const {
  std::vector<InputColumn> columns = std::exchange(rows.columns, {});
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (fields[c] != nullptr && fields[c]->role != Role::kProperty) continue;
    if (fields[c] != nullptr) columns[c].name = fields[c]->name;
    rows.columns.push_back(std::move(columns[c]));
  }
  if (pair == nullptr) return rows;

  const auto end_column = [&](Role role, const TableDef& table) {
    std::vector<InputColumn> parts;
    bool is_typed = true;
    for (const Field& field : fields_) {
      if (field.role != role) continue;
      const auto found = std::ranges::find(fields, &field);
      if (found == fields.end()) {
        fail_at({.file = rows.file, .line = line_of(rows, 0), .column_name = field.input_name},
                fmt::format("an edge needs '{}', the key of a node of {}", field.input_name, table.name));
      }
      parts.push_back(std::move(columns[static_cast<std::size_t>(found - fields.begin())]));
      const bool is_list_as_text =
          field.type.id == TypeId::kList && parts.back().values->encoding() == Encoding::kString;
      is_typed = rows.file.empty() || (field.type.id != TypeId::kAny && !is_list_as_text);
    }
    return join_end(std::move(parts), is_typed, table);
  };
  rows.src = end_column(Role::kSrc, *pair->src);
  rows.dst = end_column(Role::kDst, *pair->dst);
  rows.src_table = pair->src->id;
  rows.dst_table = pair->dst->id;
  return rows;
}

struct Target::Overflow {
  Parking parking;
  std::atomic<std::size_t> bytes_read{0};
};

void Target::allow_parking(const Work& work) {
  if (is_edge_ && is_declared_) overflow_.reset(new Overflow{Parking(work)});
}

Rows Target::finish(RawBatch raw, Work& work) const {
  std::size_t bytes = 0;
  for (const InputColumn& column : raw.rows.columns) bytes += column.values->bytes();
  auto memory = std::make_shared<Reservation>(work);
  memory->grow(bytes);
  Rows out = sort_out(std::move(raw));
  if (overflow_ && (overflow_->bytes_read += bytes) > work.memory_limit() / kUnparkedShare) {
    for (InputBatch& batch : out.batches) overflow_->parking.park(batch);
  } else {
    out.memory.push_back(std::move(memory));
  }
  return out;
}

Rows Target::sort_out(RawBatch raw) const {
  Rows out;
  if (raw.rows.size == 0) return out;
  if (skips_bad_rows()) screen(raw);
  std::vector<std::uint32_t> pair_of = find_pairs(raw);
  const auto pair_at = [&](std::size_t index) { return is_edge_ ? &pairs_[index] : nullptr; };
  if (raw.faults.empty() && (pair_of.empty() || pairs_.size() == 1)) {
    out.batches.push_back(assemble(std::move(raw.rows), raw.fields, pair_at(0)));
    return out;
  }

  pair_of.resize(raw.rows.size);
  std::ranges::stable_sort(raw.faults, {}, &Fault::row);
  for (const Fault& fault : raw.faults) {
    if (pair_of[fault.row] != kNoIndex) out.bad_rows.push_back(describe(raw, fault));
    pair_of[fault.row] = kNoIndex;
    if (!skips_bad_rows()) return out;
  }
  std::vector<std::vector<CellPick>> groups(std::max<std::size_t>(pairs_.size(), 1));
  for (std::uint32_t row = 0; row < pair_of.size(); ++row) {
    if (pair_of[row] != kNoIndex) groups[pair_of[row]].push_back({0, row});
  }
  for (std::size_t i = 0; i < groups.size(); ++i) {
    if (!groups[i].empty()) out.batches.push_back(assemble(take_rows(raw.rows, groups[i]), raw.fields, pair_at(i)));
  }
  return out;
}

}  // namespace anabranch

#include <algorithm>
#include <array>
#include <numeric>

#include "base/fail.h"
#include "base/hash.h"
#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/key_index.h"
#include "graph/keys.h"
#include "graph/tables.h"
#include "graph/targets.h"
#include "graph/writes.h"

namespace anabranch {
namespace {

/// Roughly what an upsert needs for each record, besides its values.
constexpr std::size_t kWorkingBytesPerNode = 40;
constexpr std::size_t kParallelSortFrom = 65536;
constexpr std::size_t kPivotSamples = 255;

/// One record's labels as kLabelsColumn holds them. Adds those that differ from the table's to `varying`.
Value normal_labels(const Schema& schema, const TableDef& table, const Value& given,
                    std::vector<std::string>& varying) {
  std::vector<std::string> labels;
  for (const Value& label : given.as_list()) {
    if (label.is_null()) fail(ErrorKind::kInput, "a label cannot be null; leave it out of '{}'", kLabelsColumn);
    if (table.is_declared && label.as_string() == table.name) continue;
    if (schema.find_declared_node_table(label.as_string())) {
      fail(ErrorKind::kConstraint, "'{}' is a declared label, which only a node created in that table has; use another",
           label.as_string());
    }
    labels.emplace_back(label.as_string());
  }
  sort_unique(labels);
  if (std::ranges::equal(labels, default_labels(table))) return {};
  std::ranges::set_symmetric_difference(labels, default_labels(table), std::back_inserter(varying));
  sort_unique(varying);
  return List(labels.begin(), labels.end());
}

void stage_labels(Editor& editor, TableIndex index, Staged& staged) {
  const TableDef& table = editor.schema().node_table(index);
  ColumnPtr& column = staged[column_position(table, kLabelsColumn).value()].values;
  if (!column || column->null_count() == column->size()) return;
  std::vector<std::string> varying = table.varying_labels;
  std::vector<Value> cells(column->size());
  for (std::uint32_t i = 0; i < cells.size(); ++i) {
    if (column->is_null(i)) continue;
    const bool is_repeat = i > 0 && Cell{column.get(), i}.same_as({column.get(), i - 1});
    cells[i] = is_repeat ? cells[i - 1] : normal_labels(editor.schema(), table, column->get(i), varying);
  }
  column = share(Column::from_values(cells));
  if (varying == table.varying_labels) return;
  TableDef grown = table;
  grown.varying_labels = std::move(varying);
  editor.define_node_table(std::move(grown));
}

/// A schemaless table outlives its nodes, and one of its labels may have been declared since.
void require_no_declared_label(const Snapshot& snapshot, TableIndex index, std::span<const Row> rows) {
  const TableDef& table = snapshot.schema->node_table(index);
  for (const std::string& label : default_labels(table)) {
    if (!snapshot.schema->find_declared_node_table(label)) continue;
    if (read_cells_at(snapshot, index, column_position(table, kLabelsColumn).value(), rows)->null_count() != 0) {
      fail(ErrorKind::kConstraint, "'{}' is a declared label, so its nodes belong in that table", label);
    }
  }
}

/// In place, so that it needs no more memory. The items must all differ.
template <class Item>
void sort_in_parallel(std::span<Item> items, Work& work) {
  const auto first = items.begin();
  const auto last = items.end();
  if (items.size() < kParallelSortFrom) return std::sort(first, last);
  std::array<Item, kPivotSamples> samples;
  for (std::size_t i = 0; i < samples.size(); ++i) samples[i] = items[random_bits() % items.size()];
  std::ranges::sort(samples);
  const auto middle =
      std::partition(first, last, [pivot = samples[kPivotSamples / 2]](const Item& item) { return item < pivot; });
  work.parallel_for(2, [&](std::size_t half, std::size_t) {
    sort_in_parallel(half == 0 ? std::span(first, middle) : std::span(middle, last), work);
  });
}

/// Calls add(key) at the first record of each key, in rising order of key, and chains the others to it.
template <class Key, class Add>
void group_records(Buffer<std::pair<Key, std::uint32_t>>& keyed, std::size_t record_count, Targets<Row>& targets,
                   Work& work, Add add) {
  if (!std::ranges::is_sorted(keyed)) sort_in_parallel(std::span(keyed), work);
  for (std::size_t i = 0; i < keyed.size(); ++i) {
    if (i > 0 && keyed[i].first == keyed[i - 1].first) {
      targets.repeat(targets.last_records.back(), keyed[i].second, record_count);
    } else {
      add(keyed[i].first, keyed[i].second);
    }
  }
}

/// New rows are numbered in the order of their keys, so that keys compress and chunks' bounds are narrow.
template <class Form>
Targets<Row> match_keys(const Snapshot& snapshot, TableIndex table, const ColumnPtr& forms, Work& work) {
  Buffer<Row> rows(forms->size());
  const KeyLookup lookup{forms, rows.data()};
  find_rows(snapshot, table, {&lookup, 1}, Deleted::kFind, work);
  Buffer<std::pair<Row, std::uint32_t>> known;
  Buffer<std::pair<Form, std::uint32_t>> unknown;
  unknown.reserve(std::ranges::count(rows, kNoIndex));
  known.reserve(rows.size() - unknown.capacity());
  for (std::uint32_t record = 0; record < rows.size(); ++record) {
    if (rows[record] == kNoIndex) {
      unknown.emplace_back(form_at<Form>(*forms, record), record);
    } else {
      known.emplace_back(rows[record], record);
    }
  }
  Targets<Row> targets;
  targets.reserve(rows.size());
  LivenessReader liveness(snapshot, table);
  group_records(known, rows.size(), targets, work, [&](Row row, std::uint32_t record) {
    targets.addresses->push_back(row);
    targets.add(liveness.is_live(row) ? Fate::kExisting : Fate::kRevived, record);
  });
  Row next_row = snapshot.nodes[table]->row_count;
  group_records(unknown, rows.size(), targets, work, [&](Form, std::uint32_t record) {
    targets.addresses->push_back(next_row++);
    targets.add(Fate::kNew, record);
  });
  return targets;
}

Targets<Row> all_new(Row first_row, std::size_t count) {
  Targets<Row> targets;
  targets.reserve(count);
  for (std::uint32_t record = 0; record < count; ++record) {
    targets.addresses->push_back(first_row + record);
    targets.add(Fate::kNew, record);
  }
  return targets;
}

Targets<Row> find_targets(const Snapshot& snapshot, TableIndex index, const InputRows& records, Staged& staged,
                          WriteMode mode, Work& work) {
  const TableDef& table = snapshot.schema->node_table(index);
  if (records.size() == 0) return {};
  if (table.has_generated_key()) {
    StagedColumn& ids = staged[table.key.front()];
    fill_missing_ids(ids);
    if (!ids.values) {
      ids.values = counting_from(generate_ids(records.size()), records.size());
      return all_new(snapshot.nodes[index]->row_count, records.size());
    }
  }
  const std::vector<ColumnPtr> parts = records.require_key(table, staged);
  Targets<Row> targets = with_form_type(
      table, [&]<class Form>(Form) { return match_keys<Form>(snapshot, index, key_forms(table, parts), work); });
  if (const std::uint32_t record = mode == WriteMode::kInsert ? targets.first_duplicate() : kNoIndex;
      record != kNoIndex) {
    records.reject(ErrorKind::kConstraint, record, table.columns[table.key.front()].name,
                   fmt::format("'{}' already has a node with the key {}; use MERGE, or another key", table.name,
                               join_key_parts(parts)->get(record).to_literal()));
  }
  return targets;
}

[[noreturn]] void reject_attached(const Snapshot& snapshot, TableIndex table, Row row, PartIndex part) {
  const TableDef& definition = snapshot.schema->node_table(table);
  const Value key = join_key_parts(read_key_parts(snapshot, table, {&row, 1}))->get(0);
  throw Error(
      ErrorKind::kConstraint,
      fmt::format("cannot delete the node {}: it still has an edge of type '{}'; use DETACH DELETE",
                  definition.is_declared ? definition.name + " " + key.to_literal() : node_element_id(definition, key),
                  snapshot.schema->table_of_part(part).name),
      {.category = "ConstraintVerificationFailed", .code = "DeleteConnectedNode"});
}

/// The nodes must exist, and come in rising order.
void remove_nodes(Editor& editor, TableIndex table, Buffer<Row> rows, bool detach, Applied& applied, Work& work) {
  if (rows.empty()) return;
  for (const Direction direction : {Direction::kOut, Direction::kIn}) {
    for (const PartIndex part : editor.schema().parts_at(table, direction)) {
      Buffer<EdgeSlot> slots = edges_at(editor.snapshot(), part, direction, rows);
      if (slots.empty()) continue;
      if (!detach) reject_attached(editor.snapshot(), table, slots.front().row, part);
      applied.detached_edges += slots.size();
      remove_edges(editor, part, direction == Direction::kOut ? std::move(slots) : sort_flipped(slots, work), work);
    }
  }
  const NodeTableData& data = *editor.snapshot().nodes[table];
  const auto count = static_cast<Row>(rows.size());
  applied.removed += count;
  editor.write_nodes(table, {{kPresenceColumn, uniform_cells(std::move(rows), true)}}, data.row_count,
                     data.live_count - count);
}

void write_targets(Editor& editor, const Upsert<Row>& upsert, Applied& applied, Work& work) {
  const Targets<Row>& targets = upsert.targets;
  const NodeTableData& data = *editor.snapshot().nodes[upsert.home];
  if (data.row_count + targets.count(Fate::kNew) >= kNoIndex) {
    fail(ErrorKind::kLimit, "table '{}' would pass {} rows; split it", upsert.table.name, kNoIndex - 1);
  }
  Writes<Row> writes = changed_cells(upsert, applied, work);
  if (targets.count(Fate::kRevived) != 0) {
    writes.push_back(
        {kPresenceColumn, uniform_cells(targets.where([](Fate fate) { return fate == Fate::kRevived; }), {})});
  }
  editor.write_nodes(upsert.home, std::move(writes), static_cast<Row>(data.row_count + targets.count(Fate::kNew)),
                     static_cast<Row>(data.live_count + targets.size() - targets.count(Fate::kExisting)));
}

}  // namespace

TableIndex require_node_table(const Schema& schema, TableId table) {
  if (const auto index = schema.find_node_table(table)) return *index;
  fail(ErrorKind::kSchema, "a node table that this write names has been dropped; look at the schema and write again");
}

Applied carry_out(Editor& editor, const UpsertNodes& change, Work& work) {
  const TableIndex index = require_node_table(editor.schema(), change.table);
  const InputRows records(change.batches);
  Reservation memory(work);
  memory.resize(records.size() * kWorkingBytesPerNode);
  if (auto grown = records.grown(editor.schema().node_table(index))) editor.define_node_table(std::move(*grown));
  Staged staged = records.stage(editor.schema().node_table(index), work);
  stage_labels(editor, index, staged);

  const Snapshot& snapshot = editor.snapshot();
  const Targets<Row> targets = find_targets(snapshot, index, records, staged, change.mode, work);
  Applied applied{.repeated_keys = records.size() - targets.size()};
  write_targets(editor,
                {snapshot, index, editor.schema().node_table(index), records, staged, targets, change.mode,
                 editor.checks_not_null()},
                applied, work);
  require_no_declared_label(snapshot, index, *targets.addresses);
  if (change.mode == WriteMode::kInsert) {
    applied.nodes.resize(records.size());
    targets.for_each_record([&](std::uint32_t record, Row row, Fate) { applied.nodes[record] = {index, row}; });
  }
  if (change.prune && snapshot.nodes[index]->live_count > targets.size()) {
    Buffer<Row> absent;
    std::ranges::set_difference(live_rows(snapshot, index), *targets.addresses, std::back_inserter(absent));
    remove_nodes(editor, index, std::move(absent), true, applied, work);
  }
  return applied;
}

Applied carry_out(Editor& editor, const DeleteNodes& change, Work& work) {
  const TableIndex index = require_node_table(editor.schema(), change.table);
  const TableDef& table = editor.schema().node_table(index);
  const InputRows records(change.batches);
  Applied applied;
  if (records.size() == 0) return applied;
  Buffer<Row> rows(records.size());
  const KeyLookup lookup{key_forms(table, records.require_key(table, records.stage_key(table, work))), rows.data()};
  find_rows(editor.snapshot(), index, {&lookup, 1}, Deleted::kIgnore, work);
  std::erase(rows, kNoIndex);
  std::ranges::sort(rows);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  remove_nodes(editor, index, std::move(rows), change.detach, applied, work);
  return applied;
}

}  // namespace anabranch

#include <algorithm>
#include <map>

#include "base/fail.h"
#include "base/hash.h"
#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/edge_match.h"
#include "graph/key_index.h"
#include "graph/keys.h"
#include "graph/large_buffer.h"
#include "graph/writes.h"

namespace anabranch {
namespace {

/// Roughly what an upsert needs for each record, besides its values.
constexpr std::size_t kWorkingBytesPerEdge = 40;

/// The records of one part, and where each of its batches begins among all those of the change.
struct PartRecords {
  InputRows records;
  std::vector<std::size_t> first_records;
};

/// The rows of the records' two ends.
struct Ends {
  Buffer<Row> src;
  Buffer<Row> dst;
};

std::string describe(const TableDef& table) {
  return table.is_declared ? fmt::format("'{}'", table.name) : "a schemaless node";
}

/// A table with one pair of ends need not be told which.
EdgePart ends_of(const Schema& schema, TableIndex table, const InputBatch& batch) {
  if (batch.src_table != TableId{} && batch.dst_table != TableId{}) {
    return {table, require_node_table(schema, batch.src_table), require_node_table(schema, batch.dst_table)};
  }
  if (schema.parts_of(table).size() == 1) return schema.parts()[schema.parts_of(table).front()];
  reject(ErrorKind::kInput, batch, 0, nullptr,
         fmt::format("'{}' does not join just one pair of tables; give 'src_table' and 'dst_table'",
                     schema.edge_table(table).name));
}

PartIndex require_part(Editor& editor, TableIndex index, const InputBatch& batch) {
  const Schema& schema = editor.schema();
  const EdgePart ends = ends_of(schema, index, batch);
  if (const std::optional<PartIndex> part = schema.find_part(ends)) return *part;
  const TableDef& table = schema.edge_table(index);
  const TableDef& src = schema.node_table(ends.src);
  const TableDef& dst = schema.node_table(ends.dst);
  if (table.is_declared) {
    reject(ErrorKind::kSchema, batch, 0, nullptr,
           fmt::format("an edge of '{}' cannot go from {} to {}; use one of its FROM and TO pairs", table.name,
                       describe(src), describe(dst)));
  }
  editor.change_schema({.parts = {{table.id, src.id, dst.id}}});
  return static_cast<PartIndex>(editor.schema().parts().size() - 1);
}

Ends find_ends(const Snapshot& snapshot, PartIndex part, const InputRows& records, Work& work) {
  const EdgePart& tables = snapshot.schema->parts()[part];
  const std::size_t count = records.batches().size();
  Ends ends{large_buffer<Row>(records.size()), large_buffer<Row>(records.size())};
  std::vector<KeyLookup> lookups(2 * count);
  records.for_each(count, work, [&](std::size_t i) {
    const InputBatch& batch = *records.batches()[i];
    const TableDef& src = snapshot.schema->node_table(tables.src);
    const TableDef& dst = snapshot.schema->node_table(tables.dst);
    lookups[i] = {key_forms(src, coerce_keys(batch, batch.src, src)), ends.src.data() + records.offset(i)};
    lookups[count + i] = {key_forms(dst, coerce_keys(batch, batch.dst, dst)), ends.dst.data() + records.offset(i)};
  });
  if (tables.src == tables.dst) {
    find_rows(snapshot, tables.src, lookups, Deleted::kIgnore, work);
  } else {
    find_rows(snapshot, tables.src, std::span(lookups).first(count), Deleted::kIgnore, work);
    find_rows(snapshot, tables.dst, std::span(lookups).subspan(count), Deleted::kIgnore, work);
  }
  return ends;
}

/// Marks the records that lack an end as match_edges wants them, and counts them.
std::size_t skip_missing(Ends& ends) {
  std::size_t count = 0;
  for (std::size_t record = 0; record < ends.src.size(); ++record) {
    if (ends.src[record] != kNoIndex && ends.dst[record] != kNoIndex) continue;
    ends.src[record] = kNoIndex;
    ++count;
  }
  return count;
}

void require_ends(const Schema& schema, PartIndex part, const InputRows& records, const Ends& ends) {
  for (std::size_t i = 0; i < records.batches().size(); ++i) {
    const InputBatch& batch = *records.batches()[i];
    const Row* const src = ends.src.data() + records.offset(i);
    const Row* const dst = ends.dst.data() + records.offset(i);
    for (std::size_t row = 0; row < batch.size; ++row) {
      if (src[row] != kNoIndex && dst[row] != kNoIndex) continue;
      const bool is_src = src[row] == kNoIndex;
      const InputColumn& column = is_src ? batch.src : batch.dst;
      const TableDef& table = schema.node_table(is_src ? schema.parts()[part].src : schema.parts()[part].dst);
      reject(ErrorKind::kConstraint, batch, row, &column,
             fmt::format("an edge of '{}' needs the node {} of '{}', which does not exist; add it first, or set "
                         "on_missing to 'skip' or 'create'",
                         schema.table_of_part(part).name, column.values->get(row).to_literal(), table.name));
    }
  }
}

/// The nodes that one end of the records names and that do not exist.
UpsertNodes missing_nodes(const TableDef& table, const InputRows& records, InputColumn InputBatch::* end,
                          std::span<const Row> rows) {
  UpsertNodes change{.table = table.id};
  for (std::size_t i = 0; i < records.batches().size(); ++i) {
    const InputBatch& batch = *records.batches()[i];
    InputBatch nodes{.file = batch.file, .first_line = batch.first_line};
    Buffer<std::uint32_t> missing;
    for (std::uint32_t row = 0; row < batch.size; ++row) {
      if (rows[records.offset(i) + row] != kNoIndex) continue;
      missing.push_back(row);
      nodes.lines.push_back(batch.lines.empty() ? batch.first_line + row : batch.lines[row]);
    }
    if (missing.empty()) continue;
    nodes.size = missing.size();
    const std::vector<ColumnPtr> parts = coerce_keys(batch, batch.*end, table);
    for (std::size_t part = 0; part < parts.size(); ++part) {
      nodes.columns.push_back({table.columns[table.key[part]].name, take(parts[part], missing)});
    }
    change.batches.push_back(std::move(nodes));
  }
  return change;
}

Ends settle_ends(Editor& editor, PartIndex part, const InputRows& records, OnMissing on_missing, Applied& applied,
                 Work& work) {
  Ends ends = find_ends(editor.snapshot(), part, records, work);
  if (on_missing == OnMissing::kError) require_ends(editor.schema(), part, records, ends);
  if (on_missing == OnMissing::kSkip) applied.skipped += skip_missing(ends);
  if (on_missing != OnMissing::kCreate) return ends;

  const EdgePart tables = editor.schema().parts()[part];
  const UpsertNodes src = missing_nodes(editor.schema().node_table(tables.src), records, &InputBatch::src, ends.src);
  const UpsertNodes dst = missing_nodes(editor.schema().node_table(tables.dst), records, &InputBatch::dst, ends.dst);
  if (src.batches.empty() && dst.batches.empty()) return ends;
  for (const UpsertNodes* nodes : {&src, &dst}) applied.created_nodes += carry_out(editor, *nodes, work).added;
  return find_ends(editor.snapshot(), part, records, work);
}

/// The key of each record; null if the table has none, or all are to be generated.
ColumnPtr staged_keys(const TableDef& table, const InputRows& records, Staged& staged, bool prune) {
  if (table.key.empty()) return nullptr;
  if (table.has_generated_key()) {
    StagedColumn& ids = staged[table.key.front()];
    if (prune && !ids.values) {
      records.reject(
          ErrorKind::kInput, 0, kIdColumn,
          fmt::format("edges of '{}' are told apart only by '{}', so prune needs it", table.name, kIdColumn));
    }
    fill_missing_ids(ids);
    if (!ids.values) return nullptr;
  }
  return records.require_key(table, staged).front();
}

void write_targets(Editor& editor, const Upsert<EdgeSlot>& upsert, Applied& applied, Work& work) {
  const Targets<EdgeSlot>& targets = upsert.targets;
  if (const std::uint32_t record = upsert.mode == WriteMode::kInsert ? targets.first_duplicate() : kNoIndex;
      record != kNoIndex) {
    upsert.records.reject(ErrorKind::kConstraint, record, "",
                          fmt::format("'{}' already has this edge; use MERGE, or declare the table with {}",
                                      upsert.table.name, upsert.table.key.empty() ? "a KEY or MULTI" : "MULTI"));
  }
  Writes<EdgeSlot> writes = changed_cells(upsert, applied, work);
  const std::size_t added = targets.size() - targets.count(Fate::kExisting);
  if (added != 0 && upsert.table.has_generated_key() && !upsert.staged[upsert.table.key.front()].values) {
    // Ids that count up in stored order take almost no room.
    writes.push_back({upsert.table.columns[upsert.table.key.front()].id,
                      {targets.addresses, counting_from(generate_ids(added), added)}});
  }
  if (added != 0) {
    writes.push_back(
        {kPresenceColumn, added == targets.size()
                              ? Cells<EdgeSlot>{targets.addresses, repeated(true, added)}
                              : uniform_cells(targets.where([](Fate fate) { return fate != Fate::kExisting; }), true)});
  }
  editor.write_edges(upsert.home, std::move(writes), upsert.snapshot.edges[upsert.home]->edge_count + added, work);
}

/// Returns the edges that the records name.
Addresses<EdgeSlot> upsert_part(Editor& editor, PartIndex part, const PartRecords& input, const UpsertEdges& change,
                                Applied& applied, Work& work) {
  const InputRows& records = input.records;
  const std::uint64_t skipped_before = applied.skipped;
  Staged staged = records.stage(editor.schema().table_of_part(part), work);
  Ends ends = settle_ends(editor, part, records, change.on_missing, applied, work);
  const TableDef& table = editor.schema().table_of_part(part);
  const ColumnPtr keys = staged_keys(table, records, staged, change.prune);
  const Targets<EdgeSlot> targets =
      match_edges(editor.snapshot(), part, std::move(ends.src), std::move(ends.dst), keys.get(), work);
  applied.repeated_keys += records.size() - (applied.skipped - skipped_before) - targets.size();
  write_targets(editor,
                {editor.snapshot(), part, table, records, staged, targets, change.mode, editor.checks_not_null()},
                applied, work);

  if (change.mode == WriteMode::kInsert) {
    std::vector<EdgeRef> edges(records.size(), kNullEdge);
    targets.for_each_record([&](std::uint32_t record, const EdgeSlot& slot, Fate) {
      edges[record] = {part, slot.row, slot.neighbor, slot.rank};
    });
    for (std::size_t i = 0; i < records.batches().size(); ++i) {
      std::copy_n(&edges[records.offset(i)], records.batches()[i]->size, &applied.edges[input.first_records[i]]);
    }
  }
  return targets.addresses;
}

void prune_part(Editor& editor, PartIndex part, std::span<const EdgeSlot> kept, Applied& applied, Work& work) {
  if (editor.snapshot().edges[part]->edge_count == kept.size()) return;
  Buffer<EdgeSlot> absent;
  std::ranges::set_difference(live_slots(editor.snapshot(), part), kept, std::back_inserter(absent));
  applied.removed += absent.size();
  remove_edges(editor, part, std::move(absent), work);
}

}  // namespace

TableIndex require_edge_table(const Schema& schema, TableId table) {
  if (const auto index = schema.find_edge_table(table)) return *index;
  fail(ErrorKind::kSchema, "an edge table that this write names has been dropped; look at the schema and write again");
}

void remove_edges(Editor& editor, PartIndex part, Buffer<EdgeSlot> slots, Work& work) {
  if (slots.empty()) return;
  const std::uint64_t remaining = editor.snapshot().edges[part]->edge_count - slots.size();
  editor.write_edges(part, {{kPresenceColumn, uniform_cells(std::move(slots), {})}}, remaining, work);
}

Applied carry_out(Editor& editor, const UpsertEdges& change, Work& work) {
  const TableIndex table = require_edge_table(editor.schema(), change.table);
  const InputRows all(change.batches);
  Reservation memory(work);
  memory.resize(all.size() * kWorkingBytesPerEdge);
  if (auto grown = all.grown(editor.schema().edge_table(table))) editor.define_edge_table(std::move(*grown));
  std::map<PartIndex, PartRecords> parts;
  for (std::size_t i = 0; i < all.batches().size(); ++i) {
    PartRecords& own = parts[require_part(editor, table, *all.batches()[i])];
    own.records.add(*all.batches()[i]);
    own.first_records.push_back(all.offset(i));
  }

  Applied applied;
  if (change.mode == WriteMode::kInsert) applied.edges.resize(all.size());
  for (const auto& [part, input] : parts) {
    const Addresses<EdgeSlot> named = upsert_part(editor, part, input, change, applied, work);
    if (change.prune) prune_part(editor, part, *named, applied, work);
  }
  if (!change.prune) return applied;
  for (const PartIndex part : editor.schema().parts_of(table)) {
    if (!parts.contains(part)) prune_part(editor, part, {}, applied, work);
  }
  return applied;
}

Applied carry_out(Editor& editor, const DeleteEdges& change, Work& work) {
  const TableIndex index = require_edge_table(editor.schema(), change.table);
  const TableDef& table = editor.schema().edge_table(index);
  std::map<PartIndex, InputRows> parts;
  for (const InputBatch& batch : change.batches) {
    if (batch.size == 0) continue;
    if (const auto part = editor.schema().find_part(ends_of(editor.schema(), index, batch))) parts[*part].add(batch);
  }
  Applied applied;
  for (const auto& [part, records] : parts) {
    Ends ends = find_ends(editor.snapshot(), part, records, work);
    skip_missing(ends);
    const std::vector<ColumnPtr> keys = records.require_key(table, records.stage_key(table, work));
    const Targets<EdgeSlot> targets = match_edges(editor.snapshot(), part, std::move(ends.src), std::move(ends.dst),
                                                  keys.empty() ? nullptr : keys.front().get(), work);
    applied.removed += targets.count(Fate::kExisting);
    remove_edges(editor, part, targets.where([](Fate fate) { return fate == Fate::kExisting; }), work);
  }
  return applied;
}

}  // namespace anabranch

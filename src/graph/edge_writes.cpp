#include <algorithm>
#include <map>

#include "base/fail.h"
#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/edge_load.h"
#include "graph/edge_match.h"
#include "graph/edge_upsert.h"
#include "graph/parking.h"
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

/// Returns the edges that the records name.
Addresses<EdgeSlot> upsert_part(Editor& editor, PartIndex part, const PartRecords& input, const UpsertEdges& change,
                                Applied& applied, Work& work) {
  const InputRows& records = input.records;
  Reservation memory(work);
  memory.resize(records.size() * kWorkingBytesPerEdge);
  Staged staged = records.stage(editor.schema().table_of_part(part), work);
  if (change.on_missing == OnMissing::kCreate) {
    const auto missing = EndFinder(editor.snapshot(), part, records.size(), work).missing(records);
    for (const UpsertNodes& nodes : missing) applied.created_nodes += carry_out(editor, nodes, work).added;
  }
  Ends ends =
      EndFinder(editor.snapshot(), part, records.size(), work).settle(records, change.on_missing, applied.skipped);
  auto [targets, writes] =
      plan_edge_upsert(editor, part, change, records, std::move(staged), std::move(ends), applied, work);
  const std::size_t added = targets.size() - targets.count(Fate::kExisting);
  editor.write_edges(part, std::move(writes), editor.snapshot().edges[part]->edge_count + added, work);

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
    if (is_large_load(input.records, change, work)) {
      load_edges(editor, part, input.records, change, applied, work);
      continue;
    }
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
  Reservation memory(work);
  memory.resize(InputRows(change.batches).size() * kWorkingBytesPerEdge);
  std::vector<InputBatch> batches(change.batches.size());
  std::ranges::transform(change.batches, batches.begin(), unparked);
  std::map<PartIndex, InputRows> parts;
  for (const InputBatch& batch : batches) {
    if (batch.size == 0) continue;
    if (const auto part = editor.schema().find_part(ends_of(editor.schema(), index, batch))) parts[*part].add(batch);
  }
  Applied applied;
  for (const auto& [part, records] : parts) {
    std::uint64_t absent = 0;
    Ends ends = EndFinder(editor.snapshot(), part, records.size(), work).settle(records, OnMissing::kSkip, absent);
    const std::vector<ColumnPtr> keys = records.require_key(table, records.stage_key(table, work));
    const Targets<EdgeSlot> targets = match_edges(editor.snapshot(), part, std::move(ends.src), std::move(ends.dst),
                                                  keys.empty() ? nullptr : keys.front().get(), work);
    applied.removed += targets.count(Fate::kExisting);
    remove_edges(editor, part, targets.where([](Fate fate) { return fate == Fate::kExisting; }), work);
  }
  return applied;
}

}  // namespace anabranch

#include "graph/edge_upsert.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/hash.h"
#include "graph/cell.h"
#include "graph/edge_match.h"

namespace anabranch {
namespace {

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

void require_new(const TableDef& table, const InputRows& records, const Targets<EdgeSlot>& targets) {
  const std::uint32_t record = targets.first_duplicate();
  if (record == kNoIndex) return;
  records.reject(ErrorKind::kConstraint, record, "",
                 fmt::format("'{}' already has this edge; use MERGE, or declare the table with {}", table.name,
                             table.key.empty() ? "a KEY or MULTI" : "MULTI"));
}

}  // namespace

EdgeUpsert plan_edge_upsert(const Editor& editor, PartIndex part, const UpsertEdges& change, const InputRows& records,
                            Staged staged, Ends ends, Applied& applied, Work& work) {
  const TableDef& table = editor.schema().table_of_part(part);
  const ColumnPtr keys = staged_keys(table, records, staged, change.prune);
  const std::size_t taken = records.size() - std::ranges::count(ends.src, kNoIndex);
  Targets<EdgeSlot> targets =
      match_edges(editor.snapshot(), part, std::move(ends.src), std::move(ends.dst), keys.get(), work);
  applied.repeated_keys += taken - targets.size();
  if (change.mode == WriteMode::kInsert) require_new(table, records, targets);

  Writes<EdgeSlot> writes = changed_cells<EdgeSlot>(
      {editor.snapshot(), part, table, records, staged, targets, change.mode, editor.checks_not_null()}, applied, work);
  const std::size_t added = targets.size() - targets.count(Fate::kExisting);
  if (added != 0 && table.has_generated_key() && !keys) {
    // Ids that count up in stored order take almost no room.
    writes.push_back(
        {table.columns[table.key.front()].id, {targets.addresses, counting_from(generate_ids(added), added)}});
  }
  if (added != 0) {
    writes.push_back(
        {kPresenceColumn, added == targets.size()
                              ? Cells<EdgeSlot>{targets.addresses, repeated(true, added)}
                              : uniform_cells(targets.where([](Fate fate) { return fate != Fate::kExisting; }), true)});
  }
  return {std::move(targets), std::move(writes)};
}

}  // namespace anabranch

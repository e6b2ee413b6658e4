#include "store/staged_write.h"

#include "base/fail.h"
#include "graph/delta.h"
#include "history/diff.h"
#include "store/change_rows.h"
#include "store/names.h"
#include "value/text.h"

namespace anabranch::store {
namespace {

template <class Visit>
auto& visit_rows(Change& rows, const Visit& visit) {
  if (auto* change = std::get_if<UpsertNodes>(&rows)) return visit(*change);
  if (auto* change = std::get_if<UpsertEdges>(&rows)) return visit(*change);
  if (auto* change = std::get_if<DeleteNodes>(&rows)) return visit(*change);
  return visit(std::get<DeleteEdges>(rows));
}

/// The caller named tables, not ids, and a table that is created again on a second try gets another id.
void bind_by_name(StagedTable& staged, const SchemaPtr& schema) {
  const TableId table = require_declared(*schema, staged.name, staged.is_edge).id;
  const auto rebound = [&](TableId end) {
    const std::optional<TableIndex> index = staged.schema->find_node_table(end);
    if (!index || schema->find_node_table(end)) return end;
    return require_declared(*schema, staged.schema->node_table(*index).name, false).id;
  };
  std::vector<InputBatch>& batches = batches_of(staged.rows);
  // Nothing changes until every name is found, since a failed step may be tried again.
  std::vector<std::pair<TableId, TableId>> ends;
  ends.reserve(batches.size());
  for (const InputBatch& batch : batches) ends.emplace_back(rebound(batch.src_table), rebound(batch.dst_table));
  for (std::size_t i = 0; i < batches.size(); ++i) std::tie(batches[i].src_table, batches[i].dst_table) = ends[i];
  visit_rows(staged.rows, [](auto& change) -> TableId& { return change.table; }) = table;
  staged.schema = schema;
}

[[noreturn]] void fail_new_row(const StagedTable& staged, const SnapshotPtr& before, const Draft& draft, Work& work) {
  const SnapshotDiff diff = diff_snapshots(before, draft.snapshot(), draft.outline(work).touched, work);
  std::string example;
  for (const ChangedTable& table : changed_tables(diff, staged.is_edge)) {
    for (const Frame& frame : table.side(DiffSide::kAdded)) {
      if (frame.size > 0) example = brief(key_of_row(table.key, frame.row(0)));
    }
  }
  fail(ErrorKind::kConstraint, "the values name a row that {} does not have, {}; upsert it first", staged.name,
       example);
}

TableCounts apply(StagedTable& staged, Draft& draft, Work& work) {
  for (const Change& change : staged.schema_changes) draft.apply(change, work);
  const SnapshotPtr before = draft.snapshot();
  if (before->schema != staged.schema) bind_by_name(staged, before->schema);
  const Applied applied = draft.apply(staged.rows, work);
  if (staged.only_updates && applied.added != 0) fail_new_row(staged, before, draft, work);
  return {.table = staged.name,
          .is_edge = staged.is_edge,
          .added = applied.added,
          .updated = applied.updated,
          .unchanged = applied.unchanged,
          .removed = applied.removed,
          .repeated_keys = applied.repeated_keys,
          .skipped = applied.skipped,
          .created_nodes = applied.created_nodes,
          .detached_edges = applied.detached_edges,
          .rejected = staged.rejected};
}

}  // namespace

std::vector<InputBatch>& batches_of(Change& rows) {
  return visit_rows(rows, [](auto& change) -> std::vector<InputBatch>& { return change.batches; });
}

WriteResult StagedWrite::operator()(Draft& draft, Work& work) {
  WriteResult result{.warnings = warnings};
  Draft edited = draft;
  for (StagedTable& table : tables) result.tables.push_back(apply(table, edited, work));
  draft = std::move(edited);
  return result;
}

}  // namespace anabranch::store

#include "history/packing.h"

#include <algorithm>
#include <vector>

#include "base/work.h"
#include "format/delta_codec.h"
#include "format/manifest.h"
#include "graph/compact.h"
#include "graph/indexes.h"
#include "index/upkeep.h"

namespace anabranch {
namespace {

// Below this many cells, an overlay costs a query less than rewriting its chunks would cost in space.
constexpr std::uint64_t kRewriteCells = 65536;
// A table with no chunks has none to rewrite, so it gets its first ones sooner.
constexpr std::uint64_t kFirstChunkCells = 8192;
constexpr std::uint64_t kWorkingBytesPerRunCell = 64;
constexpr std::size_t kMaxReplayBytes = std::size_t{512} << 10U;

/// Those that it wrote to, or gave an index.
std::vector<TableId> tables_in(const Delta& delta, const Schema& schema) {
  const Touched& touched = delta.touched;
  std::vector<TableId> tables = touched.whole_tables;
  for (const IndexDef& index : delta.schema.indexes) {
    for (const TableIndex table : tables_under(schema, index)) tables.push_back(schema.node_table(table).id);
  }
  for (const NodeKeys& nodes : touched.nodes) tables.push_back(nodes.table);
  for (const EdgeKeys& edges : touched.edges) tables.push_back(edges.part.table);
  std::ranges::sort(tables);
  tables.erase(std::unique(tables.begin(), tables.end()), tables.end());
  std::erase_if(tables, [&](TableId id) { return !schema.find_node_table(id) && !schema.find_edge_table(id); });
  return tables;
}

bool is_due(const Footprint& table, double ratio, bool is_large_change, const Work& work) {
  // A run is stored as one file, which has to fit in memory. Chunks are written one at a time.
  if (is_large_change && table.unstored_cells > work.memory_limit() / kWorkingBytesPerRunCell) return true;
  const std::uint64_t least = table.base_cells == 0 ? kFirstChunkCells : kRewriteCells;
  return (is_large_change || table.overlay_cells >= least) &&
         static_cast<double>(table.overlay_cells) > ratio * static_cast<double>(table.base_cells);
}

}  // namespace

DraftChange DraftChange::of(const Draft& draft, Work& work) {
  const bool is_large = draft.cell_count() >= kLargeCells;
  return {is_large ? draft.outline(work) : draft.delta(work), is_large};
}

Packer::Packer(const Ledger& ledger, EraPtr era, Work& work)
    : ledger_(ledger), era_(std::move(era)), work_(work), staged_(std::make_shared<StagedObjects>(era_->objects)) {}

SnapshotPtr Packer::pack(const DraftChange& change, const SnapshotPtr& snapshot, Entry& entry) {
  entry.touched = encode_touched(change.delta.touched);
  if (entry.touched.size() > kMaxReplayBytes) {
    entry.touched_page = staged_->put(ObjectKind::kPage, std::exchange(entry.touched, {}));
  }
  if (!change.is_large && !change.delta.empty()) entry.cells = encode_cells(change.delta);
  const bool is_large = change.is_large || entry.cells.size() > kMaxReplayBytes;

  std::vector<TableId> due = tables_in(change.delta, *snapshot->schema);
  const double ratio = ledger_.options().compaction_ratio;
  std::erase_if(due, [&](TableId table) {
    return !is_due(footprint(*snapshot, table), ratio, is_large, work_) && !slows_searches(*snapshot, table, ratio);
  });
  if (is_large || !due.empty() || !entry.basis) {
    entry.cells.clear();
    entry.basis.reset();
    return checkpoint(due.empty() ? staging(*snapshot) : compact(staging(*snapshot), due, work_), entry);
  }

  ++entry.replay_entries;
  entry.replay_bytes += entry.cells.size();
  const bool is_quick_to_replay =
      entry.replay_entries < ledger_.connection().replay_limit() && entry.replay_bytes < kMaxReplayBytes;
  // Only a manifest can list the files of a new index.
  if (is_quick_to_replay && change.delta.schema.indexes.empty()) return snapshot;
  // The cells stay beside the manifest, so that an expiry can take this checkpoint again without compacting.
  return checkpoint(staging(*snapshot), entry);
}

SnapshotPtr Packer::pack_compacted(const Snapshot& snapshot, std::span<const TableId> tables, Entry& entry) {
  const SnapshotPtr before = staging(snapshot);
  const SnapshotPtr after =
      store_indexes(tables.empty() ? compact(before, work_) : compact(before, tables, work_), work_);
  if (after == before) return nullptr;
  entry.basis.reset();
  return checkpoint(after, entry);
}

SnapshotPtr Packer::staging(const Snapshot& snapshot) const {
  return with_storage(snapshot, with_chunks(*era_->storage, staged_));
}

SnapshotPtr Packer::checkpoint(const SnapshotPtr& staged, Entry& entry) {
  const SnapshotPtr stored = store_indexes(store_runs(staged, work_), work_);
  entry.manifest = write_manifest(*stored, *staged_);
  entry.replay_entries = 0;
  entry.replay_bytes = 0;
  return with_storage(*stored, era_->storage);
}

}  // namespace anabranch

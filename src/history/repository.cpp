// Repository's reads of history.

#include "history/repository.h"

#include <algorithm>
#include <set>

#include "base/work.h"
#include "format/marker.h"
#include "graph/compact.h"
#include "graph/named_graphs.h"
#include "history/graph_diff.h"
#include "history/lineage.h"
#include "value/compare.h"

namespace anabranch {
namespace {

/// Collects the commits that a walk visits, apart from expired ones, up to a limit.
auto collector(const Ledger& ledger, std::optional<std::size_t> limit, std::vector<Revision>& revisions) {
  return [&ledger, &revisions, most = limit.value_or(SIZE_MAX)](const Entry& commit) {
    if (revisions.size() < most && !ledger.has_expired(commit)) revisions.push_back(revision_of(commit));
    return revisions.size() < most;
  };
}

bool share_a_value(const Column& many, const Column& few) {
  for (std::size_t wanted = 0; wanted < few.size(); ++wanted) {
    const Value value = few.get(wanted);
    for (std::size_t index = 0; index < many.size(); ++index) {
      if (equivalent(many.get(index), value)) return true;
    }
  }
  return false;
}

bool may_overlap(const Touched& touched, const Touched& elements) {
  const auto is_whole = [&](TableId table) { return std::ranges::count(touched.whole_tables, table) > 0; };
  const auto touches_nodes = [&](const NodeKeys& few) {
    return is_whole(few.table) || std::ranges::any_of(touched.nodes, [&](const NodeKeys& many) {
             return many.table == few.table && share_a_value(*many.keys, *few.keys);
           });
  };
  const auto touches_edges = [&](const EdgeKeys& few) {
    return is_whole(few.part.table) || std::ranges::any_of(touched.edges, [&](const EdgeKeys& many) {
             return many.part == few.part && share_a_value(*many.src, *few.src);
           });
  };
  return touched.everything || elements.everything || !elements.whole_tables.empty() ||
         std::ranges::any_of(elements.nodes, touches_nodes) || std::ranges::any_of(elements.edges, touches_edges);
}

std::vector<ElementRevision> element_history(Ledger& ledger, const Version& tip, const Touched& elements, Work& work) {
  std::vector<Version> kept;
  const auto collect = [&](const Entry& commit) {
    if (!ledger.has_expired(commit)) kept.push_back(commit.version());
    return true;
  };
  walk_first_parents(ledger, tip.commit, collect, work);

  std::vector<ElementRevision> revisions;
  // Oldest first, so that each snapshot is a short replay from the last one read.
  for (std::size_t index = kept.size(); index-- > 0;) {
    work.check();
    const Version* before = index + 1 < kept.size() ? &kept[index + 1] : nullptr;
    const EntryPtr commit = ledger.whole_entry(kept[index].state);
    const bool follows_parent = before != nullptr && commit->parents.front() == before->commit;
    if (follows_parent && !may_overlap(touched_by(ledger, *commit), elements)) continue;
    const SnapshotPtr from = before != nullptr ? ledger.snapshot(*before) : empty_snapshot(ledger.era()->storage);
    SnapshotDiff diff = diff_snapshots(from, ledger.snapshot(kept[index]), elements, work);
    if (!diff.nodes.empty() || !diff.edges.empty()) revisions.push_back({revision_of(*commit), std::move(diff)});
  }
  return revisions;
}

}  // namespace

bool is_stale_read(const Error& error) { return is_stale(error); }

void Repository::refresh() const {
  ledger_->require_same_process();
  ++ledger_->connection().refreshes;
}

SnapshotPtr Repository::snapshot(const Version& version) const {
  return ledger_->read([&] { return ledger_->snapshot(version); });
}

Revision Repository::describe(const Version& version) const {
  return ledger_->read([&] {
    ledger_->require_kept(version.commit);
    return revision_of(*ledger_->whole_entry(version.commit.position));
  });
}

StorageInfo Repository::info(const Version& version) const {
  const SnapshotPtr graph = snapshot(version);
  const Footprint cells = footprint(*graph);
  StorageInfo info{.location = ledger_->backend().location(),
                   .format = kFormat,
                   .chunk_size = graph->storage->chunk_size.rows(),
                   .base_cells = cells.base_cells,
                   .overlay_cells = cells.overlay_cells};
  std::set<Digest> files;
  for_each_chunk(*graph, [&](const ChunkRef& chunk) {
    if (chunk.digest && files.insert(chunk.digest).second) info.chunk_bytes += chunk.bytes;
  });
  info.chunk_files = files.size();
  return info;
}

SnapshotDiff Repository::diff(const Version& from, const Version& to, Work& work,
                              const std::optional<std::string>& graph) const {
  return ledger_->read([&] {
    const SnapshotPtr before = ledger_->snapshot(from);
    const SnapshotPtr after = ledger_->snapshot(to);
    if (graph && !has_graph(*before->schema, *graph)) require_graph(*after->schema, *graph);
    const Touched touched = touched_between(*ledger_, from.commit, to.commit, work);
    return graph ? diff_graph(before, after, *graph, touched, work) : diff_graphs(before, after, touched, work);
  });
}

std::vector<Revision> Repository::log(const Version& tip, std::optional<std::size_t> limit, Work& work) const {
  ledger_->require_same_process();
  ledger_->refs().refresh();
  std::vector<Revision> revisions;
  walk_first_parents(*ledger_, tip.commit, collector(*ledger_, limit, revisions), work);
  std::ranges::reverse(revisions);
  return revisions;
}

std::vector<Revision> Repository::ancestry(std::span<const Version> tips, std::optional<std::size_t> limit,
                                           Work& work) const {
  ledger_->require_same_process();
  ledger_->refs().refresh();
  std::vector<CommitAddress> commits;
  for (const Version& tip : tips) commits.push_back(tip.commit);
  std::vector<Revision> revisions;
  walk_ancestry(*ledger_, commits, collector(*ledger_, limit, revisions), work);
  return revisions;
}

std::vector<ElementRevision> Repository::history(const Version& tip, const Touched& elements, Work& work) const {
  return ledger_->read([&] {
    ledger_->refs().refresh();
    return element_history(*ledger_, tip, elements, work);
  });
}

}  // namespace anabranch

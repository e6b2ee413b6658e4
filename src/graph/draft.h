#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/changeset.h"
#include "graph/snapshot.h"

namespace anabranch {

class Work;
struct Delta;
struct Edits;

/// A change of this many cells is committed as its snapshot, and not as cells to replay.
inline constexpr std::uint64_t kLargeCells = 65536;

/// What one change did.
struct Applied {
  std::uint64_t added = 0;
  std::uint64_t updated = 0;
  std::uint64_t unchanged = 0;
  std::uint64_t removed = 0;
  std::uint64_t repeated_keys = 0;
  std::uint64_t skipped = 0;         ///< Edges left out by OnMissing::kSkip.
  std::uint64_t created_nodes = 0;   ///< By OnMissing::kCreate.
  std::uint64_t detached_edges = 0;  ///< Edges that went with their nodes.
  /// With WriteMode::kInsert, where each input row went, in input order.
  std::vector<NodeRef> nodes{};
  std::vector<EdgeRef> edges{};
};

/// A version in the making: the one place where changes are checked, and turned into runs.
/// Copying one is cheap, and is how a statement or transaction keeps a point to go back to.
class Draft {
 public:
  explicit Draft(SnapshotPtr base);

  const SnapshotPtr& base() const { return base_; }
  /// The base with every change so far. A NodeRef or EdgeRef stays good in later ones, DDL aside.
  const SnapshotPtr& snapshot() const { return snapshot_; }

  /// Checks types, keys, NOT NULL and endpoints, and applies the change in O(its rows). Only cells that really change
  /// are recorded. If it throws, the draft is as it was.
  Applied apply(const Change& change, Work& work);
  /// The same without the NOT NULL check, for a statement that may fill a property in later. The caller must then
  /// write null with apply() wherever one is left, and so have it refused.
  Applied apply_incomplete(const Change& change, Work& work);

  /// The home of a new node with these labels: the declared table among them, else their schemaless table, which is
  /// added if need be. Throws kConstraint for two declared labels.
  TableIndex node_table_for(std::span<const std::string> labels);
  /// The declared or schemaless table of this type, which is added if need be.
  TableIndex edge_table_for(std::string_view type);

  /// Takes on what was done to a draft of one graph of snapshot(). See edit_graph.
  void absorb(const Draft& part);

  /// The net change from the base; see graph/delta.h. Requires cell_count() < kLargeCells after a large load of edges.
  Delta delta(Work& work) const;
  /// The same without the cells, for a commit so large that it stores its compacted snapshot instead.
  Delta outline(Work& work) const;
  /// At least delta().cell_count(), in O(1).
  std::uint64_t cell_count() const;

  // Constraints may be broken between two changes, so index/constraints.h checks them later, with the help of these.
  /// What was done since mark_checked(), or since the base.
  std::vector<const Edits*> unchecked_edits() const;
  const Schema& checked_schema() const { return *checked_schema_; }
  void mark_checked();

 private:
  struct Journal;
  Applied apply(const Change& change, Work& work, bool checks_not_null);
  bool is_checked() const { return checked_ == journal_.get(); }

  SnapshotPtr base_;
  SnapshotPtr snapshot_;
  std::shared_ptr<const Journal> journal_;
  const Journal* checked_ = nullptr;  // One of the steps of journal_.
  SchemaPtr checked_schema_;
};

/// A draft of `base` with all these changes applied.
Draft drafted(SnapshotPtr base, const Changeset& changes, Work& work);

}  // namespace anabranch

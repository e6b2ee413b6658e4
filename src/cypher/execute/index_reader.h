#pragma once

#include <vector>

#include "cypher/plan/plan.h"
#include "index/property_index.h"

namespace anabranch::cypher {

/// Answers an IndexLookup in one version, on one thread.
class IndexReader {
 public:
  IndexReader(SnapshotPtr snapshot, const IndexLookup& lookup, std::span<const TableIndex> tables);

  const SnapshotPtr& snapshot() const { return snapshot_; }
  /// Appends, in order, the nodes that may fit these values of the lookup's expressions. False, with nothing appended,
  /// if a scan would do better.
  bool find(const Value& value, const Value& high, std::vector<NodeRef>& nodes);

 private:
  SnapshotPtr snapshot_;
  const IndexLookup& lookup_;
  std::vector<std::pair<TableIndex, PropertyIndex>> indexes_;
  std::size_t node_count_ = 0;
  std::vector<Row> rows_;
};

}  // namespace anabranch::cypher

#pragma once

#include <vector>

#include "graph/draft.h"
#include "history/merge.h"

namespace anabranch {

struct MergedGraphs {
  Draft draft;                   ///< Of ours. Of no use unless is_settled.
  std::vector<Clash> clashes{};  ///< All of them, settled or not.
  bool is_settled = true;
};

/// Merges versions graph by graph. Graphs are known by name, so one that both sides created is merged like any other.
MergedGraphs merge_graphs(const SnapshotPtr& base, const MergeSide& ours, const MergeSide& theirs, const Settle& settle,
                          Work& work);

}  // namespace anabranch

#pragma once

#include <string_view>

#include "graph/draft.h"
#include "history/diff.h"

// Differences between versions that may hold several graphs.

namespace anabranch {

/// How one graph differs. It counts as empty in a version that lacks it.
SnapshotDiff diff_graph(const SnapshotPtr& from, const SnapshotPtr& to, std::string_view graph, const Touched& touched,
                        Work& work);
/// How the main graph differs, with the graphs that came and went in its `schema`, and the rest in `named_graphs`.
SnapshotDiff diff_graphs(const SnapshotPtr& from, const SnapshotPtr& to, const Touched& touched, Work& work);

/// Makes the draft, which equals the earlier version, equal the later one. The diff is from diff_graphs.
void apply_diff(const SnapshotDiff& diff, Draft& draft, Work& work);

/// Also true of a change that no statement makes, such as a NOT NULL that a merge waived.
bool has_changes(const SnapshotDiff& diff);

}  // namespace anabranch

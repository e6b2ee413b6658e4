#pragma once

#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "graph/draft.h"

// A version holds the tables of all its graphs side by side, and is stored, compacted and checked as one. Whatever
// knows tables by name sees a "view": a snapshot of one graph's tables. With no named graph, a version is its own view.

namespace anabranch {

/// kMainGraph, and then the named ones in order.
std::vector<std::string> graph_names(const Schema& schema);
bool has_graph(const Schema& schema, std::string_view graph);
/// Throws kSchema, with the near name.
void require_graph(const Schema& schema, std::string_view graph);

/// In O(the graph's tables). Empty if the version lacks the graph.
SnapshotPtr view_or_empty(const SnapshotPtr& version, std::string_view graph);
/// Throws kSchema if the version lacks the graph.
SnapshotPtr view_of(const SnapshotPtr& version, std::string_view graph);

/// Runs edit(draft) on a draft of one graph's view, and takes on what it did.
template <class Edit>
auto edit_graph(Draft& draft, std::string_view graph, Edit&& edit) {
  SnapshotPtr view = view_of(draft.snapshot(), graph);
  if (view == draft.snapshot()) return edit(draft);
  Draft part(std::move(view));
  if constexpr (std::is_void_v<std::invoke_result_t<Edit&, Draft&>>) {
    edit(part);
    draft.absorb(part);
  } else {
    auto result = edit(part);
    draft.absorb(part);
    return result;
  }
}

void apply_to_graph(Draft& draft, std::string_view graph, const Changeset& changes, Work& work);

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "format/entry.h"
#include "graph/snapshot.h"

namespace anabranch {

/// The graph at one entry.
struct State {
  SnapshotPtr snapshot;
  std::uint64_t purge_mark = 0;
};

/// Where a replay gets its parts.
struct ReplaySource {
  std::function<EntryPtr(Position)> entry;
  std::function<std::optional<State>(Position)> known_state;
  std::function<State(const Entry&)> read_manifest;
};

/// Goes back from basis to basis until it meets a manifest or a known state, and replays the cells from there.
/// Nullopt if some cells were made after an expiry, and what they would be replayed on was read before it.
std::optional<State> replay_to(Position position, const ReplaySource& source);

/// The same graph, reading and writing its chunks elsewhere.
SnapshotPtr with_storage(const Snapshot& snapshot, std::shared_ptr<const GraphStorage> storage);
std::shared_ptr<const GraphStorage> with_chunks(const GraphStorage& storage, std::shared_ptr<ChunkStore> chunks);

}  // namespace anabranch

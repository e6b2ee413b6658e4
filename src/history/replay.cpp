#include "history/replay.h"

#include "format/bytes.h"
#include "format/delta_codec.h"

namespace anabranch {

std::optional<State> replay_to(Position position, const ReplaySource& source) {
  std::vector<EntryPtr> chain;
  std::optional<State> state = source.known_state(position);
  while (!state) {
    EntryPtr entry = source.entry(position);
    require_valid(chain.empty() || entry->time < chain.back()->time, "a basis that is not earlier");
    if (!entry->manifest.empty() || !entry->basis) {
      state = source.read_manifest(*entry);
      break;
    }
    position = *entry->basis;
    chain.push_back(std::move(entry));
    state = source.known_state(position);
  }
  for (; !chain.empty(); chain.pop_back()) {
    const Entry& entry = *chain.back();
    if (entry.cells.empty()) continue;
    if (entry.purge_mark > state->purge_mark) return std::nullopt;
    state->snapshot = replay(*state->snapshot, decode_cells(entry.cells));
  }
  return state;
}

SnapshotPtr with_storage(const Snapshot& snapshot, std::shared_ptr<const GraphStorage> storage) {
  auto moved = std::make_shared<Snapshot>(snapshot);
  moved->storage = std::move(storage);
  return moved;
}

std::shared_ptr<const GraphStorage> with_chunks(const GraphStorage& storage, std::shared_ptr<ChunkStore> chunks) {
  auto changed = std::make_shared<GraphStorage>(storage);
  changed->chunks = std::move(chunks);
  return changed;
}

}  // namespace anabranch

#include "graph/snapshot.h"

namespace anabranch {

SnapshotPtr empty_snapshot(std::shared_ptr<const GraphStorage> storage) {
  return std::make_shared<const Snapshot>(
      Snapshot{.storage = std::move(storage), .schema = std::make_shared<const Schema>()});
}

}  // namespace anabranch

#include "graph/spare_readers.h"

#include <cstddef>

namespace anabranch {
namespace {

constexpr std::size_t kMostSpareReaders = 16;

}  // namespace

std::unique_ptr<SpareReaders::Reader> SpareReaders::take(const Snapshot& snapshot) {
  const std::lock_guard lock(mutex_);
  for (auto place = kept_.end(); place != kept_.begin();) {
    if ((*--place)->alive.expired()) {
      place = kept_.erase(place);
    } else if (&(*place)->snapshot == &snapshot) {
      std::unique_ptr<Reader> found = std::move(*place);
      kept_.erase(place);
      return found;
    }
  }
  return nullptr;
}

void SpareReaders::keep(std::unique_ptr<Reader> reader) {
  const std::lock_guard lock(mutex_);
  if (kept_.size() == kMostSpareReaders) kept_.erase(kept_.begin());
  kept_.push_back(std::move(reader));
}

void SpareReaders::clear() {
  const std::lock_guard lock(mutex_);
  kept_.clear();
}

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <memory>
#include <mutex>
#include <vector>

namespace anabranch {

/// What finished readers of one snapshot had at hand, kept so that the next need not find it in the cache again.
/// It holds chunks, and never an answer. A copy starts empty, since it is about to become another snapshot.
class SpareReaders {
 public:
  struct Reader {
    virtual ~Reader() = default;
  };

  SpareReaders() = default;
  SpareReaders(const SpareReaders& /*other*/) {}
  SpareReaders& operator=(const SpareReaders& /*other*/) {  // NOLINT(bugprone-unhandled-self-assignment)
    kept_.clear();
    return *this;
  }
  ~SpareReaders() = default;

  /// The one kept last, or null.
  std::unique_ptr<Reader> take() {
    const std::lock_guard lock(mutex_);
    if (kept_.empty()) return nullptr;
    std::unique_ptr<Reader> last = std::move(kept_.back());
    kept_.pop_back();
    return last;
  }

  void keep(std::unique_ptr<Reader> reader) {
    const std::lock_guard lock(mutex_);
    if (kept_.size() < kMostKept) kept_.push_back(std::move(reader));
  }

 private:
  static constexpr std::size_t kMostKept = 16;

  std::mutex mutex_;
  std::vector<std::unique_ptr<Reader>> kept_;
};

}  // namespace anabranch

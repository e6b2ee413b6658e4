#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace anabranch {

struct Snapshot;

/// What a store's last few readers had at hand, kept so that the next reader of the same version need not find it in
/// the cache again. They hold chunks, and never an answer. Safe to call from several threads.
class SpareReaders {
 public:
  /// It may outlast its snapshot, and is then only destroyed.
  struct Reader {
    explicit Reader(const std::shared_ptr<const Snapshot>& version) : snapshot(*version), alive(version) {}
    virtual ~Reader() = default;

    const Snapshot& snapshot;
    std::weak_ptr<const Snapshot> alive;
  };

  /// The one of this snapshot that was kept last, or null.
  std::unique_ptr<Reader> take(const Snapshot& snapshot);
  void keep(std::unique_ptr<Reader> reader);
  void clear();

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<Reader>> kept_;  // Oldest first.
};

}  // namespace anabranch

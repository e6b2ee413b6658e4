#pragma once

#include <cstddef>
#include <functional>

namespace anabranch {

/// Work that the process's spare threads may join. The threads start on first use, and again in a forked child.
struct SharedJob {
  /// Jobs with one owner have at most `max_helpers` helpers between them.
  const void* owner = nullptr;
  std::size_t max_helpers = 0;
  /// Takes tasks until none is left. Workers are numbered up to `max_helpers`. Must not throw.
  std::function<void(std::size_t worker)> run;
  /// Called now and then on the caller's thread, while it waits for helpers to finish. Must not throw.
  std::function<void()> poll;
};

/// Runs the job on this thread as worker 0, so it ends even if no helper is free. Returns when all have left it.
void run_shared(const SharedJob& job);

}  // namespace anabranch

#include "store/settings.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "base/fail.h"

namespace anabranch::store {
namespace {

constexpr std::size_t kMostThreads = 1024;
constexpr std::uint32_t kLargestChunk = 1U << 24U;
constexpr std::size_t kDefaultMemoryPercent = 80;
constexpr std::size_t kCachePercent = 40;

std::size_t usable_cores() {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) return std::thread::hardware_concurrency();
  return static_cast<std::size_t>(CPU_COUNT(&cores));
}

/// The machine's, or the container's if that is less.
std::size_t usable_memory_bytes() {
  auto bytes = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    std::size_t limit = 0;
    if (std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

std::size_t default_memory_limit() {
  static const std::size_t bytes = usable_memory_bytes() / 100 * kDefaultMemoryPercent;
  return bytes;
}

void check(const StoreOptions& options) {
  if (options.threads && (*options.threads == 0 || *options.threads > kMostThreads)) {
    fail(ErrorKind::kInput, "threads must be from 1 to {}, not {}", kMostThreads, *options.threads);
  }
  if (options.memory_limit == 0) fail(ErrorKind::kInput, "memory_limit must be a positive number of bytes, not 0");
  if (options.chunk_size && (*options.chunk_size == 0 || *options.chunk_size > kLargestChunk)) {
    fail(ErrorKind::kInput, "chunk_size must be from 1 to {} rows, not {}", kLargestChunk, *options.chunk_size);
  }
  if (options.refresh_interval && !(*options.refresh_interval >= 0)) {
    fail(ErrorKind::kInput, "refresh_interval must be 0 or more seconds, not {}", *options.refresh_interval);
  }
  if (options.compaction_threshold_ratio && !(*options.compaction_threshold_ratio >= 0)) {
    fail(ErrorKind::kInput, "compaction_threshold_ratio must be 0 or more, not {}",
         *options.compaction_threshold_ratio);
  }
}

}  // namespace

Settings Settings::from(const StoreOptions& options) {
  check(options);
  const std::size_t memory_limit = options.memory_limit ? *options.memory_limit : default_memory_limit();
  const std::size_t cache_bytes = memory_limit / 100 * kCachePercent;
  return {.repository = {.read_only = options.read_only,
                         .cache_bytes = cache_bytes,
                         .compaction_ratio = options.compaction_threshold_ratio.value_or(kDefaultCompactionRatio),
                         .chunk_size = options.chunk_size.value_or(kDefaultChunkSize),
                         .refresh_interval = options.refresh_interval},
          .work = {.threads = options.threads.value_or(usable_cores()),
                   .memory_limit = memory_limit - cache_bytes,
                   .interrupted = options.interrupted,
                   .progress = options.progress}};
}

void check_timeout(std::optional<double> timeout) {
  if (timeout && !(*timeout >= 0)) fail(ErrorKind::kInput, "timeout must be 0 or more seconds, not {}", *timeout);
}

}  // namespace anabranch::store

#include "base/huge_pages.h"

#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace anabranch {

void advise_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(kHugePageBytes, kHugePageBytes, memory, bytes) == nullptr) return;
  // It is only advice, so a refusal changes nothing.
  static_cast<void>(madvise(memory, bytes - bytes % kHugePageBytes, MADV_HUGEPAGE));
#endif
}

}  // namespace anabranch

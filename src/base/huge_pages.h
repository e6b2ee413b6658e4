#pragma once

#include <cstddef>

namespace anabranch {

inline constexpr std::size_t kHugePageBytes = std::size_t{2} << 20U;

void advise_huge_pages(void* memory, std::size_t bytes);

/// Asks the system to back what it can of this untouched memory with huge pages. With small ones, a load or a large
/// aggregation spends much of its time on page faults and on translating addresses, and is slow to stop.
inline void prefer_huge_pages(void* memory, std::size_t bytes) {
  if (bytes >= 2 * kHugePageBytes) advise_huge_pages(memory, bytes);
}

}  // namespace anabranch

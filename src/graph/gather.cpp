#include "graph/gather.h"

#include "base/simd.h"

namespace anabranch {

ANABRANCH_SIMD bool is_consecutive(std::span<const NodeRef> nodes) {
  const Row first = nodes.front().row;
  if (nodes.back().row - first != nodes.size() - 1) return false;
  Row difference = 0;
  for (std::size_t i = 0; i < nodes.size(); ++i) difference |= nodes[i].row ^ (first + static_cast<Row>(i));
  return difference == 0;
}

}  // namespace anabranch

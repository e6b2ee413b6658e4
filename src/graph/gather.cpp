#include "graph/gather.h"

#include "base/simd.h"

namespace anabranch {

ANABRANCH_SIMD bool are_all_in(TableIndex table, std::span<const NodeRef> nodes) {
  std::uint64_t difference = 0;
  for (const NodeRef& node : nodes) difference |= word_of(node) ^ table;
  return static_cast<TableIndex>(difference) == 0;
}

ANABRANCH_SIMD bool are_within(std::span<const NodeRef> nodes, Row first, Row count) {
  if (nodes.back().row - first >= count) return false;
  // A row outside makes one of the two differences negative.
  const std::uint64_t last = std::uint64_t{first} + count - 1;
  std::uint64_t signs = 0;
  for (const NodeRef& node : nodes) signs |= ((word_of(node) >> 32U) - first) | (last - (word_of(node) >> 32U));
  return signs >> 63U == 0;
}

ANABRANCH_SIMD bool is_consecutive(std::span<const NodeRef> nodes) {
  if (nodes.back().row - nodes.front().row != nodes.size() - 1) return false;
  std::uint64_t expected = nodes.front().row;
  std::uint64_t difference = 0;
  for (const NodeRef& node : nodes) difference |= (word_of(node) >> 32U) ^ expected++;
  return difference == 0;
}

}  // namespace anabranch

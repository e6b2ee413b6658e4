#pragma once

#include <cstddef>
#include <cstdint>

// What the parser refuses, so that no later stage can run out of stack or memory on a statement's size alone.
namespace anabranch::cypher {

inline constexpr std::size_t kMaxTextBytes = std::size_t{64} << 20;
inline constexpr std::size_t kMaxNameBytes = 16'383;

/// Bounds both the nesting of the text and the height of the tree. Chains of AND, OR and XOR are flat.
inline constexpr std::uint32_t kMaxDepth = 500;
/// The levels that one subquery, FOREACH or nested column type counts for.
inline constexpr std::uint32_t kSubqueryDepth = 10;

/// The expression nodes of one text. A list or map of literals is one node, however large.
inline constexpr std::size_t kMaxExpressions = 2'000'000;

}  // namespace anabranch::cypher

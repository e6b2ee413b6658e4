#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace anabranch {

enum class IndexKind : std::uint8_t {
  kRange,
  kUnique,  ///< A constraint, and a range index too.
  kVector,
  kText,
};

enum class Metric : std::uint8_t { kCosine, kL2, kDot };

struct VectorSettings {
  static constexpr std::uint32_t kMostLinks = 512;
  static constexpr std::uint32_t kMostBreadth = 3200;

  Metric metric = Metric::kCosine;
  std::uint32_t dimension = 0;        ///< With 0, the vectors only have to agree with each other.
  std::uint32_t links = 16;           ///< HNSW's M.
  std::uint32_t build_breadth = 128;  ///< HNSW's ef_construction.

  bool is_valid() const {
    return links >= 2 && links <= kMostLinks && build_breadth >= 1 && build_breadth <= kMostBreadth;
  }
  bool operator==(const VectorSettings&) const = default;
};

/// An index or constraint on the nodes that have a label, whichever tables they live in.
struct IndexDef {
  std::string name{};  ///< Unique in its graph.
  IndexKind kind = IndexKind::kRange;
  std::string label{};
  std::vector<std::string> properties{};
  VectorSettings vector{};
  std::string language{};  ///< Of a text index's stemmer; empty for none.
  std::string graph{};
  bool operator==(const IndexDef&) const = default;
};

}  // namespace anabranch

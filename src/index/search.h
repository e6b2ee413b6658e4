#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/snapshot.h"

// Ranked searches of one version. Each gives at most `count` nodes, best first.

namespace anabranch {

class Work;

struct Hit {
  NodeRef node;
  double score;

  /// Ties go by an order that compaction keeps.
  bool beats(const Hit& other) const { return score != other.score ? score > other.score : node < other.node; }
};

struct SearchLimits {
  std::size_t count = 10;
  std::optional<std::vector<NodeRef>> among{};  ///< Only these nodes may be found.
  // Only for vectors.
  std::optional<std::size_t> breadth{};  ///< HNSW's ef, in place of the one that was measured.
  bool is_exact = false;
};

/// The score is the cosine, the dot product, or 1 / (1 + squared distance).
/// Throws kInput unless the query is a vector of the index's dimension.
std::vector<Hit> search_vectors(const Snapshot& snapshot, const IndexDef& index, const Value& query,
                                const SearchLimits& limits, Work& work);

/// Finds the nodes that have any of the words, and all of the phrases that are in double quotes. The score is BM25,
/// summed over the properties, which must be the index's. Any text is a valid query.
std::vector<Hit> search_text(const Snapshot& snapshot, const IndexDef& index, std::span<const std::string> properties,
                             std::string_view query, const SearchLimits& limits, Work& work);

/// By a vector, by words, or by both. A property that is empty is not searched.
struct NodeSearch {
  std::string label;
  std::string vector_property{};
  Value vector{};
  std::string text_property{};
  std::string text{};
};

/// Finds the indexes, and joins two rankings by reciprocal rank fusion. Throws kSchema if an index is missing.
std::vector<Hit> search_nodes(const Snapshot& snapshot, const NodeSearch& search, SearchLimits limits, Work& work);

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "anabranch/options.h"
#include "anabranch/value.h"

namespace anabranch {

/// A search of the nodes with a label: by a vector, by words, or by both. A property that is empty is not searched.
struct Search {
  std::string table;
  std::string vector_property{};
  Value vector{};
  std::string text_property{};
  std::string text{};
};

struct SearchOptions {
  std::size_t k = 10;
  Ref ref{};
  /// A Cypher predicate on the node `n`, such as "n.year > $year". The result still has k rows if k nodes pass.
  std::string where{};
  Map params{};
  std::optional<std::vector<std::string>> columns{};  ///< By default, all. `_score` always follows.
  bool exact = false;                                 ///< Compares with every vector.
  std::optional<std::size_t> ef{};                    ///< HNSW's candidates, in place of the number that was measured.
  std::optional<double> timeout{};
};

}  // namespace anabranch

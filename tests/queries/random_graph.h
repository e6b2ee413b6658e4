#pragma once

#include <cstdint>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "anabranch/store.h"

namespace anabranch::queries {

/// Draws the same numbers from a seed with any standard library.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  int below(std::size_t bound) { return static_cast<int>(engine_() % bound); }
  bool one_in(std::size_t count) { return below(count) == 0; }
  template <class T>
  const T& pick(const std::vector<T>& choices) {
    return choices[below(choices.size())];
  }

 private:
  std::mt19937_64 engine_;
};

/// A small graph with self-loops, parallel edges and nulls. Labels and types are single letters.
struct ModelGraph {
  struct Node {
    int id;
    std::string labels;  ///< A or B, and perhaps C.
    std::optional<int> x;
  };
  struct Edge {
    int id;
    char type;  ///< R or S.
    int src;
    int dst;
    std::optional<int> w;
  };

  std::vector<Node> nodes;
  std::vector<Edge> edges;

  const Node& node(int id) const;
};

/// A store and its model, after the same random creations, updates and deletions.
/// The seed also chooses declared or schemaless tables, the size of a chunk, and when to compact.
struct RandomGraph {
  /// `scale` multiplies the numbers of nodes and edges.
  RandomGraph(Dice& dice, int scale);

  ModelGraph model;
  std::string history;  ///< What was done to the store, for reproducing a failure.
  GraphStore store;
};

}  // namespace anabranch::queries

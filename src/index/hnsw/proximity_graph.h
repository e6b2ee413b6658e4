#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/index_def.h"

namespace anabranch {

/// An HNSW graph over numbered vectors: hnswlib, with a way to store its links apart from its vectors.
/// No vector may be all zeros under the cosine metric.
class ProximityGraph {
 public:
  using Floats = std::span<const float>;

  /// About how many vectors an exact search compares in the time that this one takes for each candidate that it keeps.
  static constexpr std::size_t kCostOfCandidate = 16;

  ProximityGraph(const VectorSettings& settings, std::size_t capacity);
  ~ProximityGraph();

  static std::size_t bytes_for(const VectorSettings& settings, std::size_t capacity);
  std::size_t size() const;

  // To bring a stored graph back, pass each of its points to one of the first two, and then call the third.
  // They throw kCorruption for links that make no sense.
  void restore(std::uint32_t row, Floats vector, std::string_view links);
  /// A point that is to go. Those that linked to it take over its links.
  void leave_out(std::uint32_t row, std::string_view links);
  /// Calls `check` now and then.
  void finish_restoring(const std::function<void()>& check);

  /// Safe to call from several threads, once the graph has a point.
  void add(std::uint32_t row, Floats vector);
  /// For each level from 0 up: the number of links, and then their rows, all as 32-bit integers.
  void for_each_point(const std::function<void(std::uint32_t row, std::string links)>& visit) const;

  /// The rows of about the `count` nearest points, nearest first. Safe to call from several threads.
  std::vector<std::uint32_t> nearest(Floats query, std::size_t count) const;
  /// The count that finds nearly all of the ten true neighbours of these vectors, which must not be in the graph.
  std::uint32_t breadth_for(std::span<const Floats> samples, const std::function<void()>& check) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace anabranch

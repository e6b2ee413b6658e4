#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cypher/execute/batch.h"
#include "cypher/execute/edge_lists.h"

namespace anabranch::cypher {

/// Writing this many at a time, and past the end of a list, costs less than a loop whose length is hard to predict.
inline constexpr std::uint32_t kRowStride = 16;

/// Gathers the rows that a hop makes from one input batch.
class HopOutput {
 public:
  HopOutput(const Batch& input, const Variables& keep, std::size_t expected)
      : input_(input),
        keep_(keep),
        capacity_(std::clamp<std::size_t>(expected, 1, kBatchRows)),
        inputs_(capacity_ + kRowStride) {}

  std::size_t room() const { return capacity_ - size_; }
  /// Returns where the new rows start in the arrays, which the caller then fills.
  std::size_t add_rows(std::size_t count) { return std::exchange(size_, size_ + count); }

  // Each array has room for kRowStride more.
  std::uint32_t* inputs() { return inputs_.data(); }
  NodeRef* nodes() { return elements<NodeRef>(nodes_, VectorKind::kNode); }
  EdgeRef* edges(std::size_t which) { return elements<EdgeRef>(edges_[which], VectorKind::kEdge); }

  Batch take(VariableId node, VariableId edge, VariableId second_edge = kNoVariable) {
    Batch output = input_.take(std::span(inputs_).first(size_), keep_);
    const auto add = [&](VariableId variable, Vector& vector) {
      if (vector.size() == 0 || !keep_.has(variable)) return;
      vector.truncate(size_);
      output.set(variable, std::exchange(vector, {}));
    };
    add(node, nodes_);
    add(edge, edges_[0]);
    add(second_edge, edges_[1]);
    size_ = 0;
    return output;
  }

 private:
  template <class T>
  T* elements(Vector& vector, VectorKind kind) {
    if (vector.size() == 0) vector = Vector(kind, capacity_ + kRowStride);
    return vector.data<T>();
  }

  const Batch& input_;
  const Variables& keep_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  Indexes inputs_;
  Vector nodes_;
  std::array<Vector, 2> edges_;
};

/// An edge to leave out is rare, so it is cheaper to look for it in the list than to test each edge against it.
[[gnu::always_inline]] inline bool may_leave_out(const EdgeList& list, const UsedEdges& used, std::uint32_t input) {
  bool is_found = list.lane->skips_loops && list.loop_count() != 0;
  used.for_each(input, [&](const EdgeRef& edge) { is_found |= list.holds(edge); });
  return is_found;
}

}  // namespace anabranch::cypher

#pragma once

#include <memory>
#include <span>

#include "cypher/execute/batch.h"

namespace anabranch::cypher {

/// Rows on their way into an aggregate function.
struct AggregateInput {
  std::span<const std::uint32_t> groups;  ///< The group of each row.
  std::span<const VectorPtr> args;
  const std::int64_t* weights = nullptr;

  std::int64_t weight(std::size_t row) const { return weights == nullptr ? 1 : weights[row]; }
};

/// The state of one aggregate function for every group.
class Accumulator {
 public:
  virtual ~Accumulator() = default;
  /// Adds empty groups. It comes before any call that names them.
  virtual void grow(std::size_t groups) = 0;
  virtual void add(const AggregateInput& input) = 0;
  /// Takes over another of the same kind, whose group i is this one's groups[i].
  virtual void merge(Accumulator& other, std::span<const std::uint32_t> groups) = 0;
  /// Comes after the last add or merge.
  virtual void close() {}
  /// Called at most once for each group, on any threads.
  virtual VectorPtr finish(std::span<const std::uint32_t> groups) = 0;
  virtual std::size_t bytes() const = 0;
};

/// `aggregate` is a kAggregate. Without `has_groups`, every row is in group 0.
std::unique_ptr<Accumulator> make_accumulator(const Expr& aggregate, bool has_groups);

/// Gathers each group's distinct arguments, and gives them to `inner` at the end.
std::unique_ptr<Accumulator> once_each(std::unique_ptr<Accumulator> inner, const Expr& aggregate, bool has_groups);

}  // namespace anabranch::cypher

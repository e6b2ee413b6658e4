#pragma once

#include <cstddef>
#include <optional>

#include "cypher/plan/query_graph.h"

namespace anabranch::cypher {

/// A comparison of a variable's property with something that does not use the variable, property first.
struct PropertyTest {
  ExprKind comparison;
  std::string property;
  ExprPtr value;
};

std::optional<PropertyTest> as_property_test(const Expr& expr, VariableId variable);

/// Estimates row counts from the counts and bounds in the manifest. It reads no chunk.
class Estimator {
 public:
  Estimator(const Snapshot& snapshot, const QueryGraph& graph) : snapshot_(snapshot), graph_(graph) {}

  /// Never below 1, so that an empty table does not make all orders look alike.
  double node_count(std::size_t node) const;
  /// The matches of an edge pattern for each node at its end `from`.
  double fan_out(const QueryGraph::Edge& edge, std::size_t from) const;
  /// The share of rows that pass.
  double selectivity(const Expr& predicate) const;

 private:
  double selectivity(const QueryGraph::Node& node, const PropertyTest& test) const;

  const Snapshot& snapshot_;
  const QueryGraph& graph_;
};

}  // namespace anabranch::cypher

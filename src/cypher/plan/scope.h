#pragma once

#include <map>
#include <optional>
#include <vector>

#include "cypher/plan/plan.h"
#include "graph/snapshot.h"

namespace anabranch::cypher {

/// What the planner knows about a statement's variables and graph at some point of the statement.
struct Scope {
  const Snapshot& snapshot;
  Plan& plan;
  bool optimize = true;
  /// False once the statement may have written, since tables and labels may then be new.
  bool schema_is_final = true;
  bool has_deleted = false;
  /// Every variable has one definition, so this only grows.
  Variables defined{};
  Variables never_null{};
  /// Variables that more than one place needs.
  Variables shared{};
  /// The tables that a node or edge variable can be from, where that is known.
  std::map<VariableId, std::vector<TableIndex>> node_tables{};
  std::map<VariableId, std::vector<TableIndex>> edge_tables{};

  const Schema& schema() const { return *snapshot.schema; }
  VariableId new_variable() {
    plan.variable_names.emplace_back();
    return static_cast<VariableId>(plan.variable_names.size() - 1);
  }
};

/// A pipeline under construction, with what is known of the rows at its end.
struct Flow {
  Pipeline steps{};
  double rows = 1;
  bool runs_once = false;   ///< The pipeline is not a subplan.
  bool is_single = false;   ///< At most one row gets here in the whole statement.
  bool is_ordered = false;  ///< An ORDER BY came before.
  Span span{};              ///< Of the clause being planned.

  void add(Step::Body body, double rows_after) {
    rows = rows_after;
    steps.push_back(Step{.body = std::move(body), .rows = rows, .span = span});
  }
  void add(Step::Body body) { add(std::move(body), rows); }
};

}  // namespace anabranch::cypher

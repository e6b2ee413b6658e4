#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "cypher/parse/ast.h"
#include "cypher/plan/variables.h"
#include "graph/schema.h"

// A plan is plain data, shared by every run of a statement. Each step turns the rows of the step before it into new
// rows, and all but the blocking ones keep their order. The first step gets one row.
namespace anabranch::cypher {

struct Step;
using Pipeline = std::vector<Step>;
using Labels = std::optional<LabelExpr>;

/// A pipeline that runs for rows of an outer one.
struct Subplan {
  Pipeline body;
  Variables imports{};
  Variables outputs{};
  /// If set, the body takes many outer rows at once, and this variable numbers them. Else it runs once for each.
  VariableId origin = kNoVariable;
  bool writes = false;
};

/// Bounds that a filter puts on a property. A null expression is open.
struct PropertyRange {
  std::string property;
  ExprPtr low{};
  ExprPtr high{};
};

/// What a scan asks of a property index, for each row that comes in. A filter still follows.
struct IndexLookup {
  enum class Kind : std::uint8_t { kEqual, kIn, kPrefix, kBetween };
  Kind kind = Kind::kEqual;
  std::string index{};
  std::string property{};
  ExprPtr value{};  ///< With kBetween, the lower bound. Either bound may be null.
  ExprPtr high{};
};

/// Every node of the tables that may have the labels, or those that an index lists.
struct ScanStep {
  VariableId node = kNoVariable;
  Labels labels{};
  std::optional<std::vector<TableIndex>> tables{};  ///< Unknown after a write, which may add some.
  std::vector<PropertyRange> ranges{};              ///< For skipping chunks; a filter still follows.
  bool is_source = false;                           ///< No step before it holds on to a chunk.
  std::optional<IndexLookup> lookup{};
};

struct SeekStep {
  enum class By : std::uint8_t { kKey, kElementId, kEdgeEnd };
  By by = By::kKey;
  VariableId node = kNoVariable;
  std::vector<ExprPtr> values{};  ///< One for each key column, or the element id, or the edge.
  bool is_list = false;           ///< The one value is a list of what to seek.
  TableIndex table = 0;           ///< For kKey.
  Arrow arrow = Arrow::kRight;    ///< For kEdgeEnd: how the edge leaves the node.
};

/// Pairs each row with the rows of `build` that have equal keys: with all of them, if there are no keys.
struct JoinStep {
  Pipeline build;
  std::vector<ExprPtr> build_keys{};
  std::vector<ExprPtr> probe_keys{};
  Variables outputs{};
};

/// The edges at a node. kRight means those that leave it.
struct Hop {
  VariableId from = kNoVariable;
  VariableId edge = kNoVariable;
  Arrow arrow = Arrow::kRight;
  Labels types{};
  Labels target_labels{};     ///< Rules out whole tables. Where nodes of a table differ, a filter follows.
  Variables distinct_from{};  ///< Edges and lists of edges that the same MATCH has used already.
};

/// A comparison of an edge's property with a literal or a parameter.
struct EdgeBound {
  std::string property;
  ExprKind comparison;
  ExprPtr value;
  ExprPtr written;  ///< The whole test.
};

struct ExpandStep {
  Hop hop{};
  VariableId to = kNoVariable;
  bool to_is_bound = false;
  std::vector<EdgeBound> bounds{};  ///< Tested on the stored values, before any row is made.
};

/// The common neighbours of two nodes. The anchor's node tends to repeat from row to row.
struct IntersectStep {
  Hop anchor{};
  Hop other{};
  VariableId to = kNoVariable;
};

/// Multiplies each row's weight by the number of ways to take a hop, or two hops by different edges.
struct DegreeStep {
  Hop hop{};
  std::optional<Hop> second{};
};

/// Stands for a scan, or a scan and a hop in one direction, whose rows are only counted. It gives one weighted row.
struct TallyStep {
  ScanStep scan{};
  std::optional<Hop> hop{};
};

/// A predicate on each edge or node of a walk, which it sees as `element`.
struct ElementTest {
  VariableId element = kNoVariable;
  ExprPtr predicate{};
};

/// A variable-length pattern. The hop's edge variable is the list of edges.
struct WalkStep {
  enum class Search : std::uint8_t {
    kTrails,  // Every path that repeats no edge.
    kReach,   // Each end once.
    kShortest,
    kAllShortest,
  };
  Search search = Search::kTrails;
  Hop hop{};
  VariableId to = kNoVariable;
  bool to_is_bound = false;
  HopRange length{};
  bool is_reversed = false;     ///< Runs from the pattern's right to its left.
  bool is_single_edge = false;  ///< The pattern has no length, so its variable is an edge.
  std::vector<ElementTest> edge_tests{};
  std::vector<ElementTest> node_tests{};
  /// Copies of the filters on `to` that follow. A long path is tested against them before its edges are listed.
  std::vector<ExprPtr> end_tests{};
  // Only for the shortest kinds, which seek the shortest among the paths that pass.
  VariableId path = kNoVariable;
  std::vector<ExprPtr> path_tests{};
  bool finds_cycles = false;  ///< ANY SHORTEST does, and shortestPath() does not.
};

struct PathStep {
  VariableId path = kNoVariable;
  VariableId start = kNoVariable;
  std::vector<VariableId> edges{};  ///< Each an edge or a list of them.
};

struct FilterStep {
  ExprPtr predicate{};
  /// Set if the predicate depends on this node alone, and nodes may repeat enough for its answers to be worth keeping.
  VariableId repeating_node = kNoVariable;
  bool expects_repeats = false;  ///< Otherwise answers are kept only once the rows have shown that nodes repeat.
};

struct Assignment {
  VariableId variable = kNoVariable;
  ExprPtr value{};
};

struct ProjectStep {
  std::vector<Assignment> items{};
};

struct UnwindStep {
  VariableId variable = kNoVariable;
  ExprPtr list{};
};

/// A grouping key that is a property of the nodes of one table.
struct KeyProperty {
  VariableId node;
  TableIndex table;
  std::uint32_t column;
};

struct AggregateStep {
  std::vector<Assignment> keys{};
  std::vector<Assignment> aggregates{};
  Variables outer{};             ///< Variables of an enclosing query, which outlast the grouping.
  Variables identified_nodes{};  ///< Nodes that the keys tell apart.
  bool keeps_order = false;      ///< Takes its rows in order, and so on one thread.
  bool keys_are_unique = false;  ///< Each row is a group, so no table is needed.
  /// The same holds if no two nodes have the same value in one of these, which only the data can tell.
  std::vector<KeyProperty> key_properties{};
  /// A key is the node that the statement's first step scans, so each group's rows come from one morsel.
  bool ends_with_morsel = false;
  /// If set, the keys are all properties of this node. The step then gives one node of each group instead, so that
  /// they need be read only for the groups that pass a limit.
  VariableId keys_node = kNoVariable;
};

struct DistinctStep {
  Variables keys{};
};

struct SortStep {
  std::vector<SortKey> keys{};
  // A SliceStep with the same two follows. With a limit, the sort keeps only the rows that can pass it.
  ExprPtr skip{};
  ExprPtr limit{};
};

struct SliceStep {
  ExprPtr skip{};
  ExprPtr limit{};
};

struct ApplyStep {
  enum class Kind : std::uint8_t {
    kEach,      // A row for each row of the subplan.
    kOptional,  // The same, or one row with nulls.
    kEffect,    // The input row, whatever the subplan gives.
  };
  Kind kind = Kind::kEach;
  Subplan subplan;
};

struct UnionStep {
  std::vector<Pipeline> branches;
};

struct CallStep {
  const Procedure* procedure = nullptr;
  std::vector<ExprPtr> args{};
  std::vector<YieldItem> yields{};
};

/// A node to create, or, with `src` and `dst`, an edge whose one label is its type.
struct NewElement {
  VariableId variable = kNoVariable;
  std::vector<std::string> labels{};
  ExprPtr properties{};
  VariableId src = kNoVariable;
  VariableId dst = kNoVariable;
};

struct CreateStep {
  std::vector<NewElement> elements{};
};

struct SetStep {
  std::vector<SetItem> items{};
  bool reads_targets = false;  ///< Rows with the same target must then take turns.
};

struct MergeStep {
  Subplan match;
  std::vector<NewElement> pattern{};  ///< What is matched.
  CreateStep create{};                ///< The same, with what ON CREATE can set from the start.
  SetStep on_create{};
  SetStep on_match{};
  std::optional<PathStep> path{};  ///< Given here, if the SET items can see it.
  /// What one row creates can only match rows with the same nodes and values, so all rows can go at once.
  bool is_simple = false;
};

struct DeleteStep {
  bool detach = false;
  std::vector<ExprPtr> targets{};
};

struct Step {
  using Body = std::variant<ScanStep, SeekStep, JoinStep, ExpandStep, IntersectStep, DegreeStep, TallyStep, WalkStep,
                            PathStep, FilterStep, ProjectStep, UnwindStep, AggregateStep, DistinctStep, SortStep,
                            SliceStep, ApplyStep, UnionStep, CallStep, CreateStep, SetStep, MergeStep, DeleteStep>;
  Body body;
  double rows = 1;        ///< Estimated, for each row that enters the pipeline.
  Span span{};            ///< The clause, for errors.
  Variables keep{};       ///< What later steps use. Nothing else is carried along.
  double later_rows = 0;  ///< The sum of the estimates of the steps that its rows then stream through.

  template <class T>
  bool is() const {
    return std::holds_alternative<T>(body);
  }
};

struct Plan {
  Pipeline pipeline;
  std::map<const Expr*, Subplan> subqueries;  ///< For each kExists, kCount and kCollect.
  std::vector<std::string> variable_names;    ///< The statement's, and then the planner's own.
  std::vector<VariableId> columns;
  std::vector<std::string> column_names;
  std::vector<Type> column_types;
  std::vector<std::string> warnings;
};

}  // namespace anabranch::cypher

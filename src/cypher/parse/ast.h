#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "anabranch/value.h"
#include "graph/changeset.h"

// The parser builds this tree, and the binder completes it in place. Fields marked "bound" are the binder's.
namespace anabranch::cypher {

struct Function;
struct Procedure;

/// Byte offsets into the statement's text.
struct Span {
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// Numbers a statement's variables from 0. Each is defined in one place, so shadowing is gone after binding.
using VariableId = std::uint32_t;
inline constexpr VariableId kNoVariable = std::numeric_limits<VariableId>::max();

/// A place that defines or uses a variable.
struct Name {
  std::string text{};           ///< Empty if anonymous.
  VariableId id = kNoVariable;  ///< Bound. Anonymous nodes and edges get one too.
  Span span{};
};

/// `:A:B`, `A&B`, `A|B`, `!A` and `%`, over labels or edge types.
struct LabelExpr {
  enum class Kind : std::uint8_t { kName, kWildcard, kNot, kAnd, kOr };
  Kind kind = Kind::kName;
  std::string name{};
  std::vector<LabelExpr> operands{};
  Span span{};
};

/// The comments give the arguments.
enum class ExprKind : std::uint8_t {
  kLiteral,        // `literal`
  kParameter,      // `name`
  kVariable,       // `variable`
  kProperty,       // subject; `name`
  kSubscript,      // subject, index
  kSlice,          // subject, from, to; a bound that is left out is nullptr
  kList,           // items
  kMap,            // one for each of `keys`
  kMapProjection,  // subject, then one for each of `keys`; `all_properties` for .*
  kHasLabels,      // subject; `labels`
  kIsNull,         // operand; IS NOT NULL is a kNot around it
  kIsTyped,        // operand; `kinds`
  kNot,
  kNegate,
  kAnd,  // two or more, and so for kOr and kXor
  kOr,
  kXor,
  kEqual,  // left, right, and so down to kIn; a chain a < b < c is a kAnd
  kNotEqual,
  kLess,
  kLessOrEqual,
  kGreater,
  kGreaterOrEqual,
  kAdd,  // also ||
  kSubtract,
  kMultiply,
  kDivide,
  kModulo,
  kPower,
  kStartsWith,
  kEndsWith,
  kContains,
  kMatches,
  kIn,
  kCase,           // when, then, when, then, ..., else (a null literal if left out)
  kSimpleCase,     // subject, then as kCase
  kCall,           // arguments; `name`, and bound `function`
  kAggregate,      // arguments; `aggregate`, `distinct`. The binder moves each into Projection::aggregates.
  kComprehension,  // list, predicate or nullptr, projection or nullptr; `variable`
  kAll,            // list, predicate; `variable`, and so down to kSingle
  kAny,
  kNone,
  kSingle,
  kReduce,   // list, initial, step; `variable`, `accumulator`
  kExists,   // `subquery`; also a pattern used as a predicate
  kCount,    // `subquery`
  kCollect,  // `subquery`, which returns one column; also a pattern comprehension
};

enum class AggregateKind : std::uint8_t {
  kCountRows,
  kCount,
  kSum,
  kAvg,
  kMin,
  kMax,
  kCollect,
  kStDev,
  kStDevP,
  kPercentileCont,
  kPercentileDisc,
};

struct Query;
struct Expr;
using ExprPtr = std::shared_ptr<Expr>;

struct Expr {
  ExprKind kind = ExprKind::kLiteral;
  Span span{};
  std::vector<ExprPtr> args{};
  Value literal{};
  std::string name{};
  std::vector<std::string> keys{};
  Name variable{};
  Name accumulator{};
  LabelExpr labels{};
  std::vector<ValueKind> kinds{};  ///< The kinds that pass; kNull among them unless NOT NULL.
  std::shared_ptr<Query> subquery{};
  const Function* function = nullptr;
  AggregateKind aggregate = AggregateKind::kCountRows;
  bool distinct = false;
  bool all_properties = false;
  bool is_pattern = false;   ///< `subquery` was written as a bare pattern or a pattern comprehension.
  std::uint32_t height = 1;  ///< The levels of the tree from here down, which the parser limits.
};

struct NodePattern {
  Name variable{};
  std::optional<LabelExpr> labels{};
  ExprPtr properties{};  ///< A kMap; in CREATE, also a kParameter.
  ExprPtr where{};
  Span span{};
};

enum class Arrow : std::uint8_t { kRight, kLeft, kEither };

struct HopRange {
  std::uint64_t min = 1;
  std::uint64_t max = std::numeric_limits<std::uint64_t>::max();
};

struct EdgePattern {
  Name variable{};  ///< With `hops`, a list of edges from left to right.
  std::optional<LabelExpr> types{};
  ExprPtr properties{};
  ExprPtr where{};  ///< Never with `hops`.
  Arrow arrow = Arrow::kEither;
  std::optional<HopRange> hops{};
  Span span{};
};

struct PathPattern {
  enum class Search : std::uint8_t { kAll, kShortest, kAllShortest };
  Name variable{};               ///< kNoVariable if it has no name.
  Search search = Search::kAll;  ///< The shortest kinds have exactly one edge pattern.
  bool has_selector = false;     ///< Written as ANY SHORTEST or the like, and not as shortestPath().
  std::vector<NodePattern> nodes{};
  std::vector<EdgePattern> edges{};  ///< Edge i joins nodes i and i + 1.
  Span span{};
};

struct Match {
  bool optional = false;
  std::vector<PathPattern> paths{};
  ExprPtr where{};
};

struct Unwind {
  ExprPtr list{};
  Name variable{};
};

struct ProjectionItem {
  ExprPtr value{};
  /// The alias, or else the expression as typed. An item that is just a variable keeps that variable's id, so two
  /// items may share one.
  Name variable{};
  bool has_alias = false;
};

struct SortKey {
  ExprPtr value{};
  bool descending = false;
};

/// WITH or RETURN. Once bound, it runs in this order:
/// 1. If there are aggregates, group by `group_keys` and compute `aggregates`. Only their variables, and those of an
///    enclosing query, are left.
/// 2. Compute `items`. What was in scope stays so for the steps below, unless `distinct`.
/// 3. DISTINCT over the items, then ORDER BY, SKIP, LIMIT and WHERE.
struct Projection {
  bool is_return = false;
  bool distinct = false;
  bool star = false;  ///< The binder turns it into items.
  std::vector<ProjectionItem> items{};
  std::vector<ProjectionItem> group_keys{};  ///< Bound.
  std::vector<ProjectionItem> aggregates{};  ///< Bound; each value is a kAggregate.
  std::vector<SortKey> order{};
  ExprPtr skip{};
  ExprPtr limit{};
  ExprPtr where{};
};

struct Create {
  std::vector<PathPattern> paths{};
};

struct SetItem {
  enum class Kind : std::uint8_t {
    kProperty,           // SET n.name = value; REMOVE n.name has a null literal
    kReplaceProperties,  // SET n = value
    kAddProperties,      // SET n += value
    kAddLabels,
    kRemoveLabels,
  };
  Kind kind = Kind::kProperty;
  ExprPtr target{};
  std::string property{};
  ExprPtr value{};
  std::vector<std::string> labels{};
  Span span{};
};

/// SET or REMOVE.
struct Set {
  std::vector<SetItem> items{};
};

struct Merge {
  PathPattern path{};
  std::vector<SetItem> on_create{};
  std::vector<SetItem> on_match{};
};

struct Delete {
  bool detach = false;
  std::vector<ExprPtr> targets{};
};

struct Clause;

struct Foreach {
  Name variable{};
  ExprPtr list{};
  std::vector<Clause> body;
};

/// CALL { }. Once bound, the body simply uses the outer variables that it imports, and its columns join the scope.
struct CallSubquery {
  bool optional = false;
  std::optional<std::vector<Name>> imports{};  ///< CALL (x, y) { }
  bool imports_all = false;                    ///< CALL (*) { }
  std::shared_ptr<Query> body{};
};

struct YieldItem {
  std::string column{};
  Name variable{};
  std::uint32_t position = 0;  ///< Bound: among the procedure's outputs.
};

/// The binder fills in implicit arguments and yields, and adds a RETURN after a call that stands alone.
struct CallProcedure {
  std::string name{};
  std::optional<std::vector<ExprPtr>> args{};  ///< Nullopt without parentheses.
  bool yields_all = false;
  std::vector<YieldItem> yields{};
  ExprPtr where{};
  const Procedure* procedure = nullptr;  ///< Bound.
};

struct Clause {
  std::variant<Match, Unwind, Projection, Create, Set, Merge, Delete, Foreach, CallSubquery, CallProcedure> body;
  Span span{};
};

struct Query {
  std::vector<std::vector<Clause>> branches{};  ///< Several for a UNION.
  bool union_all = false;
  bool finishes = false;  ///< It ends in FINISH, which is no clause of its own.
  /// Bound; empty without a RETURN. With one branch, the RETURN's own variables. With several, new ones, and each
  /// branch's RETURN lists its items in this order.
  std::vector<Name> columns{};
  bool writes = false;  ///< Bound; subqueries count.
  Span span{};
};

enum class TransactionControl : std::uint8_t { kBegin, kCommit, kRollback };

/// USE with nothing after the name, which is in Statement::graph.
struct UseGraph {};
struct ShowGraphs {};

struct Statement {
  enum class Mode : std::uint8_t { kRun, kExplain, kProfile };
  Mode mode = Mode::kRun;
  std::variant<Query, CreateTable, AlterTable, CreateIndex, DropIndex, TransactionControl, AlterGraphs, UseGraph,
               ShowGraphs>
      body;
  Span span{};
  std::optional<Name> graph{};                ///< After USE.
  std::vector<std::string> warnings{};        ///< For the Outcome of each run.
  std::vector<std::string> variable_names{};  ///< Bound; by VariableId, empty for anonymous ones.
  std::vector<Name> parameters{};             ///< Bound; the first use of each.
};

}  // namespace anabranch::cypher

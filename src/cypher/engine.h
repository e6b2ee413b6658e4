#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/type.h"
#include "anabranch/value.h"
#include "cypher/functions/procedure.h"
#include "graph/snapshot.h"
#include "value/vector.h"

namespace anabranch {
class Draft;
class Work;
}  // namespace anabranch

namespace anabranch::cypher {

enum class StatementKind : std::uint8_t { kRead, kWrite, kBegin, kCommit, kRollback };

/// What a statement wrote, counted as Neo4j counts it.
struct WriteCounts {
  std::uint64_t nodes_created = 0;
  std::uint64_t nodes_deleted = 0;
  std::uint64_t edges_created = 0;
  std::uint64_t edges_deleted = 0;
  std::uint64_t properties_set = 0;
  std::uint64_t labels_added = 0;
  std::uint64_t labels_removed = 0;
};

/// Takes a statement's result. Calls come one at a time and in order, but from any thread.
class ResultSink {
 public:
  virtual ~ResultSink() = default;
  /// Called once, first. A type is kAny where only the values can tell.
  virtual void begin(std::span<const std::string> names, std::span<const Type> types) = 0;
  /// One or more rows, with Node and Edge values in place of refs. The vectors may be kept. False ends the query.
  virtual bool add(std::span<const VectorPtr> columns) = 0;
};

struct Outcome {
  WriteCounts counts{};
  std::vector<std::string> warnings{};
};

enum class Explain : std::uint8_t { kNo, kPlan, kProfile };

struct RunOptions {
  /// As if the statement began with EXPLAIN or PROFILE: the result is one row with one column, "plan".
  Explain explain = Explain::kNo;
  /// If false, patterns are matched as written and filtered afterwards. Tests compare the two.
  bool optimize = true;
  /// Unless the statement begins with USE.
  std::string graph{kMainGraph};
  /// Leaves nodes and edges in the result as refs, which hold only in the snapshot that was read.
  bool keeps_refs = false;
};

/// One parsed and bound statement, with its plans. Safe to run from several threads.
class Prepared {
 public:
  struct State;
  explicit Prepared(std::unique_ptr<State> state);
  ~Prepared();

  /// DDL is a write. The caller carries out BEGIN, COMMIT and ROLLBACK.
  StatementKind kind() const;
  /// Throws kQuery, pointing at the clause, unless this is a kRead.
  void require_read_only(std::string_view remedy) const;

  /// The name, if the statement is only a USE. The caller runs later statements on that graph.
  const std::string* switches_graph() const;

  /// Runs a kRead.
  Outcome read(const SnapshotPtr& snapshot, const Map& parameters, Work& work, ResultSink& sink,
               const RunOptions& options = {}) const;
  /// Runs a kRead or a kWrite. If it throws, the draft is as it was.
  Outcome write(Draft& draft, const Map& parameters, Work& work, ResultSink& sink,
                const RunOptions& options = {}) const;

 private:
  std::unique_ptr<State> state_;
};

using Script = std::vector<std::unique_ptr<const Prepared>>;

/// Turns text into statements, and remembers the recent ones. Safe to call from several threads.
class Engine {
 public:
  explicit Engine(ProcedureCatalog procedures = {});
  ~Engine();

  /// The statements of the text, in order; there is at least one. Throws kQuery.
  std::shared_ptr<const Script> prepare(std::string_view text);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace anabranch::cypher

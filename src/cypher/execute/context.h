#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>

#include "anabranch/error.h"
#include "base/work.h"
#include "cypher/engine.h"
#include "cypher/execute/batch.h"
#include "cypher/plan/explain.h"
#include "cypher/plan/plan.h"
#include "graph/reader.h"

namespace anabranch::cypher {

struct JoinSlot;
class ListSet;

/// Unwinds a worker whose rows are no longer wanted, because another failed or a LIMIT is full.
struct Abandoned : std::exception {};

/// Nodes or edges of one table, and the clause that made them.
struct NewElements {
  TableDefPtr table;
  VectorPtr elements;
  Span span;
};

/// One run of one statement, shared by its threads. Writes happen only while no other thread is at work.
struct Execution {
  const Plan& plan;
  std::string_view text;
  const Map& parameters;
  Work& work;
  SnapshotPtr snapshot;
  Draft* draft = nullptr;
  Profile* profile = nullptr;
  std::int64_t time_nanos = 0;
  bool keeps_refs = false;

  WriteCounts counts{};
  bool has_deleted = false;
  /// Edges that went with a node under a plain DELETE. The statement must delete each of them before it ends.
  std::map<EdgeRef, Span> owed_edges{};
  /// What the statement has created in tables with NOT NULL columns. It has until its end to fill them.
  std::vector<NewElements> to_complete{};

  std::atomic<bool> is_parallel{false};
  std::uint64_t morsels_started = 0;
  std::mutex mutex{};  ///< For `joins` and `profile`.
  std::map<const Step*, std::shared_ptr<JoinSlot>> joins{};
};

/// What one thread needs for its share of an execution.
class Context {
 public:
  explicit Context(Execution& shared) : execution(shared) {}
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  GraphReader& graph() {
    if (!graph_) graph_.emplace(execution.snapshot);
    return *graph_;
  }
  const Schema& schema() const { return *execution.snapshot->schema; }
  CallContext call_context() { return {graph(), execution.work, execution.time_nanos}; }

  /// Moves on to the draft's newest snapshot.
  void see_writes();

  /// Counts rows handled, and looks for a timeout or an interrupt now and then.
  void tick(std::size_t rows) {
    unchecked_rows_ += rows + 16;
    if (unchecked_rows_ < 4 * kBatchRows) return;
    unchecked_rows_ = 0;
    execution.work.check();
    if (abandoned != nullptr && *abandoned) throw Abandoned();
  }

  // Only when profiling. The time from now on goes to `step`; the result is the step that had it until now.
  const Step* charge_time_to(const Step* step);
  void count_rows(const Step* step, std::size_t rows) { profile_[step].rows += rows; }

  /// Rethrows the error being handled. One from the query gains this place, unless it has one.
  [[noreturn]] void rethrow_at(const Error& error, Span span) const;

  Execution& execution;
  /// The outer row, inside a subplan that runs row by row. An operator must read it when it is made.
  const Batch* outer_row = nullptr;
  /// Numbers rows in the order that one thread would meet them, so that results do not depend on scheduling.
  std::uint64_t sequence = 0;
  /// Set once a worker's rows are no longer wanted.
  const std::atomic<bool>* abandoned = nullptr;
  /// For each IN, the list that it last searched.
  std::map<const Expr*, std::shared_ptr<ListSet>> list_sets;

 private:
  std::optional<GraphReader> graph_;
  std::size_t unchecked_rows_ = 0;
  Profile profile_;
  const Step* timed_step_ = nullptr;
  std::chrono::steady_clock::time_point timed_since_;
};

}  // namespace anabranch::cypher

#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "anabranch/results.h"
#include "cypher/engine.h"

namespace anabranch::store {

using Batch = std::vector<VectorPtr>;

/// What some statements gave: the rows of the last, and the counts and warnings of all.
struct Answer {
  std::vector<std::string> names{};
  std::vector<Type> types{};
  std::vector<Batch> batches{};
  QueryStats stats{};
  std::vector<std::string> warnings{};

  void add(cypher::Outcome outcome);
  /// Goes on to the answer of later statements.
  void follow_with(Answer later);
  /// With a work, this can be interrupted.
  std::vector<List> rows(Work* work = nullptr) const;
  void visit(const RowVisitor& visitor) const;
};

/// Whether it is BEGIN, COMMIT or ROLLBACK.
inline bool is_control(const std::unique_ptr<const cypher::Prepared>& statement) {
  return statement->kind() != cypher::StatementKind::kRead && statement->kind() != cypher::StatementKind::kWrite;
}

/// Some consecutive statements of one text. They can be run together if none is_control.
struct Statements {
  std::shared_ptr<const cypher::Script> script;
  std::span<const std::unique_ptr<const cypher::Prepared>> part;
  cypher::RunOptions options{};
  /// Whether the answer will become rows. Their memory is then counted as it is collected, before any commit.
  bool makes_rows = false;

  bool writes() const;
  /// What the last USE that stands alone names, or null.
  const std::string* switches_graph() const;
  Answer read(const SnapshotPtr& snapshot, const Map& params, Work& work) const;
  /// The last statement's rows go to the sink, and not into the answer.
  Answer read(const SnapshotPtr& snapshot, const Map& params, Work& work, cypher::ResultSink& sink) const;
  /// If this throws, the draft is as it was.
  Answer write(Draft& draft, const Map& params, Work& work) const;
};

/// Hands rows to a visitor as they come.
class VisitingSink : public cypher::ResultSink {
 public:
  explicit VisitingSink(const RowVisitor& visitor) : visitor_(visitor) {}
  void begin(std::span<const std::string> names, std::span<const Type> types) override;
  bool add(std::span<const VectorPtr> columns) override;

  std::vector<std::string>& names() { return names_; }
  bool has_begun() const { return has_begun_; }

 private:
  const RowVisitor& visitor_;
  std::vector<std::string> names_;
  bool has_begun_ = false;
};

// A hash of what a caller could act on. A transaction that is replayed must get the same ones again.
std::uint64_t fingerprint(const Answer& answer);
std::uint64_t fingerprint(const Value& value);
std::uint64_t fingerprint(const GraphInfo& info);
inline std::uint64_t fingerprint(const WriteResult& /*result*/) { return 0; }

}  // namespace anabranch::store

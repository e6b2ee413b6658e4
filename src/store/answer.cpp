#include "store/answer.h"

#include <algorithm>
#include <bit>

#include "anabranch/text.h"
#include "base/hash.h"
#include "base/work.h"
#include "graph/draft.h"
#include "store/row_memory.h"

namespace anabranch::store {
namespace {

class CollectingSink : public cypher::ResultSink {
 public:
  CollectingSink(Answer& answer, bool makes_rows, Work& work)
      : answer_(answer), makes_rows_(makes_rows), memory_(work) {}

  void begin(std::span<const std::string> names, std::span<const Type> types) override {
    answer_.names.assign(names.begin(), names.end());
    answer_.types.assign(types.begin(), types.end());
  }

  bool add(std::span<const VectorPtr> columns) override {
    std::size_t bytes = 0;
    for (const VectorPtr& column : columns) bytes += column->bytes();
    if (columns.empty()) return true;
    memory_.grow(makes_rows_ ? row_memory_bytes(columns.front()->size(), columns.size(), bytes) : bytes);
    answer_.batches.emplace_back(columns.begin(), columns.end());
    return true;
  }

 private:
  Answer& answer_;
  bool makes_rows_;
  Reservation memory_;
};

class DiscardingSink : public cypher::ResultSink {
 public:
  void begin(std::span<const std::string> /*names*/, std::span<const Type> /*types*/) override {}
  bool add(std::span<const VectorPtr> /*columns*/) override { return true; }
};

/// Calls run(statement, sink, options) for each statement, with `last_sink` for the last.
template <class Run>
void run_each(const Statements& statements, Answer& answer, cypher::ResultSink& last_sink, const Run& run) {
  DiscardingSink discard;
  cypher::RunOptions options = statements.options;
  for (const auto& statement : statements.part) {
    answer.add(run(*statement, statement == statements.part.back() ? last_sink : discard, options));
    if (const std::string* graph = statement->switches_graph()) options.graph = *graph;
  }
}

template <class Counts>
void add_counts(QueryStats& sum, const Counts& more) {
  sum.nodes_created += more.nodes_created;
  sum.nodes_deleted += more.nodes_deleted;
  sum.edges_created += more.edges_created;
  sum.edges_deleted += more.edges_deleted;
  sum.properties_set += more.properties_set;
  sum.labels_added += more.labels_added;
  sum.labels_removed += more.labels_removed;
}

void add_warnings(std::vector<std::string>& warnings, std::vector<std::string> more) {
  for (std::string& warning : more) {
    if (std::ranges::find(warnings, warning) == warnings.end()) warnings.push_back(std::move(warning));
  }
}

List row_at(std::span<const VectorPtr> columns, std::size_t index) {
  List row;
  row.reserve(columns.size());
  for (const VectorPtr& column : columns) row.push_back(column->get(index));
  return row;
}

}  // namespace

void Answer::add(cypher::Outcome outcome) {
  add_counts(stats, outcome.counts);
  add_warnings(warnings, std::move(outcome.warnings));
}

void Answer::follow_with(Answer later) {
  names = std::move(later.names);
  types = std::move(later.types);
  batches = std::move(later.batches);
  add_counts(stats, later.stats);
  add_warnings(warnings, std::move(later.warnings));
}

std::vector<List> Answer::rows(Work* work) const {
  std::size_t count = 0;
  for (const Batch& batch : batches) count += batch.front()->size();
  std::vector<List> result;
  result.reserve(count);
  for (const Batch& batch : batches) {
    if (work != nullptr) work->check();
    for (std::size_t index = 0; index < batch.front()->size(); ++index) result.push_back(row_at(batch, index));
  }
  return result;
}

void Answer::visit(const RowVisitor& visitor) const {
  VisitingSink sink(visitor);
  sink.begin(names, types);
  for (const Batch& batch : batches) {
    if (!sink.add(batch)) return;
  }
}

bool Statements::writes() const {
  return std::ranges::any_of(part, [](const auto& each) { return each->kind() == cypher::StatementKind::kWrite; });
}

const std::string* Statements::switches_graph() const {
  const std::string* last = nullptr;
  for (const auto& statement : part) {
    if (const std::string* graph = statement->switches_graph()) last = graph;
  }
  return last;
}

Answer Statements::read(const SnapshotPtr& snapshot, const Map& params, Work& work) const {
  Answer rows;
  CollectingSink sink(rows, makes_rows, work);
  Answer answer = read(snapshot, params, work, sink);
  answer.follow_with(std::move(rows));
  return answer;
}

Answer Statements::read(const SnapshotPtr& snapshot, const Map& params, Work& work, cypher::ResultSink& sink) const {
  Answer answer;
  run_each(*this, answer, sink, [&](const cypher::Prepared& statement, cypher::ResultSink& its_sink, const auto& how) {
    return statement.read(snapshot, params, work, its_sink, how);
  });
  return answer;
}

Answer Statements::write(Draft& draft, const Map& params, Work& work) const {
  Answer answer;
  CollectingSink sink(answer, makes_rows, work);
  Draft edited = draft;
  run_each(*this, answer, sink, [&](const cypher::Prepared& statement, cypher::ResultSink& its_sink, const auto& how) {
    return statement.write(edited, params, work, its_sink, how);
  });
  draft = std::move(edited);
  return answer;
}

void VisitingSink::begin(std::span<const std::string> names, std::span<const Type> /*types*/) {
  has_begun_ = true;
  names_.assign(names.begin(), names.end());
  if (visitor_.begin) visitor_.begin(names);
}

bool VisitingSink::add(std::span<const VectorPtr> columns) {
  if (columns.empty() || !visitor_.row) return true;
  for (std::size_t index = 0; index < columns.front()->size(); ++index) {
    if (!visitor_.row(row_at(columns, index))) return false;
  }
  return true;
}

std::uint64_t fingerprint(const Value& value) {
  const auto kind = static_cast<std::uint64_t>(value.kind());
  switch (value.kind()) {
    case ValueKind::kInt:
      return hash_combine(kind, static_cast<std::uint64_t>(value.as_int()));
    case ValueKind::kFloat:
      return hash_combine(kind, std::bit_cast<std::uint64_t>(value.as_float()));
    case ValueKind::kString:
      return hash_combine(kind, hash_bytes(value.as_string()));
    default:
      return hash_combine(kind, hash_bytes(to_json(value)));
  }
}

std::uint64_t fingerprint(const Answer& answer) {
  const QueryStats& stats = answer.stats;
  std::uint64_t hash = 0;
  for (const std::uint64_t count : {stats.nodes_created, stats.nodes_deleted, stats.edges_created, stats.edges_deleted,
                                    stats.properties_set, stats.labels_added, stats.labels_removed}) {
    hash = hash_combine(hash, count);
  }
  // Row by row, since the same rows may come in other batches.
  for (const Batch& batch : answer.batches) {
    for (std::size_t index = 0; index < batch.front()->size(); ++index) {
      for (const VectorPtr& column : batch) hash = hash_combine(hash, fingerprint(column->get(index)));
    }
  }
  return hash;
}

std::uint64_t fingerprint(const GraphInfo& info) {
  std::uint64_t hash = hash_bytes(info.schema_cypher);
  for (const TableInfo& table : info.tables)
    hash = hash_combine(hash_combine(hash, hash_bytes(table.name)), table.rows);
  return hash;
}

}  // namespace anabranch::store

// The calls that take Cypher text.

#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "anabranch/store.h"
#include "base/fail.h"
#include "store/call.h"
#include "store/query_stream.h"
#include "value/compare.h"

namespace anabranch {
namespace {

using cypher::StatementKind;
using store::Answer;
using store::Call;
using store::is_control;
using store::Statements;

Statements prepare(const Call& call, std::string_view text, const QueryOptions& options) {
  std::shared_ptr<const cypher::Script> script = call.connection().engine.prepare(text);
  const std::span all(*script);
  return {std::move(script), all, {.optimize = options.optimize, .graph = std::string(call.graph())}};
}

/// For a text that has succeeded.
void keep_graph(Call& call, const Statements& statements) {
  if (const std::string* graph = statements.switches_graph()) call.use_graph(*graph);
}

Statements prepare_read(const Call& call, std::string_view text, const QueryOptions& options) {
  Statements statements = prepare(call, text, options);
  for (const auto& statement : statements.part) {
    statement->require_read_only(options.ref ? "a past version cannot change, so use execute with no ref"
                                             : "use execute to write");
  }
  return statements;
}

Answer read(Call& call, const Statements& statements, const Map& params, const Ref& ref) {
  if (call.joins_transaction(ref)) {
    return call.read_all(ref,
                         [=](const SnapshotPtr& graph, Work& work) { return statements.read(graph, params, work); });
  }
  return call.read_all(ref, [&](const SnapshotPtr& graph, Work& work) { return statements.read(graph, params, work); });
}

Answer run_together(Call& call, const Statements& statements, const Map& params, const QueryOptions& options) {
  if (!statements.writes()) return read(call, statements, params, options.ref);
  return call.write_all("execute", options.commit,
                        [=](Draft& draft, Work& work) { return statements.write(draft, params, work); });
}

/// Runs a text that has BEGIN, COMMIT or ROLLBACK. If it fails, a transaction that it began is rolled back.
Answer run_with_control(Call& call, Statements rest, const Map& params, const QueryOptions& options) {
  Answer answer;
  bool began_here = false;
  try {
    while (!rest.part.empty()) {
      const auto count = static_cast<std::size_t>(std::ranges::find_if(rest.part, is_control) - rest.part.begin());
      if (count > 0) {
        const Statements together{rest.script, rest.part.first(count), rest.options, rest.makes_rows};
        answer.follow_with(run_together(call, together, params, options));
        if (const std::string* graph = together.switches_graph()) rest.options.graph = *graph;
      } else if (rest.part.front()->kind() == StatementKind::kBegin) {
        call.begin(options.commit);
        began_here = true;
      } else if (rest.part.front()->kind() == StatementKind::kCommit) {
        call.commit();
      } else {
        call.rollback();
      }
      rest.part = rest.part.subspan(std::max<std::size_t>(count, 1));
    }
  } catch (...) {
    if (began_here && call.in_transaction()) call.rollback();
    throw;
  }
  return answer;
}

Statements prepare_any(const Call& call, std::string_view text, const QueryOptions& options) {
  return options.ref || options.read_only ? prepare_read(call, text, options) : prepare(call, text, options);
}

Answer run(Call& call, const Statements& statements, const Map& params, const QueryOptions& options) {
  Answer answer = std::ranges::any_of(statements.part, is_control) ? run_with_control(call, statements, params, options)
                                                                   : run_together(call, statements, params, options);
  keep_graph(call, statements);
  return answer;
}

QueryResult result_of(const Call& call, Answer answer, std::vector<List> rows) {
  return {std::move(answer.names), std::move(rows), call.ref(), answer.stats, std::move(answer.warnings)};
}

struct RowHash {
  std::size_t operator()(const List* row) const {
    std::uint64_t hash = 0;
    for (const Value& value : *row) hash = hash_combine(hash, hash_value(value));
    return hash;
  }
};

struct SameRow {
  bool operator()(const List* left, const List* right) const { return *left == *right; }
};

/// The rows of `left`, less one for each equal row of `right`.
std::vector<List> subtract(const std::vector<List>& left, const std::vector<List>& right) {
  absl::flat_hash_map<const List*, std::int64_t, RowHash, SameRow> unmatched;
  for (const List& row : right) ++unmatched[&row];
  std::vector<List> rest;
  for (const List& row : left) {
    const auto found = unmatched.find(&row);
    if (found == unmatched.end() || --found->second < 0) rest.push_back(row);
  }
  return rest;
}

}  // namespace

QueryResult Graph::execute(std::string_view cypher, const Map& params, const QueryOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  Statements statements = prepare_any(call, cypher, options);
  statements.makes_rows = true;
  Answer answer = run(call, statements, params, options);
  // Once a write is made, it is too late to fail.
  const bool only_read = !statements.writes() && std::ranges::none_of(statements.part, is_control);
  std::vector<List> rows = answer.rows(only_read ? &call.work() : nullptr);
  return result_of(call, std::move(answer), std::move(rows));
}

QueryResult Graph::execute(std::string_view cypher, const Map& params, const QueryOptions& options,
                           const RowVisitor& visitor) {
  Call call(*database_, transaction_, options.timeout);
  const Statements statements = prepare_any(call, cypher, options);
  if (call.joins_transaction(options.ref) || statements.writes() || std::ranges::any_of(statements.part, is_control)) {
    Answer answer = run(call, statements, params, options);
    answer.visit(visitor);
    return result_of(call, std::move(answer), {});
  }
  store::VisitingSink sink(visitor);
  Answer answer = call.read_all_stored(
      options.ref, [&](const SnapshotPtr& graph, Work& work) { return statements.read(graph, params, work, sink); },
      [&] { return !sink.has_begun(); });
  answer.names = std::move(sink.names());
  keep_graph(call, statements);
  return result_of(call, std::move(answer), {});
}

ArrowResult Graph::query(std::string_view cypher, const Map& params, const QueryOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  Answer answer = run(call, prepare_read(call, cypher, options), params, options);
  std::vector<std::string> warnings = std::move(answer.warnings);
  return {store::to_arrow(std::move(answer)), std::move(warnings)};
}

ArrowStream Graph::stream(std::string_view cypher, const Map& params, const QueryOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  const Statements statements = prepare_read(call, cypher, options);
  // A transaction has to know the whole answer, to compare it with that of a replay.
  if (call.joins_transaction(options.ref)) return store::to_arrow(run(call, statements, params, options));
  Work::Options limits = call.connection().settings.work;
  limits.timeout_seconds = options.timeout;
  const auto start = [&](const SnapshotPtr& graph, Work& /*work*/) {
    return store::stream_query(statements, graph, params, limits);
  };
  ArrowStream batches = call.read_all_stored(options.ref, start, [] { return true; });
  keep_graph(call, statements);
  return batches;
}

std::string Graph::explain(std::string_view cypher, const Map& params, bool profile, const QueryOptions& options) {
  Call call(*database_, transaction_, options.timeout);
  Statements statement = prepare(call, cypher, options);
  if (statement.part.size() != 1 || is_control(statement.part.front())) {
    fail(ErrorKind::kQuery, "explain takes one statement, and not BEGIN, COMMIT or ROLLBACK");
  }
  statement.options.explain = profile ? cypher::Explain::kProfile : cypher::Explain::kPlan;
  Draft scratch(call.snapshot_all(options.ref));
  const Answer answer = statement.write(scratch, params, call.work());
  const std::vector<List> rows = answer.rows();
  if (rows.empty() || answer.names != std::vector<std::string>{"plan"})
    fail(ErrorKind::kQuery, "this statement has no plan to explain");
  return rows.front().front().to_text();
}

QueryDiff GraphStore::diff_query(std::string_view cypher, const std::string& from_ref, const Ref& to_ref,
                                 const Map& params) {
  Call call(*database_);
  Statements statements = prepare_read(call, cypher, {});
  statements.makes_rows = true;
  const std::vector<List> before = read(call, statements, params, from_ref).rows(&call.work());
  const Answer answer = read(call, statements, params, to_ref.value_or("HEAD"));
  const std::vector<List> after = answer.rows(&call.work());
  return {answer.names, subtract(after, before), subtract(before, after)};
}

}  // namespace anabranch

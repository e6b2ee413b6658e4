#include "cypher/engine.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <bit>
#include <chrono>
#include <mutex>

#include "base/fail.h"
#include "base/hash.h"
#include "cypher/bind/binder.h"
#include "cypher/execute/execute.h"
#include "cypher/parse/parser.h"
#include "cypher/plan/planner.h"
#include "cypher/plan/syntax.h"
#include "graph/named_graphs.h"
#include "index/constraints.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kMaxPlansPerStatement = 8;
constexpr std::size_t kMaxRememberedTexts = 512;
/// Longer texts are data more than queries, and are seldom sent twice.
constexpr std::size_t kMaxRememberedTextBytes = 16 << 10;

/// Equal for versions with the same schema and tables of about the same sizes, for which one plan will do.
std::uint64_t shape_of(const Snapshot& snapshot) {
  std::uint64_t shape = snapshot.schema->fingerprint();
  for (const auto& table : snapshot.nodes) shape = hash_combine(shape, std::bit_width(table->live_count));
  for (const auto& part : snapshot.edges) shape = hash_combine(shape, std::bit_width(part->edge_count));
  return shape;
}

class PlanCache {
 public:
  std::shared_ptr<const Plan> get(const Statement& statement, const SnapshotPtr& snapshot, bool optimize) {
    if (!optimize) return std::make_shared<Plan>(make_plan(statement, *snapshot, false));
    const std::scoped_lock lock(mutex_);
    for (const Entry& entry : entries_) {
      if (!entry.last_user.owner_before(snapshot) && !snapshot.owner_before(entry.last_user)) return entry.plan;
    }
    const std::uint64_t shape = shape_of(*snapshot);
    auto entry = std::ranges::find(entries_, shape, &Entry::shape);
    if (entry == entries_.end()) {
      auto plan = std::make_shared<const Plan>(make_plan(statement, *snapshot, true));
      if (entries_.size() == kMaxPlansPerStatement) entries_.pop_back();
      entry = entries_.insert(entries_.begin(), {shape, {}, std::move(plan)});
    }
    entry->last_user = snapshot;
    return entry->plan;
  }

 private:
  struct Entry {
    std::uint64_t shape;
    std::weak_ptr<const Snapshot> last_user;
    std::shared_ptr<const Plan> plan;
  };
  std::mutex mutex_;
  std::vector<Entry> entries_;
};

void give_plan(const std::string& plan, ResultSink& sink) {
  sink.begin(std::vector<std::string>{"plan"}, std::vector<Type>{{TypeId::kString}});
  sink.add(std::vector{share(Vector::repeated(plan, 1))});
}

void give_graphs(const Schema& schema, ResultSink& sink) {
  sink.begin(std::vector<std::string>{"name"}, std::vector<Type>{{TypeId::kString}});
  for (const std::string& name : graph_names(schema)) {
    if (!sink.add(std::vector{share(Vector::repeated(name, 1))})) return;
  }
}

Span first_write(const Statement& statement) {
  std::optional<Span> found;
  const Visitor visitor{.clause = [&](const Clause& clause) {
    const auto& body = clause.body;
    if (!found && (std::holds_alternative<Create>(body) || std::holds_alternative<Set>(body) ||
                   std::holds_alternative<Merge>(body) || std::holds_alternative<Delete>(body))) {
      found = clause.span;
    }
    return true;
  }};
  if (const auto* query = std::get_if<Query>(&statement.body)) visitor.visit(*query);
  return found.value_or(statement.span);
}

}  // namespace

struct Prepared::State {
  std::shared_ptr<const std::string> text;
  Statement statement;
  PlanCache plans{};

  Explain mode(const RunOptions& options) const {
    if (options.explain != Explain::kNo || statement.mode == Statement::Mode::kRun) return options.explain;
    return statement.mode == Statement::Mode::kExplain ? Explain::kPlan : Explain::kProfile;
  }

  void require_parameters(const Map& parameters) const {
    for (const Name& name : statement.parameters) {
      if (parameters.find(name.text) != nullptr) continue;
      std::vector<std::string> given;
      for (const auto& entry : parameters) given.push_back(entry.first);
      throw locate(
          Error(ErrorKind::kQuery,
                fmt::format("no value was given for the parameter ${}{}", name.text, suggestion(name.text, given)),
                {.category = "ParameterMissing", .code = "MissingParameter", .at_compile_time = true}),
          *text, name.span);
    }
  }

  std::shared_ptr<const Plan> plan_for(const SnapshotPtr& snapshot, bool optimize) {
    try {
      return plans.get(statement, snapshot, optimize);
    } catch (const Error& error) {
      if (error.kind() != ErrorKind::kQuery) throw;
      ErrorDetail detail = error.detail();
      detail.at_compile_time = true;
      throw locate(Error(error.kind(), error.what(), detail), *text, statement.span);
    }
  }

  Outcome run_query(const SnapshotPtr& snapshot, Draft* draft, const Map& parameters, Work& work, ResultSink& sink,
                    const RunOptions& options) {
    const Explain explaining = mode(options);
    if (explaining != Explain::kPlan) require_parameters(parameters);
    const std::shared_ptr<const Plan> plan = plan_for(snapshot, options.optimize);
    Profile profile;
    Execution execution{
        .plan = *plan,
        .text = *text,
        .parameters = parameters,
        .work = work,
        .snapshot = snapshot,
        .draft = draft,
        .profile = explaining == Explain::kProfile ? &profile : nullptr,
        .time_nanos = std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(),
        .keeps_refs = options.keeps_refs};
    if (explaining != Explain::kPlan) execute(execution, explaining == Explain::kNo ? &sink : nullptr);
    if (explaining != Explain::kNo) give_plan(explain(*plan, *text, *snapshot->schema, execution.profile), sink);
    return {execution.counts, plan->warnings};
  }

  Outcome run_ddl(Draft* draft, Work& work, ResultSink& sink, const RunOptions& options) const {
    const Explain explaining = mode(options);
    if (explaining != Explain::kPlan) {
      const auto apply = [&]<class Body>(const Body& body) {
        if constexpr (std::is_constructible_v<Change, Body>) draft->apply(body, work);
      };
      try {
        std::visit(apply, statement.body);
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::kSchema && error.kind() != ErrorKind::kConstraint) throw;
        throw locate(error, *text, statement.span);
      }
    }
    if (explaining == Explain::kNo) {
      sink.begin({}, {});
    } else {
      give_plan("ChangeSchema", sink);
    }
    return {.warnings = statement.warnings};
  }

  const std::string& choose_graph(const Schema& schema, const RunOptions& options) const {
    if (!statement.graph) return options.graph;
    try {
      require_graph(schema, statement.graph->text);
    } catch (const Error& error) {
      throw locate(error, *text, statement.graph->span);
    }
    return statement.graph->text;
  }

  Outcome run_on_graph(const SnapshotPtr& view, Draft* draft, const Map& parameters, Work& work, ResultSink& sink,
                       const RunOptions& options) {
    if (std::holds_alternative<Query>(statement.body)) return run_query(view, draft, parameters, work, sink, options);
    if (std::holds_alternative<UseGraph>(statement.body)) {
      sink.begin({}, {});
      return {};
    }
    if (std::holds_alternative<TransactionControl>(statement.body)) {
      throw locate(Error(ErrorKind::kQuery, "BEGIN, COMMIT and ROLLBACK have no plan; run them with execute()"), *text,
                   statement.span);
    }
    return run_ddl(draft, work, sink, options);
  }

  Outcome run(const SnapshotPtr& version, Draft* draft, const Map& parameters, Work& work, ResultSink& sink,
              const RunOptions& options) {
    if (std::holds_alternative<AlterGraphs>(statement.body)) return run_ddl(draft, work, sink, options);
    if (std::holds_alternative<ShowGraphs>(statement.body)) {
      give_graphs(*version->schema, sink);
      return {};
    }
    const std::string& graph = choose_graph(*version->schema, options);
    if (draft == nullptr) return run_on_graph(view_of(version, graph), nullptr, parameters, work, sink, options);
    return edit_graph(*draft, graph, [&](Draft& part) {
      const SnapshotPtr view = part.snapshot();
      return run_on_graph(view, &part, parameters, work, sink, options);
    });
  }
};

Prepared::Prepared(std::unique_ptr<State> state) : state_(std::move(state)) {}
Prepared::~Prepared() = default;

StatementKind Prepared::kind() const {
  const Statement& statement = state_->statement;
  if (const auto* control = std::get_if<TransactionControl>(&statement.body)) {
    if (*control == TransactionControl::kBegin) return StatementKind::kBegin;
    return *control == TransactionControl::kCommit ? StatementKind::kCommit : StatementKind::kRollback;
  }
  if (std::holds_alternative<UseGraph>(statement.body) || std::holds_alternative<ShowGraphs>(statement.body)) {
    return StatementKind::kRead;
  }
  const auto* query = std::get_if<Query>(&statement.body);
  const bool writes = statement.mode != Statement::Mode::kExplain && (query == nullptr || query->writes);
  return writes ? StatementKind::kWrite : StatementKind::kRead;
}

const std::string* Prepared::switches_graph() const {
  const Statement& statement = state_->statement;
  return statement.graph && std::holds_alternative<UseGraph>(statement.body) ? &statement.graph->text : nullptr;
}

void Prepared::require_read_only(std::string_view remedy) const {
  if (kind() == StatementKind::kRead) return;
  throw locate(Error(ErrorKind::kQuery, fmt::format("this call only reads, but the statement writes; {}", remedy),
                     {.category = "SemanticError", .code = "WriteInReadOnlyQuery", .at_compile_time = true}),
               *state_->text, first_write(state_->statement));
}

Outcome Prepared::read(const SnapshotPtr& snapshot, const Map& parameters, Work& work, ResultSink& sink,
                       const RunOptions& options) const {
  if (state_->mode(options) != Explain::kPlan) require_read_only("use execute()");
  return state_->run(snapshot, nullptr, parameters, work, sink, options);
}

Outcome Prepared::write(Draft& draft, const Map& parameters, Work& work, ResultSink& sink,
                        const RunOptions& options) const {
  Draft changed = draft;
  const SnapshotPtr snapshot = draft.snapshot();
  Outcome outcome = state_->run(snapshot, &changed, parameters, work, sink, options);
  try {
    check_constraints(changed, work);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kSchema && error.kind() != ErrorKind::kConstraint) throw;
    throw locate(error, *state_->text, first_write(state_->statement));
  }
  draft = std::move(changed);
  return outcome;
}

struct Engine::State {
  ProcedureCatalog procedures;
  std::mutex mutex{};
  // When `recent` fills up it becomes `older`, so a text that is still in use is never dropped.
  absl::flat_hash_map<std::string, std::shared_ptr<const Script>> recent{};
  absl::flat_hash_map<std::string, std::shared_ptr<const Script>> older{};

  std::shared_ptr<const Script> find(std::string_view text) {
    const absl::string_view key(text.data(), text.size());
    const std::scoped_lock lock(mutex);
    if (const auto found = recent.find(key); found != recent.end()) return found->second;
    const auto found = older.find(key);
    return found == older.end() ? nullptr : remember(text, found->second);
  }

  std::shared_ptr<const Script> remember(std::string_view text, std::shared_ptr<const Script> script) {
    if (recent.size() == kMaxRememberedTexts) older = std::exchange(recent, {});
    return recent.insert_or_assign(std::string(text), std::move(script)).first->second;
  }
};

Engine::Engine(ProcedureCatalog procedures) : state_(new State{std::move(procedures)}) {}
Engine::~Engine() = default;

std::shared_ptr<const Script> Engine::prepare(std::string_view text) {
  const bool is_worth_keeping = text.size() <= kMaxRememberedTextBytes;
  if (auto known = is_worth_keeping ? state_->find(text) : nullptr) return known;

  const auto kept_text = std::make_shared<const std::string>(text);
  auto script = std::make_shared<Script>();
  for (Statement& statement : parse(text)) {
    bind_statement(statement, text, state_->procedures);
    script->push_back(std::make_unique<Prepared>(
        std::unique_ptr<Prepared::State>(new Prepared::State{kept_text, std::move(statement)})));
  }
  if (!is_worth_keeping) return script;
  const std::scoped_lock lock(state_->mutex);
  return state_->remember(text, std::move(script));
}

}  // namespace anabranch::cypher

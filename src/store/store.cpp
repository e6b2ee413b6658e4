// Opening and closing, transactions, and the names of versions.

#include "anabranch/store.h"

#include "base/fail.h"
#include "cypher/parse/lexer.h"
#include "exchange/graphs/formats.h"
#include "history/resolve.h"
#include "store/call.h"

namespace anabranch {
namespace {

using store::Call;
using store::Connection;
using store::Database;
using store::Settings;

std::shared_ptr<Database> connect(Branch branch, Settings settings, std::optional<std::string> graph,
                                  std::vector<UserProcedure> procedures = {}) {
  return std::make_shared<Database>(
      std::make_shared<Connection>(std::move(branch), std::move(settings), std::move(procedures)), std::move(graph));
}

bool holds_icebug(Backend& backend) {
  return dynamic_cast<LocalBackend*>(&backend) != nullptr && is_icebug_folder(backend.location()) &&
         !Repository::exists(backend);
}

/// A history of one commit, in memory, whose graph is the folder.
Repository mount(const std::string& folder, const Settings& settings) {
  Work work(settings.work);
  const std::shared_ptr<Backend> history = Location::memory().backend();
  Repository::create(history, {}, {"mount"}, nullptr, work);
  RepositoryOptions options = settings.repository;
  options.read_only = true;
  options.mounted = mount_icebug(folder, options.cache_bytes, work);
  return Repository::open(history, options);
}

std::shared_ptr<Database> open_existing(const Location& where, const StoreOptions& options) {
  const Settings settings = Settings::from(options);
  const std::shared_ptr<Backend> backend = where.backend();
  const Repository repository =
      holds_icebug(*backend) ? mount(backend->location(), settings) : Repository::open(backend, settings.repository);
  return connect(repository.branch(options.branch), settings, options.graph);
}

void apply_schema(std::string_view text, const std::string& graph, Draft& draft, Work& work) {
  draft.apply(AlterGraphs{.name = graph, .is_optional = true}, work);
  const bool is_blank = cypher::tokenize(text).size() == 1;
  if (is_blank) return;
  const std::shared_ptr<const cypher::Script> script = cypher::Engine().prepare(text);
  for (const auto& statement : *script) {
    if (store::is_control(statement)) {
      fail(ErrorKind::kQuery, "a schema is applied as one commit, so it cannot have BEGIN, COMMIT or ROLLBACK");
    }
  }
  store::Statements{script, *script, {.graph = graph}}.write(draft, {}, work);
}

}  // namespace

GraphStore::GraphStore(const Location& where, const StoreOptions& options) : Graph(open_existing(where, options)) {}

GraphStore GraphStore::create(const Location& where, std::string_view schema_cypher, const StoreOptions& options) {
  const Settings settings = Settings::from(options);
  if (options.read_only) fail(ErrorKind::kInput, "a store cannot be created read-only; create it, then open it so");
  require_valid_name(options.branch);
  Work::Options limits = settings.work;
  limits.progress = nullptr;
  Work work(limits);
  const Repository repository = Repository::create(
      where.backend(), settings.repository, {"create"},
      [&](Draft& draft) { apply_schema(schema_cypher, options.graph.value_or(std::string(kMainGraph)), draft, work); },
      work);
  const Branch main = repository.branch(kMainBranch);
  const bool is_main = options.branch == kMainBranch;
  return GraphStore(Opened{connect(is_main ? main : repository.create_branch(options.branch, main.head().version),
                                   settings, options.graph)});
}

GraphStore GraphStore::open(const Location& where, const StoreOptions& options) {
  const std::shared_ptr<Backend> backend = where.backend();
  if (!options.read_only && !Repository::exists(*backend) && !holds_icebug(*backend)) {
    try {
      return create(backend, "", options);
    } catch (const Error& error) {
      const bool rival_created_it = error.kind() == ErrorKind::kStorage && Repository::exists(*backend);
      if (!rival_created_it) throw;
    }
  }
  return GraphStore(backend, options);
}

GraphStore GraphStore::create_with(const Location& where, const std::function<void(Graph&)>& fill,
                                   const CommitOptions& commit, const StoreOptions& options) {
  const std::shared_ptr<Backend> backend = where.backend();
  Repository::require_room(*backend);
  Transaction staged = create(Location::memory(), "", options).transaction(commit);
  fill(staged);
  // If a rival has created the store by now, the writes are made again on its head.
  GraphStore store = open(backend, options);
  Call call(*store.database_);
  staged.transaction_->commit(call.branch(), call.work(), "import");
  return store;
}

bool GraphStore::exists(const Location& where) { return Repository::exists(*where.backend()); }

void GraphStore::close() { database_->close(); }

void GraphStore::refresh() { Call(*database_).repository().refresh(); }

void GraphStore::register_procedure(UserProcedure procedure) { database_->add_procedure(std::move(procedure)); }

Transaction GraphStore::transaction(const CommitOptions& commit) {
  const Call call(*database_);
  call.require_no_transaction("another transaction");
  return {database_, std::make_shared<store::OpenTransaction>(call.branch().head(), commit)};
}

bool GraphStore::in_transaction() const { return Call(*database_).in_transaction(); }

WriteResult Transaction::commit() {
  Call call(*database_, transaction_);
  const Committed committed = transaction_->commit(call.branch(), call.work());
  return {committed.version.ref(), committed.is_new};
}

void Transaction::rollback() { transaction_->rollback(); }

bool Transaction::is_open() const { return transaction_->is_open(); }

std::string GraphStore::head() { return resolve({}); }

std::string GraphStore::resolve(const Ref& ref) { return Call(*database_).resolve(ref).ref(); }

std::string GraphStore::tag(const std::string& name, const Ref& ref) {
  const Call call(*database_);
  if (!ref) call.require_no_transaction("tagging the head");
  const Version version = call.resolve(ref);
  call.repository().create_tag(name, version);
  return version.ref();
}

std::string GraphStore::delete_tag(const std::string& name) {
  return Call(*database_).repository().delete_tag(name).ref();
}

std::vector<NamedRef> GraphStore::tags() { return Call(*database_).repository().tags(); }

const std::string& GraphStore::branch_name() const { return database_->branch_name(); }

GraphStore GraphStore::branch(const std::string& name, const Ref& source_ref) {
  const Call call(*database_);
  if (!source_ref) call.require_no_transaction("branching from the head");
  const Branch made = call.repository().create_branch(name, call.resolve(source_ref));
  return GraphStore(
      Opened{connect(made, call.connection().settings, call.chosen_graph(), call.connection().procedures)});
}

GraphStore GraphStore::checkout(const std::string& name) {
  const Call call(*database_);
  return GraphStore(Opened{connect(call.repository().branch(name), call.connection().settings, call.chosen_graph(),
                                   call.connection().procedures)});
}

std::string GraphStore::delete_branch(const std::string& name) {
  return Call(*database_).repository().delete_branch(name).ref();
}

std::vector<NamedRef> GraphStore::branches() { return Call(*database_).repository().branches(); }

}  // namespace anabranch

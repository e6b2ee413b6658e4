#include "store/database.h"

#include <atomic>

#include "base/fail.h"
#include "store/procedures.h"

namespace anabranch::store {
namespace {

// The system reuses thread ids, which would hand a dead thread's transaction to a new one.
std::uint64_t this_thread_number() {
  static std::atomic<std::uint64_t> count{0};
  thread_local const std::uint64_t number = ++count;
  return number;
}

}  // namespace

Connection::Connection(Branch its_branch, Settings its_settings, std::vector<UserProcedure> its_procedures)
    : branch(std::move(its_branch)),
      settings(std::move(its_settings)),
      procedures(std::move(its_procedures)),
      engine(procedure_catalog(branch, procedures)) {}

Database::Database(std::shared_ptr<Connection> connection, std::optional<std::string> graph)
    : shared_(new Shared{connection->branch.name(), std::move(connection)}), graph_(std::move(graph)) {}

std::shared_ptr<Database> Database::on_graph(std::string graph) const {
  return std::shared_ptr<Database>(new Database(shared_, std::move(graph)));
}

void Database::require_open() const {
  if (!shared_->connection) fail(ErrorKind::kStorage, "this store has been closed; open it again");
}

Database::Entry Database::enter() const {
  const std::lock_guard lock(shared_->mutex);
  require_open();
  Entry entry{shared_->connection, nullptr, graph_};
  if (shared_->transactions.empty() && thread_graphs_.empty()) return entry;
  const std::uint64_t thread = this_thread_number();
  if (const auto open = shared_->transactions.find(thread); open != shared_->transactions.end())
    entry.transaction = open->second;
  if (const auto used = thread_graphs_.find(thread); used != thread_graphs_.end()) entry.graph = used->second;
  return entry;
}

bool Database::is_closed() const {
  const std::lock_guard lock(shared_->mutex);
  return !shared_->connection;
}

void Database::close() {
  const std::lock_guard lock(shared_->mutex);
  shared_->connection.reset();
  shared_->transactions.clear();
}

void Database::add_procedure(UserProcedure procedure) {
  const std::lock_guard lock(shared_->mutex);
  require_open();
  // A new engine, because the old one's statements were bound without this procedure.
  std::vector<UserProcedure> procedures = shared_->connection->procedures;
  procedures.push_back(std::move(procedure));
  shared_->connection =
      std::make_shared<Connection>(shared_->connection->branch, shared_->connection->settings, std::move(procedures));
}

void Database::set_thread_transaction(std::shared_ptr<OpenTransaction> transaction) {
  const std::lock_guard lock(shared_->mutex);
  if (!transaction) {
    shared_->transactions.erase(this_thread_number());
    return;
  }
  require_open();
  shared_->transactions[this_thread_number()] = std::move(transaction);
}

void Database::set_thread_graph(std::string graph) {
  const std::lock_guard lock(shared_->mutex);
  // Going back to the main graph undoes the choice, so that diffs and exports cover all graphs again.
  if (!graph_ && graph == kMainGraph) {
    thread_graphs_.erase(this_thread_number());
  } else {
    thread_graphs_[this_thread_number()] = std::move(graph);
  }
}

}  // namespace anabranch::store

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

Database::Database(std::shared_ptr<Connection> connection)
    : branch_name_(connection->branch.name()), connection_(std::move(connection)) {}

void Database::require_open() const {
  if (!connection_) fail(ErrorKind::kStorage, "this store has been closed; open it again");
}

Database::Entry Database::enter() const {
  const std::lock_guard lock(mutex_);
  require_open();
  if (transactions_.empty()) return {connection_, nullptr};
  const auto found = transactions_.find(this_thread_number());
  return {connection_, found == transactions_.end() ? nullptr : found->second};
}

bool Database::is_closed() const {
  const std::lock_guard lock(mutex_);
  return !connection_;
}

void Database::close() {
  const std::lock_guard lock(mutex_);
  connection_.reset();
  transactions_.clear();
}

void Database::add_procedure(UserProcedure procedure) {
  const std::lock_guard lock(mutex_);
  require_open();
  // A new engine, because the old one's statements were bound without this procedure.
  std::vector<UserProcedure> procedures = connection_->procedures;
  procedures.push_back(std::move(procedure));
  connection_ = std::make_shared<Connection>(connection_->branch, connection_->settings, std::move(procedures));
}

void Database::set_thread_transaction(std::shared_ptr<OpenTransaction> transaction) {
  const std::lock_guard lock(mutex_);
  if (!transaction) {
    transactions_.erase(this_thread_number());
    return;
  }
  require_open();
  transactions_[this_thread_number()] = std::move(transaction);
}

}  // namespace anabranch::store

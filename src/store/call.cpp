#include "store/call.h"

#include "base/fail.h"

namespace anabranch::store {

Call::Call(Database& database, std::shared_ptr<OpenTransaction> transaction, std::optional<double> timeout)
    : database_(database),
      entry_(database.enter()),
      has_own_transaction_(transaction != nullptr),
      work_(work_options(timeout)) {
  if (transaction) entry_.transaction = std::move(transaction);
}

Call::~Call() {
  if (!has_reported_) return;
  try {
    connection().settings.work.progress({}, 0, 0);
  } catch (...) {  // A progress display must not turn a finished call into a failure.
  }
}

// The hooks are passed by reference, so that starting a call allocates nothing.
Work::Options Call::work_options(std::optional<double> timeout) {
  check_timeout(timeout);
  const Work::Options& shared = connection().settings.work;
  Work::Options options{.threads = shared.threads, .memory_limit = shared.memory_limit, .timeout_seconds = timeout};
  if (shared.interrupted) options.interrupted = std::cref(shared.interrupted);
  if (shared.progress) {
    options.progress = [this](std::string_view stage, std::uint64_t done, std::uint64_t total) {
      has_reported_ = true;
      connection().settings.work.progress(stage, done, total);
    };
  }
  return options;
}

SnapshotPtr Call::snapshot_all(const Ref& ref) const {
  return joins_transaction(ref) ? entry_.transaction->snapshot() : checkout(ref).snapshot;
}

void Call::require_no_transaction(std::string_view operation) const {
  if (in_transaction()) {
    fail(ErrorKind::kInput, "{} cannot be part of a transaction; run COMMIT or ROLLBACK first", operation);
  }
}

void Call::require_writable() const {
  if (connection().settings.repository.read_only) {
    fail(ErrorKind::kStorage, "this store was opened read-only; open it without read_only to write");
  }
}

void Call::begin(const CommitOptions& options) {
  if (in_transaction()) fail(ErrorKind::kQuery, "cannot BEGIN inside a transaction; transactions do not nest");
  entry_.transaction = std::make_shared<OpenTransaction>(branch().head(), options);
  database_.set_thread_transaction(entry_.transaction);
  version_.reset();
}

std::shared_ptr<OpenTransaction> Call::end_transaction(std::string_view statement) {
  if (!in_transaction()) fail(ErrorKind::kQuery, "cannot {}: this thread has not run BEGIN", statement);
  if (has_own_transaction_) {
    fail(ErrorKind::kQuery, "cannot {} here; end this transaction with its commit() or rollback()", statement);
  }
  database_.set_thread_transaction(nullptr);
  return std::exchange(entry_.transaction, nullptr);
}

void Call::commit() { note(end_transaction("COMMIT")->commit(branch(), work_)); }

void Call::rollback() {
  end_transaction("ROLLBACK")->rollback();
  version_ = branch().head().version;
}

void Call::note(const Committed& committed) {
  version_ = committed.version;
  has_committed_ |= committed.is_new;
}

}  // namespace anabranch::store

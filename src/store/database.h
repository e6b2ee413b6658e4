#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "anabranch/procedure.h"
#include "cypher/engine.h"
#include "history/repository.h"
#include "store/open_transaction.h"
#include "store/settings.h"

namespace anabranch::store {

/// What calls on one branch run with. Each call holds on to it, so closing the store pulls nothing from under them.
struct Connection {
  Connection(Branch its_branch, Settings its_settings, std::vector<UserProcedure> its_procedures = {});

  const Branch branch;
  const Settings settings;
  const std::vector<UserProcedure> procedures;
  cypher::Engine engine;
};

/// The state behind a GraphStore and its copies. Safe to call from several threads.
class Database {
 public:
  explicit Database(std::shared_ptr<Connection> connection);

  struct Entry {
    std::shared_ptr<Connection> connection;
    std::shared_ptr<OpenTransaction> transaction;  ///< What BEGIN opened on this thread, or null.
  };
  /// Throws kStorage once the store is closed.
  Entry enter() const;

  const std::string& branch_name() const { return branch_name_; }
  bool is_closed() const;
  void close();
  void add_procedure(UserProcedure procedure);
  /// Null leaves the thread with none.
  void set_thread_transaction(std::shared_ptr<OpenTransaction> transaction);

 private:
  void require_open() const;

  const std::string branch_name_;
  mutable std::mutex mutex_;
  std::shared_ptr<Connection> connection_;  // Null once closed.
  std::map<std::uint64_t, std::shared_ptr<OpenTransaction>> transactions_;
};

}  // namespace anabranch::store

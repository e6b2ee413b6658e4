#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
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
  explicit Database(std::shared_ptr<Connection> connection, std::optional<std::string> graph = {});

  /// Shares the connection and the transactions, but not the choice of graph.
  std::shared_ptr<Database> on_graph(std::string graph) const;

  struct Entry {
    std::shared_ptr<Connection> connection;
    std::shared_ptr<OpenTransaction> transaction;  ///< What BEGIN opened on this thread, or null.
    std::optional<std::string> graph;              ///< What USE chose on this thread, or else the handle's own choice.
  };
  /// Throws kStorage once the store is closed.
  Entry enter() const;

  const std::string& branch_name() const { return shared_->branch_name; }
  bool is_closed() const;
  void close();
  void add_procedure(UserProcedure procedure);
  /// Null leaves the thread with none.
  void set_thread_transaction(std::shared_ptr<OpenTransaction> transaction);
  void set_thread_graph(std::string graph);

 private:
  struct Shared {
    const std::string branch_name;
    std::shared_ptr<Connection> connection;  // Null once closed.
    std::map<std::uint64_t, std::shared_ptr<OpenTransaction>> transactions{};
    std::mutex mutex{};
  };

  Database(std::shared_ptr<Shared> shared, std::string graph) : shared_(std::move(shared)), graph_(std::move(graph)) {}
  void require_open() const;

  std::shared_ptr<Shared> shared_;
  const std::optional<std::string> graph_;
  std::map<std::uint64_t, std::string> thread_graphs_;  // Under the shared mutex.
};

}  // namespace anabranch::store

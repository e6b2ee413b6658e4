#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "anabranch/error.h"
#include "anabranch/options.h"
#include "anabranch/page.h"
#include "anabranch/procedure.h"
#include "anabranch/results.h"
#include "anabranch/scan.h"
#include "anabranch/search.h"
#include "anabranch/tabular.h"
#include "anabranch/transfer.h"
#include "anabranch/value.h"
#include "anabranch/versions.h"

namespace anabranch {

namespace store {
class Database;
class OpenTransaction;
}  // namespace store

/// The reads and writes that a store and a transaction share. Each throws Error, and then has changed nothing.
///
/// On a store, each write is one commit, and runs again by itself if another writer gets in first. A write that changes
/// nothing makes no commit.
///
/// Calls are about one graph: "main", unless graph() or a USE chose another. The graphs of a store share its history,
/// so a merge, a restore or a revert covers them all.
class Graph {
 public:
  /// The same store or transaction, with another graph chosen. A call that finds no such graph throws kSchema.
  Graph graph(const std::string& name) const;
  std::string graph_name() const;
  /// "main", and then the others in order.
  std::vector<std::string> list_graphs(const Ref& ref = {});
  WriteResult create_graph(const std::string& name, const CommitOptions& commit = {});
  /// Drops all that it holds. Earlier versions keep it.
  WriteResult drop_graph(const std::string& name, const CommitOptions& commit = {});

  /// Any statements, DDL too. Several make one commit, unless the text has its own BEGIN and COMMIT.
  /// BEGIN opens a transaction for the calling thread, which every call from that thread joins until it ends.
  /// A USE with nothing after the name likewise chooses the graph for the thread's later calls.
  QueryResult execute(std::string_view cypher, const Map& params = {}, const QueryOptions& options = {});
  /// The same, but the rows go to the visitor: those of a read as they are found, and of a write once it is made.
  QueryResult execute(std::string_view cypher, const Map& params, const QueryOptions& options,
                      const RowVisitor& visitor);
  /// Read-only. The whole result is computed before this returns.
  ArrowResult query(std::string_view cypher, const Map& params = {}, const QueryOptions& options = {});
  /// Read-only. Runs only a few batches ahead of the reader, unless it takes the values to tell a column's type.
  ArrowStream stream(std::string_view cypher, const Map& params = {}, const QueryOptions& options = {});
  /// The plan with estimates, or profiled, with real rows and times. A write that is profiled is then undone.
  std::string explain(std::string_view cypher, const Map& params = {}, bool profile = false,
                      const QueryOptions& options = {});

  /// One key for each edge. A key of several columns is a list. A node that does not exist has no neighbours.
  List out_neighbors(std::string_view table, const Value& key, const EdgeSelector& edge, const Ref& ref = {});
  List in_neighbors(std::string_view table, const Value& key, const EdgeSelector& edge, const Ref& ref = {});
  GraphInfo info(const Ref& ref = {});
  /// A key as typed on a command line, in the table's types. The parts of a longer key have commas between them; an
  /// edge's are its source, its target and its KEY column.
  Value parse_key(std::string_view table, std::string_view text, const Ref& ref = {});

  WriteResult upsert_nodes(std::string_view table, const Records& records, const UpsertOptions& options = {},
                           const CommitOptions& commit = {});
  WriteResult upsert_edges(std::string_view table, const Records& records, const UpsertOptions& options = {},
                           const CommitOptions& commit = {});
  WriteResult upsert_nodes_from(std::string_view table, const std::string& path, const FileOptions& file = {},
                                const UpsertOptions& options = {}, const CommitOptions& commit = {});
  WriteResult upsert_edges_from(std::string_view table, const std::string& path, const FileOptions& file = {},
                                const UpsertOptions& options = {}, const CommitOptions& commit = {});
  /// Several tables in one commit, nodes before edges. The result counts them in that order.
  WriteResult load(std::span<const FileLoad> loads, const CommitOptions& commit = {});
  /// A whole graph, upserted as one commit. For icebug, `schema_path` may name DDL that gives each edge table's ends.
  WriteResult import_from(GraphFormat format, const std::string& path, const std::string& schema_path = {},
                          const CommitOptions& commit = {});
  /// Files for Neo4j's or Neptune's bulk loader, added as schemaless data in one commit.
  WriteResult import_csv(const CsvImport& files, const CommitOptions& commit = {});
  /// A node's edges go with it. A key that is absent is no error.
  WriteResult delete_nodes(std::string_view table, const List& keys, const CommitOptions& commit = {});
  WriteResult delete_edges(std::string_view table, const Records& keys, const CommitOptions& commit = {});
  /// Adds properties, each a name and a type as DDL writes it, and fills them from records of rows that exist.
  WriteResult add_property_group(std::string_view table,
                                 const std::vector<std::pair<std::string, std::string>>& properties,
                                 const Records& values = {}, const CommitOptions& commit = {});

  // An index is part of the schema. Asking again for one that is there changes nothing.
  /// `metric` is "cosine", "l2" or "dot".
  WriteResult create_vector_index(std::string_view table, std::string_view property, std::string_view metric = "cosine",
                                  const CommitOptions& commit = {});
  /// `language` names a Snowball stemmer, such as "english", or is empty for none.
  WriteResult create_text_index(std::string_view table, std::string_view property, std::string_view language = {},
                                const CommitOptions& commit = {});

  // Each gives the nodes' columns and `_score`, best first.
  ArrowStream vector_search(const std::string& table, const std::string& property, const Value& vector,
                            const SearchOptions& options = {});
  ArrowStream text_search(const std::string& table, const std::string& property, const std::string& text,
                          const SearchOptions& options = {});
  /// Joins the two rankings by reciprocal rank fusion.
  ArrowStream hybrid_search(const std::string& table, const std::string& vector_property, const Value& vector,
                            const std::string& text_property, const std::string& text,
                            const SearchOptions& options = {});
  /// Any of the three, as rows.
  QueryResult search(const Search& search, const SearchOptions& options = {});

 protected:
  explicit Graph(std::shared_ptr<store::Database> database, std::shared_ptr<store::OpenTransaction> transaction = {})
      : database_(std::move(database)), transaction_(std::move(transaction)) {}

  std::shared_ptr<store::Database> database_;
  std::shared_ptr<store::OpenTransaction> transaction_;  ///< Null in a store.
};

/// Reads and writes that make one commit, and that see each other. Dropping it before commit() rolls it back.
class Transaction : public Graph {
 public:
  Transaction graph(const std::string& name) const;
  /// If another writer got in first, this replays the transaction on the new head, and throws kConflict unless every
  /// read and statement gives the answer that it gave before. (An upsert's or delete's counts may differ.)
  /// Either way, the transaction is over.
  WriteResult commit();
  void rollback();
  bool is_open() const;

 private:
  friend class GraphStore;
  Transaction(std::shared_ptr<store::Database> database, std::shared_ptr<store::OpenTransaction> transaction)
      : Graph(std::move(database), std::move(transaction)) {}
};

/// Follows the commits of one branch.
class Watcher {
 public:
  /// Waits for the next commit. Nullopt once `timeout` seconds have passed, or the store is closed.
  std::optional<Revision> next(std::optional<double> timeout = std::nullopt);

 private:
  friend class GraphStore;
  struct State;
  explicit Watcher(std::shared_ptr<State> state) : state_(std::move(state)) {}
  std::shared_ptr<State> state_;
};

/// One branch of a store. Safe to call from several threads. Copies are the same handle.
class GraphStore : public Graph {
 public:
  /// An existing store.
  explicit GraphStore(const Location& where, const StoreOptions& options = {});
  /// A new store. Refuses a place that holds anything.
  static GraphStore create(const Location& where, std::string_view schema_cypher = "",
                           const StoreOptions& options = {});
  /// Opens the store, or creates one if nothing is there.
  static GraphStore open(const Location& where = Location::memory(), const StoreOptions& options = {});

  /// A new store, and one commit of what `fill` writes. If that throws, nothing is created.
  static GraphStore create_with(const Location& where, const std::function<void(Graph&)>& fill,
                                const CommitOptions& commit = {}, const StoreOptions& options = {});
  static bool exists(const Location& where);

  GraphStore graph(const std::string& name) const;
  /// Rolls back what BEGIN left open. Later calls throw; stores on other branches stay open.
  void close();
  /// Catches up with other writers, which a local store does at every call anyway.
  void refresh();
  Transaction transaction(const CommitOptions& commit = {});
  /// Whether the calling thread has run BEGIN, and not yet COMMIT or ROLLBACK.
  bool in_transaction() const;
  void register_procedure(UserProcedure procedure);

  std::string head();
  /// The id of the commit that the ref names.
  std::string resolve(const Ref& ref);
  /// The commits that lead to `ref` along first parents, oldest first; with a limit, only the newest.
  std::vector<Revision> snapshots(const Ref& ref = {}, std::optional<std::size_t> limit = {});
  /// The commits that lead to any of the refs along all parents, each before its parents, and otherwise newest first.
  std::vector<Revision> ancestry(std::span<const std::string> refs, std::optional<std::size_t> limit = {});

  // Each returns the id of the commit that the name points, or pointed, at.
  std::string tag(const std::string& name, const Ref& ref = {});
  std::string delete_tag(const std::string& name);
  std::string delete_branch(const std::string& name);
  std::vector<NamedRef> tags();
  std::vector<NamedRef> branches();
  const std::string& branch_name() const;
  /// Makes a branch, and returns a store on it. Both stores share one cache.
  GraphStore branch(const std::string& name, const Ref& source_ref = {});
  GraphStore checkout(const std::string& name);

  Changes changes(const std::string& from_ref, const Ref& to_ref = {});
  Difference diff(const std::string& from_ref, const Ref& to_ref = {});
  /// A page for reviewing the change: counts, old and new values, and a drawing of the changed neighbourhood.
  std::string diff_html(const std::string& from_ref, const Ref& to_ref = {}, const PageOptions& options = {});
  QueryDiff diff_query(std::string_view cypher, const std::string& from_ref, const Ref& to_ref = {},
                       const Map& params = {});
  /// Oldest first, along first parents. An edge's key is a map of src, dst and its key column. A schemaless node's or
  /// edge's is its element id.
  std::vector<RowRevision> history(std::string_view table, const Value& key, const Ref& ref = {});
  /// The commits after `from_ref`, or after the present head.
  Watcher watch(const Ref& from_ref = {});

  WriteResult restore(const std::string& ref, const CommitOptions& commit = {});
  /// Throws MergeConflictError if later commits stand in the way, unless `on_conflict` settles them.
  WriteResult revert(const std::string& ref, const CommitOptions& commit = {},
                     OnConflict on_conflict = OnConflict::kManual);
  /// Throws MergeConflictError if a conflict is left unsettled.
  MergeReport merge_branch(const std::string& source, const MergeSettings& settings = {});

  /// The rows of a declared table, or the nodes with a label, or the edges of a type; "" is all schemaless nodes.
  /// It reads as the stream is read, after a first pass where only the values can tell a column's type.
  ArrowStream scan(std::string_view table, const ScanOptions& options = {});
  /// Splits that scan at chunk boundaries into at least one partition, by default one for each chunk.
  std::vector<Partition> partitions(std::string_view table, const Ref& ref = {},
                                    std::optional<std::size_t> at_most = {});

  /// Writes one version to a new or empty folder: the graph that is chosen, or else all of them.
  ExportResult export_to(GraphFormat format, const std::string& path, const ExportOptions& options = {});

  /// Folds the overlay of these tables, or of all, into the base. Returns the head: it makes no commit.
  std::string compact(std::span<const std::string> tables = {});
  ExpiryReport expire(const DateTime& before, bool dry_run = false);
  /// Throws kCorruption.
  VerifyReport verify();

 private:
  struct Opened {
    std::shared_ptr<store::Database> database;
  };
  explicit GraphStore(Opened opened) : Graph(std::move(opened.database)) {}
};

}  // namespace anabranch

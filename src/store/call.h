#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>

#include "base/work.h"
#include "graph/named_graphs.h"
#include "index/constraints.h"
#include "store/database.h"

namespace anabranch::store {

/// One call of the public API. Its reads and writes go to the transaction that it is in, or else to the branch.
/// They see the view of its graph, apart from those named "all", which see whole versions.
class Call {
 public:
  /// With no transaction of its own, it joins what BEGIN opened on this thread.
  explicit Call(Database& database, std::shared_ptr<OpenTransaction> transaction = {},
                std::optional<double> timeout = {});
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  Work& work() { return work_; }
  Connection& connection() const { return *entry_.connection; }
  const Branch& branch() const { return connection().branch; }
  Repository repository() const { return branch().repository(); }

  const std::optional<std::string>& chosen_graph() const { return entry_.graph; }
  std::string_view graph() const { return entry_.graph ? *entry_.graph : kMainGraph; }
  /// Carries out a USE.
  void use_graph(const std::string& graph) { database_.set_thread_graph(graph); }

  Version resolve(const Ref& ref) const { return ref ? branch().resolve(*ref) : branch().head().version; }
  Checkout checkout(const Ref& ref) const { return ref ? branch().checkout(*ref) : branch().head(); }
  /// What a read would see, for staging input or making a plan. Not a step of a transaction.
  SnapshotPtr snapshot(const Ref& ref = {}) const { return view_of(snapshot_all(ref), graph()); }
  SnapshotPtr snapshot_all(const Ref& ref = {}) const;
  /// The commit that the last read saw or the last write left as the head. Empty in a transaction.
  std::string ref() const { return version_ ? version_->ref() : std::string(); }
  bool has_committed() const { return has_committed_; }

  bool in_transaction() const { return entry_.transaction != nullptr; }
  /// Whether a read at this ref is a step of a transaction.
  bool joins_transaction(const Ref& ref) const { return in_transaction() && !ref; }
  /// Throws kInput in a transaction.
  void require_no_transaction(std::string_view operation) const;
  void require_writable() const;
  // BEGIN, COMMIT and ROLLBACK.
  void begin(const CommitOptions& options);
  void commit();
  void rollback();

  /// Runs body(snapshot, work) on a stored version, and again if an expiry took its files and `may_repeat()`.
  template <class Body, class MayRepeat>
  auto read_all_stored(const Ref& ref, const Body& body, const MayRepeat& may_repeat) {
    for (int attempt = 1;; ++attempt) {
      const Checkout version = checkout(ref);
      version_ = version.version;
      try {
        return body(version.snapshot, work_);
      } catch (const Error& error) {
        if (!is_stale_read(error) || attempt == kReadAttempts || !may_repeat()) throw;
      }
    }
  }

  /// Runs body(snapshot, work). If the read joins a transaction, the body is kept, and must own what it uses.
  template <class Body>
  auto read_all(const Ref& ref, Body body) {
    if (!joins_transaction(ref)) return read_all_stored(ref, body, [] { return true; });
    auto step = [kept = std::move(body)](Draft& draft, Work& work) { return kept(draft.snapshot(), work); };
    return entry_.transaction->perform(Access::kRead, std::move(step), work_);
  }

  /// The one way to write. Runs body(draft, work), again after each lost race, and commits the draft. In a transaction
  /// the body is kept instead, so it must own what it uses.
  template <class Body>
  auto write_all(std::string operation, const CommitOptions& options, Body body) {
    require_writable();
    if (in_transaction()) {
      // The commit would check too, but by then the transaction could not go on without this step.
      auto step = [kept = std::move(body)](Draft& draft, Work& work) mutable {
        Draft edited = draft;
        auto answer = kept(edited, work);
        check_constraints(edited, work);
        draft = std::move(edited);
        return answer;
      };
      return entry_.transaction->perform(Access::kWrite, std::move(step), work_);
    }
    std::invoke_result_t<Body&, Draft&, Work&> result;
    const auto edit = [&](const Checkout& head) {
      Draft draft(head.snapshot);
      result = body(draft, work_);
      return draft;
    };
    note(branch().commit({std::move(operation), options}, edit, work_));
    return result;
  }

  template <class Body>
  auto read(const Ref& ref, Body body) {
    return read_all(ref, [name = std::string(graph()), kept = std::move(body)](const SnapshotPtr& version, Work& work) {
      return kept(view_of(version, name), work);
    });
  }

  template <class Body>
  auto write(std::string operation, const CommitOptions& options, Body body) {
    auto step = [name = std::string(graph()), kept = std::move(body)](Draft& draft, Work& work) mutable {
      return edit_graph(draft, name, [&](Draft& part) { return kept(part, work); });
    };
    return write_all(std::move(operation), options, std::move(step));
  }

 private:
  static constexpr int kReadAttempts = 5;

  Work::Options work_options(std::optional<double> timeout);
  std::shared_ptr<OpenTransaction> end_transaction(std::string_view statement);
  void note(const Committed& committed);

  Database& database_;
  Database::Entry entry_;
  bool has_own_transaction_;
  std::atomic<bool> has_reported_{false};
  Work work_;
  std::optional<Version> version_;
  bool has_committed_ = false;
};

}  // namespace anabranch::store

#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "format/ref_table.h"
#include "history/journal.h"

namespace anabranch {

inline constexpr std::string_view kRefLogName = "refs";

/// The tags, the branches and what has expired, kept in step with their log. Safe to call from several threads.
class RefLog {
 public:
  explicit RefLog(const std::shared_ptr<Connection>& connection);

  Journal& journal() { return journal_; }
  void refresh() { catch_up(journal_.size()); }
  /// The same, even if the log is remote.
  void poll() { catch_up(journal_.poll()); }

  // These four are as of the last refresh.
  Epoch epoch() const { return epoch_; }
  /// `look` runs under the table's lock, as does `decide` below.
  template <class Look>
  auto read(const Look& look) const {
    const std::lock_guard lock(mutex_);
    return look(table_);
  }
  bool has_expired(const CommitAddress& commit) const;
  std::vector<LogId> logs() const { return read(std::mem_fn(&RefTable::logs)); }

  /// Makes the edit, if any, that `decide` picks for the newest table. It is asked again if a rival edits first.
  void edit(const std::function<std::optional<RefEdit>(const RefTable&)>& decide);
  /// Stores what `change` makes of a copy of the newest table, unless it returns false. Likewise.
  void rewrite(const std::function<bool(RefTable&)>& change);

 private:
  void catch_up(std::uint64_t size);
  void apply(RefEntry entry, std::uint64_t number);
  bool append(std::uint64_t number, RefEntry entry);

  std::shared_ptr<Connection> connection_;
  Journal journal_;
  mutable std::mutex mutex_;
  RefTable table_;
  std::uint64_t edits_ = 0;  // Since the last whole table.
  std::atomic<std::uint64_t> size_{0};
  std::atomic<Epoch> epoch_{0};
};

}  // namespace anabranch

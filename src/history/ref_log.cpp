#include "history/ref_log.h"

#include <algorithm>

#include "format/bytes.h"

namespace anabranch {

RefLog::RefLog(const std::shared_ptr<Connection>& connection)
    : connection_(connection), journal_(connection, kRefLogName) {}

bool RefLog::has_expired(const CommitAddress& commit) const {
  return epoch_ != 0 && read([&](const RefTable& table) { return table.retention.has_expired(commit); });
}

void RefLog::catch_up(std::uint64_t size) {
  if (size <= size_) return;
  const std::lock_guard lock(mutex_);
  if (size <= size_) return;
  RefEntry newest;
  journal_.scan(size - 1, size, [&](std::uint64_t number, std::string_view bytes) {
    newest = decode_ref_entry(bytes);
    require_valid(newest.edits <= number, "edits of no table");
  });
  journal_.scan(std::max<std::uint64_t>(size_, size - 1 - newest.edits), size - 1,
                [&](std::uint64_t number, std::string_view bytes) { apply(decode_ref_entry(bytes), number); });
  apply(std::move(newest), size - 1);
}

void RefLog::apply(RefEntry entry, std::uint64_t number) {
  if (const auto* change = std::get_if<RefEdit>(&entry.content)) {
    require_valid(number == size_, "edits of no table");
    table_.apply(*change);
  } else {
    table_ = std::get<RefTable>(std::move(entry.content));
  }
  edits_ = entry.edits;
  epoch_ = table_.epoch;
  size_ = number + 1;
}

bool RefLog::append(std::uint64_t number, RefEntry entry) {
  if (!journal_.append(number, encode_ref_entry(entry))) return false;
  const std::lock_guard lock(mutex_);
  if (number == size_) apply(std::move(entry), number);
  return true;
}

void RefLog::edit(const std::function<std::optional<RefEdit>(const RefTable&)>& decide) {
  for (;;) {
    poll();
    std::unique_lock lock(mutex_);
    const std::optional<RefEdit> change = decide(table_);
    if (!change) {
      lock.unlock();
      return journal_.sync();  // The caller vouches for what it found.
    }
    RefEntry entry{edits_ + 1, *change};
    // Writing the table no more often than it has names keeps an edit O(1). Remotely, round trips matter more.
    const std::uint64_t names = connection_->is_remote ? 0 : table_.names.size() + table_.retired.size();
    if (entry.edits >= std::max(connection_->replay_limit(), names)) {
      RefTable whole = table_;
      whole.apply(*change);
      entry = {0, std::move(whole)};
    }
    const std::uint64_t number = size_;
    lock.unlock();
    if (append(number, std::move(entry))) return;
  }
}

void RefLog::rewrite(const std::function<bool(RefTable&)>& change) {
  for (;;) {
    poll();
    auto [table, number] = read([&](const RefTable& newest) { return std::pair(newest, size_.load()); });
    if (!change(table) || append(number, {0, std::move(table)})) return;
  }
}

}  // namespace anabranch

#include "history/commit_search.h"

#include <algorithm>

namespace anabranch {
namespace {

constexpr std::size_t kIdDigits = 32;

struct IdRange {
  Digest low;
  Digest high;

  bool holds(const Digest& id) const { return id >= low && id <= high; }
};

CommitIndex stored_index(Ledger& ledger, LogId log, std::uint64_t indexed) {
  if (indexed == 0) return {};
  const EntryPtr entry = ledger.entry({log, indexed - 1});
  if (!entry->index.empty()) return CommitIndex::decode(entry->index);
  ++ledger.connection().refreshes;  // Expiry has dropped it, so the log has a newer one.
  fail_stale();
}

void search_log(Ledger& ledger, LogId log, const IdRange& ids, std::vector<CommitAddress>& found) {
  const std::uint64_t size = ledger.journal(log)->size();
  if (size == 0) return;
  const auto consider = [&](std::uint64_t number) {
    const EntryPtr entry = ledger.entry({log, number});
    if (entry->is_commit() && ids.holds(entry->head.id)) found.push_back(entry->head);
  };
  const std::uint64_t indexed = ledger.entry({log, size - 1})->indexed;
  for (std::uint64_t number = size; number > indexed; --number) {
    consider(number - 1);
    if (ids.low == ids.high && !found.empty()) return;
  }
  for (const auto& item :
       stored_index(ledger, log, indexed).find(ids.low.high, ids.high.high, *ledger.era()->objects)) {
    consider(item.number);
  }
}

std::vector<CommitAddress> search(Ledger& ledger, const IdRange& ids, LogId likely) {
  std::vector<LogId> logs = ledger.refs().logs();
  std::ranges::stable_partition(logs, [&](LogId log) { return log == likely; });
  std::vector<CommitAddress> found;
  for (const LogId log : logs) {
    search_log(ledger, log, ids, found);
    if (ids.low == ids.high && !found.empty()) break;
  }
  return found;
}

CommitIndex index_up_to(Ledger& ledger, const Entry& entry, Objects& objects) {
  std::vector<CommitIndex::Item> items;
  const auto add = [&](const Entry& next) {
    if (next.is_commit()) items.push_back({next.head.id.high, next.position.number});
  };
  for (std::uint64_t number = entry.indexed; number < entry.position.number; ++number) {
    add(*ledger.entry({entry.position.log, number}));
  }
  add(entry);
  CommitIndex index = stored_index(ledger, entry.position.log, entry.indexed);
  index.add(items, objects);
  return index;
}

}  // namespace

void add_index(Ledger& ledger, Entry& entry, Objects& objects) {
  const std::uint64_t unindexed = entry.position.number + 1 - entry.indexed;
  if (entry.manifest.empty() && unindexed <= ledger.connection().replay_limit()) return;
  entry.index = index_up_to(ledger, entry, objects).encode();
  entry.indexed = entry.position.number + 1;
}

std::vector<CommitAddress> find_commits(Ledger& ledger, std::string_view prefix, LogId likely) {
  if (const std::optional<Digest> id = Digest::from_hex(prefix)) {
    const std::optional<CommitAddress> address = ledger.address_of(*id, [&]() -> std::optional<CommitAddress> {
      const std::vector<CommitAddress> found = search(ledger, {*id, *id}, likely);
      return found.empty() ? std::nullopt : std::optional(found.front());
    });
    return address ? std::vector{*address} : std::vector<CommitAddress>{};
  }
  if (prefix.size() > kIdDigits) return {};
  const auto padded = [&](char digit) {
    return Digest::from_hex(std::string(prefix).append(kIdDigits - prefix.size(), digit));
  };
  const std::optional<Digest> low = padded('0');
  const std::optional<Digest> high = padded('f');
  return low && high ? search(ledger, {*low, *high}, likely) : std::vector<CommitAddress>{};
}

}  // namespace anabranch

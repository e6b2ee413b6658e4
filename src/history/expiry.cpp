// Repository::expire. A crash may end it between any two steps, and the next expiry then does the rest:
//
// 1. One entry in the refs says which commits have expired. To a reader, that is the whole expiry.
// 2. A fence in every branch makes writers see it. What they came to need before the fence is pinned after all.
// 3. Kept entries are restowed, so that they need nothing that has expired.
// 4. A new epoch and a second fence make readers drop what they have cached, and writers give new files new names.
// 5. Expired entries are emptied, and the files of earlier epochs that no entry names are removed.

#include <algorithm>

#include "base/work.h"
#include "history/lineage.h"
#include "history/reachable.h"
#include "history/repository.h"
#include "history/restowing.h"
#include "history/writer.h"

namespace anabranch {
namespace {

using Replacements = std::map<LogId, std::vector<NumberedEntry>>;

/// What one pass over every log finds.
struct Survey {
  std::uint64_t expired_commits = 0;
  Replacements emptied;
  std::int64_t emptied_bytes = 0;
  std::vector<std::pair<Micros, Position>> to_restow;
  std::set<ObjectId> needed;
};

struct Garbage {
  std::vector<std::string> keys;
  std::int64_t bytes = 0;
};

class Expiry {
 public:
  Expiry(Ledger& ledger, Micros before, Work& work) : ledger_(ledger), before_(before), work_(work) {
    ++ledger.connection().refreshes;
    ledger.refs().poll();
    RefTable table = ledger.refs().read([](const RefTable& newest) { return newest; });
    earlier_ = table.retention;
    plan(table);
  }

  ExpiryReport estimate() {
    const Survey found = survey(*ledger_.era()->objects);
    Restowing restowing(ledger_, retention_, found.needed, true, work_);
    restow(found, restowing);
    return report(found, restowing, garbage(survey(restowing.objects(), restowing.entries()).needed, UINT32_MAX));
  }

  ExpiryReport run() {
    if (const Survey found = survey(*ledger_.era()->objects);
        found.emptied.empty() && garbage(found.needed, UINT32_MAX).keys.empty()) {
      ledger_.backend().remove({});
      return {};
    }
    begin_epoch([&](RefTable& table) { plan(table); });
    ledger_.refs().rewrite([&](RefTable& table) { return pin_needed(table); });

    const Survey found = survey(*ledger_.era()->objects);
    Restowing restowing(ledger_, retention_, found.needed, false, work_);
    restow(found, restowing);
    restowing.objects().flush();
    Replacements restowed;
    for (const auto& [at, entry] : restowing.entries()) restowed[at.log].push_back({at.number, encode_entry(*entry)});
    replace(restowed);

    begin_epoch([](RefTable& /*table*/) {});
    replace(found.emptied);
    const Garbage unused = garbage(survey(*ledger_.era()->objects).needed, ledger_.refs().epoch());
    for (const LogId log : ledger_.refs().logs())
      ledger_.journal(log)->sync();  // An earlier expiry may have died before it did.
    ledger_.backend().remove(unused.keys);
    return report(found, restowing, unused);
  }

 private:
  void plan(RefTable& table) {
    for (const LogId log : table.logs()) {
      const std::uint64_t bound = entries_before(ledger_, log, ledger_.journal(log)->poll(), before_);
      if (bound > 0) table.retention.bounds[log] = std::max(table.retention.bounds[log], bound);
    }
    table.retention.pinned.clear();
    pin_needed(table);
  }

  /// Returns whether it pinned anything new.
  bool pin_needed(RefTable& table) {
    std::vector<CommitAddress> needed;
    for_each_branch(ledger_, [&](BranchLog& /*branch*/, const Tip& tip) { needed.push_back(tip.version().commit); });
    for (const CommitAddress& base : all_merge_bases(ledger_, needed, work_)) {
      if (!earlier_.has_expired(base)) needed.push_back(base);
    }
    for (const auto& [text, name] : table.names) {
      if (!name.log) needed.push_back(name.version.commit);
    }
    const std::size_t pinned = table.retention.pinned.size();
    for (const CommitAddress& commit : needed) {
      if (table.retention.has_expired(commit)) table.retention.pinned.insert(commit.id);
    }
    retention_ = table.retention;
    return table.retention.pinned.size() > pinned;
  }

  void begin_epoch(const std::function<void(RefTable&)>& change) {
    ledger_.refs().rewrite([&](RefTable& table) {
      change(table);
      ++table.epoch;
      return true;
    });
    for_each_branch(ledger_, [&](BranchLog& branch, const Tip& /*tip*/) {
      Writer writer(ledger_, branch, work_);
      writer.run([&] {
        const Tip tip = branch.last();
        return tip.is_closed() ? std::optional(tip.version()) : writer.fence(tip);
      });
    });
  }

  Survey survey(const Objects& objects, const std::map<Position, EntryPtr>& restowed = {}) {
    Survey found;
    const EraPtr era = ledger_.era();
    const auto need = [&](const Entry& entry) {
      for_each_object(entry, objects, *era, [&](const ObjectId& id) { found.needed.insert(id); });
    };
    for (const LogId log : ledger_.refs().logs()) {
      const std::uint64_t size = ledger_.journal(log)->poll();
      const std::uint64_t indexed = size == 0 ? 0 : ledger_.entry({log, size - 1})->indexed;
      ledger_.scan(log, [&](const Entry& entry, std::size_t bytes) {
        work_.check();
        if (entry.is_emptied || retention_.has_expired(entry.head)) return need(empty(entry, bytes, indexed, found));
        if (Restowing::applies_to(entry, retention_)) found.to_restow.emplace_back(entry.time, entry.position);
        const auto fresh = restowed.find(entry.position);
        need(fresh != restowed.end() ? *fresh->second : entry);
      });
    }
    std::ranges::sort(found.to_restow);
    return found;
  }

  /// What is to be left of an expired entry. The newest index of a log stays, so that expired ids are still known.
  static Entry empty(const Entry& entry, std::size_t bytes, std::uint64_t indexed, Survey& found) {
    Entry rest = entry.emptied();
    if (entry.position.number + 1 < indexed) rest.index.clear();
    if (entry.is_emptied && rest.index == entry.index) return rest;
    if (entry.is_commit() && !entry.is_emptied) ++found.expired_commits;
    const NumberedEntry& stored =
        found.emptied[entry.position.log].emplace_back(NumberedEntry{entry.position.number, encode_entry(rest)});
    found.emptied_bytes += static_cast<std::int64_t>(bytes) - std::ssize(stored.bytes);
    return rest;
  }

  void restow(const Survey& found, Restowing& restowing) {
    if (found.emptied.empty()) return;
    std::uint64_t done = 0;
    for (const auto& [time, position] : found.to_restow) {
      work_.check();
      work_.report("storing kept versions", done++, found.to_restow.size());
      restowing.restow(position);
    }
  }

  void replace(const Replacements& replacements) {
    for (const auto& [log, entries] : replacements) ledger_.journal(log)->replace(entries);
  }

  Garbage garbage(const std::set<ObjectId>& needed, Epoch before_epoch) const {
    Garbage found;
    for_each_stored_object(ledger_.backend(), [&](const ObjectId& id, std::uint64_t bytes) {
      if (id.epoch() >= before_epoch || needed.contains(id)) return;
      found.keys.push_back(id.key());
      found.bytes += static_cast<std::int64_t>(bytes);
    });
    return found;
  }

  static ExpiryReport report(const Survey& found, const Restowing& restowing, const Garbage& unused) {
    const std::int64_t freed = unused.bytes + found.emptied_bytes - restowing.added_bytes();
    return {found.expired_commits, unused.keys.size(), static_cast<std::uint64_t>(std::max<std::int64_t>(freed, 0))};
  }

  Ledger& ledger_;
  Micros before_;
  Work& work_;
  Retention earlier_;
  Retention retention_;
};

}  // namespace

ExpiryReport Repository::expire(const DateTime& before, bool dry_run, Work& work) const {
  if (dry_run) return ledger_->read([&] { return Expiry(*ledger_, micros_of(before), work).estimate(); });
  ledger_->require_writable();
  auto alone = wait_for_lock(ledger_->backend(), "expire", work);
  const ExpiryReport report = ledger_->read([&] { return Expiry(*ledger_, micros_of(before), work).run(); });
  alone.reset();
  ledger_->backend().announce({.message = "expire"});
  return report;
}

}  // namespace anabranch

#include "history/branch_log.h"

#include "base/fail.h"

namespace anabranch {

BranchLog::BranchLog(Ledger& ledger, std::string name, const Name& record)
    : ledger_(ledger),
      name_(std::move(name)),
      record_(record),
      id_(record.log.value_or(kMainLog)),
      journal_(ledger.journal(id_)) {}

Tip BranchLog::last() const {
  std::uint64_t size = journal_->size();
  if (size == 0 && record_.has_entries) size = journal_->poll();
  if (size == 0 && record_.has_entries) journal_->fail_missing(0);
  Tip tip{size, ledger_.entry(size == 0 ? record_.version.state : Position{id_, size - 1})};
  RefLog& refs = ledger_.refs();
  if (tip.entry->epoch > refs.epoch()) refs.poll();
  if (tip.entry->epoch > refs.epoch()) refs.journal().fail_missing(refs.journal().size());
  return tip;
}

Tip BranchLog::tip() const {
  Tip found = last();
  if (found.is_closed()) {
    fail(ErrorKind::kRef, "the branch '{}' has been deleted; to go on from its head, make a branch at {}", name_,
         found.version().ref());
  }
  return found;
}

HeadPtr BranchLog::head() {
  const std::uint64_t size = journal_->size();
  std::unique_lock lock(mutex_);
  HeadPtr known = head_;
  lock.unlock();
  if (known && known->tip.size >= size) return known;

  Head found{.tip = tip(), .era = ledger_.era()};
  std::optional<std::pair<Position, State>> before;
  if (known && known->era == found.era) before.emplace(known->tip.entry->position, known->state);
  found.state = ledger_.state(*found.era, found.tip.entry->position, before);
  known = std::make_shared<const Head>(std::move(found));
  advance(known);
  return known;
}

void BranchLog::advance(HeadPtr head) {
  const std::lock_guard lock(mutex_);
  if (!head_ || head_->tip.size < head->tip.size) head_.swap(head);
}

Version BranchLog::head_at(Micros time) const {
  const std::uint64_t earlier = entries_before(ledger_, id_, tip().size, time + 1);
  if (earlier > 0) return ledger_.entry({id_, earlier - 1})->version();
  if (time >= record_.created) return record_.version;
  fail(ErrorKind::kRef, "the branch '{}' did not exist at {}; it was made at {}", name_,
       Value(to_date_time(time)).to_text(), Value(to_date_time(record_.created)).to_text());
}

std::uint64_t entries_before(Ledger& ledger, LogId log, std::uint64_t size, Micros time) {
  std::uint64_t low = 0;
  for (std::uint64_t high = size; low < high;) {
    const std::uint64_t middle = low + (high - low) / 2;
    if (ledger.entry({log, middle})->time < time) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void for_each_branch(Ledger& ledger, const std::function<void(BranchLog& branch, const Tip& tip)>& visit) {
  for (const auto& [name, record] : ledger.refs().read([](const RefTable& table) { return table.names; })) {
    if (!record.log) continue;
    BranchLog branch(ledger, name, record);
    if (const Tip tip = branch.last(); !tip.is_closed()) visit(branch, tip);
  }
}

}  // namespace anabranch

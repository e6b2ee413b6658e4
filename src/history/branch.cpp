// Branch's reads and plain writes.

#include <algorithm>
#include <chrono>
#include <thread>

#include "base/work.h"
#include "history/lineage.h"
#include "history/repository.h"
#include "history/resolve.h"
#include "history/writer.h"

namespace anabranch {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr Seconds kLocalPollPause{0.005};
constexpr Seconds kRemotePollPause{0.5};

}  // namespace

const std::string& Branch::name() const { return log_->name(); }

Checkout Branch::head() const {
  return ledger_->read([&] { return log_->head()->checkout(); });
}

Version Branch::resolve(std::string_view ref) const {
  return ledger_->read([&] { return resolve_ref(*ledger_, *log_, ref); });
}

Checkout Branch::checkout(std::string_view ref) const {
  return ledger_->read([&] {
    const Version version = resolve_ref(*ledger_, *log_, ref);
    return Checkout{version, ledger_->snapshot(version)};
  });
}

Committed Branch::commit(const CommitRequest& request, const std::function<Draft(const Checkout& head)>& edit,
                         Work& work) const {
  ledger_->require_writable();
  Writer writer(*ledger_, *log_, work);
  return writer.run([&] {
    const HeadPtr head = log_->head();
    return writer.commit(*head, edit(head->checkout()), request);
  });
}

Version Branch::compact(std::span<const TableId> tables, Work& work) const {
  ledger_->require_writable();
  Writer writer(*ledger_, *log_, work);
  return writer.run([&] { return writer.compact(*log_->head(), tables); });
}

std::vector<Version> Branch::commits_after(const Version& seen, double seconds, Work& work) const {
  ledger_->require_same_process();
  const auto began = std::chrono::steady_clock::now();
  const auto waited = [&] { return Seconds(std::chrono::steady_clock::now() - began); };
  const Seconds between_polls = ledger_->connection().is_remote ? kRemotePollPause : Seconds{0};
  for (Seconds next_poll{0};; work.check()) {
    if (waited() >= next_poll) {
      log_->journal().poll();
      std::vector<Version> commits = commits_since(*ledger_, seen.commit, log_->tip().version().commit, work);
      for (const Version& version : commits) ledger_->require_kept(version.commit);
      if (!commits.empty()) return commits;
      next_poll = waited() + between_polls;
    }
    const Seconds left = Seconds(seconds) - waited();
    if (!(left.count() > 0)) return {};
    std::this_thread::sleep_for(std::min(left, kLocalPollPause));
  }
}

}  // namespace anabranch

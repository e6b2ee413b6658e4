#include "history/journal.h"

#include <algorithm>
#include <chrono>

#include "backend/segment.h"
#include "base/fail.h"
#include "format/entry.h"

namespace anabranch {
namespace {

constexpr std::uint64_t kScanBatch = 64;
constexpr int kSettleAttempts = 3;

double steady_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

Journal::Journal(std::shared_ptr<Connection> connection, std::string_view name)
    : connection_(std::move(connection)),
      folder_(fmt::format("{}/logs/{}", connection_->backend->location(), name)),
      log_(connection_->backend->open_log(name)) {}

std::uint64_t Journal::size() {
  if (!connection_->is_remote) return log_->size();
  const std::optional<double> interval = connection_->refresh_interval;
  const bool is_due = interval && steady_seconds() - polled_at_seconds_ >= *interval;
  return polled_at_ == connection_->refreshes && !is_due ? size_.load() : poll();
}

std::uint64_t Journal::poll() {
  const std::uint64_t refreshes = connection_->refreshes;
  const std::uint64_t size = saw(log_->size());
  polled_at_ = refreshes;
  if (connection_->refresh_interval) polled_at_seconds_ = steady_seconds();
  return size;
}

std::uint64_t Journal::saw(std::uint64_t size) {
  std::uint64_t known = size_;
  while (known < size && !size_.compare_exchange_weak(known, size)) {
  }
  return std::max(known, size);
}

void Journal::scan(std::uint64_t first, std::uint64_t end,
                   const std::function<void(std::uint64_t number, std::string_view bytes)>& visit) {
  while (first < end) {
    const std::vector<std::string> entries = log_->read(first, std::min(kScanBatch, end - first));
    if (entries.empty()) fail_missing(first);
    for (const std::string& bytes : entries) {
      try {
        visit(first++, bytes);
      } catch (const Error& error) {
        if (error.kind() != ErrorKind::kCorruption || !error.detail().file.empty()) throw;
        fail_damaged(folder_, fmt::format("in entry {}, {}", first - 1, error.what()));
      }
    }
  }
}

void Journal::fail_missing(std::uint64_t number) const {
  if (number == 0) fail_damaged(folder_ + '/' + segment_name(0), "it is missing or empty");
  fail_damaged(folder_, fmt::format("its newest file is missing or cut short, and entry {} with it", number));
}

bool Journal::append(std::uint64_t number, std::string_view bytes) {
  bool is_ours = false;
  try {
    is_ours = log_->append(number, bytes);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::kOutcomeUnknown) throw;
    is_ours = settle(number, bytes);
  }
  saw(number + 1);
  if (!is_ours) polled_at_ = 0;
  return is_ours;
}

bool Journal::settle(std::uint64_t number, std::string_view bytes) {
  std::string cause = "the entry could not be read back";
  for (int attempt = 0; attempt < kSettleAttempts; ++attempt) {
    try {
      // Finding nothing proves nothing, as the first request may yet arrive. Only taking the number rules that out.
      if (log_->append(number, bytes)) return true;
      const std::vector<std::string> found = log_->read(number, 1);
      if (found.empty()) continue;
      if (!found.front().starts_with(bytes.substr(0, kEntryIdentityBytes))) return false;
      log_->sync();
      return true;
    } catch (const Error& error) {
      cause = error.what();
    }
  }
  polled_at_ = 0;
  fail(ErrorKind::kOutcomeUnknown, "the write may or may not have been made: {}; look at the log before repeating it",
       cause);
}

}  // namespace anabranch

#include "base/work.h"

#include <algorithm>
#include <exception>

#include "base/fail.h"
#include "base/meter.h"
#include "base/pool.h"

namespace anabranch {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::milliseconds kInterruptPollInterval{20};

/// Hands out the indexes of one parallel_for, and keeps its first failure.
class Tasks {
 public:
  explicit Tasks(std::size_t count) : count_(count) {}

  std::optional<std::size_t> take() {
    const std::size_t index = next_.fetch_add(1, std::memory_order_relaxed);
    return index < count_ ? std::optional(index) : std::nullopt;
  }

  template <class Body>
  void guard(const Body& body) noexcept {
    try {
      body();
    } catch (...) {
      next_.store(count_, std::memory_order_relaxed);
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
  }

  void rethrow_failure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  std::size_t count_;
  std::atomic<std::size_t> next_{0};
  std::atomic<bool> failed_{false};
  std::exception_ptr failure_;
};

}  // namespace

Work::Work() : Work(Options{}) {}

Work::Work(Options options) : options_(std::move(options)), owner_(std::this_thread::get_id()) {
  options_.threads = std::max<std::size_t>(options_.threads, 1);
  if (options_.timeout_seconds) started_ = Clock::now();
}

void Work::check() {
  const bool polls = options_.interrupted && std::this_thread::get_id() == owner_;
  if (polls || options_.timeout_seconds) {
    const Clock::time_point now = Clock::now();
    if (options_.timeout_seconds && std::chrono::duration<double>(now - started_).count() > *options_.timeout_seconds) {
      fail(ErrorKind::kLimit, "stopped at the timeout of {} s; allow more time or narrow the work",
           *options_.timeout_seconds);
    }
    // The first check only starts the clock, so that a short call never pays for a poll.
    if (polls && polled_ == Clock::time_point{}) polled_ = now;
    if (polls && now - polled_ >= kInterruptPollInterval && !cancelled_.load(std::memory_order_relaxed)) {
      if (options_.interrupted()) cancel();
      polled_ = Clock::now();
    }
  }
  if (cancelled_.load(std::memory_order_relaxed)) fail(ErrorKind::kCancelled, "interrupted");
}

void Work::report(std::string_view stage, std::uint64_t done, std::uint64_t total) {
  // A report that meets another is dropped: the next one supersedes it, and no worker waits on a terminal.
  if (!options_.progress || reporting_.exchange(true, std::memory_order_acquire)) return;
  try {
    options_.progress(stage, done, total);
  } catch (...) {
    reporting_.store(false, std::memory_order_release);
    throw;
  }
  reporting_.store(false, std::memory_order_release);
}

void Work::parallel_for(std::size_t count, const std::function<void(std::size_t index, std::size_t worker)>& task) {
  if (count <= 1 || threads() == 1) {
    for (std::size_t index = 0; index < count; ++index) {
      if (index > 0) check();
      task(index, 0);
    }
    return;
  }
  Tasks tasks(count);
  Work* const metered = MeterScope::current();
  const auto drain = [&](std::size_t worker) {
    const MeterScope scope(metered);
    tasks.guard([&] {
      while (const std::optional<std::size_t> index = tasks.take()) {
        check();
        task(*index, worker);
      }
    });
  };
  const auto poll = [&] { tasks.guard([&] { check(); }); };
  run_shared({.owner = this, .max_helpers = threads() - 1, .run = std::cref(drain), .poll = std::cref(poll)});
  tasks.rethrow_failure();
}

Reservation::~Reservation() {
  if (bytes_ != 0) work_.reserved_bytes_.fetch_sub(bytes_, std::memory_order_relaxed);
}

void Reservation::resize(std::size_t bytes) {
  if (bytes <= bytes_) {
    work_.reserved_bytes_.fetch_sub(bytes_ - bytes, std::memory_order_relaxed);
    bytes_ = bytes;
    return;
  }
  const std::size_t extra = bytes - bytes_;
  std::size_t held = work_.reserved_bytes_.load(std::memory_order_relaxed);
  do {
    if (extra > work_.memory_limit() - held) {
      fail(ErrorKind::kLimit,
           "this needs more than the {} bytes of working memory that memory_limit leaves it; raise memory_limit or "
           "narrow the work",
           work_.memory_limit());
    }
  } while (!work_.reserved_bytes_.compare_exchange_weak(held, held + extra, std::memory_order_relaxed));
  bytes_ = bytes;
}

}  // namespace anabranch

#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string_view>
#include <thread>

namespace anabranch {

/// What one call may use (threads, time, memory), and how its caller watches it. Shared by the call's threads.
class Work {
 public:
  struct Options {
    std::size_t threads = 1;
    std::size_t memory_limit = std::numeric_limits<std::size_t>::max();
    std::optional<double> timeout_seconds{};
    /// Polled on the thread that made the Work, about every 20 ms. True cancels the call.
    std::function<bool()> interrupted{};
    /// Called one at a time, from any thread. `total` is 0 when it is not known.
    std::function<void(std::string_view stage, std::uint64_t done, std::uint64_t total)> progress{};
  };

  Work();
  explicit Work(Options options);

  std::size_t threads() const { return options_.threads; }
  std::size_t memory_limit() const { return options_.memory_limit; }

  /// Throws kLimit after the timeout and kCancelled after an interrupt. Costs a clock read: call it once a batch.
  void check();
  void cancel() { cancelled_.store(true, std::memory_order_relaxed); }
  void report(std::string_view stage, std::uint64_t done, std::uint64_t total);

  /// Runs task(index, worker) for each index below `count`, handed out in rising order, with worker < threads().
  /// The caller is worker 0. Nested calls are safe. The first exception stops the rest, and is rethrown here.
  void parallel_for(std::size_t count, const std::function<void(std::size_t index, std::size_t worker)>& task);

 private:
  friend class Reservation;

  Options options_;
  std::thread::id owner_;
  std::chrono::steady_clock::time_point started_;
  std::chrono::steady_clock::time_point polled_;
  std::atomic<bool> cancelled_{false};
  std::atomic<bool> reporting_{false};
  std::atomic<std::size_t> reserved_bytes_{0};
};

/// Counts a growing structure against the call's memory limit, until it is destroyed.
class Reservation {
 public:
  explicit Reservation(Work& work) : work_(work) {}
  Reservation(const Reservation&) = delete;
  Reservation& operator=(const Reservation&) = delete;
  ~Reservation();

  /// Throws kLimit if the call would then hold more than its limit.
  void resize(std::size_t bytes);
  void grow(std::size_t bytes) { resize(bytes_ + bytes); }

 private:
  Work& work_;
  std::size_t bytes_ = 0;
};

}  // namespace anabranch

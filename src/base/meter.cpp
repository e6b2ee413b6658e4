#include "base/meter.h"

#include <utility>

#include "base/work.h"

namespace anabranch {
namespace {

constexpr std::size_t kEffortBetweenChecks = std::size_t{256} << 10U;

struct Meter {
  Work* work = nullptr;
  std::size_t unchecked_effort = 0;
  std::int64_t held_bytes = 0;  // Below 0 if older values were freed.
  bool is_counting = false;
};

thread_local Meter thread_meter;

void check_meter(Meter& meter, std::size_t needed_bytes) {
  meter.unchecked_effort = 0;
  Work& work = *meter.work;
  Reservation(work).resize(needed_bytes);
  // The check may run a signal handler, whose own values are not this work's.
  const MeterScope suspended(nullptr);
  work.check();
}

}  // namespace

MeterScope::MeterScope(Work* work)
    : outer_work_(std::exchange(thread_meter.work, work)),
      outer_held_bytes_(thread_meter.held_bytes),
      was_counting_(std::exchange(thread_meter.is_counting, false)) {}

MeterScope::~MeterScope() {
  Meter& meter = thread_meter;
  meter.work = outer_work_;
  meter.held_bytes = outer_held_bytes_;
  meter.is_counting = was_counting_;
}

Work* MeterScope::current() { return thread_meter.work; }

MeteredValues::MeteredValues() : was_counting_(std::exchange(thread_meter.is_counting, true)) {
  if (!was_counting_) thread_meter.held_bytes = 0;
}

MeteredValues::~MeteredValues() { thread_meter.is_counting = was_counting_; }

void meter_effort(std::size_t bytes) {
  Meter& meter = thread_meter;
  if (meter.work == nullptr) return;
  meter.unchecked_effort += bytes;
  if (meter.unchecked_effort >= kEffortBetweenChecks) check_meter(meter, 0);
}

void meter_value(std::size_t own_bytes, std::size_t whole_bytes) {
  Meter& meter = thread_meter;
  if (meter.work == nullptr) return;
  meter.held_bytes += static_cast<std::int64_t>(own_bytes);
  meter.unchecked_effort += own_bytes;
  // What it holds may have been reserved already, so the whole is held against the limit alone.
  if (whole_bytes > meter.work->memory_limit()) return check_meter(meter, whole_bytes);
  if (meter.unchecked_effort < kEffortBetweenChecks) return;
  const bool is_beyond = meter.is_counting && std::cmp_greater(meter.held_bytes, meter.work->memory_limit());
  check_meter(meter, is_beyond ? static_cast<std::size_t>(meter.held_bytes) : 0);
}

void meter_release(std::size_t own_bytes) noexcept { thread_meter.held_bytes -= static_cast<std::int64_t>(own_bytes); }

}  // namespace anabranch

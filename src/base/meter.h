#pragma once

#include <cstddef>
#include <cstdint>

// Brings a statement's timeout, interrupts and memory limit to the code that builds and walks single values, which is
// called from too many places to be handed a Work. Outside a MeterScope, none of this throws.
namespace anabranch {

class Work;

/// While it lives, this thread's effort counts against the work. Work::parallel_for passes it on to the helpers.
class MeterScope {
 public:
  /// Null suspends metering.
  explicit MeterScope(Work* work);
  MeterScope(const MeterScope&) = delete;
  MeterScope& operator=(const MeterScope&) = delete;
  ~MeterScope();

  static Work* current();

 private:
  Work* outer_work_;
  std::int64_t outer_held_bytes_;
  bool was_counting_;
};

/// While it lives, the values that this thread makes and keeps count against the memory limit. It spans one expression
/// over one batch: whatever keeps the results for longer has a Reservation.
class MeteredValues {
 public:
  MeteredValues();
  MeteredValues(const MeteredValues&) = delete;
  MeteredValues& operator=(const MeteredValues&) = delete;
  ~MeteredValues();

 private:
  bool was_counting_;
};

/// Notes that about this many bytes are being gone through. Now and then it calls Work::check.
void meter_effort(std::size_t bytes);

/// Calls body(index) for each index below `count`, noting the effort of a long loop as it goes.
template <class Body>
[[gnu::always_inline]] inline void metered_for(std::size_t count, const Body& body) {
  constexpr std::size_t kStride = 16384;
  for (std::size_t index = 0; index < count;) {
    if (index != 0) meter_effort(kStride * 16);
    for (const std::size_t end = count - index < kStride ? count : index + kStride; index < end; ++index) body(index);
  }
}

/// A comparison that notes the effort of a sort.
template <class Less>
auto metered(Less less) {
  return [less](const auto& left, const auto& right) {
    meter_effort(8);
    return less(left, right);
  };
}

/// Comes before each allocation of an array. A large one is about to be filled, so it is a moment to check.
inline void meter_array(std::size_t bytes) {
  if (bytes >= std::size_t{1} << 20U) meter_effort(bytes);
}

/// Notes a new value that takes `own_bytes` itself, and `whole_bytes` with all that it holds. Throws kLimit if it
/// does not fit.
void meter_value(std::size_t own_bytes, std::size_t whole_bytes);
void meter_release(std::size_t own_bytes) noexcept;

}  // namespace anabranch

#pragma once

#include <cstddef>
#include <functional>

namespace anabranch {

inline constexpr std::size_t kRequestsInFlight = 16;

/// Runs task(index) for each index below `count`, up to `width` at a time. For tasks that wait on a network: the task
/// pool has only a thread for each core. The first exception stops the rest, and is rethrown here.
void concurrently(std::size_t count, std::size_t width, const std::function<void(std::size_t index)>& task);

}  // namespace anabranch

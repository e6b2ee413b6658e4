#include "backend/concurrently.h"

#include <algorithm>
#include <atomic>
#include <exception>
#include <thread>
#include <vector>

namespace anabranch {

void concurrently(std::size_t count, std::size_t width, const std::function<void(std::size_t index)>& task) {
  std::atomic<std::size_t> next{0};
  std::atomic<bool> has_failed{false};
  std::exception_ptr failure;
  const auto take_tasks = [&] {
    try {
      for (std::size_t index = next++; index < count && !has_failed; index = next++) task(index);
    } catch (...) {
      if (!has_failed.exchange(true)) failure = std::current_exception();
    }
  };
  {
    std::vector<std::jthread> helpers;
    for (std::size_t helper = 1; helper < std::min(count, width); ++helper) helpers.emplace_back(take_tasks);
    take_tasks();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace anabranch

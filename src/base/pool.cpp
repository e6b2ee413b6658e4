#include "base/pool.h"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

namespace anabranch {
namespace {

constexpr std::chrono::milliseconds kPollInterval{20};
// A helper's last task often ends sooner than a sleeping thread wakes.
constexpr std::chrono::microseconds kSpinTime{100};

class Pool {
 public:
  void run(const SharedJob& job) {
    Posting posting{&job};
    post(posting);
    job.run(0);
    withdraw(posting);
  }

 private:
  struct Posting {
    const SharedJob* job = nullptr;
    bool open = true;
    std::size_t joined = 0;
    std::atomic<std::size_t> active{0};  // Changed under the mutex.
  };

  void post(Posting& posting) {
    const std::size_t wanted = posting.job->max_helpers;
    {
      const std::lock_guard lock(mutex_);
      start_threads(wanted);
      postings_.push_back(&posting);
    }
    for (std::size_t i = 0; i < wanted; ++i) posted_.notify_one();
  }

  void start_threads(std::size_t wanted) {
    try {
      for (; threads_ < wanted; ++threads_) std::thread([this] { serve(); }).detach();
    } catch (const std::system_error&) {
      return;  // The system has no more threads to give; callers do the work themselves.
    }
  }

  void withdraw(Posting& posting) {
    const auto spin_until = std::chrono::steady_clock::now() + kSpinTime;
    while (posting.active != 0 && std::chrono::steady_clock::now() < spin_until) std::this_thread::yield();
    std::unique_lock lock(mutex_);
    posting.open = false;
    while (!left_.wait_for(lock, kPollInterval, [&] { return posting.active == 0; })) {
      lock.unlock();
      posting.job->poll();
      lock.lock();
    }
    std::erase(postings_, &posting);
  }

  std::size_t helpers_of(const void* owner) const {
    std::size_t count = 0;
    for (const Posting* posting : postings_) count += posting->job->owner == owner ? posting->active.load() : 0;
    return count;
  }

  Posting* find_vacancy() const {
    for (Posting* posting : postings_) {
      const SharedJob& job = *posting->job;
      if (posting->open && posting->joined < job.max_helpers && helpers_of(job.owner) < job.max_helpers) return posting;
    }
    return nullptr;
  }

  [[noreturn]] void serve() {
    std::unique_lock lock(mutex_);
    for (;;) {
      Posting* posting = nullptr;
      posted_.wait(lock, [&] { return (posting = find_vacancy()) != nullptr; });
      const std::size_t worker = ++posting->joined;
      ++posting->active;
      lock.unlock();
      posting->job->run(worker);
      lock.lock();
      posting->open = false;
      if (--posting->active == 0) left_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable posted_;
  std::condition_variable left_;
  std::vector<Posting*> postings_;
  std::size_t threads_ = 0;
};

// Never destroyed: its threads outlive main(), and a forked child can neither join them nor trust its mutex.
std::atomic<Pool*> process_pool{nullptr};

Pool& pool() {
  [[maybe_unused]] static const int registered = pthread_atfork(nullptr, nullptr, [] { process_pool = nullptr; });
  Pool* current = process_pool.load();
  if (current != nullptr) return *current;
  auto fresh = std::make_unique<Pool>();
  return process_pool.compare_exchange_strong(current, fresh.get()) ? *fresh.release() : *current;
}

}  // namespace

void run_shared(const SharedJob& job) { pool().run(job); }

}  // namespace anabranch

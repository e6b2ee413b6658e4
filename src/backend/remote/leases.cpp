#include "backend/remote/leases.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <csignal>
#include <fstream>
#include <sstream>
#include <thread>

#include "backend/folder.h"
#include "base/fail.h"
#include "base/hash.h"

namespace anabranch::remote {
namespace {

constexpr std::int64_t kLeaseSeconds = 120;
constexpr std::int64_t kClockSkewSeconds = 45;  // A holder gives up this long before others may take over.
constexpr std::chrono::seconds kRenewalPause{15};

std::int64_t now_seconds() { return std::chrono::system_clock::to_time_t(std::chrono::system_clock::now()); }

/// The same for processes that can see each other's ids. 0 if that is not known.
std::uint64_t machine_id() {
  std::string boot;
  struct stat processes{};
  if (!(std::ifstream("/proc/sys/kernel/random/boot_id") >> boot) || ::stat("/proc/self/ns/pid", &processes) != 0)
    return 0;
  return hash_combine(hash_bytes(boot), processes.st_ino);
}

/// The leases that this process holds or is asking for. Any other that bears its id could not be released.
class Tokens {
 public:
  static Tokens& all() {
    static auto* const tokens = new Tokens;  // Never destroyed: a store may outlive static objects.
    return *tokens;
  }
  std::shared_ptr<const std::uint64_t> make() {
    const std::lock_guard lock(mutex_);
    std::erase_if(live_, [](const auto& token) { return token.expired(); });
    auto token = std::make_shared<const std::uint64_t>(random_bits());
    live_.push_back(token);
    return token;
  }
  bool is_live(std::uint64_t value) {
    const std::lock_guard lock(mutex_);
    return std::ranges::any_of(live_, [&](const auto& weak) {
      const auto token = weak.lock();
      return token && *token == value;
    });
  }

 private:
  std::mutex mutex_;
  std::vector<std::weak_ptr<const std::uint64_t>> live_;
};

std::string record_of(std::uint64_t token, std::int64_t end) {
  return fmt::format("{} {} {} {}\n", token, end, machine_id(), ::getpid());
}

bool is_abandoned(const std::string& record) {
  std::uint64_t token = 0;
  std::int64_t end = 0;
  std::uint64_t machine = 0;
  pid_t process = 0;
  if (!(std::istringstream(record) >> token >> end >> machine >> process) || end < now_seconds()) return true;
  if (machine == 0 || machine != machine_id() || process <= 0) return false;
  return process == ::getpid() ? !Tokens::all().is_live(token) : ::kill(process, 0) != 0 && errno == ESRCH;
}

/// Whether the object now holds the record. No commit hangs on it, so any failure is an ordinary one.
bool create_record(Bucket& bucket, const std::string& key, const std::string& record) {
  try {
    const Creation creation = bucket.create(key, record);
    return creation == Creation::kCreated || (creation == Creation::kTakenInDoubt && bucket.get(key) == record);
  } catch (const Error& error) {
    throw Error(ErrorKind::kStorage, error.what());
  }
}

/// Makes the object hold the record, unless it holds a live one.
bool occupy(Bucket& bucket, const std::string& key, const std::string& record) {
  const std::optional<std::string> held = bucket.get(key);
  if (!held) return create_record(bucket, key, record);
  if (!is_abandoned(*held)) return false;
  // There is no compare-and-swap to rely on, so rivals first race for a claim that is named after what they found.
  const std::string claim = fmt::format("{}/claim-{:016x}{}", kScratchFolder, hash_bytes(key + *held), kLockSuffix);
  if (!occupy(bucket, claim, record)) return false;
  const bool is_unchanged = bucket.get(key) == held;
  if (is_unchanged) bucket.put(key, record);
  bucket.remove(std::array{claim});
  return is_unchanged;
}

class Lease final : public Lock {
 public:
  Lease(std::shared_ptr<Bucket> bucket, std::string key, std::shared_ptr<const std::uint64_t> token, std::int64_t end)
      : bucket_(std::move(bucket)),
        key_(std::move(key)),
        token_(std::move(token)),
        end_(std::make_shared<std::atomic<std::int64_t>>(end)),
        renewer_([this](const std::stop_token& stop) { keep_renewing(stop); }) {}
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() override {
    renewer_.request_stop();
    renewer_.join();
    if (!is_broken(*end_)) try_to([&] { bucket_->remove(std::array{key_}); });
  }

  static bool is_broken(std::int64_t end) { return now_seconds() + kClockSkewSeconds > end; }
  std::shared_ptr<const std::atomic<std::int64_t>> end() const { return end_; }

 private:
  /// A lease that cannot be renewed or released runs out.
  template <class Request>
  static bool try_to(const Request& request) noexcept {
    try {
      request();
      return true;
    } catch (const std::exception&) {
      return false;
    }
  }

  void keep_renewing(const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any woken;
    while (!woken.wait_for(lock, stop, kRenewalPause, [&] { return stop.stop_requested(); }) && !is_broken(*end_)) {
      const std::int64_t end = now_seconds() + kLeaseSeconds;
      if (try_to([&] { bucket_->put(key_, record_of(*token_, end)); }) && !is_broken(*end_)) *end_ = end;
    }
  }

  std::shared_ptr<Bucket> bucket_;
  std::string key_;
  std::shared_ptr<const std::uint64_t> token_;
  std::shared_ptr<std::atomic<std::int64_t>> end_;
  std::jthread renewer_;
};

}  // namespace

std::unique_ptr<Lock> Leases::try_take(std::string_view name) {
  const std::string key = fmt::format("{}/{}{}", kScratchFolder, name, kLockSuffix);
  std::shared_ptr<const std::uint64_t> token = Tokens::all().make();
  const std::int64_t end = now_seconds() + kLeaseSeconds;
  if (!occupy(*bucket_, key, record_of(*token, end))) return nullptr;

  auto lease = std::make_unique<Lease>(bucket_, key, std::move(token), end);
  const std::lock_guard lock(mutex_);
  std::erase_if(ends_, [](const auto& released) { return released.expired(); });
  ends_.push_back(lease->end());
  return lease;
}

void Leases::require_unbroken() const {
  const std::lock_guard lock(mutex_);
  for (const auto& weak : ends_) {
    if (const auto end = weak.lock(); end && Lease::is_broken(*end)) {
      fail(ErrorKind::kStorage, "the lock on '{}' could not be renewed in time; run the call again",
           bucket_->location());
    }
  }
}

}  // namespace anabranch::remote

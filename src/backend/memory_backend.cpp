#include <algorithm>
#include <atomic>
#include <deque>
#include <map>
#include <mutex>

#include "anabranch/backend.h"
#include "base/fail.h"

namespace anabranch {
namespace {

struct Entries {
  std::mutex mutex;
  std::deque<std::string> entries;
  std::atomic<std::uint64_t> size{0};
};

class MemoryLog final : public Log {
 public:
  explicit MemoryLog(std::shared_ptr<Entries> log) : log_(std::move(log)) {}

  std::uint64_t size() override { return log_->size; }

  std::vector<std::string> read(std::uint64_t first, std::size_t count) override {
    const std::lock_guard lock(log_->mutex);
    std::vector<std::string> found;
    for (std::uint64_t number = first; number < log_->size && found.size() < count; ++number) {
      found.push_back(log_->entries[number]);
    }
    return found;
  }

  bool append(std::uint64_t number, std::string_view entry) override {
    const std::lock_guard lock(log_->mutex);
    if (number < log_->size) return false;
    if (number > log_->size) fail_internal("an entry would leave a gap in its log");
    log_->entries.emplace_back(entry);
    ++log_->size;
    return true;
  }

  void replace(std::span<const NumberedEntry> entries) override {
    const std::lock_guard lock(log_->mutex);
    for (const NumberedEntry& entry : entries) std::string(entry.bytes).swap(log_->entries.at(entry.number));
  }

 private:
  std::shared_ptr<Entries> log_;
};

class MemoryLock final : public Lock {
 public:
  explicit MemoryLock(std::shared_ptr<std::atomic<bool>> is_held) : is_held_(std::move(is_held)) {}
  ~MemoryLock() override { is_held_->store(false); }

 private:
  std::shared_ptr<std::atomic<bool>> is_held_;
};

template <class T>
using ByName = std::map<std::string, T, std::less<>>;

template <class T>
std::shared_ptr<T> find_or_make(ByName<std::shared_ptr<T>>& items, std::string_view name) {
  std::shared_ptr<T>& item = items[std::string(name)];
  if (!item) item = std::make_shared<T>();
  return item;
}

}  // namespace

struct MemoryBackend::State {
  std::mutex mutex;
  ByName<std::string> objects;
  ByName<std::shared_ptr<Entries>> logs;
  ByName<std::shared_ptr<std::atomic<bool>>> locks;
};

MemoryBackend::MemoryBackend() : state_(std::make_shared<State>()) {}

std::string MemoryBackend::location() const { return ":memory:"; }

std::optional<std::string> MemoryBackend::get(std::string_view key) {
  const std::lock_guard lock(state_->mutex);
  const auto found = state_->objects.find(key);
  return found == state_->objects.end() ? std::nullopt : std::optional(found->second);
}

void MemoryBackend::put(std::span<const Object> objects) {
  for (const Object& object : objects) {
    std::string bytes = object.bytes;
    const std::lock_guard lock(state_->mutex);
    state_->objects[object.key] = std::move(bytes);
  }
}

void MemoryBackend::remove(std::span<const std::string> keys) {
  const std::lock_guard lock(state_->mutex);
  for (const std::string& key : keys) state_->objects.erase(key);
}

std::vector<ObjectInfo> MemoryBackend::list(std::string_view folder) {
  const std::string prefix = std::string(folder) + '/';
  const std::lock_guard lock(state_->mutex);
  std::vector<ObjectInfo> objects;
  for (auto object = state_->objects.lower_bound(prefix);
       object != state_->objects.end() && object->first.starts_with(prefix); ++object) {
    objects.push_back({object->first, object->second.size()});
  }
  return objects;
}

bool MemoryBackend::is_empty() {
  const std::lock_guard lock(state_->mutex);
  return state_->objects.empty() &&
         std::ranges::all_of(state_->logs, [](const auto& log) { return log.second->size == 0; });
}

std::unique_ptr<Log> MemoryBackend::open_log(std::string_view name) {
  const std::lock_guard lock(state_->mutex);
  return std::make_unique<MemoryLog>(find_or_make(state_->logs, name));
}

std::unique_ptr<Lock> MemoryBackend::try_lock(std::string_view name) {
  const std::lock_guard lock(state_->mutex);
  auto is_held = find_or_make(state_->locks, name);
  return is_held->exchange(true) ? nullptr : std::make_unique<MemoryLock>(std::move(is_held));
}

}  // namespace anabranch

#include "store/query_stream.h"

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "base/fail.h"

namespace anabranch::store {
namespace {

constexpr std::size_t kBatchesAhead = 8;
constexpr std::chrono::milliseconds kPollInterval{20};

/// A bounded queue between a running query and the thread that reads it.
class RunningQuery : public cypher::ResultSink {
 public:
  RunningQuery(Statements statements, SnapshotPtr snapshot, Map params, Work::Options options)
      : interrupted_(std::exchange(options.interrupted, nullptr)), work_(std::move(options)), memory_(work_) {
    thread_ = std::thread([this, text = std::move(statements), graph = std::move(snapshot),
                           values = std::move(params)] { run(text, graph, values); });
  }

  ~RunningQuery() override {
    work_.cancel();
    announce([&] { is_abandoned_ = true; });
    thread_.join();
  }

  void begin(std::span<const std::string> names, std::span<const Type> types) override {
    announce([&] { needs_values_ = exporter_.emplace(names, types).needs_values(); });
  }

  bool add(std::span<const VectorPtr> columns) override {
    std::unique_lock lock(mutex_);
    if (needs_values_) {
      for (const VectorPtr& column : columns) memory_.grow(column->bytes());
    } else {
      changed_.wait(lock, [&] { return queue_.size() < kBatchesAhead || is_abandoned_; });
    }
    queue_.emplace_back(columns.begin(), columns.end());
    changed_.notify_all();
    return !is_abandoned_;
  }

  /// Waits for the first batch too, so that a query that fails before it has any rows fails here.
  ArrowExporter exporter() {
    const auto lock = wait_until([&] { return has_ended_ || (!needs_values_ && !queue_.empty()); });
    if (failure_ && (needs_values_ || queue_.empty())) std::rethrow_exception(failure_);
    if (!exporter_) fail_internal("a query ended without naming its columns");
    if (needs_values_) {
      for (const Batch& batch : queue_) exporter_->observe(batch);
    }
    return *exporter_;
  }

  std::optional<Batch> next() {
    const auto lock = wait_until([&] { return has_ended_ || !queue_.empty(); });
    if (queue_.empty()) {
      if (failure_) std::rethrow_exception(failure_);
      return std::nullopt;
    }
    Batch batch = std::move(queue_.front());
    queue_.pop_front();
    changed_.notify_all();
    return batch;
  }

 private:
  void run(const Statements& statements, const SnapshotPtr& snapshot, const Map& params) {
    std::exception_ptr failure;
    try {
      statements.read(snapshot, params, work_, *this);
    } catch (...) {
      failure = std::current_exception();
    }
    announce([&] {
      failure_ = failure;
      has_ended_ = true;
    });
  }

  template <class Change>
  void announce(const Change& change) {
    const std::lock_guard lock(mutex_);
    change();
    changed_.notify_all();
  }

  /// The reader waits here, so this is where its interrupt is polled.
  template <class Condition>
  std::unique_lock<std::mutex> wait_until(const Condition& condition) {
    std::unique_lock lock(mutex_);
    while (!changed_.wait_for(lock, kPollInterval, condition)) {
      lock.unlock();
      if (interrupted_ && interrupted_()) {
        work_.cancel();
        fail(ErrorKind::kCancelled, "interrupted");
      }
      lock.lock();
    }
    return lock;
  }

  std::function<bool()> interrupted_;
  Work work_;
  Reservation memory_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<ArrowExporter> exporter_;
  std::deque<Batch> queue_;
  std::exception_ptr failure_;
  bool needs_values_ = false;
  bool has_ended_ = false;
  bool is_abandoned_ = false;
  std::thread thread_;
};

}  // namespace

ArrowStream to_arrow(Answer answer) {
  ArrowArrayStream stream{};
  export_stream(answer.names, answer.types, std::move(answer.batches), &stream);
  return ArrowStream(&stream);
}

ArrowStream to_arrow(ArrowExporter exporter, std::function<std::optional<Batch>()> next) {
  const auto failure = std::make_shared<std::exception_ptr>();
  const auto noting_failure = [read = std::move(next), failure] {
    try {
      return read();
    } catch (...) {
      *failure = std::current_exception();
      throw;
    }
  };
  ArrowArrayStream stream{};
  export_stream(std::move(exporter), noting_failure, &stream);
  return ArrowStream(&stream, failure);
}

ArrowStream stream_query(Statements statements, SnapshotPtr snapshot, Map params, Work::Options options) {
  options.progress = nullptr;
  const auto query =
      std::make_shared<RunningQuery>(std::move(statements), std::move(snapshot), std::move(params), std::move(options));
  return to_arrow(query->exporter(), [query] { return query->next(); });
}

}  // namespace anabranch::store

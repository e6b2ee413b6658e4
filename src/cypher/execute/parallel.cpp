#include "cypher/execute/parallel.h"

#include <condition_variable>
#include <mutex>

namespace anabranch::cypher {
namespace {

/// A thread that is ahead holds back this many rows at most, and then waits for its turn.
constexpr std::size_t kMaxEarlyRows = 64 * kBatchRows;
/// A morsel's number is the high part of its rows' sequence numbers.
constexpr unsigned kSequenceBitsPerMorsel = 32;

/// Passes the threads' rows to one operator, in the order of their morsels.
class Funnel {
 public:
  explicit Funnel(Operator& target) : target_(target) {}

  bool add(std::size_t morsel, const Batch& batch, Work& work) {
    std::unique_lock lock(mutex_);
    while (!is_closed_ && morsel != turn_ && early_rows_ >= kMaxEarlyRows) {
      changed_.wait_for(lock, std::chrono::milliseconds(20));
      work.check();
    }
    if (morsel == turn_) {
      deliver(batch);
    } else if (!is_closed_) {
      early_[morsel].batches.push_back(batch);
      early_rows_ += batch.size();
    }
    return !is_closed_;
  }

  void end(std::size_t morsel) {
    const std::scoped_lock lock(mutex_);
    early_[morsel].has_ended = true;
    for (auto next = early_.begin(); next != early_.end() && next->first == turn_; next = early_.erase(next)) {
      for (const Batch& batch : next->second.batches) {
        early_rows_ -= batch.size();
        deliver(batch);
      }
      if (next->second.has_ended) ++turn_;
    }
    changed_.notify_all();
  }

  void close() {
    is_closed_ = true;
    changed_.notify_all();
  }
  const std::atomic<bool>& closed() const { return is_closed_; }

 private:
  struct Early {
    std::vector<Batch> batches;
    bool has_ended = false;
  };

  void deliver(const Batch& batch) {
    try {
      if (!is_closed_ && !target_.push(batch)) close();
    } catch (...) {
      close();
      throw;
    }
  }

  Operator& target_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<bool> is_closed_{false};
  std::size_t turn_ = 0;
  std::size_t early_rows_ = 0;
  std::map<std::size_t, Early> early_;
};

/// One thread's copies of the operators.
class Worker {
 public:
  Worker(const std::vector<Operator*>& copied, Operator& meeting, Funnel& funnel, const Context& parent)
      : context(parent.execution) {
    context.abandoned = &funnel.closed();
    if (meeting.sharing() == Operator::Sharing::kMerged) {
      operators_.push_back(make_operator({meeting.step(), context, nullptr}));
    } else {
      operators_.push_back(std::make_unique<Collector>(
          context, [this, &funnel](const Batch& batch) { return funnel.add(morsel, batch, context.execution.work); }));
    }
    for (auto original = copied.rbegin(); original != copied.rend(); ++original) {
      operators_.push_back(make_operator({(*original)->step(), context, &first()}));
    }
  }

  Operator& first() { return *operators_.back(); }
  Operator& last() { return *operators_.front(); }

  Context context;
  std::size_t morsel = 0;

 private:
  std::vector<OperatorPtr> operators_;  // Last first.
};

class ParallelSection {
 public:
  explicit ParallelSection(Context& context) : context_(context) {
    context.execution.is_parallel = true;
    // The workers time themselves.
    if (context.execution.profile != nullptr) timed_step_ = context.charge_time_to(nullptr);
  }
  ParallelSection(const ParallelSection&) = delete;
  ParallelSection& operator=(const ParallelSection&) = delete;
  ~ParallelSection() {
    context_.execution.is_parallel = false;
    context_.sequence = context_.execution.morsels_started << kSequenceBitsPerMorsel;
    if (context_.execution.profile != nullptr) context_.charge_time_to(timed_step_);
  }

 private:
  Context& context_;
  const Step* timed_step_ = nullptr;
};

}  // namespace

bool run_in_parallel(std::size_t morsels, Operator& first, Context& context,
                     const std::function<bool(std::size_t, Context&, Operator&)>& produce) {
  std::vector<Operator*> copied;
  Operator* meeting = &first;
  for (; meeting->sharing() == Operator::Sharing::kCopies; meeting = meeting->next()) {
    meeting->prepare();
    copied.push_back(meeting);
  }
  const bool is_merged = meeting->sharing() == Operator::Sharing::kMerged;

  Execution& execution = context.execution;
  const std::uint64_t first_number = execution.morsels_started + 1;
  execution.morsels_started = first_number + morsels;
  Funnel funnel(*meeting);
  std::vector<std::unique_ptr<Worker>> workers(execution.work.threads());
  {
    const ParallelSection section(context);
    execution.work.parallel_for(morsels, [&](std::size_t morsel, std::size_t index) {
      if (funnel.closed()) return;
      try {
        if (!workers[index]) workers[index] = std::make_unique<Worker>(copied, *meeting, funnel, context);
        Worker& worker = *workers[index];
        worker.morsel = morsel;
        worker.context.sequence = (first_number + morsel) << kSequenceBitsPerMorsel;
        worker.context.graph().release_chunks();
        produce(morsel, worker.context, worker.first());
        if (!is_merged) funnel.end(morsel);
      } catch (const Abandoned&) {
        return;
      } catch (...) {
        funnel.close();
        throw;
      }
    });
  }
  for (const auto& worker : workers) {
    if (worker && is_merged) meeting->absorb(worker->last());
  }
  return !funnel.closed();
}

}  // namespace anabranch::cypher

#include "cypher/execute/context.h"

#include "cypher/parse/parser.h"
#include "graph/draft.h"

namespace anabranch::cypher {

Context::~Context() {
  if (profile_.empty()) return;
  const std::scoped_lock lock(execution.mutex);
  for (const auto& [step, share] : profile_) {
    StepProfile& total = (*execution.profile)[step];
    total.rows += share.rows;
    total.nanos += share.nanos;
  }
}

void Context::see_writes() {
  if (execution.snapshot == execution.draft->snapshot()) return;
  execution.snapshot = execution.draft->snapshot();
  graph_.reset();
  const std::scoped_lock lock(execution.mutex);
  execution.joins.clear();
}

const Step* Context::charge_time_to(const Step* step) {
  const auto now = std::chrono::steady_clock::now();
  if (timed_step_ != nullptr) profile_[timed_step_].nanos += std::chrono::nanoseconds(now - timed_since_).count();
  timed_since_ = now;
  return std::exchange(timed_step_, step);
}

void Context::rethrow_at(const Error& error, Span span) const {
  const ErrorKind kind = error.kind();
  const bool blames_statement = kind == ErrorKind::kQuery || kind == ErrorKind::kSchema ||
                                kind == ErrorKind::kConstraint || kind == ErrorKind::kInput;
  if (!blames_statement || error.detail().line != 0 || span.end == 0) throw;
  throw locate(error, execution.text, span);
}

}  // namespace anabranch::cypher

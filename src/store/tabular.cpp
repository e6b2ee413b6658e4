#include "anabranch/tabular.h"

#include <cerrno>

#include "base/fail.h"

namespace anabranch {

ArrowStream::ArrowStream(ArrowArrayStream* stream, std::shared_ptr<const std::exception_ptr> failure)
    : stream_(std::exchange(*stream, {})), failure_(std::move(failure)) {}

ArrowStream::ArrowStream(ArrowStream&& other) noexcept
    : stream_(std::exchange(other.stream_, {})), failure_(std::move(other.failure_)) {}

ArrowStream& ArrowStream::operator=(ArrowStream&& other) noexcept {
  std::swap(stream_, other.stream_);
  std::swap(failure_, other.failure_);
  return *this;
}

ArrowStream::~ArrowStream() {
  if (stream_.release != nullptr) stream_.release(&stream_);
}

ArrowArrayStream& ArrowStream::unread() {
  if (stream_.release == nullptr) fail(ErrorKind::kInput, "this Arrow stream has already been read; make a new one");
  return stream_;
}

void ArrowStream::check(int status) {
  if (status == 0) return;
  if (failure_ && *failure_) std::rethrow_exception(*failure_);
  if (status == ENOMEM) throw std::bad_alloc();
  const char* reason = stream_.get_last_error(&stream_);
  fail(ErrorKind::kQuery, "cannot read the Arrow stream: {}", reason != nullptr ? reason : "no reason was given");
}

void ArrowStream::schema(ArrowSchema* out) { check(unread().get_schema(&stream_, out)); }

bool ArrowStream::next(ArrowArray* out) {
  check(unread().get_next(&stream_, out));
  return out->release != nullptr;
}

void ArrowStream::export_to(ArrowArrayStream* out) && { *out = std::exchange(unread(), {}); }

}  // namespace anabranch

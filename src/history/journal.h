#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "anabranch/backend.h"

namespace anabranch {

/// A backend, and how often to ask it what is new.
struct Connection {
  explicit Connection(std::shared_ptr<Backend> place, std::optional<double> seconds = {})
      : backend(std::move(place)), is_remote(backend->is_remote()), refresh_interval(seconds) {}

  /// The most entries that a reader should need beyond the last checkpoint of a log.
  std::uint64_t replay_limit() const { return is_remote ? 8 : 128; }

  const std::shared_ptr<Backend> backend;
  const bool is_remote;
  const std::optional<double> refresh_interval;
  /// A remote log is polled only if this has risen since its last poll, or the interval has passed.
  std::atomic<std::uint64_t> refreshes{1};
};

/// A backend's log, with lost replies settled. Safe to call from several threads.
class Journal {
 public:
  Journal(std::shared_ptr<Connection> connection, std::string_view name);

  /// Polls, unless the log is remote and nobody has asked for a refresh.
  std::uint64_t size();
  std::uint64_t poll();

  /// Visits the entries in [first, end). One that is missing, or that `visit` finds malformed, is reported as damage
  /// to this log.
  void scan(std::uint64_t first, std::uint64_t end,
            const std::function<void(std::uint64_t number, std::string_view bytes)>& visit);
  [[noreturn]] void fail_missing(std::uint64_t number) const;

  /// False if a rival took the number. Throws kOutcomeUnknown only if reading back cannot tell what happened.
  [[nodiscard]] bool append(std::uint64_t number, std::string_view bytes);
  void replace(std::span<const NumberedEntry> entries) { log_->replace(entries); }
  void sync() { log_->sync(); }
  void forget() { log_->forget(); }

 private:
  bool settle(std::uint64_t number, std::string_view bytes);
  std::uint64_t saw(std::uint64_t size);

  std::shared_ptr<Connection> connection_;
  std::string folder_;
  std::unique_ptr<Log> log_;
  std::atomic<std::uint64_t> size_{0};
  std::atomic<std::uint64_t> polled_at_{0};
  std::atomic<double> polled_at_seconds_{0};
};

}  // namespace anabranch

#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "anabranch/arrow_abi.h"
#include "anabranch/value.h"

namespace anabranch {

/// Owns a stream of Arrow record batches, for one reader. Destroying it stops the work that feeds it.
class ArrowStream {
 public:
  /// Takes the stream over. `failure` is where its maker leaves the exception behind a failed read.
  explicit ArrowStream(ArrowArrayStream* stream, std::shared_ptr<const std::exception_ptr> failure = nullptr);
  ArrowStream(ArrowStream&& other) noexcept;
  ArrowStream& operator=(ArrowStream&& other) noexcept;
  ~ArrowStream();

  // The caller releases what these fill in.
  void schema(ArrowSchema* out);
  /// False at the end. Throws the Error that stopped the query.
  bool next(ArrowArray* out);
  /// Hands the stream to another Arrow consumer, which sees only the text of an error.
  void export_to(ArrowArrayStream* out) &&;

 private:
  ArrowArrayStream& unread();
  void check(int status);

  ArrowArrayStream stream_{};
  std::shared_ptr<const std::exception_ptr> failure_;
};

/// The rows that a write takes: maps, or an Arrow stream, which it reads to its end and releases.
class Records {
 public:
  Records() = default;
  Records(std::vector<Map> maps) : maps_(std::move(maps)) {}
  Records(std::initializer_list<Map> maps) : maps_(maps) {}
  Records(ArrowArrayStream* stream) : stream_(std::make_unique<ArrowStream>(stream)) {}
  Records(ArrowStream stream) : stream_(std::make_unique<ArrowStream>(std::move(stream))) {}

  const std::vector<Map>& maps() const { return maps_; }
  /// Null if the records are maps.
  ArrowStream* stream() const { return stream_.get(); }

 private:
  std::vector<Map> maps_;
  std::unique_ptr<ArrowStream> stream_;
};

/// Takes a result row by row. Calls come one at a time and in order, but from any thread.
struct RowVisitor {
  std::function<void(std::span<const std::string> columns)> begin{};
  std::function<bool(std::span<const Value> row)> row{};  ///< False ends the query.
};

}  // namespace anabranch

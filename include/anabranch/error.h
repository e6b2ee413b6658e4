#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>

namespace anabranch {

/// Callers branch on the kind, never on the text.
enum class ErrorKind : std::uint8_t {
  kQuery,           ///< A statement is malformed, or failed while it ran.
  kSchema,          ///< An unknown table or column, or DDL that does not fit the schema.
  kConstraint,      ///< A write would break a key, a NOT NULL or an edge's endpoints.
  kInput,           ///< A record, file or argument is malformed.
  kRef,             ///< A ref is unknown, ambiguous, taken or expired.
  kConflict,        ///< A transaction cannot be ordered after a rival's commit.
  kMergeConflict,   ///< A merge has unsettled conflicts.
  kLimit,           ///< Time, memory or a stated limit ran out.
  kStorage,         ///< The backend failed, and nothing was committed.
  kOutcomeUnknown,  ///< The backend failed, and the commit may exist.
  kCorruption,      ///< Stored bytes are damaged or missing.
  kCancelled,       ///< The caller interrupted the work.
  kInternal,        ///< A bug in Anabranch.
};

/// Where and why, for programs. A field that does not apply is empty or 0.
struct ErrorDetail {
  std::string file{};
  std::uint64_t line = 0;     ///< From 1: a line of a statement or a file, or the number of a record.
  std::uint64_t column = 0;   ///< From 1: a character of a statement's line, or a field of a record.
  std::string column_name{};  ///< The input column at fault.
  std::string value{};        ///< The input value at fault.
  std::string category{};     ///< openCypher's error type, such as "SyntaxError".
  std::string code{};         ///< openCypher's error detail, such as "UndefinedVariable".
  bool at_compile_time = false;
};

/// The one exception type. Its message names the cause, the place and the remedy.
class Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& message);
  Error(ErrorKind kind, const std::string& message, ErrorDetail detail);

  ErrorKind kind() const noexcept { return kind_; }
  const ErrorDetail& detail() const noexcept { return *detail_; }

 private:
  ErrorKind kind_;
  std::shared_ptr<const ErrorDetail> detail_;  // Shared, so that copying an exception cannot throw.
};

}  // namespace anabranch

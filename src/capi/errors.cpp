#include <new>

#include "capi/answers.h"
#include "capi/calls.h"

namespace anabranch::capi {
namespace {

struct LastError {
  std::exception_ptr exception{};  // Owns the texts that `shown` points at.
  Value conflicts{};
  ana_error shown{ANA_OK, "", "", 0, 0, "", "", nullptr};
};

thread_local LastError last_error;

ana_code code_of(ErrorKind kind) {
  switch (kind) {
    case ErrorKind::kQuery:
      return ANA_QUERY_ERROR;
    case ErrorKind::kSchema:
      return ANA_SCHEMA_ERROR;
    case ErrorKind::kConstraint:
      return ANA_CONSTRAINT_ERROR;
    case ErrorKind::kInput:
      return ANA_INPUT_ERROR;
    case ErrorKind::kRef:
      return ANA_REF_ERROR;
    case ErrorKind::kConflict:
      return ANA_CONFLICT;
    case ErrorKind::kMergeConflict:
      return ANA_MERGE_CONFLICT;
    case ErrorKind::kLimit:
      return ANA_LIMIT_ERROR;
    case ErrorKind::kStorage:
      return ANA_STORAGE_ERROR;
    case ErrorKind::kOutcomeUnknown:
      return ANA_OUTCOME_UNKNOWN;
    case ErrorKind::kCorruption:
      return ANA_CORRUPTION;
    case ErrorKind::kCancelled:
      return ANA_CANCELLED;
    case ErrorKind::kInternal:
      break;
  }
  return ANA_INTERNAL;
}

ana_code show(ana_code code, const char* message) {
  last_error.shown = {code, message, "", 0, 0, "", "", nullptr};
  return code;
}

ana_code show(const Error& error) {
  const ErrorDetail& detail = error.detail();
  last_error.shown = {code_of(error.kind()), error.what(),  detail.file.c_str(),
                      detail.line,           detail.column, detail.column_name.c_str(),
                      detail.value.c_str(),  nullptr};
  if (const auto* merge = dynamic_cast<const MergeConflictError*>(&error)) {
    guarded([&] {
      last_error.conflicts = answer_list(merge->conflicts());
      last_error.shown.conflicts = wrap(&last_error.conflicts);
    });
  }
  return last_error.shown.code;
}

}  // namespace

ana_code report_current_exception() noexcept {
  last_error.exception = std::current_exception();
  try {
    throw;
  } catch (const Error& error) {
    return show(error);
  } catch (const std::bad_alloc&) {
    return show(ANA_NO_MEMORY, "the system has run out of memory; set a lower memory_limit");
  } catch (const std::exception& error) {
    return show(ANA_INTERNAL, error.what());
  } catch (...) {
    return show(ANA_INTERNAL, "an exception of an unknown type was thrown; a callback must not throw");
  }
}

}  // namespace anabranch::capi

const ana_error* ana_last_error() { return &anabranch::capi::last_error.shown; }

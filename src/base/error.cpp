#include "anabranch/error.h"

namespace anabranch {

Error::Error(ErrorKind kind, const std::string& message) : Error(kind, message, ErrorDetail{}) {}

Error::Error(ErrorKind kind, const std::string& message, ErrorDetail detail)
    : std::runtime_error(message), kind_(kind), detail_(std::make_shared<const ErrorDetail>(std::move(detail))) {}

}  // namespace anabranch

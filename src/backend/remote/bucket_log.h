#pragma once

#include <memory>
#include <string_view>

#include "backend/remote/bucket.h"
#include "backend/remote/leases.h"

namespace anabranch::remote {

/// A log whose every append is the conditional PUT of a segment with one entry. It also reads the longer segments of a
/// folder that was copied to the bucket.
std::unique_ptr<Log> open_bucket_log(std::shared_ptr<Bucket> bucket, std::shared_ptr<const Leases> leases,
                                     std::string_view name);

}  // namespace anabranch::remote

#pragma once

#include <memory>
#include <string_view>

#include "anabranch/backend.h"
#include "backend/folder.h"

namespace anabranch {

/// A log as segment files in logs/NAME.
std::unique_ptr<Log> open_local_log(const Folder& store, std::string_view name);

}  // namespace anabranch

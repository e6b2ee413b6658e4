#pragma once

#include "anabranch/backend.h"

namespace anabranch {

/// Throws kStorage unless the place is empty, or holds only what an interrupted creation left.
void require_vacant(Backend& backend);

}  // namespace anabranch

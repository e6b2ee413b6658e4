#pragma once

#include "anabranch/versions.h"
#include "convert.h"

namespace anabranch::python {

/// Needs the GIL.
nb::object changes_to_dict(const Changes& changes);
nb::object changes_to_dict(const Difference& difference);

}  // namespace anabranch::python

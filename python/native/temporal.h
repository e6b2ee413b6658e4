#pragma once

#include <optional>

#include "convert.h"

namespace anabranch::python {

void initialize_temporal();
/// Nullopt unless the object is a date, time, datetime, timedelta or Duration.
std::optional<Value> temporal_from_python(nb::handle object);
/// An invalid object for a value that Python's types cannot hold.
nb::object temporal_to_python(const Value& value);

}  // namespace anabranch::python

#pragma once

#include <string_view>

#include "anabranch/value.h"
#include "value/temporal.h"

// Temporal values from maps of fields, as in date({year: 2024, week: 3}).
namespace anabranch::cypher::library {

/// Throws kQuery unless the value is the text of an offset or a zone.
Zone zone_argument(const Value& zone);

/// `now` settles the offset of a named zone for a time that has no date.
Value moment_from_fields(const Map& fields, ValueKind kind, LocalDateTime now);

/// The source with everything below `unit` set to its least, and then the fields set.
Value truncate_moment(std::string_view unit, const Value& source, const Map& fields, ValueKind kind, LocalDateTime now);

Duration duration_from_fields(const Map& fields);

}  // namespace anabranch::cypher::library

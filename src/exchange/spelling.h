#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "value/temporal.h"

namespace anabranch {

// The ways in which people and spreadsheets write values.

/// Without the spaces, tabs and no-break spaces around it.
std::string_view trim_spaces(std::string_view text);

/// Whether trimmed text says that a value is missing: "", "NA", "n/a", "null", "-" and the like.
bool is_missing(std::string_view text);

/// true and false, yes and no, t and f, y and n, on and off in any case; 1 and 0.
std::optional<bool> read_bool(std::string_view text);

/// A number with this decimal mark, and perhaps marks between its thousands, in the standard spelling: "-1234.5e3".
std::optional<std::string> standard_number(std::string_view text, char decimal_mark);

enum class DateOrder : std::uint8_t { kDayFirst, kMonthFirst, kYearFirst };

/// A date, and perhaps a time and a zone. The order only matters where the text does not show it.
/// With `takes_short_year`, 69 to 99 are in the 1900s and 00 to 68 in the 2000s.
std::optional<Moment> read_date_time(std::string_view text, DateOrder order, bool takes_short_year);

/// "9:30", "09:30:15.5", "9:30 PM", and any of them with "Z", "UTC" or an offset.
std::optional<Moment> read_time(std::string_view text);

}  // namespace anabranch

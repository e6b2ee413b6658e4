#pragma once

#include <span>
#include <string>
#include <string_view>

#include "anabranch/value.h"

namespace anabranch {

/// The release, such as "0.1.0".
std::string_view version();

/// Compact JSON. Temporal values are ISO 8601 text, bytes are text with \xFF escapes, and NaN and the infinities are
/// text. A node is an object of _id, _labels and its properties; an edge, of _id, _type, _src, _dst and its properties;
/// a path, of nodes and edges.
std::string to_json(const Value& value);

/// Appends a cell of a CSV file, in quotes if it needs them to read back as the same text.
void append_csv_cell(std::string_view text, std::string& out);

/// Whether a spreadsheet that opens a CSV file might run this cell. A leading ' stops it.
bool looks_like_formula(std::string_view text);

/// "; did you mean 'x'?" if a candidate is a likely misspelling of `name`, else "".
std::string suggestion(std::string_view name, std::span<const std::string> candidates);

/// A command-line argument as a value: what it means as JSON or a Cypher literal, and otherwise the text itself.
Value parse_argument(std::string_view text);

/// An ISO 8601 date, or date and time. With no zone it is in UTC. Throws kInput.
DateTime parse_instant(std::string_view text);

}  // namespace anabranch

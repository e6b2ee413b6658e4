#pragma once

#include <string_view>
#include <vector>

#include "anabranch/error.h"
#include "cypher/parse/ast.h"

namespace anabranch::cypher {

/// Parses one or more statements, separated by semicolons. Throws kQuery.
std::vector<Statement> parse(std::string_view text);

/// The error with a line and column, and with that line of the text and a caret added to its message.
/// An error that already has a line comes back as it is.
Error locate(const Error& error, std::string_view text, Span span);

}  // namespace anabranch::cypher

#pragma once

#include <string>
#include <string_view>

#include "cypher/parse/ast.h"

// What the token at `span` of `text` stands for. These throw kQuery.
namespace anabranch::cypher {

/// The sign comes along because the smallest integer has no positive twin.
Value decode_number(std::string_view text, Span span, bool is_negative);
std::string decode_string(std::string_view text, Span span);
/// With or without backticks.
std::string decode_name(std::string_view text, Span span);

}  // namespace anabranch::cypher

#pragma once

#include <string>
#include <string_view>

#include "cypher/parse/ast.h"

namespace anabranch::cypher {

/// Throws a located, compile-time kQuery error with openCypher's error type and detail.
[[noreturn]] void fail_at(std::string_view text, Span span, std::string_view code, const std::string& message,
                          std::string_view category = "SyntaxError");

inline std::string_view text_of(std::string_view text, Span span) {
  return text.substr(span.begin, span.end - span.begin);
}

/// The span's text, cut short if it is too long for a message.
std::string excerpt(std::string_view text, Span span);

}  // namespace anabranch::cypher

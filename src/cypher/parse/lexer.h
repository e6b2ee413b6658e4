#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "cypher/parse/ast.h"

namespace anabranch::cypher {

enum class TokenKind : std::uint8_t {
  kWord,        ///< A name or a keyword: only its place tells which.
  kQuotedName,  ///< In backticks.
  kParameter,
  kString,
  kNumber,  ///< Starts like a number. Whether it is one is checked where it is used.
  kSymbol,
  kEnd,
};

struct Token {
  TokenKind kind = TokenKind::kEnd;
  Span span{};
  /// For an opening bracket, the index of the token that closes it, or of the kEnd. For other tokens, their own.
  /// The parser looks past brackets with this, and so never has to backtrack.
  std::uint32_t last = 0;
};

/// The tokens of the text, without space and comments. The last one is a kEnd. Throws kQuery.
std::vector<Token> tokenize(std::string_view text);

}  // namespace anabranch::cypher

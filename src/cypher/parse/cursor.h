#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "cypher/parse/lexer.h"

namespace anabranch::cypher {

/// The parser's place in the tokens, and the limits that it has used up.
///
/// A "spelling" is a symbol, or a keyword in capitals that matches a word in any case. A "phrase" is one or more
/// spellings with a space between them. `ahead` counts tokens from the current one; past the end there is the kEnd.
class Cursor {
 public:
  explicit Cursor(std::string_view text);

  std::string_view text() const { return text_; }
  const Token& peek(std::uint32_t ahead = 0) const;
  const Token& next();
  std::string_view spelling(std::uint32_t ahead = 0) const;
  bool at(TokenKind kind, std::uint32_t ahead = 0) const { return peek(ahead).kind == kind; }
  bool at(std::string_view phrase, std::uint32_t ahead = 0) const;
  bool at_name(std::uint32_t ahead = 0) const {
    return at(TokenKind::kWord, ahead) || at(TokenKind::kQuotedName, ahead);
  }
  /// How far ahead the token after this one is, or after its closing bracket.
  std::uint32_t past(std::uint32_t ahead) const { return peek(ahead).last + 1 - position_; }
  std::uint32_t position() const { return position_; }

  bool accept(std::string_view phrase);
  void expect(std::string_view phrase);
  /// Any word or quoted name, as keywords are not reserved. `what` is for the error: "a label".
  std::string expect_name(std::string_view what);
  Name expect_variable();
  /// A name with dots in it.
  std::string expect_qualified_name(std::string_view what);
  std::uint64_t expect_count();

  /// Where the current token begins.
  std::uint32_t offset() const { return peek().span.begin; }
  /// From an offset to the end of the last token taken.
  Span span_from(std::uint32_t begin) const;

  [[noreturn]] void fail(Span span, std::string_view code, const std::string& message) const;
  /// Names the current token, and the keyword that it may be a slip for.
  [[noreturn]] void fail_expected(std::string_view what) const;
  [[noreturn]] void refuse(Span span, std::string_view feature, std::string_view remedy) const;
  /// Refuses the phrase, by name, if it comes next.
  void refuse_if_at(std::string_view phrase, std::string_view remedy) const;

  /// Counts levels of recursion while it lives.
  class Nested {
   public:
    explicit Nested(Cursor& cursor, std::uint32_t levels = 1);
    Nested(const Nested&) = delete;
    Nested& operator=(const Nested&) = delete;
    ~Nested() { cursor_.depth_ -= levels_; }

   private:
    Cursor& cursor_;
    std::uint32_t levels_;
  };

  /// Checks a new node against the limits on height and number.
  void admit(const Expr& node);
  /// Takes back the count of nodes that were folded into a literal.
  void release(std::size_t nodes) { nodes_ -= nodes; }
  /// The greatest height among the nodes made since the cursor was at this offset.
  std::uint32_t height_since(std::uint32_t begin) const;

  /// Parses the tokens from an earlier position again, for syntax that stands for two copies of an expression.
  ExprPtr reread(std::uint32_t position, ExprPtr (*parse)(Cursor&));

  /// The position of the `|` that ends the predicate of the comprehension being read, or 0.
  std::uint32_t reserved_bar = 0;
  /// Those of the statement being read.
  std::vector<std::string> warnings;

 private:
  struct Peak {
    std::uint32_t end;
    std::uint32_t height;
  };

  std::uint32_t match(std::string_view phrase, std::uint32_t ahead) const;
  [[noreturn]] void fail_too_deep(Span span) const;

  std::string_view text_;
  std::vector<Token> tokens_;
  std::uint32_t position_ = 0;
  std::vector<std::string_view> keywords_tried_;  // At this position.
  std::uint32_t depth_ = 0;
  std::size_t nodes_ = 0;
  std::size_t tokens_reread_ = 0;
  std::vector<Peak> peaks_;  // Each node that is higher than all later ones, in order.
};

}  // namespace anabranch::cypher

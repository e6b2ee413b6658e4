#include "cypher/parse/cursor.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/fail.h"
#include "cypher/parse/limits.h"
#include "cypher/parse/literals.h"
#include "cypher/parse/location.h"

namespace anabranch::cypher {
namespace {

// Rereading can double at each level of nesting, so it has a budget.
constexpr std::size_t kMaxTokensReread = 1'000'000;

std::string_view first_spelling(std::string_view phrase) { return phrase.substr(0, phrase.find(' ')); }

}  // namespace

Cursor::Cursor(std::string_view text) : text_(text), tokens_(tokenize(text)) {}

const Token& Cursor::peek(std::uint32_t ahead) const {
  return tokens_[std::min<std::size_t>(std::size_t{position_} + ahead, tokens_.size() - 1)];
}

const Token& Cursor::next() {
  const Token& token = peek();
  if (token.kind != TokenKind::kEnd) ++position_;
  keywords_tried_.clear();
  return token;
}

std::string_view Cursor::spelling(std::uint32_t ahead) const { return text_of(text_, peek(ahead).span); }

// The number of tokens in the phrase if it is there, else 0.
std::uint32_t Cursor::match(std::string_view phrase, std::uint32_t ahead) const {
  for (std::uint32_t count = 1;; ++count, ++ahead) {
    const std::string_view found = spelling(ahead);
    if (found.empty() || found.size() > phrase.size()) return 0;
    for (std::size_t i = 0; i < found.size(); ++i) {
      if (absl::ascii_toupper(found[i]) != phrase[i]) return 0;
    }
    if (found.size() == phrase.size()) return count;
    if (phrase[found.size()] != ' ') return 0;
    phrase.remove_prefix(found.size() + 1);
  }
}

bool Cursor::at(std::string_view phrase, std::uint32_t ahead) const { return match(phrase, ahead) != 0; }

bool Cursor::accept(std::string_view phrase) {
  // Each operand is followed by a try at every operator, and nearly all fail at the first character.
  const Token& token = tokens_[position_];
  if (token.kind == TokenKind::kSymbol && text_[token.span.begin] != phrase[0]) return false;
  const std::uint32_t count = match(phrase, 0);
  for (std::uint32_t i = 0; i < count; ++i) next();
  if (count == 0 && at(TokenKind::kWord) && absl::ascii_isalpha(phrase[0])) keywords_tried_.push_back(phrase);
  return count != 0;
}

void Cursor::expect(std::string_view phrase) {
  while (!phrase.empty()) {
    const std::string_view first = first_spelling(phrase);
    if (!accept(first)) fail_expected(absl::ascii_isalpha(first[0]) ? std::string(first) : fmt::format("'{}'", first));
    phrase.remove_prefix(std::min(phrase.size(), first.size() + 1));
  }
}

std::string Cursor::expect_name(std::string_view what) {
  if (!at_name()) fail_expected(what);
  return decode_name(text_, next().span);
}

Name Cursor::expect_variable() {
  const Span span = peek().span;
  Name name{.text = expect_name("a variable"), .span = span};
  if (name.text.empty()) fail(span, "UnexpectedSyntax", "a variable's name cannot be empty");
  return name;
}

std::string Cursor::expect_qualified_name(std::string_view what) {
  const std::uint32_t begin = offset();
  std::string name = expect_name(what);
  while (accept(".")) name += "." + expect_name(what);
  if (name.size() > kMaxNameBytes) {
    fail(span_from(begin), "LimitExceeded",
         fmt::format("this name is longer than the limit of {} bytes", kMaxNameBytes));
  }
  return name;
}

std::uint64_t Cursor::expect_count() {
  const Value count = at(TokenKind::kNumber) ? decode_number(text_, peek().span, false) : Value();
  if (!count.is(ValueKind::kInt)) fail_expected("a whole number");
  next();
  return static_cast<std::uint64_t>(count.as_int());
}

Span Cursor::span_from(std::uint32_t begin) const {
  return {begin, position_ == 0 ? begin : std::max(begin, tokens_[position_ - 1].span.end)};
}

void Cursor::fail(Span span, std::string_view code, const std::string& message) const {
  fail_at(text_, span, code, message);
}

void Cursor::fail_expected(std::string_view what) const {
  const Span span = peek().span;
  if (at(TokenKind::kEnd)) fail(span, "UnexpectedSyntax", fmt::format("expected {}, but the text ends", what));
  std::string word(spelling());
  absl::AsciiStrToUpper(&word);
  std::vector<std::string> keywords;
  std::string hint;
  for (const std::string_view phrase : keywords_tried_) {
    keywords.emplace_back(first_spelling(phrase));
    if (keywords.back() == word && hint.empty()) hint = fmt::format("; did you mean '{}'?", phrase);
  }
  if (hint.empty()) hint = suggestion(word, keywords);
  const std::string_view quote = at(TokenKind::kString) ? "" : "'";
  fail(span, "UnexpectedSyntax",
       fmt::format("expected {}, but found {}{}{}{}", what, quote, excerpt(text_, span), quote, hint));
}

void Cursor::refuse(Span span, std::string_view feature, std::string_view remedy) const {
  fail(span, "UnsupportedSyntax", fmt::format("{} is not supported; {}", feature, remedy));
}

void Cursor::refuse_if_at(std::string_view phrase, std::string_view remedy) const {
  if (at(phrase)) refuse(peek().span, phrase, remedy);
}

void Cursor::fail_too_deep(Span span) const {
  fail(span, "LimitExceeded",
       fmt::format("the statement is nested deeper than the limit of {} levels; split it up with WITH", kMaxDepth));
}

Cursor::Nested::Nested(Cursor& cursor, std::uint32_t levels) : cursor_(cursor), levels_(levels) {
  if (cursor.depth_ + levels > kMaxDepth) cursor.fail_too_deep(cursor.peek().span);
  cursor.depth_ += levels;
}

void Cursor::admit(const Expr& node) {
  if (node.height > kMaxDepth) fail_too_deep(peek().span);
  if (++nodes_ > kMaxExpressions) {
    fail(node.span, "LimitExceeded",
         fmt::format("the text has more than the limit of {} expressions; pass data as parameters", kMaxExpressions));
  }
  while (!peaks_.empty() && peaks_.back().height <= node.height) peaks_.pop_back();
  peaks_.push_back({node.span.end, node.height});
}

std::uint32_t Cursor::height_since(std::uint32_t begin) const {
  const auto peak = std::find_if(peaks_.begin(), peaks_.end(), [&](const Peak& one) { return one.end > begin; });
  return peak == peaks_.end() ? 0 : peak->height;
}

ExprPtr Cursor::reread(std::uint32_t position, ExprPtr (*parse)(Cursor&)) {
  const std::uint32_t resume = std::exchange(position_, position);
  ExprPtr copy = parse(*this);
  tokens_reread_ += position_ - position;
  if (tokens_reread_ > kMaxTokensReread) {
    fail(copy->span, "LimitExceeded",
         "this expression is repeated too often by chained comparisons or CASE; name it with WITH");
  }
  position_ = resume;
  keywords_tried_.clear();
  return copy;
}

}  // namespace anabranch::cypher

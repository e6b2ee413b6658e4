#include "cypher/parse/lexer.h"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>

#include "cypher/parse/limits.h"
#include "cypher/parse/location.h"

namespace anabranch::cypher {
namespace {

constexpr std::array<std::string_view, 9> kPairs = {"<=", ">=", "<>", "!=", "=~", "+=", "..", "||", "::"};
constexpr std::string_view kSingles = "()[]{},.:;|&!%^*/+-=<>$";
constexpr std::int32_t kByteOrderMark = 0xFEFF;

struct Character {
  std::int32_t code = 0;
  std::uint32_t bytes = 0;  ///< 0 at the end, or where the text is not UTF-8.
};

Character character_at(std::string_view text, std::size_t offset) {
  if (offset >= text.size()) return {};
  if (absl::ascii_isascii(text[offset])) return {text[offset], 1};
  std::int32_t code = 0;
  const auto bytes = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data() + offset),
                                      static_cast<utf8proc_ssize_t>(text.size() - offset), &code);
  return bytes > 0 ? Character{code, static_cast<std::uint32_t>(bytes)} : Character{};
}

bool is_space(std::int32_t code) {
  if (code < 0x80) return absl::ascii_isspace(code) || (code >= 0x1C && code <= 0x1F);
  const auto category = utf8proc_category(code);
  return code == kByteOrderMark || (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP);
}

bool starts_name(std::int32_t code) {
  if (code < 0x80) return absl::ascii_isalpha(code) || code == '_';
  const auto category = utf8proc_category(code);
  return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO) || category == UTF8PROC_CATEGORY_NL ||
         category == UTF8PROC_CATEGORY_PC;
}

bool continues_name(std::int32_t code) {
  if (starts_name(code)) return true;
  if (code < 0x80) return absl::ascii_isdigit(code) || code == '$';
  const auto category = utf8proc_category(code);
  return category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_MC || category == UTF8PROC_CATEGORY_ND ||
         category == UTF8PROC_CATEGORY_SC;
}

class Lexer {
 public:
  explicit Lexer(std::string_view text) : text_(text) {}

  std::vector<Token> run() {
    require_utf8();
    for (skip_space(); offset_ < text_.size(); skip_space()) {
      start_ = offset_;
      add(scan());
    }
    // An error at the end then points just past the last token, and not at a blank line after it.
    start_ = offset_ = tokens_.empty() ? 0 : tokens_.back().span.end;
    add(TokenKind::kEnd);
    for (const std::uint32_t open : open_brackets_) tokens_[open].last = tokens_.back().last;
    return std::move(tokens_);
  }

 private:
  [[noreturn]] void fail(std::string_view code, const std::string& message) const {
    fail_at(text_, {start_, start_}, code, message);
  }

  char peek(std::uint32_t ahead = 0) const { return offset_ + ahead < text_.size() ? text_[offset_ + ahead] : '\0'; }

  void require_utf8() const {
    for (std::uint32_t offset = 0; offset < text_.size();) {
      const std::uint32_t bytes = character_at(text_, offset).bytes;
      if (bytes == 0) {
        fail_at(text_.substr(0, offset), {offset, offset}, "InvalidUnicodeCharacter",
                "the statement is not valid UTF-8; convert it to UTF-8 first");
      }
      offset += bytes;
    }
  }

  void skip_while(bool (*belongs)(std::int32_t)) {
    for (Character next = character_at(text_, offset_); next.bytes != 0 && belongs(next.code);
         next = character_at(text_, offset_)) {
      offset_ += next.bytes;
    }
  }

  void skip_space() {
    for (skip_while(is_space); peek() == '/' && (peek(1) == '/' || peek(1) == '*'); skip_while(is_space)) {
      start_ = offset_;
      if (peek(1) == '/') {
        offset_ = static_cast<std::uint32_t>(std::min(text_.find_first_of("\r\n", offset_), text_.size()));
        continue;
      }
      const std::size_t close = text_.find("*/", offset_ + 2);
      if (close == std::string_view::npos) fail("UnexpectedSyntax", "this comment never ends; close it with */");
      offset_ = static_cast<std::uint32_t>(close + 2);
    }
  }

  void add(TokenKind kind) {
    const auto index = static_cast<std::uint32_t>(tokens_.size());
    tokens_.push_back({kind, {start_, offset_}, index});
    if (kind != TokenKind::kSymbol) return;
    const char symbol = text_[start_];
    if (symbol == '(' || symbol == '[' || symbol == '{') {
      open_brackets_.push_back(index);
    } else if ((symbol == ')' || symbol == ']' || symbol == '}') && !open_brackets_.empty()) {
      tokens_[open_brackets_.back()].last = index;
      open_brackets_.pop_back();
    }
  }

  TokenKind scan() {
    const char first = peek();
    if (first == '\'' || first == '"') return scan_string();
    if (absl::ascii_isdigit(first) || (first == '.' && absl::ascii_isdigit(peek(1)))) return scan_number();
    if (first == '`' || starts_name(character_at(text_, offset_).code)) return scan_name();
    if (first == '$' && (peek(1) == '`' || continues_name(character_at(text_, offset_ + 1).code))) {
      ++offset_;
      scan_name();
      return TokenKind::kParameter;
    }
    return scan_symbol();
  }

  TokenKind scan_string() {
    const char quote = text_[offset_++];
    while (offset_ < text_.size() && peek() != quote) offset_ += peek() == '\\' ? 2 : 1;
    if (offset_ >= text_.size())
      fail("UnexpectedSyntax", fmt::format("this string never ends; close it with {}", quote));
    ++offset_;
    return TokenKind::kString;
  }

  TokenKind scan_number() {
    const bool is_hex = peek() == '0' && absl::ascii_tolower(peek(1)) == 'x';
    skip_while(continues_name);
    if (peek() == '.' && absl::ascii_isdigit(peek(1))) {
      ++offset_;
      skip_while(continues_name);
    }
    const bool ends_in_e = !is_hex && absl::ascii_tolower(text_[offset_ - 1]) == 'e';
    if (ends_in_e && (peek() == '-' || peek() == '+') && absl::ascii_isdigit(peek(1))) {
      ++offset_;
      skip_while(continues_name);
    }
    return TokenKind::kNumber;
  }

  TokenKind scan_name() {
    const bool is_quoted = peek() == '`';
    if (!is_quoted) skip_while(continues_name);
    // A doubled backtick reads as one quoted part that ends and another that begins.
    while (is_quoted && peek() == '`') {
      const std::size_t close = text_.find('`', offset_ + 1);
      if (close == std::string_view::npos) fail("UnexpectedSyntax", "this name never ends; close it with `");
      offset_ = static_cast<std::uint32_t>(close + 1);
    }
    if (offset_ - start_ > kMaxNameBytes) {
      fail("LimitExceeded", fmt::format("this name is longer than the limit of {} bytes", kMaxNameBytes));
    }
    return is_quoted ? TokenKind::kQuotedName : TokenKind::kWord;
  }

  TokenKind scan_symbol() {
    if (std::find(kPairs.begin(), kPairs.end(), text_.substr(offset_, 2)) != kPairs.end()) {
      offset_ += 2;
    } else if (kSingles.find(peek()) != std::string_view::npos) {
      ++offset_;
    } else {
      const Character stray = character_at(text_, offset_);
      fail(stray.code < 0x80 ? "UnexpectedSyntax" : "InvalidUnicodeCharacter",
           fmt::format("the character '{}' (U+{:04X}) has no meaning here; put text in plain quotes, and unusual "
                       "names in backticks",
                       excerpt(text_, {offset_, offset_ + stray.bytes}), stray.code));
    }
    return TokenKind::kSymbol;
  }

  std::string_view text_;
  std::uint32_t start_ = 0;
  std::uint32_t offset_ = 0;
  std::vector<Token> tokens_;
  std::vector<std::uint32_t> open_brackets_;
};

}  // namespace

std::vector<Token> tokenize(std::string_view text) {
  if (text.size() > kMaxTextBytes) {
    fail_at({}, {}, "LimitExceeded",
            fmt::format("the text is longer than the limit of {} MiB; pass data as parameters, or load it from a file",
                        kMaxTextBytes >> 20));
  }
  return Lexer(text).run();
}

}  // namespace anabranch::cypher

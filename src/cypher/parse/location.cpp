#include "cypher/parse/location.h"

#include <fmt/core.h>

#include <algorithm>

#include "cypher/parse/parser.h"
#include "value/text.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kContextBytes = 60;

std::size_t count_characters(std::string_view text) {
  return static_cast<std::size_t>(std::count_if(text.begin(), text.end(), starts_character));
}

std::string first_part(std::string_view text) {
  if (text.size() <= kContextBytes) return std::string(text);
  std::size_t end = kContextBytes;
  while (end > 0 && !starts_character(text[end])) --end;
  return std::string(text.substr(0, end)) + "...";
}

std::string last_part(std::string_view text) {
  if (text.size() <= kContextBytes) return std::string(text);
  std::size_t begin = text.size() - kContextBytes;
  while (begin < text.size() && !starts_character(text[begin])) ++begin;
  return "..." + std::string(text.substr(begin));
}

// A tab would move the caret, and other control characters would reach the user's terminal.
std::string without_controls(std::string text) {
  std::replace_if(text.begin(), text.end(), [](unsigned char byte) { return byte < ' ' || byte == 0x7F; }, ' ');
  return text;
}

}  // namespace

Error locate(const Error& error, std::string_view text, Span span) {
  if (error.detail().line != 0) return error;
  const std::string_view before = text.substr(0, span.begin);
  const std::string_view after = text.substr(before.size());
  const std::size_t last_break = before.rfind('\n');
  const std::string_view line_start = last_break == std::string_view::npos ? before : before.substr(last_break + 1);

  ErrorDetail detail = error.detail();
  detail.line = static_cast<std::uint64_t>(std::count(before.begin(), before.end(), '\n')) + 1;
  detail.column = count_characters(line_start) + 1;
  const std::string left = last_part(line_start);
  const std::string right = first_part(after.substr(0, after.find_first_of("\r\n")));
  const std::string message =
      fmt::format("{} (line {}, column {})\n  {}\n  {}^", error.what(), detail.line, detail.column,
                  without_controls(left + right), std::string(count_characters(left), ' '));
  return {error.kind(), message, std::move(detail)};
}

void fail_at(std::string_view text, Span span, std::string_view code, const std::string& message,
             std::string_view category) {
  ErrorDetail detail{.category = std::string(category), .code = std::string(code), .at_compile_time = true};
  throw locate(Error(ErrorKind::kQuery, message, std::move(detail)), text, span);
}

std::string excerpt(std::string_view text, Span span) { return without_controls(first_part(text_of(text, span))); }

}  // namespace anabranch::cypher

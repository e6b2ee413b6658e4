#include "cli/shell/statement_text.h"

#include <utility>

#include "cli/arguments.h"

namespace anabranch::cli {
namespace {

bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

}  // namespace

void StatementText::add_line(std::string_view line) {
  // So that an error's line numbers count from the statement's start.
  if (scanned_ == text_.size() && !is_started()) *this = {};
  text_.append(line).push_back('\n');
}

std::optional<std::string> StatementText::take_statement() {
  constexpr std::pair<std::string_view, std::string_view> kEnclosures[] = {
      {"'", "'"}, {"\"", "\""}, {"`", "`"}, {"//", "\n"}, {"/*", "*/"}};
  while (scanned_ < text_.size()) {
    const std::string_view rest = std::string_view(text_).substr(scanned_++);
    if (!closer_.empty()) {
      if (rest[0] == '\\' && (closer_ == "'" || closer_ == "\"")) ++scanned_;
      if (rest.starts_with(closer_)) scanned_ += std::exchange(closer_, {}).size() - 1;
    } else if (rest[0] == ';') {
      std::string statement = text_.substr(0, scanned_ - 1);
      text_.erase(0, std::exchange(scanned_, 0));
      if (std::exchange(has_code_, false)) return statement;
    } else {
      for (const auto& [opener, closer] : kEnclosures) {
        if (!rest.starts_with(opener)) continue;
        closer_ = closer;
        scanned_ += opener.size() - 1;
      }
      const bool opens_comment = rest[0] == '/' && !closer_.empty();
      has_code_ = has_code_ || (!is_space(rest[0]) && !opens_comment);
    }
  }
  return std::nullopt;
}

std::string StatementText::take_rest() { return std::exchange(*this, {}).text_; }

std::vector<std::string> split_words(std::string_view line) {
  std::vector<std::string> words;
  bool is_in_word = false;
  char quote = 0;
  for (std::size_t at = 0; at < line.size(); ++at) {
    const char c = line[at];
    if (quote == 0 && is_space(c)) {
      is_in_word = false;
      continue;
    }
    if (!std::exchange(is_in_word, true)) words.emplace_back();
    const char next = at + 1 < line.size() ? line[at + 1] : '\0';
    if (c == '\\' && next != 0 && (quote == 0 || (quote == '"' && (next == '"' || next == '\\')))) {
      words.back() += line[++at];
    } else if (quote == 0 ? c == '\'' || c == '"' : c == quote) {
      quote = quote == 0 ? c : '\0';
    } else {
      words.back() += c;
    }
  }
  if (quote != 0) throw UsageError(std::string("this line has no closing ") + quote);
  return words;
}

}  // namespace anabranch::cli

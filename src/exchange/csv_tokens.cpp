#include "exchange/csv_tokens.h"

#include <algorithm>

#include "anabranch/text.h"
#include "exchange/spelling.h"
#include "exchange/text_file.h"

namespace anabranch {

CsvTokenizer::CsvTokenizer(std::string_view text, const CsvDialect& dialect, std::uint64_t first_line)
    : begin_(text.data()), at_(begin_), end_(begin_ + text.size()), dialect_(dialect), line_(first_line) {
  for (const char c : {dialect.delimiter, '\r', '\n'}) ends_cell_[static_cast<unsigned char>(c)] = true;
}

bool CsvTokenizer::next(CsvRecord& record) {
  if (at_ == end_) return false;
  record.cells.clear();
  record.problem = {};
  record.line = line_;
  const char* const start = at_;
  const char* at = at_;  // A local, so that the loops below keep it in a register.
  while (true) {
    const char* cell = at;
    while (at != end_ && *at == ' ' && dialect_.delimiter != ' ') ++at;
    if (at != end_ && *at == dialect_.quote) {
      at_ = at;
      record.cells.push_back(read_quoted(record));
      at = at_;
    } else {
      if (dialect_.skips_leading_spaces) cell = at;
      while (at != end_ && !ends_cell(*at)) ++at;
      const char* last = at;
      while (dialect_.skips_trailing_spaces && last != cell && last[-1] == ' ') --last;
      record.cells.emplace_back(last == cell ? nullptr : cell, static_cast<std::size_t>(last - cell));
    }
    if (at == end_ || *at != dialect_.delimiter) break;
    ++at;
  }
  record.text = {start, at};
  if (at != end_ && *at++ == '\r' && at != end_ && *at == '\n') ++at;
  at_ = at;
  ++line_;
  return true;
}

std::string_view CsvTokenizer::read_quoted(CsvRecord& record) {
  const std::string_view rest(at_ + 1, end_);
  const auto is_doubled = [&](std::size_t at) { return at + 1 < rest.size() && rest[at + 1] == dialect_.quote; };
  std::size_t close = rest.find(dialect_.quote);
  const bool has_escapes = close != std::string_view::npos && is_doubled(close);
  while (close != std::string_view::npos && is_doubled(close)) close = rest.find(dialect_.quote, close + 2);
  if (close == std::string_view::npos) {
    record.problem = "a quote opens here and is never closed";
    at_ = end_;
    return rest;
  }

  std::string_view cell = rest.substr(0, close);
  line_ += count_line_ends(cell);
  for (at_ = rest.data() + close + 1; at_ != end_ && !ends_cell(*at_); ++at_) {
    if (*at_ != ' ') record.problem = "text follows a closing quote; inside quotes, write a quote twice";
  }
  if (!has_escapes) return cell;
  std::string& plain = unescaped_.emplace_back();
  for (std::size_t i = 0; i < cell.size(); i += cell[i] == dialect_.quote ? 2 : 1) plain += cell[i];
  return plain;
}

std::size_t whole_csv_records(std::string_view text, const CsvDialect& dialect) {
  if (text.find(dialect.quote) == std::string_view::npos) return whole_lines(text);
  // Only a reader that has come from the start knows whether a line end is inside quotes.
  CsvTokenizer tokens(text, dialect, 1);
  std::size_t whole = 0;
  for (CsvRecord record; tokens.next(record) && tokens.position() < text.size();) whole = tokens.position();
  return whole;
}

void append_csv_cell(std::string_view text, std::string& out) {
  if (!text.empty() && text.find_first_of(",\"\r\n") == std::string_view::npos && trim_spaces(text) == text) {
    out += text;
    return;
  }
  out += '"';
  for (const char c : text) out.append(c == '"' ? 2 : 1, c);
  out += '"';
}

bool looks_like_formula(std::string_view text) {
  return text.find_first_of("\t\r\n") == 0 || trim_spaces(text).find_first_of("=+-@") == 0;
}

}  // namespace anabranch

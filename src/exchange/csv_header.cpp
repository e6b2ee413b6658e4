#include "exchange/csv_header.h"

#include <algorithm>
#include <optional>
#include <tuple>

#include "base/fail.h"
#include "exchange/spelling.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

constexpr std::size_t kHeadBytes = std::size_t{1} << 20U;
constexpr int kRowsSearched = 50;
constexpr std::string_view kDelimiters = ",;\t|";

struct Candidate {
  CsvHeader header;
  std::size_t matches = 0;
};

std::size_t count_matches(const CsvRecord& record, std::span<const std::string> folded_names) {
  std::vector<std::string> cells;
  for (const std::string_view cell : record.cells) cells.push_back(fold_name(cell));
  return static_cast<std::size_t>(std::ranges::count_if(
      folded_names, [&](const std::string& name) { return std::ranges::find(cells, name) != cells.end(); }));
}

bool has_space_after_each_delimiter(const CsvRecord& record, char delimiter) {
  const auto count = std::ranges::count(record.text, delimiter);
  std::ptrdiff_t spaced = 0;
  for (std::size_t i = 1; i < record.text.size(); ++i)
    spaced += record.text[i - 1] == delimiter && record.text[i] == ' ' ? 1 : 0;
  return count > 0 && spaced == count;
}

// The first of the rows that have the most expected names.
std::optional<Candidate> best_row(std::string_view head, char delimiter, std::uint64_t first_line,
                                  std::span<const std::string> folded_names) {
  std::optional<Candidate> best;
  CsvTokenizer tokens(head, {delimiter}, first_line);
  CsvRecord record;
  for (std::uint64_t seen = 0; seen < kRowsSearched && tokens.next(record);) {
    if (is_blank(record, true)) continue;
    const std::size_t matches = count_matches(record, folded_names);
    if (!best || matches > best->matches) {
      const CsvDialect dialect{delimiter, '"', has_space_after_each_delimiter(record, delimiter)};
      const bool quotes_all = std::ranges::count(record.text, '"') >= 2 * std::ssize(record.cells);
      best = {{dialect, {}, quotes_all, record.line, seen, tokens.position(), tokens.line()}, matches};
      for (const std::string_view cell : record.cells) best->header.names.emplace_back(trim_spaces(cell));
    }
    ++seen;
  }
  return best;
}

// Excel's "sep=;" on the first line. Takes the line off `head`.
std::optional<char> take_separator_line(std::string_view& head) {
  const std::size_t end = std::min(head.find_first_of("\r\n"), head.size());
  std::string_view line = head.substr(0, end);
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || fold_name(line.substr(0, 4)) != "sep=") return std::nullopt;
  if (line.find_first_not_of(std::string{line[4], '"', ' '}, 4) != std::string_view::npos) return std::nullopt;
  head.remove_prefix(std::min(head.size(), end + (head.substr(end).starts_with("\r\n") ? 2 : 1)));
  return line[4];
}

}  // namespace

char parse_delimiter(const std::string& text) {
  if (text == "\\t" || fold_name(text) == "tab") return '\t';
  if (text.size() != 1 || text.find_first_of("\"\r\n") == 0 || !is_valid_utf8(text)) {
    fail(ErrorKind::kInput, "the delimiter '{}' must be one ASCII character, or 'tab'", excerpt(text));
  }
  return text[0];
}

bool is_blank(const CsvRecord& record, bool quotes_all) {
  if (!quotes_all && record.text.find('"') != std::string_view::npos) return false;
  return std::ranges::all_of(record.cells, [](std::string_view cell) { return trim_spaces(cell).empty(); });
}

CsvHeader find_csv_header(const TextFile& file, const ExpectedColumns& expected, const std::string& delimiter) {
  const std::string text = file.read({file.start(), kHeadBytes});
  std::string_view head = text;
  std::string delimiters(kDelimiters);
  const std::optional<char> stated = take_separator_line(head);
  if (stated) delimiters = *stated;
  if (!delimiter.empty()) delimiters = parse_delimiter(delimiter);

  std::vector<std::string> folded;
  for (const std::string& name : expected) folded.push_back(fold_name(name));
  const auto rank = [](const Candidate& one) {
    return std::tuple(one.matches, ~one.header.line, one.header.names.size());
  };
  std::optional<Candidate> best;
  for (const char each : delimiters) {
    std::optional<Candidate> found = best_row(head, each, stated ? 2 : 1, folded);
    if (found && (!best || rank(*found) > rank(*best))) best = std::move(found);
  }

  const bool has_more = file.start() + text.size() < file.size();
  if (has_more && (!best || best->header.body_offset == head.size())) {
    fail_at({.file = file.name()}, "no header ends within the first MiB; is this a CSV file?");
  }
  if (!best) return {.body_offset = file.size()};
  best->header.body_offset += file.start() + (text.size() - head.size());
  return std::move(best->header);
}

}  // namespace anabranch

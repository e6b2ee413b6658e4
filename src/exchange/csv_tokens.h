#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

namespace anabranch {

struct CsvDialect {
  char delimiter = ',';
  char quote = '"';
  bool skips_leading_spaces = false;  ///< As in "a, b, c".
  bool skips_trailing_spaces = false;
};

/// An empty cell without quotes is null, which is not the same as "".
inline bool is_null_cell(std::string_view cell) { return cell.data() == nullptr; }

struct CsvRecord {
  std::vector<std::string_view> cells;
  std::string_view text;     ///< As written, without its line end.
  std::uint64_t line = 0;    ///< Where it starts.
  std::string_view problem;  ///< What is wrong with its quotes, if anything.
};

/// Reads records from CSV text. Its cells live as long as both the text and the tokenizer.
class CsvTokenizer {
 public:
  CsvTokenizer(std::string_view text, const CsvDialect& dialect, std::uint64_t first_line);

  /// False at the end.
  bool next(CsvRecord& record);
  std::size_t position() const { return static_cast<std::size_t>(at_ - begin_); }
  std::uint64_t line() const { return line_; }

 private:
  bool ends_cell(char c) const { return ends_cell_[static_cast<unsigned char>(c)]; }
  std::string_view read_quoted(CsvRecord& record);

  const char* begin_;
  const char* at_;
  const char* end_;
  CsvDialect dialect_;
  std::uint64_t line_;
  std::array<bool, 256> ends_cell_{};
  std::deque<std::string> unescaped_;
};

/// How many bytes of the text are whole records, when more text follows.
std::size_t whole_csv_records(std::string_view text, const CsvDialect& dialect);

}  // namespace anabranch

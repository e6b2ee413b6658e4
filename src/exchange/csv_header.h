#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "exchange/csv_tokens.h"
#include "exchange/source.h"
#include "exchange/text_file.h"

namespace anabranch {

struct CsvHeader {
  CsvDialect dialect{};
  std::vector<std::string> names{};  ///< Empty if the file has no text. A column with no name has "".
  bool quotes_all = false;
  std::uint64_t line = 1;
  std::uint64_t skipped_lines = 0;  ///< Lines of text above it, such as a title.
  std::uint64_t body_offset = 0;
  std::uint64_t body_line = 1;
};

/// Finds the delimiter and the header together: they are those under which one of the first rows looks most like what
/// the table expects.
CsvHeader find_csv_header(const TextFile& file, const ExpectedColumns& expected, const std::string& delimiter);

/// One character, "tab" or "\t". Throws kInput.
char parse_delimiter(const std::string& text);

/// Whether a record holds nothing but delimiters and spaces. A "" is a value, unless the file quotes every cell.
bool is_blank(const CsvRecord& record, bool quotes_all);

}  // namespace anabranch

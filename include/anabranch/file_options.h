#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace anabranch {

enum class UnknownColumns : std::uint8_t { kError, kIgnore, kAdd };

/// How to read a file into a table. Whatever is left empty is found from the file, or the load stops and asks for it.
struct FileOptions {
  // The file's columns, one for each column of the key.
  std::vector<std::string> key{};  ///< By default, those named like the table's key.
  std::vector<std::string> src{};  ///< By default "src".
  std::vector<std::string> dst{};  ///< By default "dst".
  std::string edge_key{};          ///< By default, the one named like the table's KEY column.

  // The node tables at the ends of every edge, for a file that has no src_table and dst_table columns.
  std::string src_table{};
  std::string dst_table{};

  std::string format{};      ///< "csv", "json", "jsonl", "parquet", "arrow" or "orc".
  std::string encoding{};    ///< Any that iconv knows, such as "windows-1250".
  std::string delimiter{};   ///< One character, or "tab".
  std::string decimal{};     ///< The decimal mark: "." or ",".
  std::string date_order{};  ///< "dmy", "mdy" or "ymd".

  UnknownColumns unknown_columns = UnknownColumns::kError;
  /// A CSV file to write bad rows to. With one, they are skipped; without, the first stops the load.
  std::string rejects{};
  /// Lets a load that prunes take input with no rows, and so empty the table.
  bool allow_empty = false;
};

}  // namespace anabranch

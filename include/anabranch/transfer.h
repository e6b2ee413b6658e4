#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace anabranch {

/// The forms in which a whole graph leaves or enters a store. Each is a folder.
enum class GraphFormat : std::uint8_t { kParquet, kCsv, kIcebug, kGraphAr };

struct ExportOptions {
  std::optional<std::string> ref{};  ///< By default, the head.
  /// For icebug and GraphAr: adds a mirrored copy of each edge of these types.
  std::vector<std::string> reverse_edges{};
  bool reverse_all_edges = false;  ///< The same for every type whose two ends are in one table.
  /// For CSV: puts ' before text that a spreadsheet would run as a formula.
  bool escape_formulas = false;
};

struct ExportResult {
  std::string ref{};
  std::uint64_t nodes = 0;
  std::uint64_t edges = 0;
  std::vector<std::string> warnings{};  ///< What the format could not hold as it was.
};

/// Files that share a header, which is the first line of the first. Each may be a glob.
struct CsvGroup {
  std::vector<std::string> names{};  ///< Labels for all of its nodes, or the type of edges that give none.
  std::vector<std::string> paths{};
};

/// CSV files with the headers of Neo4j's importer, or of either of Amazon Neptune's loaders.
struct CsvImport {
  std::vector<CsvGroup> nodes{};
  std::vector<CsvGroup> relationships{};
  std::string delimiter{};  ///< By default, what the header shows.
  std::string array_delimiter = ";";
  std::string quote = "\"";
  std::string encoding{};
  bool integer_ids = false;
  bool ignore_empty_strings = false;  ///< Reads "" as no value.
  bool ignore_extra_columns = false;  ///< Those beyond the header's.
  bool trim_strings = false;
  bool skip_duplicate_nodes = false;    ///< Keeps the first node with an id.
  bool skip_bad_relationships = false;  ///< Those with an end that no file has.
};

}  // namespace anabranch

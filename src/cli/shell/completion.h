#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "anabranch/store.h"

namespace anabranch::cli {

struct Completions {
  std::size_t typed = 0;             ///< How many bytes before the cursor a word replaces.
  std::vector<std::string> words{};  ///< Sorted.
};

/// Whether the line starts with a dot, or with a colon as in other Cypher shells, and so is not a statement.
inline bool is_shell_command(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t");
  return first != std::string_view::npos && (line[first] == '.' || line[first] == ':');
}

/// Labels and types after a colon, properties after a dot or in a map, and otherwise keywords.
/// `text` is the statement up to the cursor.
Completions complete_cypher(std::string_view text, GraphStore& store, const Ref& ref);
/// One of `commands`, and after it branches, tags and tables.
Completions complete_command(std::string_view line, const std::vector<std::string>& commands, GraphStore& store);

}  // namespace anabranch::cli

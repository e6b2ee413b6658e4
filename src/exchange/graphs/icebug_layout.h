#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "exchange/graphs/sheet.h"

namespace anabranch {

/// What the names of an icebug folder's files, and its DDL, say that it holds.
struct IcebugLayout {
  struct Nodes {
    std::string name;
    std::string path;
    std::string declared_key{};

    /// The declared one if the file has it, and else the first column.
    const std::string& key_among(const Sheet& columns) const;
  };
  struct Edges {
    std::string type;
    std::string path;
    /// Empty for a table that icebug's converter starts from, with the keys of its ends in `source` and `target`.
    std::string offsets_path{};
    std::size_t src = 0;  ///< Positions in `nodes`.
    std::size_t dst = 0;

    /// The source row of each edge, from the column of `offsets_path`. Throws kInput if it does not fit.
    std::vector<std::uint32_t> sources_from(const SheetColumn& offsets, std::size_t source_count,
                                            std::size_t edge_count) const;
  };

  std::vector<Nodes> nodes{};
  std::vector<Edges> edges{};
  std::vector<std::string> warnings{};

  /// `schema_path` may be empty, for the folder's own DDL. Throws kInput.
  static IcebugLayout of(const std::string& folder, const std::string& schema_path, Work& work);
};

}  // namespace anabranch

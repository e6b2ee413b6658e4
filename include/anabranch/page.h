#pragma once

#include <cstddef>
#include <string>

#include "anabranch/results.h"

namespace anabranch {

/// A page is one HTML document that holds its data, styles and scripts, and uses no network.
struct PageOptions {
  std::size_t limit = 5000;  ///< The most rows that it holds. It says what it left out.
};

/// False in a build without Cytoscape.js, whose pages have only their tables.
bool can_draw();

/// The rows as a table, and their nodes and edges as a drawing. `title` is any text, such as the query.
std::string to_html(const QueryResult& result, const std::string& title = {}, const PageOptions& options = {});

}  // namespace anabranch

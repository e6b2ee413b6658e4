#pragma once

#include <optional>
#include <string>
#include <vector>

// An export of several graphs has the main one at its top, each other in a folder under graphs/, and a list of them.

namespace anabranch {

class OutputFolder;
class Work;

struct ListedGraph {
  std::string name;
  std::string path{};  ///< Empty if the graph has no tables, and so no files.
};

/// The paths are relative, and "." for the top.
void write_graph_list(const std::vector<ListedGraph>& graphs, const OutputFolder& folder);

/// The graphs to read from `path`: all that it lists, or only the chosen one. With no list, it is itself that graph.
std::vector<ListedGraph> graphs_at(const std::string& path, const std::optional<std::string>& chosen, Work& work);

}  // namespace anabranch

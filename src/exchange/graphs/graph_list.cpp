#include "exchange/graphs/graph_list.h"

#include <absl/strings/str_join.h>

#include <algorithm>
#include <filesystem>

#include "anabranch/text.h"
#include "base/fail.h"
#include "exchange/graphs/output_folder.h"
#include "exchange/target.h"
#include "exchange/text_file.h"
#include "format/json.h"
#include "value/text.h"

namespace anabranch {
namespace {

constexpr std::string_view kGraphList = "named-graphs.json";

std::vector<ListedGraph> parse_list(const std::string& folder, const std::string& file, Work& work) {
  const std::string json = read_whole_text(file, work);
  Value list;
  try {
    list = from_json(json);
  } catch (const Error& error) {
    fail_at({.file = file, .line = error.detail().line}, error.what());
  }
  if (!list.is(ValueKind::kMap) || list.as_map().find(kMainGraph) == nullptr) {
    fail_at({.file = file}, fmt::format("it must map each graph's name to its folder, '{}' among them", kMainGraph));
  }
  std::vector<ListedGraph> graphs;
  for (const auto& [name, place] : list.as_map()) {
    const std::filesystem::path relative = place.is_null() ? "." : place.to_text();
    const bool is_inside = !relative.empty() && relative.is_relative() && std::ranges::count(relative, "..") == 0;
    if (!place.is_null() && !(place.is(ValueKind::kString) && is_inside)) {
      fail_at({.file = file},
              fmt::format("the graph '{}' is at {}, which is not a folder of this export", name, brief(place)));
    }
    graphs.push_back({name, place.is_null() ? "" : relative == "." ? folder : folder + '/' + relative.string()});
  }
  return graphs;
}

}  // namespace

void write_graph_list(const std::vector<ListedGraph>& graphs, const OutputFolder& folder) {
  Map list;
  for (const auto& [name, path] : graphs) list.set(name, path.empty() ? Value() : Value(path));
  folder.write(std::string(kGraphList), to_json(list) + '\n');
}

std::vector<ListedGraph> graphs_at(const std::string& path, const std::optional<std::string>& chosen, Work& work) {
  if (path.empty()) fail(ErrorKind::kInput, "the path is empty");
  const std::string file = fmt::format("{}/{}", path, kGraphList);
  std::error_code ignored;
  if (!std::filesystem::exists(file, ignored)) return {{chosen.value_or(std::string(kMainGraph)), path}};
  std::vector<ListedGraph> graphs = parse_list(path, file, work);
  if (!chosen) return graphs;
  const auto found = std::ranges::find(graphs, *chosen, &ListedGraph::name);
  if (found != graphs.end()) return {*found};
  const auto name = [](std::string* out, const ListedGraph& graph) { *out += "'" + graph.name + "'"; };
  fail_at({.file = path}, fmt::format("it holds the graphs {}, and not '{}'; choose one of them, or none for all",
                                      absl::StrJoin(graphs, ", ", name), *chosen));
}

}  // namespace anabranch

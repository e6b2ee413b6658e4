#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <filesystem>

#include "base/fail.h"
#include "exchange/contained_path.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/graphar.h"
#include "exchange/target.h"
#include "exchange/text_file.h"
#include "value/text.h"

namespace anabranch {
namespace {

namespace fs = std::filesystem;

/// A map in a YAML file, whose faults are reported with their place.
class Info {
 public:
  Info(std::string path, Work& work) : path_(std::move(path)) {
    try {
      node_ = YAML::Load(read_whole_text(path_, work));
    } catch (const YAML::Exception& error) {
      fail_at({.file = path_, .line = static_cast<std::uint64_t>(error.mark.line + 1)}, "malformed YAML: " + error.msg);
    }
  }

  [[noreturn]] void fail(std::string_view reason) const {
    fail_at({.file = path_, .line = static_cast<std::uint64_t>(node_.Mark().line + 1)}, reason);
  }

  std::string text_or(const char* key, const std::string& otherwise) const {
    const YAML::Node value = find(key);
    return value.IsScalar() && !value.Scalar().empty() ? value.Scalar() : otherwise;
  }
  std::string text(const char* key) const {
    if (!find(key).IsScalar()) fail(fmt::format("'{}' is missing", key));
    return find(key).Scalar();
  }
  bool flag(const char* key, bool otherwise) const { return find(key).as<bool>(otherwise); }
  std::uint64_t size(const char* key) const {
    const std::optional<std::int64_t> number = parse_int(text(key));
    if (!number || *number <= 0) fail(fmt::format("'{}' must be a positive integer", key));
    return static_cast<std::uint64_t>(*number);
  }
  std::vector<Info> items(const char* key) const {
    const YAML::Node list = find(key);
    if (!list.IsNull() && !list.IsSequence()) fail(fmt::format("'{}' must be a list", key));
    std::vector<Info> all;
    for (const YAML::Node& item : list) all.push_back({path_, item});
    return all;
  }
  std::vector<std::string> texts(const char* key) const {
    std::vector<std::string> all;
    for (const Info& item : items(key)) all.push_back(item.node_.Scalar());
    return all;
  }

 private:
  Info(std::string path, const YAML::Node& node) : path_(std::move(path)), node_(node) {}
  YAML::Node find(const char* key) const {
    if (!node_.IsMap()) fail("a map of keys and values belongs here");
    return node_[key].IsDefined() ? node_[key] : YAML::Node();
  }

  std::string path_;
  YAML::Node node_;
};

Type property_type(const Info& property) {
  std::string name = property.text("data_type");
  bool is_list = property.text_or("cardinality", "single") != "single";
  if (name.starts_with("list<") && name.ends_with('>')) {
    name = name.substr(5, name.size() - 6);
    is_list = true;
  }
  const auto* known = std::ranges::find(kGraphArTypes, name, &std::pair<std::string_view, TypeId>::first);
  if (known == std::end(kGraphArTypes)) property.fail(fmt::format("GraphAr has no type '{}'", name));
  return is_list ? Type{.id = TypeId::kList, .children = {{known->second}}} : Type{known->second};
}

std::string find_graph_file(const std::string& path) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return path;
  std::vector<std::string> found;
  for (fs::directory_iterator entry(path, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path();
    if (name.ends_with(".graph.yml") || name.ends_with(".graph.yaml")) found.push_back(name);
  }
  if (found.size() == 1) return found[0];
  std::ranges::sort(found);
  fail_at({.file = path}, found.empty()
                              ? "the folder has no *.graph.yml; name the graph's YAML file"
                              : fmt::format("the folder has {} graphs; name one, such as {}", found.size(), found[0]));
}

/// The chunk files of some rows, relative to the folder of any one group of columns.
struct Chunks {
  std::vector<std::string> names{};
  std::uint64_t rows = 0;

  void add(const std::string& part, std::uint64_t count, std::uint64_t chunk_size) {
    for (std::uint64_t chunk = 0; chunk * chunk_size < count; ++chunk)
      names.push_back(fmt::format("{}chunk{}", part, chunk));
    rows += count;
  }
};

class GraphArReader {
 public:
  GraphArReader(const std::string& path, Work& work)
      : work_(work), path_(path), folder_(fs::path(path).parent_path()), graph_(path, work) {
    // A writer leaves the absolute path that the data had on its own machine.
    std::error_code ignored;
    const std::optional<std::string> stated = path_within(folder_, folder_ / graph_.text_or("prefix", ""));
    root_ = stated && fs::is_directory(*stated, ignored) ? fs::path(*stated) : folder_;
  }

  Dataset read() {
    std::vector<Info> types;
    std::vector<std::string> labels;
    for (const std::string& file : graph_.texts("vertices")) {
      std::ranges::move(types.emplace_back(inside(folder_ / file), work_).texts("labels"), std::back_inserter(labels));
    }
    for (const Info& type : types) read_vertices(type, std::ranges::count(labels, type.text("type")) != 0);
    for (const std::string& file : graph_.texts("edges")) read_edges({inside(folder_ / file), work_});

    return std::move(data_);
  }

 private:
  fs::path inside(const fs::path& path) const { return require_within(folder_, path, path_); }

  std::uint64_t read_count(const fs::path& path) const {
    const std::string bytes = ByteFile::open(path, work_).read(0, 9);
    std::uint64_t count = 0;
    for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte)
      count = (count << 8U) | static_cast<unsigned char>(*byte);
    if (bytes.size() != 8 || count >= kNoIndex) fail_at({.file = path}, "a count is 8 bytes, and below 2^32");
    return count;
  }

  // A graph may describe a type that was never written.
  std::uint64_t read_vertex_count(const fs::path& folder, const std::string& type) {
    std::error_code error;
    if (fs::exists(folder, error) || error) return read_count(folder / "vertex_count");
    data_.warnings.push_back(fmt::format("{} is left empty, since there is no folder {}", type, folder.string()));
    return 0;
  }

  Sheet read_chunks(const fs::path& folder, const Chunks& chunks, Sheet columns, const std::string& file_type) const {
    std::vector<std::string> paths;
    for (const std::string& name : chunks.names) paths.push_back(folder / name);
    columns = read_sheet(paths, std::move(columns),
                         {.format = file_type == "json" ? "jsonl" : file_type, .decimal = "."}, work_);
    if (!columns.empty() && columns[0].values->size() != chunks.rows) {
      fail_at({.file = folder}, fmt::format("the chunks hold {} rows, but the count files say {}",
                                            columns[0].values->size(), chunks.rows));
    }
    return columns;
  }

  Sheet read_groups(const Info& info, const fs::path& folder, const Chunks& chunks) const {
    Sheet all;
    for (const Info& group : info.items("property_groups")) {
      Sheet columns;
      std::string usual_prefix;
      for (const Info& property : group.items("properties")) {
        columns.push_back({property.text("name"), property_type(property)});
        usual_prefix += (usual_prefix.empty() ? "" : "_") + columns.back().name;
      }
      if (columns.empty()) continue;
      for (SheetColumn& column : read_chunks(inside(folder / group.text_or("prefix", usual_prefix)), chunks, columns,
                                             group.text("file_type"))) {
        if (find_column(all, column.name) == nullptr) all.push_back(std::move(column));
      }
    }
    return all;
  }

  // `usual` are the labels that every node's list must also have.
  ColumnPtr read_labels(const Info& info, const fs::path& folder, const Chunks& chunks, const List& usual) const {
    Sheet columns;
    for (const std::string& label : info.texts("labels")) columns.push_back({label, {TypeId::kBool}});
    if (columns.empty()) return nullptr;
    columns = read_chunks(folder / "labels", chunks, std::move(columns), "");
    List lists(chunks.rows);
    for (std::size_t row = 0; row < lists.size(); ++row) {
      List labels = usual;
      for (const SheetColumn& column : columns) {
        if (column.values->get(row) == Value(true)) labels.emplace_back(column.name);
      }
      if (labels.size() > usual.size()) lists[row] = std::move(labels);
    }
    return share(Column::from_values(lists));
  }

  // A declared table's name cannot also be a label of other nodes.
  void read_vertices(const Info& info, bool is_also_label) {
    NodeSet nodes{.name = info.text("type")};
    const fs::path folder = inside(root_ / info.text_or("prefix", nodes.name));
    nodes.size = read_vertex_count(folder, nodes.name);
    Chunks chunks;
    chunks.add("", nodes.size, info.size("chunk_size"));
    nodes.columns = read_groups(info, folder, chunks);
    for (const Info& group : info.items("property_groups")) {
      for (const Info& property : group.items("properties")) {
        const std::string name = property.text("name");
        if (property.flag("is_primary", false) && std::ranges::count(nodes.key, name) == 0) nodes.key.push_back(name);
      }
    }
    nodes.is_declared = !nodes.key.empty() && !is_also_label;
    nodes.own_labels = read_labels(info, folder, chunks, nodes.is_declared ? List{} : List{nodes.name});
    if (!nodes.is_declared) {
      nodes.labels = {nodes.name};
      nodes.columns.push_back(new_ids(nodes.size));
      nodes.key = {std::string(kIdColumn)};
    }
    data_.nodes.push_back(std::move(nodes));
  }

  std::size_t node_set(const Info& info, const char* key) const {
    const auto found = std::ranges::find(data_.nodes, info.text(key), &NodeSet::name);
    if (found == data_.nodes.end()) info.fail(fmt::format("the graph lists no vertex type '{}'", info.text(key)));
    return static_cast<std::size_t>(found - data_.nodes.begin());
  }

  void read_edges(const Info& info) {
    EdgeSet edges{.type = info.text("edge_type"), .src = node_set(info, "src_type"), .dst = node_set(info, "dst_type")};
    const NodeSet& sources = data_.nodes[edges.src];
    const NodeSet& targets = data_.nodes[edges.dst];
    if (!info.flag("directed", true)) {
      data_.warnings.push_back(
          fmt::format("{} is undirected; each edge is stored once, so match it without an arrow", edges.type));
    }
    // Each kind of adjacency is a full copy, so any one will do.
    const std::vector<Info> kinds = info.items("adj_lists");
    if (kinds.empty()) info.fail("'adj_lists' is missing");
    const bool by_source = kinds[0].text("aligned_by") == "src";
    const std::string kind =
        fmt::format("{}ordered_by_{}", kinds[0].flag("ordered", false) ? "" : "un", by_source ? "source" : "dest");
    const fs::path folder =
        inside(root_ / info.text_or("prefix", fmt::format("{}_{}_{}", sources.name, edges.type, targets.name)) /
               kinds[0].text_or("prefix", kind));

    Chunks chunks;
    const std::uint64_t vertices = read_vertex_count(folder, edges.type);
    const std::uint64_t part_size = info.size(by_source ? "src_chunk_size" : "dst_chunk_size");
    for (std::uint64_t part = 0; part * part_size < vertices; ++part) {
      chunks.add(fmt::format("part{}/", part), read_count(folder / fmt::format("edge_count{}", part)),
                 info.size("chunk_size"));
    }
    if (chunks.rows != 0) {
      const fs::path lists = folder / "adj_list";
      const Sheet ends = read_chunks(lists, chunks, {}, kinds[0].text("file_type"));
      if (ends.size() < 2) fail_at({.file = lists}, "the chunks need a column of sources and a column of targets");
      edges.src_rows = to_rows(ends[0], sources.size, lists);
      edges.dst_rows = to_rows(ends[1], targets.size, lists);
    }
    edges.columns = read_groups(info, folder, chunks);
    data_.edges.push_back(std::move(edges));
  }

  Work& work_;
  std::string path_;
  fs::path folder_;
  Info graph_;
  fs::path root_;
  Dataset data_;
};

}  // namespace

Dataset read_graphar(const std::string& path, Work& work) { return GraphArReader(find_graph_file(path), work).read(); }

}  // namespace anabranch

#include <yaml-cpp/emitter.h>
#include <yaml-cpp/emittermanip.h>

#include <algorithm>
#include <set>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/graphar.h"
#include "exchange/graphs/output_folder.h"

namespace anabranch {
namespace {

// The sizes that the specification advises.
constexpr std::size_t kVertexChunk = std::size_t{1} << 18U;
constexpr std::size_t kEdgeChunk = std::size_t{1} << 22U;

Type graphar_type(const Type& type) {
  switch (type.id) {
    case TypeId::kInt8:
    case TypeId::kInt16:
    case TypeId::kUInt8:
    case TypeId::kUInt16:
      return {TypeId::kInt32};
    case TypeId::kUInt32:
      return {TypeId::kInt64};
    case TypeId::kList:
    case TypeId::kArray: {
      const Type item = graphar_type(type.children[0]);
      const bool is_known = item.id >= TypeId::kInt32 && item.id <= TypeId::kString;
      return is_known ? Type{.id = TypeId::kList, .children = {item}} : Type{};
    }
    default:
      return std::ranges::count(kGraphArTypes, type.id, &std::pair<std::string_view, TypeId>::second) != 0 ? type
                                                                                                           : Type{};
  }
}

std::string type_name(const Type& type) {
  if (type.id == TypeId::kList) return "list<" + type_name(type.children[0]) + '>';
  return std::string(std::ranges::find(kGraphArTypes, type.id, &std::pair<std::string_view, TypeId>::second)->first);
}

// In block style, with list items indented, which is all that GraphAr's own reader takes.
void emit(YAML::Emitter& out, const Value& value) {
  if (value.is(ValueKind::kMap)) {
    out << YAML::BeginMap;
    for (const auto& [name, item] : value.as_map()) {
      if (item.is(ValueKind::kList) && item.as_list().empty()) continue;
      out << YAML::Key << name << YAML::Value;
      emit(out, item);
    }
    out << YAML::EndMap;
  } else if (value.is(ValueKind::kList)) {
    out << YAML::BeginSeq;
    for (const Value& item : value.as_list()) emit(out, item);
    out << YAML::EndSeq;
  } else {
    out << value.to_text();
  }
}

Value count_value(std::size_t count) { return static_cast<std::int64_t>(count); }

List property_groups(const Sheet& columns, std::span<const std::string> key) {
  List properties;
  for (const SheetColumn& column : columns) {
    const bool is_primary = std::ranges::count(key, column.name) != 0;
    properties.emplace_back(Map{{"name", column.name},
                                {"data_type", type_name(column.type)},
                                {"is_primary", is_primary},
                                {"is_nullable", !is_primary}});
  }
  if (properties.empty()) return {};
  return {Map{{"prefix", "properties/"}, {"file_type", "parquet"}, {"properties", std::move(properties)}}};
}

// A column of booleans for each label that some node has, other than the name of their type.
Sheet label_columns(const NodeSet& nodes, const std::string& type) {
  const List usual = nodes.is_declared ? List{} : List(nodes.labels.begin(), nodes.labels.end());
  const auto labels_of = [&](std::size_t row) {
    return nodes.own_labels && !nodes.own_labels->is_null(row) ? nodes.own_labels->get(row).as_list() : usual;
  };
  std::set<std::string> names;
  for (std::size_t row = 0; row < (nodes.own_labels ? nodes.size : 1); ++row) {
    for (const Value& label : labels_of(row)) names.insert(label.to_text());
  }
  names.erase(type);
  Sheet columns;
  for (const std::string& name : names) {
    std::vector<std::uint8_t> has(nodes.size);
    for (std::size_t row = 0; row < has.size(); ++row)
      has[row] = std::ranges::count(labels_of(row), Value(name)) != 0 ? 1 : 0;
    columns.push_back({name, {TypeId::kBool}, share(Column::from_bools(has))});
  }
  return columns;
}

class GraphArWriter {
 public:
  GraphArWriter(Dataset& data, const OutputFolder& folder, Work& work) : data_(data), folder_(folder), work_(work) {}

  void write() {
    List vertices;
    List edges;
    for (NodeSet& nodes : data_.nodes) vertices.emplace_back(write_vertices(nodes));
    for (EdgeSet& set : data_.edges) edges.emplace_back(write_edges(set));
    write_yaml("graph.graph.yml", {{"name", "graph"}, {"vertices", std::move(vertices)}, {"edges", std::move(edges)}});
  }

 private:
  std::string write_yaml(const std::string& file, Map info) const {
    info.set("version", "gar/v1");
    YAML::Emitter out;
    emit(out, info);
    folder_.write(file, std::string(out.c_str()) + '\n');
    return file;
  }

  void write_count(const std::string& file, std::uint64_t count) const {
    std::string bytes;
    for (unsigned shift = 0; shift < 64; shift += 8) bytes += static_cast<char>(count >> shift);
    folder_.write(file, bytes);
  }

  void write_chunks(const std::string& prefix, const Sheet& columns, std::size_t begin, std::size_t end,
                    std::size_t chunk_size) const {
    for (std::size_t chunk = 0; begin < end && !columns.empty(); ++chunk, begin += chunk_size) {
      work_.check();
      write_parquet(folder_.file(fmt::format("{}chunk{}", prefix, chunk)),
                    slice(columns, begin, std::min(chunk_size, end - begin)));
    }
  }

  std::string write_vertices(NodeSet& nodes) {
    const std::string type = type_names_.claim(joined_labels(nodes));
    const bool may_gain_label = !nodes.is_declared && (nodes.labels.size() != 1 || nodes.own_labels);
    if (type != joined_labels(nodes) || may_gain_label) {
      data_.warnings.push_back(fmt::format("GraphAr gives each node a type, so all the nodes of {} have the type {}",
                                           joined_labels(nodes), type));
    }
    const Sheet labels = label_columns(nodes, type);
    fit_key(nodes, false, data_.warnings);
    fit_columns(nodes.columns, type, "GraphAr", graphar_type, data_.warnings);
    nodes.name = type;

    const std::string prefix = "vertex/" + type + '/';
    Sheet columns = nodes.columns;
    columns.insert(columns.begin(), {"_graphArVertexIndex", {TypeId::kInt64}, counting_from(0, nodes.size)});
    write_count(prefix + "vertex_count", nodes.size);
    write_chunks(prefix + "properties/", columns, 0, nodes.size, kVertexChunk);
    write_chunks(prefix + "labels/", labels, 0, nodes.size, kVertexChunk);

    List label_names;
    for (const SheetColumn& label : labels) label_names.emplace_back(label.name);
    return write_yaml(type + ".vertex.yml", {{"type", type},
                                             {"chunk_size", count_value(kVertexChunk)},
                                             {"prefix", prefix},
                                             {"labels", std::move(label_names)},
                                             {"property_groups", property_groups(nodes.columns, nodes.key)}});
  }

  std::string write_edges(EdgeSet& edges) {
    const NodeSet& sources = data_.nodes[edges.src];
    const std::string& targets = data_.nodes[edges.dst].name;
    const std::string stem = edge_names_.claim(fmt::format("{}_{}_{}", sources.name, edges.type, targets));
    fit_columns(edges.columns, edges.type, "GraphAr", graphar_type, data_.warnings);
    const Sheet ends{{"_graphArSrcIndex", {TypeId::kInt64}, share(Column::from_rows(edges.src_rows))},
                     {"_graphArDstIndex", {TypeId::kInt64}, share(Column::from_rows(edges.dst_rows))}};
    const std::vector<std::int64_t> offsets = edge_offsets(edges, sources.size);

    const std::string lists = "edge/" + stem + "/ordered_by_source/";
    write_count(lists + "vertex_count", sources.size);
    for (std::size_t part = 0, first = 0; first < sources.size; ++part, first += kVertexChunk) {
      const auto span = std::span(offsets).subspan(first, std::min(kVertexChunk, sources.size - first) + 1);
      std::vector<std::int64_t> own(span.size());
      std::ranges::transform(span, own.begin(), [&](std::int64_t offset) { return offset - span.front(); });
      const auto begin = static_cast<std::size_t>(span.front());
      const auto end = static_cast<std::size_t>(span.back());
      write_count(fmt::format("{}edge_count{}", lists, part), end - begin);
      write_parquet(folder_.file(fmt::format("{}offset/chunk{}", lists, part)),
                    {{"_graphArOffset", {TypeId::kInt64}, share(Column::from_ints(own))}});
      write_chunks(fmt::format("{}adj_list/part{}/", lists, part), ends, begin, end, kEdgeChunk);
      write_chunks(fmt::format("{}properties/part{}/", lists, part), edges.columns, begin, end, kEdgeChunk);
    }
    const Map adjacency{{"ordered", true}, {"aligned_by", "src"}, {"file_type", "parquet"}};
    return write_yaml(stem + ".edge.yml", {{"src_type", sources.name},
                                           {"edge_type", edges.type},
                                           {"dst_type", targets},
                                           {"chunk_size", count_value(kEdgeChunk)},
                                           {"src_chunk_size", count_value(kVertexChunk)},
                                           {"dst_chunk_size", count_value(kVertexChunk)},
                                           {"directed", true},
                                           {"prefix", "edge/" + stem + '/'},
                                           {"adj_lists", List{adjacency}},
                                           {"property_groups", property_groups(edges.columns, {})}});
  }

  Dataset& data_;
  const OutputFolder& folder_;
  Work& work_;
  FileNames type_names_;
  FileNames edge_names_;
};

}  // namespace

void write_graphar(Dataset& data, const OutputFolder& folder, Work& work) { GraphArWriter(data, folder, work).write(); }

}  // namespace anabranch

#include <algorithm>
#include <map>

#include "base/fail.h"
#include "exchange/contained_path.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/plain.h"
#include "exchange/target.h"
#include "exchange/text_file.h"
#include "format/json.h"
#include "value/text.h"

namespace anabranch {
namespace {

class PlainReader {
 public:
  PlainReader(const std::string& folder, Work& work)
      : folder_(folder + '/'), manifest_path_(folder_ + std::string(kPlainManifest)), work_(work) {}

  GraphInput read() {
    input_.schema_cypher = read_whole_text(folder_ + std::string(kPlainSchema), work_);
    input_.file_options = file_options();
    const Value manifest = parse_manifest();
    if (field(manifest, "version", ValueKind::kInt).as_int() != kPlainVersion) {
      fail_at({.file = manifest_path_}, "a newer release wrote this export; upgrade Anabranch");
    }
    node_entries_ = field(manifest, "nodes", ValueKind::kList).as_list();
    for (std::size_t i = 0; i < node_entries_.size(); ++i) {
      if (!add_load(node_entries_[i])) node_set(i);
    }
    for (const Value& entry : field(manifest, "edges", ValueKind::kList).as_list()) {
      if (!add_load(entry)) read_edges(entry);
    }
    return std::move(input_);
  }

 private:
  Value parse_manifest() const {
    const std::string json = read_whole_text(manifest_path_, work_);
    try {
      return from_json(json);
    } catch (const Error& error) {
      fail_at({.file = manifest_path_, .line = error.detail().line}, error.what());
    }
  }

  const Value& field(const Value& entry, std::string_view name, ValueKind kind) const {
    const Value* found = entry.is(ValueKind::kMap) ? entry.as_map().find(name) : nullptr;
    if (found == nullptr || !found->is(kind))
      fail_at({.file = manifest_path_}, fmt::format("{} lacks a valid '{}'", brief(entry), name));
    return *found;
  }
  std::string text(const Value& entry, std::string_view name) const {
    return field(entry, name, ValueKind::kString).to_text();
  }
  std::vector<std::string> texts(const Value& entry, std::string_view name) const {
    std::vector<std::string> all;
    for (const Value& item : field(entry, name, ValueKind::kList).as_list()) all.push_back(item.to_text());
    return all;
  }
  static bool is_declared(const Value& entry) {
    return entry.is(ValueKind::kMap) && entry.as_map().find("table") != nullptr;
  }
  static FileOptions file_options() { return {.encoding = "UTF-8", .delimiter = ",", .decimal = "."}; }

  std::string file_of(const Value& entry) const {
    return require_within(folder_, folder_ + text(entry, "file"), manifest_path_);
  }

  bool add_load(const Value& entry) {
    if (is_declared(entry)) input_.files.emplace_back(text(entry, "table"), file_of(entry));
    return is_declared(entry);
  }

  Sheet read_columns(const Value& entry) const {
    const std::string path = file_of(entry);
    const Map& types = field(entry, "columns", ValueKind::kMap).as_map();
    Sheet columns;
    for (const auto& [name, type] : types) {
      columns.push_back({name});
      for (const TypeId id : kPlainTextTypes) {
        if (type == Type{id}.to_string()) columns.back().type = {id};
      }
      if (type == kPlainVariant) columns.back().type = {TypeId::kString};
    }
    columns = read_sheet({&path, 1}, std::move(columns), file_options(), work_);
    for (SheetColumn& column : columns) {
      if (types.at(column.name) != kPlainVariant) continue;
      try {
        column.values = map_values(*column.values, [](const Value& cell) { return from_variant(cell.to_text()); });
      } catch (const Error& error) {
        fail_at({.file = path, .column_name = column.name}, error.what());
      }
    }
    return columns;
  }

  ColumnPtr take_column(Sheet& columns, std::string_view name, const Value& entry) const {
    const auto found = std::ranges::find(columns, name, &SheetColumn::name);
    if (found == columns.end())
      fail_at({.file = manifest_path_}, fmt::format("{} lacks the column '{}'", text(entry, "file"), name));
    ColumnPtr values = found->values;
    columns.erase(found);
    return values;
  }

  // The position in the dataset of a set that the manifest lists. A declared one has no rows: a load brings them.
  std::size_t node_set(std::size_t listed) {
    if (listed >= node_entries_.size())
      fail_at({.file = manifest_path_}, "an edge file names nodes that are not listed");
    const auto [position, is_new] = positions_.try_emplace(listed, input_.data.nodes.size());
    if (!is_new) return position->second;
    const Value& entry = node_entries_[listed];
    NodeSet nodes{.is_declared = is_declared(entry)};
    if (nodes.is_declared) {
      nodes.name = text(entry, "table");
    } else {
      nodes.labels = texts(entry, "labels");
      nodes.name = nodes.labels.empty() ? "" : nodes.labels[0];
      nodes.columns = read_columns(entry);
      if (find_column(nodes.columns, kLabelsColumn) != nullptr)
        nodes.own_labels = take_column(nodes.columns, kLabelsColumn, entry);
      const ColumnPtr ids = take_column(nodes.columns, kIdColumn, entry);
      nodes.columns.push_back({std::string(kIdColumn), {}, ids});
      nodes.key = {std::string(kIdColumn)};
      nodes.size = ids->size();
    }
    input_.data.nodes.push_back(std::move(nodes));
    return position->second;
  }

  void read_edges(const Value& entry) {
    const auto end = [&](std::string_view name) {
      return node_set(static_cast<std::size_t>(field(entry, name, ValueKind::kInt).as_int()));
    };
    EdgeSet edges{.type = text(entry, "type"), .src = end("src"), .dst = end("dst"), .columns = read_columns(entry)};
    edges.src_keys = take_column(edges.columns, kPlainSrc, entry);
    edges.dst_keys = take_column(edges.columns, kPlainDst, entry);
    input_.data.edges.push_back(std::move(edges));
  }

  std::string folder_;
  std::string manifest_path_;
  Work& work_;
  List node_entries_;
  std::map<std::size_t, std::size_t> positions_;
  GraphInput input_;
};

}  // namespace

GraphInput read_plain(const std::string& folder, Work& work) { return PlainReader(folder, work).read(); }

}  // namespace anabranch

#include <algorithm>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/output_folder.h"
#include "exchange/target.h"

namespace anabranch {
namespace {

// The types that Ladybug reads from mounted files.
Type icebug_type(const Type& type) {
  if (type.id == TypeId::kList || type.id == TypeId::kArray || type.id == TypeId::kStruct) {
    Type nested{.id = type.id == TypeId::kStruct ? type.id : TypeId::kList, .field_names = type.field_names};
    for (const Type& child : type.children) nested.children.push_back(icebug_type(child));
    return std::ranges::count(nested.children, Type{}) == 0 ? nested : Type{};
  }
  const bool is_known = (type.id >= TypeId::kBool && type.id <= TypeId::kDouble) || type.id == TypeId::kString ||
                        type.id == TypeId::kBlob || type.id == TypeId::kDate || type.id == TypeId::kTimestamp;
  return is_known ? type : Type{};
}

std::string backticked(const std::string& name) {
  if (name.find_first_of("`\r\n") != std::string::npos) {
    fail(ErrorKind::kInput, "icebug cannot hold the name '{}', which has a backtick or a line break; rename it", name);
  }
  return '`' + name + '`';
}

class IcebugWriter {
 public:
  IcebugWriter(Dataset& data, const OutputFolder& folder) : data_(data), folder_(folder) {}

  void write_nodes(NodeSet& nodes) {
    const std::string name = claim(joined_labels(nodes));
    if (nodes.own_labels || nodes.labels.size() != 1) {
      data_.warnings.push_back(
          fmt::format("icebug gives a node one label, so all the nodes of {} have only that", name));
    }
    fit_key(nodes, true, data_.warnings);
    fit_columns(nodes.columns, name, "icebug", icebug_type, data_.warnings);
    std::ranges::stable_partition(nodes.columns,
                                  [&](const SheetColumn& column) { return column.name == nodes.key[0]; });
    write("nodes_" + name, nodes.columns);
    declare("NODE", name,
            fmt::format("{}, PRIMARY KEY({})", column_list(nodes.columns).substr(2), backticked(nodes.key[0])));
    nodes.name = name;
  }

  void write_edges(EdgeSet& edges) {
    const NodeSet& sources = data_.nodes[edges.src];
    const std::string& targets = data_.nodes[edges.dst].name;
    const bool has_one_pair = std::ranges::count(data_.edges, edges.type, &EdgeSet::type) == 1;
    const std::string name =
        claim(has_one_pair ? edges.type : fmt::format("{}_{}_{}", edges.type, sources.name, targets));
    if (!has_one_pair) {
      data_.warnings.push_back(
          fmt::format("icebug gives a table one pair of ends, so part of {} is named {}", edges.type, name));
    }
    fit_columns(edges.columns, name, "icebug", icebug_type, data_.warnings);
    declare("REL", name,
            fmt::format("FROM {} TO {}{}", backticked(sources.name), backticked(targets), column_list(edges.columns)));

    // Readers take this column by its position, so its name may give way to a property's.
    std::string target = "target";
    while (find_column(edges.columns, target) != nullptr) target += '_';
    edges.columns.insert(edges.columns.begin(), {target, {TypeId::kUInt64}, share(Column::from_rows(edges.dst_rows))});
    write("indices_" + name, edges.columns);
    write("indptr_" + name, {{"ptr", {TypeId::kUInt64}, share(Column::from_ints(edge_offsets(edges, sources.size)))}});
  }

  const std::string& schema() const { return schema_; }

 private:
  std::string claim(const std::string& wanted) {
    std::string name = names_.claim(wanted);
    if (name != wanted)
      data_.warnings.push_back(fmt::format("'{}' is named {}, to have files of its own", wanted, name));
    return name;
  }

  static std::string column_list(const Sheet& columns) {
    std::string list;
    for (const SheetColumn& column : columns)
      list += fmt::format(", {} {}", backticked(column.name), column.type.to_string());
    return list;
  }

  void declare(std::string_view kind, const std::string& name, const std::string& body) {
    schema_ += fmt::format("CREATE {} TABLE {}({}) WITH (storage = {}, format = 'icebug-disk');\n", kind,
                           backticked(name), body, Value(folder_.final_path()).to_literal());
  }

  void write(const std::string& stem, const Sheet& columns) const {
    write_parquet(folder_.file(stem + ".parquet"), columns, {{"icebug_disk_version", "v1"}});
  }

  Dataset& data_;
  const OutputFolder& folder_;
  FileNames names_;
  std::string schema_;
};

}  // namespace

void write_icebug(Dataset& data, const OutputFolder& folder, Work& work) {
  IcebugWriter writer(data, folder);
  for (NodeSet& nodes : data.nodes) {
    work.check();
    writer.write_nodes(nodes);
  }
  for (EdgeSet& edges : data.edges) {
    work.check();
    writer.write_edges(edges);
  }
  folder.write("schema.cypher", writer.schema());
}

}  // namespace anabranch

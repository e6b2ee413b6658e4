#include <absl/container/flat_hash_map.h>
#include <re2/re2.h>

#include <algorithm>
#include <filesystem>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/output_folder.h"
#include "exchange/target.h"
#include "exchange/text_file.h"

namespace anabranch {
namespace {

constexpr std::string_view kExtension = ".parquet";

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
    write_parquet(folder_.file(stem + std::string(kExtension)), columns, {{"icebug_disk_version", "v1"}});
  }

  Dataset& data_;
  const OutputFolder& folder_;
  FileNames names_;
  std::string schema_;
};

/// What the DDL says that the files do not. Its types are not to be trusted, so they are not read.
struct Declaration {
  std::string table;
  std::string first;  ///< A node table's key, or the table that edges come from.
  std::string second{};
};

std::vector<Declaration> read_declarations(const std::string& ddl) {
  const std::string name = R"((`[^`]+`|[\pL\pN_]+))";
  const std::string head = R"((?is)\bTABLE\s+(?:IF\s+NOT\s+EXISTS\s+)?)" + name;
  const RE2 edges(head + R"(\s*\(\s*FROM\s+)" + name + R"(\s+TO\s+)" + name);
  const RE2 nodes(head + R"([^;]*?\bPRIMARY\s+KEY\s*\(\s*)" + name + R"(\s*\))");
  std::vector<Declaration> found;
  Declaration one;
  for (re2::StringPiece rest(ddl); RE2::FindAndConsume(&rest, nodes, &one.table, &one.first);) found.push_back(one);
  for (re2::StringPiece rest(ddl); RE2::FindAndConsume(&rest, edges, &one.table, &one.first, &one.second);)
    found.push_back(one);
  for (Declaration& each : found) {
    for (std::string* text : {&each.table, &each.first, &each.second}) std::erase(*text, '`');
  }
  return found;
}

class IcebugReader {
 public:
  IcebugReader(std::string folder, const std::string& schema_path, Work& work)
      : folder_(std::move(folder)), work_(work) {
    std::error_code error;
    for (std::filesystem::directory_iterator entry(folder_, error), end; !error && entry != end;
         entry.increment(error)) {
      files_.push_back(entry->path().filename());
    }
    if (error) fail_at({.file = folder_}, "cannot list the folder: " + error.message());
    std::ranges::sort(files_);
    if (!schema_path.empty() || std::ranges::count(files_, "schema.cypher") != 0) {
      declarations_ =
          read_declarations(read_whole_text(schema_path.empty() ? folder_ + "/schema.cypher" : schema_path, work));
    }
  }

  Dataset read() {
    for (const std::string& name : tables("nodes_")) read_nodes(name);
    if (data_.nodes.empty()) fail_at({.file = folder_}, "there is no nodes_*.parquet, so this is not an icebug folder");
    for (const std::string& name : tables("indices_")) read_edges(name);
    for (const std::string& name : tables("edges_")) read_edge_list(name);
    for (const Declaration& declared : declarations_) {
      const auto is_named = [&](const std::string& name) { return fold_name(name) == fold_name(declared.table); };
      if (std::ranges::any_of(data_.nodes, is_named, &NodeSet::name) ||
          std::ranges::any_of(data_.edges, is_named, &EdgeSet::type))
        continue;
      data_.warnings.push_back(
          fmt::format("the schema declares {}, but the folder has no file for it", declared.table));
    }
    return std::move(data_);
  }

 private:
  std::vector<std::string> tables(std::string_view prefix) const {
    std::vector<std::string> names;
    for (const std::string& file : files_) {
      if (!file.starts_with(prefix) || !file.ends_with(kExtension)) continue;
      names.push_back(file.substr(prefix.size(), file.size() - prefix.size() - kExtension.size()));
    }
    return names;
  }

  std::string path_of(const std::string& stem) const { return fmt::format("{}/{}{}", folder_, stem, kExtension); }

  Sheet read_file(const std::string& path) const {
    Sheet columns = read_sheet({&path, 1}, {}, {.format = "parquet"}, work_);
    if (columns.empty()) fail_at({.file = path}, "the file has no columns");
    return columns;
  }

  const Declaration* declaration(const std::string& table, bool is_edge) const {
    const auto found = std::ranges::find_if(declarations_, [&](const Declaration& one) {
      return one.second.empty() != is_edge && fold_name(one.table) == fold_name(table);
    });
    return found == declarations_.end() ? nullptr : &*found;
  }

  void read_nodes(const std::string& name) {
    NodeSet nodes{.name = name, .is_declared = true, .columns = read_file(path_of("nodes_" + name))};
    const Declaration* declared = declaration(name, false);
    nodes.key = {declared != nullptr && find_column(nodes.columns, declared->first) != nullptr ? declared->first
                                                                                               : nodes.columns[0].name};
    nodes.size = nodes.columns[0].values->size();
    data_.nodes.push_back(std::move(nodes));
  }

  // The table takes the schema's spelling, since its file may be in lower case.
  std::size_t node_set(const std::string& name, const std::string& edge_table) {
    const auto found =
        std::ranges::find(data_.nodes, fold_name(name), [](const NodeSet& nodes) { return fold_name(nodes.name); });
    if (found == data_.nodes.end()) {
      fail_at({.file = folder_}, fmt::format("{} joins {}, but there is no nodes_{}.parquet{}", edge_table, name, name,
                                             suggestion(name, tables("nodes_"))));
    }
    found->name = name;
    return static_cast<std::size_t>(found - data_.nodes.begin());
  }

  EdgeSet start_edges(const std::string& name) {
    EdgeSet edges{.type = name};
    if (const Declaration* declared = declaration(name, true)) {
      edges.type = declared->table;
      edges.src = node_set(declared->first, name);
      edges.dst = node_set(declared->second, name);
    } else if (data_.nodes.size() > 1) {
      fail_at({}, fmt::format("nothing says which tables {} joins; give a --schema that declares it", name));
    }
    return edges;
  }

  // Takes a column of keys out of the sheet, as rows of the nodes.
  static std::vector<std::uint32_t> take_ends(Sheet& columns, std::string_view name, const NodeSet& nodes,
                                              const std::string& path) {
    const auto found =
        std::ranges::find(columns, name, [](const SheetColumn& column) { return fold_name(column.name); });
    if (found == columns.end()) fail_at({.file = path}, fmt::format("there is no column '{}'", name));
    absl::flat_hash_map<std::string, std::uint32_t> rows_by_key;
    const ColumnPtr keys = nodes.keys();
    for (std::uint32_t row = 0; row < nodes.size; ++row) rows_by_key.try_emplace(keys->get(row).to_literal(), row);
    std::vector<std::uint32_t> rows;
    for (std::size_t i = 0; i < found->values->size(); ++i) {
      const std::string key = found->values->get(i).to_literal();
      const auto row = rows_by_key.find(key);
      if (row == rows_by_key.end()) {
        fail_at({.file = path, .column_name = found->name, .value = key},
                fmt::format("row {} names {}, which {} does not have", i + 1, key, nodes.name));
      }
      rows.push_back(row->second);
    }
    columns.erase(found);
    return rows;
  }

  // A table that icebug's converter starts from, with the keys of its ends in `source` and `target`.
  void read_edge_list(const std::string& name) {
    EdgeSet edges = start_edges(name);
    edges.columns = read_file(path_of("edges_" + name));
    edges.src_rows = take_ends(edges.columns, "source", data_.nodes[edges.src], "edges_" + name);
    edges.dst_rows = take_ends(edges.columns, "target", data_.nodes[edges.dst], "edges_" + name);
    data_.edges.push_back(std::move(edges));
  }

  void read_edges(const std::string& name) {
    EdgeSet edges = start_edges(name);
    const std::string indices = path_of("indices_" + name);
    edges.columns = read_file(indices);
    edges.dst_rows = to_rows(edges.columns[0], data_.nodes[edges.dst].size, indices);
    edges.columns.erase(edges.columns.begin());

    const std::string indptr = path_of("indptr_" + name);
    const std::vector<std::uint32_t> offsets = to_rows(read_file(indptr)[0], edges.dst_rows.size() + 1, indptr);
    const NodeSet& sources = data_.nodes[edges.src];
    if (offsets.size() != sources.size + 1 || offsets[0] != 0 || offsets.back() != edges.dst_rows.size() ||
        !std::ranges::is_sorted(offsets)) {
      fail_at({.file = indptr}, fmt::format("it must rise from 0 to {} in {} rows, one more than {} has",
                                            edges.dst_rows.size(), sources.size + 1, sources.name));
    }
    for (std::uint32_t row = 0; row < sources.size; ++row) edges.src_rows.resize(offsets[row + 1], row);
    data_.edges.push_back(std::move(edges));
  }

  std::string folder_;
  Work& work_;
  std::vector<std::string> files_;
  std::vector<Declaration> declarations_;
  Dataset data_;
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

Dataset read_icebug(const std::string& folder, const std::string& schema_path, Work& work) {
  return IcebugReader(folder, schema_path, work).read();
}

}  // namespace anabranch

#include "exchange/graphs/icebug_layout.h"

#include <re2/re2.h>

#include <algorithm>
#include <filesystem>

#include "base/fail.h"
#include "exchange/graphs/formats.h"
#include "exchange/target.h"
#include "exchange/text_file.h"

namespace anabranch {
namespace {

constexpr std::string_view kIcebugExtension = ".parquet";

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

/// The rest of each name that starts so, in order.
std::vector<std::string> icebug_tables(const std::string& folder, std::string_view prefix, std::error_code& error) {
  std::vector<std::string> names;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string file = entry->path().filename();
    if (!file.starts_with(prefix) || !file.ends_with(kIcebugExtension)) continue;
    names.push_back(file.substr(prefix.size(), file.size() - prefix.size() - kIcebugExtension.size()));
  }
  std::ranges::sort(names);
  return names;
}

class LayoutReader {
 public:
  LayoutReader(std::string folder, const std::string& schema_path, Work& work) : folder_(std::move(folder)) {
    const std::string own = folder_ + "/schema.cypher";
    if (std::error_code error; !schema_path.empty() || std::filesystem::exists(own, error)) {
      declarations_ = read_declarations(read_whole_text(schema_path.empty() ? own : schema_path, work));
    }
  }

  IcebugLayout read() {
    for (const std::string& name : tables("nodes_")) {
      const Declaration* declared = declaration(name, false);
      layout_.nodes.push_back({name, path_of("nodes_" + name), declared == nullptr ? "" : declared->first});
    }
    if (layout_.nodes.empty()) {
      fail_at({.file = folder_}, "there is no nodes_*.parquet, so this is not an icebug folder");
    }
    for (const std::string& name : tables("indices_")) {
      add_edges({name, path_of("indices_" + name), path_of("indptr_" + name)});
    }
    for (const std::string& name : tables("edges_")) add_edges({name, path_of("edges_" + name)});
    for (const Declaration& declared : declarations_) {
      const auto is_named = [&](const std::string& name) { return fold_name(name) == fold_name(declared.table); };
      if (std::ranges::none_of(layout_.nodes, is_named, &IcebugLayout::Nodes::name) &&
          std::ranges::none_of(layout_.edges, is_named, &IcebugLayout::Edges::type)) {
        layout_.warnings.push_back(
            fmt::format("the schema declares {}, but the folder has no file for it", declared.table));
      }
    }
    return std::move(layout_);
  }

 private:
  std::vector<std::string> tables(std::string_view prefix) const {
    std::error_code error;
    std::vector<std::string> names = icebug_tables(folder_, prefix, error);
    if (error) fail_at({.file = folder_}, "cannot list the folder: " + error.message());
    return names;
  }

  std::string path_of(const std::string& stem) const { return fmt::format("{}/{}{}", folder_, stem, kIcebugExtension); }

  const Declaration* declaration(const std::string& table, bool is_edge) const {
    const auto found = std::ranges::find_if(declarations_, [&](const Declaration& one) {
      return one.second.empty() != is_edge && fold_name(one.table) == fold_name(table);
    });
    return found == declarations_.end() ? nullptr : &*found;
  }

  // The table takes the schema's spelling, since its file may be in lower case.
  std::size_t end_table(const std::string& name, const std::string& edge_table) {
    const auto found = std::ranges::find(layout_.nodes, fold_name(name),
                                         [](const IcebugLayout::Nodes& nodes) { return fold_name(nodes.name); });
    if (found == layout_.nodes.end()) {
      fail_at({.file = folder_}, fmt::format("{} joins {}, but there is no nodes_{}.parquet{}", edge_table, name, name,
                                             suggestion(name, tables("nodes_"))));
    }
    found->name = name;
    return static_cast<std::size_t>(found - layout_.nodes.begin());
  }

  void add_edges(IcebugLayout::Edges edges) {
    if (const Declaration* declared = declaration(edges.type, true)) {
      edges.src = end_table(declared->first, edges.type);
      edges.dst = end_table(declared->second, edges.type);
      edges.type = declared->table;
    } else if (layout_.nodes.size() > 1) {
      fail_at({}, fmt::format("nothing says which tables {} joins; give a --schema that declares it", edges.type));
    }
    layout_.edges.push_back(std::move(edges));
  }

  std::string folder_;
  std::vector<Declaration> declarations_;
  IcebugLayout layout_;
};

}  // namespace

const std::string& IcebugLayout::Nodes::key_among(const Sheet& columns) const {
  return find_column(columns, declared_key) != nullptr ? declared_key : columns.front().name;
}

std::vector<std::uint32_t> IcebugLayout::Edges::sources_from(const SheetColumn& offsets, std::size_t source_count,
                                                             std::size_t edge_count) const {
  const std::vector<std::uint32_t> starts = to_rows(offsets, edge_count + 1, offsets_path);
  if (starts.size() != source_count + 1 || starts[0] != 0 || starts.back() != edge_count ||
      !std::ranges::is_sorted(starts)) {
    fail_at({.file = offsets_path}, fmt::format("it must rise from 0 to {} in {} rows, one more than {} has sources",
                                                edge_count, source_count + 1, type));
  }
  std::vector<std::uint32_t> sources;
  sources.reserve(edge_count);
  for (std::uint32_t row = 0; row < source_count; ++row) sources.resize(starts[row + 1], row);
  return sources;
}

IcebugLayout IcebugLayout::of(const std::string& folder, const std::string& schema_path, Work& work) {
  return LayoutReader(folder, schema_path, work).read();
}

bool is_icebug_folder(const std::string& folder) {
  std::error_code error;
  return !icebug_tables(folder, "nodes_", error).empty();
}

}  // namespace anabranch

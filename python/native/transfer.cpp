// Whole graphs in and out.

#include "bindings.h"

namespace anabranch::python {
namespace {

using namespace nb::literals;
using Groups = std::vector<std::pair<std::vector<std::string>, std::vector<nb::bytes>>>;

std::string to_path(const nb::bytes& path) { return {path.c_str(), path.size()}; }

GraphFormat to_format(std::string_view name) {
  return static_cast<GraphFormat>(choice_of("format", name, {"parquet", "csv", "icebug", "graphar"}));
}

std::vector<CsvGroup> to_groups(const Groups& given) {
  std::vector<CsvGroup> groups;
  for (const auto& [names, paths] : given) {
    groups.push_back({names});
    for (const nb::bytes& path : paths) groups.back().paths.push_back(to_path(path));
  }
  return groups;
}

nb::tuple written(const WriteResult& result) {
  return nb::make_tuple(text_or_none(result.ref), to_list(result.warnings));
}

nb::tuple import_from(Graph& graph, std::string_view format, const nb::bytes& path, const nb::bytes& schema,
                      const CommitOptions& commit) {
  const GraphFormat kind = to_format(format);
  const std::string folder = to_path(path);
  const std::string ddl = to_path(schema);
  return written(without_gil([&] { return graph.import_from(kind, folder, ddl, commit); }));
}

nb::tuple import_csv(Graph& graph, const Groups& nodes, const Groups& relationships, CsvImport files,
                     const CommitOptions& commit) {
  files.nodes = to_groups(nodes);
  files.relationships = to_groups(relationships);
  return written(without_gil([&] { return graph.import_csv(files, commit); }));
}

nb::tuple export_to(GraphStore& store, std::string_view format, const nb::bytes& path, nb::handle ref,
                    const std::vector<std::string>& reverse_edges, bool reverse_all_edges, bool escape_formulas) {
  const GraphFormat kind = to_format(format);
  const std::string folder = to_path(path);
  const ExportOptions options{to_ref(ref), reverse_edges, reverse_all_edges, escape_formulas};
  const ExportResult result = without_gil([&] { return store.export_to(kind, folder, options); });
  return written({.ref = result.ref, .warnings = result.warnings});
}

}  // namespace

void bind_transfer(nb::module_& module) {
  nb::class_<CsvImport>(module, "CsvImport")
      .def(nb::init<>())
      .def_rw("delimiter", &CsvImport::delimiter)
      .def_rw("array_delimiter", &CsvImport::array_delimiter)
      .def_rw("quote", &CsvImport::quote)
      .def_rw("encoding", &CsvImport::encoding)
      .def_rw("integer_ids", &CsvImport::integer_ids)
      .def_rw("ignore_empty_strings", &CsvImport::ignore_empty_strings)
      .def_rw("ignore_extra_columns", &CsvImport::ignore_extra_columns)
      .def_rw("trim_strings", &CsvImport::trim_strings)
      .def_rw("skip_duplicate_nodes", &CsvImport::skip_duplicate_nodes)
      .def_rw("skip_bad_relationships", &CsvImport::skip_bad_relationships);
  module.def("import_from", import_from);
  module.def("import_csv", import_csv);
  module.def("export_to", export_to, "store"_a, "format"_a, "path"_a, any("ref"), "reverse_edges"_a,
             "reverse_all_edges"_a, "escape_formulas"_a);
}

}  // namespace anabranch::python

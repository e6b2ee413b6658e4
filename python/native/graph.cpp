// The reads and writes that a store and a transaction share.

#include <memory>

#include "bindings.h"

namespace anabranch::python {
namespace {

using namespace nb::literals;

/// Looked up once, for the path that every small query takes.
struct ResultClass {
  nb::handle type, columns, ref, counts;
};
ResultClass query_result_class;

/// The base of the Python classes, so that `execute` runs no Python code.
struct Executor {
  Graph graph;
};

void warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    const nb::object category = package_attribute("_errors", "AnabranchWarning");
    if (PyErr_WarnEx(category.ptr(), nb::str(to_text(warning)).c_str(), 1) != 0) throw nb::python_error();
  }
}

nb::object result_to_python(const QueryResult& result) {
  auto* type = reinterpret_cast<PyTypeObject*>(query_result_class.type.ptr());
  nb::object rows = checked(type->tp_alloc(type, 0));
  const nb::list columns = to_list(result.columns, to_name);
  append_rows(rows, columns, result.rows);
  nb::setattr(rows, query_result_class.columns, columns);
  nb::setattr(rows, query_result_class.ref, result.ref.empty() ? nb::none() : to_name(result.ref));
  if (const QueryStats& stats = result.stats; stats != QueryStats{}) {
    nb::setattr(rows, query_result_class.counts,
                nb::make_tuple(stats.nodes_created, stats.nodes_deleted, stats.edges_created, stats.edges_deleted,
                               stats.properties_set, stats.labels_added, stats.labels_removed));
  }
  return rows;
}

nb::object execute(Executor& self, std::string_view cypher, nb::handle params, nb::handle ref,
                   std::optional<double> timeout, nb::handle message, nb::handle author, nb::handle metadata,
                   const std::optional<std::string>& graph) {
  const Map values = to_map(params, "params");
  const QueryOptions options{
      .ref = to_ref(ref), .timeout = timeout, .commit = to_commit_options(message, author, metadata)};
  const QueryResult result = without_gil([&] {
    return graph ? self.graph.graph(*graph).execute(cypher, values, options)
                 : self.graph.execute(cypher, values, options);
  });
  warn(result.warnings);
  return result_to_python(result);
}

/// Arrow's PyCapsule interface: the capsule owns an empty struct, which `fill` fills in.
template <class Struct, class Fill>
nb::capsule arrow_capsule(const char* name, const Fill& fill) {
  nb::capsule capsule(std::make_unique<Struct>().release(), name, [](void* pointer) noexcept {
    const std::unique_ptr<Struct> owned(static_cast<Struct*>(pointer));
    if (owned->release != nullptr) owned->release(owned.get());
  });
  fill(static_cast<Struct*>(capsule.data()));
  return capsule;
}

nb::capsule schema_capsule(ArrowStream& stream) {
  return arrow_capsule<ArrowSchema>("arrow_schema", [&](ArrowSchema* out) { stream.schema(out); });
}

struct Batch {
  nb::capsule schema;
  nb::capsule array;
};

std::optional<Batch> next_batch(ArrowStream& stream) {
  bool has_batch = false;
  nb::capsule array = arrow_capsule<ArrowArray>(
      "arrow_array", [&](ArrowArray* out) { has_batch = without_gil([&] { return stream.next(out); }); });
  if (!has_batch) return std::nullopt;
  return Batch{schema_capsule(stream), std::move(array)};
}

void bind_streams(nb::module_& module) {
  nb::class_<Batch>(module, "Batch")
      .def(
          "__arrow_c_array__",
          [](const Batch& self, nb::handle /*schema*/) { return nb::make_tuple(self.schema, self.array); },
          "requested_schema"_a = nb::none());
  nb::class_<ArrowStream>(module, "Stream")
      .def("next", next_batch)
      .def("__arrow_c_schema__", schema_capsule)
      .def(
          "__arrow_c_stream__",
          [](ArrowStream& self, nb::handle /*schema*/) {
            return arrow_capsule<ArrowArrayStream>("arrow_array_stream",
                                                   [&](ArrowArrayStream* out) { std::move(self).export_to(out); });
          },
          "requested_schema"_a = nb::none());
}

nb::object table_to_python(const TableInfo& table) {
  nb::dict properties;
  for (const PropertyInfo& property : table.properties)
    properties[to_text(property.name)] = to_text(property.type.to_string());
  return package_attribute("_results", "TableInfo")(to_text(table.name), table.is_edge, table.is_declared, table.rows,
                                                    to_list(table.labels), to_list(table.key), properties,
                                                    table.endpoints);
}

nb::object info(Graph& graph, nb::handle ref) {
  const Ref version = to_ref(ref);
  const GraphInfo found = without_gil([&] { return graph.info(version); });
  const nb::list tables = to_list(found.tables, table_to_python);
  return package_attribute("_results", "Info")(text_or_none(found.ref), to_text(found.schema_cypher), tables,
                                               found.chunk_size, to_text(found.graph));
}

nb::list neighbors(Graph& graph, std::string_view table, nb::handle key, std::string type, std::string from,
                   std::string to, nb::handle ref, bool outward) {
  const Value value = to_value(key);
  const EdgeSelector edge{std::move(type), std::move(from), std::move(to)};
  const Ref version = to_ref(ref);
  const auto find = outward ? &Graph::out_neighbors : &Graph::in_neighbors;
  return to_list(without_gil([&] { return (graph.*find)(table, value, edge, version); }), key_to_python);
}

/// Runs call(params, options) without the GIL.
template <class Call>
auto run_query(nb::handle params, nb::handle ref, std::optional<double> timeout, const Call& call) {
  const Map values = to_map(params, "params");
  const QueryOptions options{.ref = to_ref(ref), .timeout = timeout};
  return without_gil([&] { return call(values, options); });
}

void bind_reads(nb::class_<Graph>& graph) {
  graph.def(
      "query",
      [](Graph& self, std::string_view cypher, nb::handle params, nb::handle ref, std::optional<double> timeout) {
        ArrowResult result =
            run_query(params, ref, timeout, [&](auto&... rest) { return self.query(cypher, rest...); });
        return nb::make_tuple(std::move(result.batches), to_list(result.warnings));
      },
      "cypher"_a, any("params"), any("ref"), any("timeout"));
  graph.def(
      "stream",
      [](Graph& self, std::string_view cypher, nb::handle params, nb::handle ref, std::optional<double> timeout) {
        return run_query(params, ref, timeout, [&](auto&... rest) { return self.stream(cypher, rest...); });
      },
      "cypher"_a, any("params"), any("ref"), any("timeout"));
  graph.def(
      "explain",
      [](Graph& self, std::string_view cypher, nb::handle params, nb::handle ref, std::optional<double> timeout,
         bool profile) {
        return to_text(run_query(params, ref, timeout, [&](const Map& values, const QueryOptions& options) {
          return self.explain(cypher, values, profile, options);
        }));
      },
      "cypher"_a, any("params"), any("ref"), any("timeout"), "profile"_a);
  graph.def("neighbors", neighbors, "table"_a, any("key"), "edge"_a, "src"_a, "dst"_a, any("ref"), "outward"_a);
  graph.def("info", info, any("ref"));
}

/// Runs the write without the GIL, and returns its commit and its warnings.
template <class Write>
nb::tuple written(const Write& write) {
  WriteResult result = without_gil(write);
  // Python's writes return only an id, so this is how their callers learn that input was left out.
  for (const TableCounts& table : result.tables) {
    if (table.rejected == 0) continue;
    result.warnings.push_back("bad rows for " + table.table +
                              " went to the rejects file: " + std::to_string(table.rejected));
  }
  return nb::make_tuple(text_or_none(result.ref), to_list(result.warnings));
}

template <auto kUpsert>
nb::tuple upsert(Graph& graph, std::string_view table, nb::handle source, const UpsertOptions& how,
                 const CommitOptions& commit) {
  const Records records = to_records(source);
  return written([&] { return (graph.*kUpsert)(table, records, how, commit); });
}

template <auto kLoad>
nb::tuple load(Graph& graph, std::string_view table, const nb::bytes& path, const FileOptions& file,
               const UpsertOptions& how, const CommitOptions& commit) {
  const std::string name = to_path(path);
  return written([&] { return (graph.*kLoad)(table, name, file, how, commit); });
}

void bind_writes(nb::class_<Graph>& graph) {
  graph.def("upsert_nodes", upsert<&Graph::upsert_nodes>);
  graph.def("upsert_edges", upsert<&Graph::upsert_edges>);
  graph.def("upsert_nodes_from", load<&Graph::upsert_nodes_from>);
  graph.def("upsert_edges_from", load<&Graph::upsert_edges_from>);
  graph.def("delete_nodes", [](Graph& self, std::string_view table, const nb::list& keys, const CommitOptions& commit) {
    const Value values = to_value(keys);
    return written([&] { return self.delete_nodes(table, values.as_list(), commit); });
  });
  graph.def("delete_edges", [](Graph& self, std::string_view table, nb::handle keys, const CommitOptions& commit) {
    const Records records = to_records(keys);
    return written([&] { return self.delete_edges(table, records, commit); });
  });
  graph.def("add_property_group",
            [](Graph& self, std::string_view table, const std::vector<std::pair<std::string, std::string>>& types,
               nb::handle values, const CommitOptions& commit) {
              const Records records = to_records(values);
              return written([&] { return self.add_property_group(table, types, records, commit); });
            });
}

ArrowStream search(Graph& graph, const std::string& table, const std::optional<std::string>& vector_property,
                   nb::handle vector, const std::optional<std::string>& text_property, const std::string& text,
                   std::size_t k, nb::handle ref, std::string where, nb::handle params,
                   std::optional<std::vector<std::string>> columns, bool exact, std::optional<std::size_t> ef,
                   std::optional<double> timeout) {
  const Value numbers = to_value(vector);
  const SearchOptions options{k,     to_ref(ref), std::move(where), to_map(params, "params"), std::move(columns),
                              exact, ef,          timeout};
  return without_gil([&] {
    if (!text_property) return graph.vector_search(table, vector_property.value_or(""), numbers, options);
    if (!vector_property) return graph.text_search(table, *text_property, text, options);
    return graph.hybrid_search(table, *vector_property, numbers, *text_property, text, options);
  });
}

template <auto kCreate>
nb::tuple create_index(Graph& graph, std::string_view table, std::string_view property, std::string_view setting,
                       const CommitOptions& commit) {
  return written([&] { return (graph.*kCreate)(table, property, setting, commit); });
}

void bind_search(nb::class_<Graph>& graph) {
  graph.def("create_vector_index", create_index<&Graph::create_vector_index>);
  graph.def("create_text_index", create_index<&Graph::create_text_index>);
  graph.def("search", search, "table"_a, any("vector_property"), any("vector"), any("text_property"), "text"_a, "k"_a,
            any("ref"), "where"_a, any("params"), any("columns"), "exact"_a, any("ef"), any("timeout"));
}

void bind_named_graphs(nb::class_<Graph>& graph) {
  graph.def("graph", &Graph::graph);
  graph.def("graph_name", [](const Graph& self) { return to_text(self.graph_name()); });
  graph.def(
      "list_graphs",
      [](Graph& self, nb::handle ref) {
        const Ref version = to_ref(ref);
        return to_list(without_gil([&] { return self.list_graphs(version); }));
      },
      any("ref"));
  graph.def("create_graph", [](Graph& self, const std::string& name, const CommitOptions& commit) {
    return written([&] { return self.create_graph(name, commit); });
  });
  graph.def("drop_graph", [](Graph& self, const std::string& name, const CommitOptions& commit) {
    return written([&] { return self.drop_graph(name, commit); });
  });
}

}  // namespace

void bind_graph(nb::module_& module) {
  const auto name = [](const char* text) { return checked(PyUnicode_InternFromString(text)).release(); };
  query_result_class = {package_attribute("_results", "Result").release(), name("columns"), name("ref"),
                        name("_counts")};
  bind_streams(module);
  nb::class_<Graph> graph(module, "Graph");
  bind_reads(graph);
  bind_writes(graph);
  bind_search(graph);
  bind_named_graphs(graph);
  nb::class_<Executor>(module, "Executor")
      .def(nb::init<Graph>())
      .def("execute", execute, "cypher"_a, "params"_a = nb::none(), nb::kw_only(), "ref"_a = nb::none(),
           "timeout"_a = nb::none(), "message"_a = nb::none(), "author"_a = nb::none(), "metadata"_a = nb::none(),
           "graph"_a = nb::none(), "Runs any statements, DDL too, as one commit. With `ref`, they may only read.");
}

}  // namespace anabranch::python

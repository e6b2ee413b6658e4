// Scans of whole tables, and pages.

#include <nanobind/stl/tuple.h>

#include <tuple>

#include "bindings.h"

namespace anabranch::python {
namespace {

using namespace nb::literals;
using PartitionFields = std::tuple<std::string, std::uint64_t, std::uint64_t>;

ArrowStream scan(GraphStore& store, std::string_view table, nb::handle ref,
                 const std::optional<PartitionFields>& partition, std::optional<std::vector<std::string>> columns) {
  ScanOptions options{.ref = to_ref(ref), .columns = std::move(columns)};
  if (partition) options.partition = std::apply([](const auto&... fields) { return Partition{fields...}; }, *partition);
  return without_gil([&] { return store.scan(table, options); });
}

nb::list partitions(GraphStore& store, std::string_view table, nb::handle ref, std::optional<std::size_t> at_most) {
  const Ref version = to_ref(ref);
  return to_list(without_gil([&] { return store.partitions(table, version, at_most); }),
                 [](const Partition& part) { return nb::make_tuple(part.ref, part.begin, part.end); });
}

nb::object diff_html(GraphStore& store, nb::handle from_ref, nb::handle to_ref_or_none, std::size_t limit) {
  const std::string from = to_required_ref(from_ref);
  const Ref to = to_ref(to_ref_or_none);
  return to_text(without_gil([&] { return store.diff_html(from, to, {limit}); }));
}

/// As to_value, which refuses the graph's own elements because no write or parameter takes them.
Value to_shown_value(nb::handle object) {
  const auto is = [&](const char* name) { return nb::isinstance(object, package_attribute("_values", name)); };
  const auto text = [&](const char* name) { return nb::cast<std::string>(object.attr(name)); };
  const auto properties = [&] { return to_map(object.attr("properties"), "properties"); };
  List items;
  if (nb::isinstance<nb::list>(object)) {
    for (const nb::handle item : object) items.push_back(to_shown_value(item));
    return items;
  }
  if (nb::isinstance<nb::dict>(object)) {
    Map entries;
    for (const auto& [name, item] : nb::borrow<nb::dict>(object))
      entries.set(nb::cast<std::string>(name), to_shown_value(item));
    return entries;
  }
  if (is("Node")) return Node{text("id"), nb::cast<std::vector<std::string>>(object.attr("labels")), properties()};
  if (is("Edge")) return Edge{text("id"), text("type"), text("src"), text("dst"), properties()};
  if (!is("Path")) return to_value(object);
  const Value nodes = to_shown_value(object.attr("nodes"));
  const Value edges = to_shown_value(object.attr("edges"));
  for (std::size_t i = 0; i < nodes.as_list().size(); ++i) {
    if (i > 0) items.push_back(edges.as_list().at(i - 1));
    items.push_back(nodes.as_list()[i]);
  }
  return Value::path(std::move(items));
}

/// `rows` are the first of `count`.
nb::object result_html(std::vector<std::string> columns, const nb::list& rows, std::size_t count, std::string ref,
                       const std::string& title) {
  QueryResult result{.columns = std::move(columns), .ref = std::move(ref)};
  for (const nb::handle row : rows) result.rows.push_back(to_shown_value(row).as_list());
  result.rows.resize(count);
  return to_text(to_html(result, title, {rows.size()}));
}

}  // namespace

void bind_tables_and_pages(nb::module_& module) {
  module.def("scan", scan, "store"_a, "table"_a, any("ref"), any("partition"), any("columns"));
  module.def("partitions", partitions, "store"_a, "table"_a, any("ref"), any("at_most"));
  module.def("diff_html", diff_html, "store"_a, any("from_ref"), any("to_ref"), "limit"_a);
  module.def("result_html", result_html);
}

}  // namespace anabranch::python

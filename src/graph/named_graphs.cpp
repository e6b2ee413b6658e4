#include "graph/named_graphs.h"

#include <algorithm>

#include "base/fail.h"
#include "graph/schema_delta.h"
#include "graph/tables.h"
#include "graph/writes.h"

namespace anabranch {
namespace {

[[noreturn]] void fail_no_graph(const Schema& schema, std::string_view graph, std::string_view remedy) {
  const std::string near = suggestion(graph, graph_names(schema));
  fail(ErrorKind::kSchema, "there is no graph '{}'{}", graph, near.empty() ? remedy : near);
}

void create_graph(Editor& editor, const AlterGraphs& change) {
  if (change.name.empty()) fail(ErrorKind::kSchema, "a graph needs a name");
  if (has_graph(editor.schema(), change.name)) {
    if (change.is_optional) return;
    fail(ErrorKind::kSchema, "there is already a graph '{}'; choose another name, or add IF NOT EXISTS", change.name);
  }
  std::vector<std::string> names = editor.schema().graphs().others;
  names.insert(std::ranges::lower_bound(names, change.name), change.name);
  editor.change_schema({.named_graphs = std::move(names)});
}

void drop_graph(Editor& editor, const AlterGraphs& change) {
  const Schema& schema = editor.schema();
  if (change.name == kMainGraph) {
    fail(ErrorKind::kSchema, "every store keeps the graph '{}'; delete its nodes and drop its tables instead",
         kMainGraph);
  }
  if (!has_graph(schema, change.name)) {
    if (change.is_optional) return;
    fail_no_graph(schema, change.name, "; SHOW GRAPHS lists them");
  }
  SchemaDelta delta = schema_delta(*schema.view(change.name).schema, Schema());
  std::erase(delta.named_graphs.emplace(schema.graphs().others), change.name);
  editor.change_schema(delta);
}

}  // namespace

std::vector<std::string> graph_names(const Schema& schema) {
  std::vector<std::string> names{schema.graphs().own};
  std::ranges::copy(schema.graphs().others, std::back_inserter(names));
  return names;
}

bool has_graph(const Schema& schema, std::string_view graph) {
  const GraphNames& names = schema.graphs();
  return names.own == graph || std::binary_search(names.others.begin(), names.others.end(), graph);
}

void require_graph(const Schema& schema, std::string_view graph) {
  if (!has_graph(schema, graph)) fail_no_graph(schema, graph, "; make it with CREATE GRAPH " + ddl_name(graph));
}

SnapshotPtr view_or_empty(const SnapshotPtr& version, std::string_view graph) {
  const GraphNames& names = version->schema->graphs();
  if (names.others.empty() && names.own == graph) return version;
  const Schema::View& view = version->schema->view(graph);
  Snapshot part{.storage = version->storage, .schema = view.schema};
  part.nodes.reserve(view.nodes.size());
  part.edges.reserve(view.parts.size());
  for (const TableIndex table : view.nodes) part.nodes.push_back(version->nodes[table]);
  for (const PartIndex edges : view.parts) part.edges.push_back(version->edges[edges]);
  return std::make_shared<const Snapshot>(std::move(part));
}

SnapshotPtr view_of(const SnapshotPtr& version, std::string_view graph) {
  require_graph(*version->schema, graph);
  return view_or_empty(version, graph);
}

void apply_to_graph(Draft& draft, std::string_view graph, const Changeset& changes, Work& work) {
  if (changes.empty()) return;
  edit_graph(draft, graph, [&](Draft& part) {
    for (const Change& change : changes) part.apply(change, work);
  });
}

Applied carry_out(Editor& editor, const AlterGraphs& change, Work& /*work*/) {
  (change.drops ? drop_graph : create_graph)(editor, change);
  return {};
}

}  // namespace anabranch

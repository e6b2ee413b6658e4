#include "history/graph_diff.h"

#include "base/work.h"
#include "graph/named_graphs.h"
#include "graph/schema_delta.h"
#include "graph/tables.h"

namespace anabranch {

using Kind = SchemaEdit::Kind;

SnapshotDiff diff_graph(const SnapshotPtr& from, const SnapshotPtr& to, std::string_view graph, const Touched& touched,
                        Work& work) {
  return diff_snapshots(view_or_empty(from, graph), view_or_empty(to, graph), touched, work);
}

SnapshotDiff diff_graphs(const SnapshotPtr& from, const SnapshotPtr& to, const Touched& touched, Work& work) {
  SnapshotDiff diff = diff_graph(from, to, kMainGraph, touched, work);
  std::vector<std::string> names = from->schema->graphs().others;
  std::ranges::copy(to->schema->graphs().others, std::back_inserter(names));
  sort_unique(names);
  for (const std::string& name : names) {
    work.check();
    SnapshotDiff part = diff_graph(from, to, name, touched, work);
    const bool is_changed = has_changes(part);
    if (!has_graph(*from->schema, name)) {
      diff.schema.push_back({.kind = Kind::kAddGraph, .table = name, .statement = "CREATE GRAPH " + ddl_name(name)});
    }
    if (!has_graph(*to->schema, name)) {
      diff.schema.push_back({.kind = Kind::kDropGraph, .table = name, .statement = "DROP GRAPH " + ddl_name(name)});
      part.schema.clear();
    }
    if (is_changed) diff.named_graphs.push_back(std::move(part));
  }
  return diff;
}

void apply_diff(const SnapshotDiff& diff, Draft& draft, Work& work) {
  for (const SchemaEdit& edit : diff.schema) {
    if (edit.kind != Kind::kAddGraph && edit.kind != Kind::kDropGraph) continue;
    draft.apply(AlterGraphs{edit.table, edit.kind == Kind::kDropGraph}, work);
  }
  apply_to_graph(draft, kMainGraph, changeset_of(diff), work);
  for (const SnapshotDiff& part : diff.named_graphs) {
    const std::string& graph = part.to->graphs().own;
    if (has_graph(*draft.snapshot()->schema, graph)) apply_to_graph(draft, graph, changeset_of(part), work);
  }
}

bool has_changes(const SnapshotDiff& diff) { return !diff.empty() || !same_declarations(*diff.from, *diff.to); }

}  // namespace anabranch

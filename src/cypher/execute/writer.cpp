#include "cypher/execute/writer.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/fail.h"
#include "base/meter.h"
#include "cypher/execute/access.h"
#include "cypher/execute/edge_lists.h"
#include "cypher/execute/evaluate.h"
#include "cypher/execute/kernels.h"
#include "cypher/parse/parser.h"
#include "graph/draft.h"
#include "value/cast.h"
#include "value/compare.h"

namespace anabranch::cypher {
namespace {

/// Elements of one table or part, with the rows that they came from.
template <class Ref>
struct Group {
  std::vector<Ref> refs;
  Indexes rows;
};

std::uint32_t home_of(NodeRef node) { return node.table; }
std::uint32_t home_of(const EdgeRef& edge) { return edge.part; }

template <class Ref>
using GroupsByTable = std::map<std::uint32_t, Group<Ref>>;

template <class Ref>
void add_to(GroupsByTable<Ref>& groups, const Ref& ref, std::uint32_t row) {
  Group<Ref>& group = groups[home_of(ref)];
  group.refs.push_back(ref);
  group.rows.push_back(row);
  meter_effort(sizeof ref);
}

struct Targets {
  GroupsByTable<NodeRef> nodes;
  GroupsByTable<EdgeRef> edges;

  Targets(const Vector& elements, Context& context) {
    require_existing(elements, context);
    for (std::uint32_t row = 0; row < elements.size(); ++row) {
      const Value element = elements.get(row);
      if (element.is(ValueKind::kNodeRef)) {
        add_to(nodes, element.as_node_ref(), row);
      } else if (element.is(ValueKind::kEdgeRef)) {
        add_to(edges, element.as_edge_ref(), row);
      } else if (!element.is_null()) {
        fail_type("SET or REMOVE", "a node or a relationship", element);
      }
    }
  }
};

/// Sorts the elements into their homes, without repeats and without those that are gone already.
template <class Ref>
GroupsByTable<Ref> existing(std::vector<Ref> refs, GraphReader& graph) {
  if (!std::ranges::is_sorted(refs)) std::ranges::sort(refs, metered(std::less()));
  refs.erase(std::unique(refs.begin(), refs.end()), refs.end());
  GroupsByTable<Ref> groups;
  for (const Ref& ref : refs) {
    if (graph.exists(ref)) add_to(groups, ref, 0);
  }
  return groups;
}

Indexes existing_rows(const Vector& elements, GraphReader& graph) {
  Indexes rows;
  for (std::uint32_t row = 0; row < elements.size(); ++row) {
    const bool is_node = elements.kind() == VectorKind::kNode;
    if (is_node ? graph.exists(elements.data<NodeRef>()[row]) : graph.exists(elements.data<EdgeRef>()[row])) {
      rows.push_back(row);
    }
  }
  return rows;
}

bool is_required(const ColumnDef& column) { return column.not_null && !column.is_internal; }

InputColumn input_column(std::string name, const Vector& values) {
  return {std::move(name), share(Column::from_vector(values))};
}

void require_storable(const TableDef& table, const std::string& name, const Vector& values) {
  if (name == kIdColumn || name == kLabelsColumn) {
    fail(ErrorKind::kSchema, "'{}' is reserved and cannot be a property; choose another name", name);
  }
  if (table.is_declared || values.kind() <= VectorKind::kString) return;
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (std::string why; !coerce(values.get(row), Type{}, &why)) {
      fail_query("TypeError", "InvalidPropertyType", fmt::format("cannot set '{}': {}", name, why));
    }
  }
}

InputColumn input_column(const TableDef& table, const Cells& cells, const Indexes& rows) {
  const Vector values = cells.values->take(rows);
  require_storable(table, cells.name, values);
  InputColumn column = input_column(cells.name, values);
  for (std::size_t i = 0; i < rows.size() && !cells.omitted.empty(); ++i)
    column.omitted.push_back(cells.omitted[rows[i]]);
  return column;
}

bool is_given(const InputColumn& column, std::size_t row) { return column.omitted.empty() || column.omitted[row] == 0; }

/// Adds the properties of new elements, and returns how many cells that sets.
std::uint64_t add_initial(const TableDef& table, const std::vector<Cells>& properties, const Indexes& rows,
                          InputBatch& batch) {
  std::uint64_t count = 0;
  for (const Cells& cells : properties) {
    InputColumn column = input_column(table, cells, rows);
    const std::size_t present = rows.size() - column.values->null_count();
    count += present;
    if (present != 0 || table.find_property(cells.name)) batch.columns.push_back(std::move(column));
  }
  return count;
}

void require_same_key(const TableDef& table, const InputColumn& key, const InputColumn& update) {
  const Type& type = table.columns[*table.find_property(key.name)].type;
  for (std::size_t row = 0; row < key.values->size(); ++row) {
    if (!is_given(update, row)) continue;
    const Value wanted = update.values->get(row);
    if (!equivalent(coerce(wanted, type).value_or(wanted), key.values->get(row))) {
      fail(ErrorKind::kConstraint, "cannot change the key {}.{} from {} to {}; delete it and create another instead",
           table.name, key.name, key.values->get(row).to_literal(), wanted.to_literal());
    }
  }
}

}  // namespace

std::vector<Cells> cells_of(const Vector& maps, Context& context) {
  std::vector<Cells> cells;
  std::vector<std::vector<Value>> values;
  std::map<std::string, std::size_t, std::less<>> places;
  for (std::size_t row = 0; row < maps.size(); ++row) {
    Value map = maps.get(row);
    if (map.is_null()) continue;
    if (!map.is(ValueKind::kMap)) {
      std::optional<Map> entries = entries_of(map, context);
      if (!entries) fail_type("setting properties", "a map, a node or a relationship", map);
      map = std::move(*entries);
    }
    for (const auto& [name, value] : map.as_map()) {
      const auto [place, is_new] = places.try_emplace(name, cells.size());
      if (is_new) {
        cells.push_back({name, nullptr, std::vector<std::uint8_t>(maps.size(), 1)});
        values.emplace_back(maps.size());
      }
      cells[place->second].omitted[row] = 0;
      values[place->second][row] = value;
    }
  }
  for (std::size_t i = 0; i < cells.size(); ++i) {
    cells[i].values = share(Vector::from_values(std::move(values[i])));
    if (std::ranges::count(cells[i].omitted, 1) == 0) cells[i].omitted.clear();
  }
  return cells;
}

Applied Writer::apply(const Change& change, bool is_complete) {
  Execution& execution = context_.execution;
  Applied applied = is_complete ? execution.draft->apply(change, execution.work)
                                : execution.draft->apply_incomplete(change, execution.work);
  context_.see_writes();
  return applied;
}

VectorPtr Writer::created(TableDefPtr table, Vector elements) {
  VectorPtr shared = share(std::move(elements));
  if (std::ranges::any_of(table->columns, is_required)) {
    context_.execution.to_complete.push_back({std::move(table), shared, span_});
  }
  return shared;
}

void Writer::finish(Context& context) {
  Execution& execution = context.execution;
  if (!execution.owed_edges.empty()) {
    const auto& [edge, span] = *execution.owed_edges.begin();
    throw locate(Error(ErrorKind::kConstraint,
                       fmt::format("cannot delete a node that still has a {} relationship; delete that too, or use "
                                   "DETACH DELETE",
                                   context.schema().table_of_part(edge.part).name),
                       {.category = "ConstraintVerificationFailed", .code = "DeleteConnectedNode"}),
                 execution.text, span);
  }
  for (const NewElements& made : execution.to_complete) {
    const VectorPtr kept = share(made.elements->take(existing_rows(*made.elements, context.graph())));
    for (const ColumnDef& column : made.table->columns) {
      if (!is_required(column) || kept->size() == 0) continue;
      const VectorPtr values = property_of(kept, column.name, context);
      const Indexes lacking = true_positions(test_null(*values));
      if (lacking.empty()) continue;
      try {
        Writer(context, made.span)
            .set_properties(kept->take(lacking), {{column.name, share(values->take(lacking))}}, false);
      } catch (const Error& error) {
        context.rethrow_at(error, made.span);
      }
    }
  }
}

VectorPtr Writer::create_nodes(const std::vector<std::string>& labels, const std::vector<Cells>& properties,
                               std::size_t count) {
  const TableIndex home = context_.execution.draft->node_table_for(labels);
  context_.see_writes();
  const TableDef& table = context_.schema().node_table(home);
  InputBatch batch{.size = count, .first_line = 0};
  counts_.properties_set += add_initial(table, properties, index_range(0, count), batch);
  if (table.is_declared && labels.size() > 1) {
    List further;
    std::ranges::copy_if(labels, std::back_inserter(further),
                         [&](const std::string& label) { return label != table.name; });
    batch.columns.push_back(input_column(std::string(kLabelsColumn), Vector::repeated(further, count)));
  }
  const Applied applied = apply(UpsertNodes{table.id, {std::move(batch)}, WriteMode::kInsert}, false);
  counts_.nodes_created += count;
  counts_.labels_added += count * labels.size();
  return created(context_.schema().node_tables()[home], vector_of<NodeRef>(VectorKind::kNode, applied.nodes));
}

VectorPtr Writer::create_edges(const std::string& type, const Vector& src, const Vector& dst,
                               const std::vector<Cells>& properties) {
  struct Ends {
    std::vector<NodeRef> src;
    std::vector<NodeRef> dst;
    Indexes rows;
  };
  std::map<std::pair<TableIndex, TableIndex>, Ends> by_tables;
  require_existing(src, context_);
  require_existing(dst, context_);
  for (std::uint32_t row = 0; row < src.size(); ++row) {
    if (src.is_null(row) || dst.is_null(row)) {
      fail_query("SemanticError", "MissingEndpoint",
                 fmt::format("cannot create a {} relationship with null at one end; filter such rows out first", type));
    }
    Ends& ends = by_tables[{src.data<NodeRef>()[row].table, dst.data<NodeRef>()[row].table}];
    ends.src.push_back(src.data<NodeRef>()[row]);
    ends.dst.push_back(dst.data<NodeRef>()[row]);
    ends.rows.push_back(row);
    meter_effort(sizeof(EdgeRef));
  }

  const TableIndex home = context_.execution.draft->edge_table_for(type);
  context_.see_writes();
  const Schema& schema = context_.schema();
  UpsertEdges change{.table = schema.edge_table(home).id, .mode = WriteMode::kInsert};
  Indexes places(src.size());
  std::uint32_t next = 0;
  for (const auto& [tables, ends] : by_tables) {
    InputBatch batch = between(ends.src, ends.dst);
    counts_.properties_set += add_initial(schema.edge_table(home), properties, ends.rows, batch);
    change.batches.push_back(std::move(batch));
    for (const std::uint32_t row : ends.rows) places[row] = next++;
  }
  counts_.edges_created += src.size();
  const Applied applied = apply(std::move(change), false);
  return created(context_.schema().edge_tables()[home],
                 vector_of<EdgeRef>(VectorKind::kEdge, applied.edges).take(places));
}

InputColumn Writer::keys_of(std::span<const NodeRef> nodes) {
  const TableDef& table = context_.schema().node_table(nodes[0].table);
  GraphReader& graph = context_.graph();
  if (table.key.size() == 1) return input_column("", graph.column(nodes, table.key[0]));
  return input_column("", *map_values(nodes.size(), [&](std::size_t i) { return graph.key(nodes[i]); }));
}

InputBatch Writer::between(std::span<const NodeRef> src, std::span<const NodeRef> dst) {
  return {.size = src.size(),
          .src = keys_of(src),
          .dst = keys_of(dst),
          .src_table = context_.schema().node_table(src[0].table).id,
          .dst_table = context_.schema().node_table(dst[0].table).id,
          .first_line = 0};
}

InputBatch Writer::identify(std::span<const NodeRef> nodes) {
  const TableDef& table = context_.schema().node_table(nodes[0].table);
  InputBatch batch{.size = nodes.size(), .first_line = 0};
  for (const std::uint32_t key : table.key) {
    batch.columns.push_back(input_column(table.columns[key].name, context_.graph().column(nodes, key)));
  }
  return batch;
}

InputBatch Writer::identify(std::span<const EdgeRef> edges) {
  const Schema& schema = context_.schema();
  const EdgePart& part = schema.parts()[edges[0].part];
  std::vector<NodeRef> src;
  std::vector<NodeRef> dst;
  metered_for(edges.size(), [&](std::size_t i) {
    src.push_back({part.src, edges[i].src});
    dst.push_back({part.dst, edges[i].dst});
  });
  InputBatch batch = between(src, dst);
  const TableDef& table = schema.edge_table(part.table);
  for (const std::uint32_t key : table.key) {
    batch.columns.push_back(input_column(table.columns[key].name, context_.graph().column(edges, key)));
  }
  return batch;
}

void Writer::add_updates(const TableDef& table, const std::vector<Cells>& properties, const Indexes& rows, bool replace,
                         InputBatch& batch) {
  const std::size_t key_count = batch.columns.size();
  for (const Cells& cells : properties) {
    InputColumn column = input_column(table, cells, rows);
    const std::span keys(batch.columns.data(), key_count);
    if (const auto key = std::ranges::find(keys, cells.name, &InputColumn::name); key != keys.end()) {
      require_same_key(table, *key, column);
      continue;
    }
    if (column.values->null_count() == rows.size() && !table.find_property(cells.name)) continue;
    counts_.properties_set += rows.size() - static_cast<std::size_t>(std::ranges::count(column.omitted, 1));
    if (replace) column.omitted.clear();
    batch.columns.push_back(std::move(column));
  }
  for (const ColumnDef& column : table.columns) {
    if (replace && !column.is_internal && std::ranges::count(batch.columns, column.name, &InputColumn::name) == 0) {
      batch.columns.push_back({column.name, share(Column::all_null(rows.size()))});
    }
  }
}

void Writer::set_properties(const Vector& elements, const std::vector<Cells>& properties, bool replace) {
  const Targets targets(elements, context_);
  for (const auto& [home, group] : targets.nodes) {
    const TableDef& table = context_.schema().node_table(home);
    InputBatch batch = identify(group.refs);
    add_updates(table, properties, group.rows, replace, batch);
    apply(UpsertNodes{table.id, {std::move(batch)}});
  }
  for (const auto& [part, group] : targets.edges) {
    const TableDef& table = context_.schema().table_of_part(part);
    InputBatch batch = identify(group.refs);
    add_updates(table, properties, group.rows, replace, batch);
    apply(UpsertEdges{table.id, {std::move(batch)}});
  }
}

void Writer::change_labels(const Vector& elements, const std::vector<std::string>& labels, bool add) {
  Targets targets(elements, context_);
  if (!targets.edges.empty()) fail_type("a label", "a node", targets.edges.begin()->second.refs[0]);
  for (auto& [home, group] : targets.nodes) {
    const TableDef& table = context_.schema().node_table(home);
    if (table.is_declared && !add && std::ranges::count(labels, table.name) != 0) {
      fail(ErrorKind::kConstraint, "cannot remove the declared label '{}' from a node; delete the node instead",
           table.name);
    }
    std::ranges::sort(group.refs, metered(std::less()));
    group.refs.erase(std::unique(group.refs.begin(), group.refs.end()), group.refs.end());
    const VectorPtr lists = map_values(group.refs.size(), [&](std::size_t i) {
      const std::vector<std::string> before = context_.graph().labels(group.refs[i]);
      std::set<std::string> after(before.begin(), before.end());
      for (const std::string& label : labels) {
        (add ? counts_.labels_added : counts_.labels_removed) += add ? after.insert(label).second : after.erase(label);
      }
      if (table.is_declared) after.erase(table.name);
      return Value(List(after.begin(), after.end()));
    });
    InputBatch batch = identify(group.refs);
    batch.columns.push_back(input_column(std::string(kLabelsColumn), *lists));
    apply(UpsertNodes{table.id, {std::move(batch)}});
  }
}

void Writer::delete_edges(std::vector<EdgeRef> edges) {
  for (const EdgeRef& edge : edges) context_.execution.owed_edges.erase(edge);
  for (const auto& [part, group] : existing(std::move(edges), context_.graph())) {
    context_.execution.has_deleted = true;
    counts_.edges_deleted +=
        apply(DeleteEdges{context_.schema().table_of_part(part).id, {identify(group.refs)}}).removed;
  }
}

void Writer::delete_nodes(std::vector<NodeRef> nodes, bool detach) {
  for (const auto& [home, group] : existing(std::move(nodes), context_.graph())) {
    if (!detach) owe_edges(group.refs);
    context_.execution.has_deleted = true;
    const Applied applied = apply(DeleteNodes{context_.schema().node_table(home).id, {identify(group.refs)}});
    counts_.nodes_deleted += applied.removed;
    counts_.edges_deleted += applied.detached_edges;
  }
}

void Writer::owe_edges(std::span<const NodeRef> nodes) {
  const Hop any_edge{.arrow = Arrow::kEither};
  Router router(any_edge, context_);
  for (const EdgeList& list : router.lists(nodes)) {
    for (std::uint32_t i = 0; i < list.neighbors.size; ++i) context_.execution.owed_edges.emplace(list.edge(i), span_);
    context_.tick(list.neighbors.size);
  }
}

}  // namespace anabranch::cypher

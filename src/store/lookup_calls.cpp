// The calls that read a graph without Cypher.

#include <absl/strings/str_split.h>

#include <algorithm>

#include "anabranch/store.h"
#include "anabranch/text.h"
#include "base/fail.h"
#include "graph/reader.h"
#include "store/call.h"
#include "store/names.h"
#include "value/cast.h"

namespace anabranch {
namespace {

using store::Call;

/// Whether the table is what a selector's end names. An empty name stands for any.
bool is_named(const TableDef& table, const std::string& name) {
  return name.empty() || table.name == name || std::ranges::binary_search(table.labels, name);
}

std::vector<PartIndex> select_parts(const Schema& schema, const EdgeSelector& edge) {
  std::vector<PartIndex> parts;
  for (const PartIndex part : schema.parts_of(schema.require_edge_table(edge.type))) {
    const EdgePart& ends = schema.parts()[part];
    if (is_named(schema.node_table(ends.src), edge.from) && is_named(schema.node_table(ends.dst), edge.to)) {
      parts.push_back(part);
    }
  }
  for (const std::string* end : {&edge.from, &edge.to}) {
    if (!end->empty() && !store::is_schemaless_name(schema, *end)) store::require_declared(schema, *end, false);
  }
  if (parts.empty() && store::find_declared(schema, edge.type)) {
    fail(ErrorKind::kSchema, "{} does not go from '{}' to '{}'; check the order of the two", edge.type, edge.from,
         edge.to);
  }
  return parts;
}

std::optional<NodeRef> find_start(GraphReader& graph, const std::string& table, const Value& key) {
  const Schema& schema = graph.schema();
  if (store::is_schemaless_name(schema, table)) {
    store::require_element_id(key);
    return graph.find_node(key.as_string());
  }
  const Value typed = store::typed_key(store::require_declared(schema, table, false), key);
  const TableIndex index = schema.require_declared_node_table(table);
  const std::optional<Row> row = graph.find_node(index, typed);
  return row ? std::optional(NodeRef{index, *row}) : std::nullopt;
}

struct NeighborLookup {
  std::string table;
  Value key;
  EdgeSelector edge;
  Direction direction;

  Value operator()(const SnapshotPtr& snapshot, Work& /*work*/) const {
    const Schema& schema = *snapshot->schema;
    GraphReader graph(snapshot);
    const std::optional<NodeRef> start = find_start(graph, table, key);
    const bool outward = direction == Direction::kOut;
    bool can_have_edges = !store::find_declared(schema, edge.type);
    List keys;
    for (const PartIndex part : select_parts(schema, edge)) {
      const EdgePart& ends = schema.parts()[part];
      const auto [near, far] = outward ? std::pair(ends.src, ends.dst) : std::pair(ends.dst, ends.src);
      can_have_edges |= schema.node_table(near).name == table;
      if (!start || start->table != near) continue;
      const Neighbors neighbors = graph.adjacency(part, direction).neighbors(start->row);
      for (const Row row : std::span(neighbors.rows, neighbors.size)) {
        keys.push_back(store::visible_key(schema.node_table(far), graph.key({far, row})));
      }
    }
    if (!can_have_edges) {
      fail(ErrorKind::kSchema, "no {} edge goes {} {}; check the direction", edge.type, outward ? "from" : "to", table);
    }
    return keys;
  }
};

TableInfo describe(const TableDef& table) {
  TableInfo info{
      .name = table.name, .is_declared = table.is_declared, .labels = table.labels, .key = store::key_names(table)};
  for (const ColumnDef& column : table.columns) {
    if (!column.is_internal) info.properties.push_back({column.name, column.type, column.not_null});
  }
  return info;
}

GraphInfo describe(const Snapshot& snapshot) {
  const Schema& schema = *snapshot.schema;
  GraphInfo info{.schema_cypher = schema.to_cypher(),
                 .chunk_size = snapshot.storage->chunk_size.rows(),
                 .graph = schema.graphs().own};
  for (TableIndex index = 0; index < schema.node_tables().size(); ++index) {
    info.tables.emplace_back(describe(schema.node_table(index))).rows = snapshot.nodes[index]->live_count;
  }
  for (TableIndex index = 0; index < schema.edge_tables().size(); ++index) {
    TableInfo& table = info.tables.emplace_back(describe(schema.edge_table(index)));
    table.is_edge = true;
    for (const PartIndex part : schema.parts_of(index)) {
      const EdgePart& ends = schema.parts()[part];
      table.rows += snapshot.edges[part]->edge_count;
      table.endpoints.emplace_back(schema.node_table(ends.src).name, schema.node_table(ends.dst).name);
    }
  }
  std::erase_if(info.tables, [](const TableInfo& table) { return !table.is_declared && table.rows == 0; });
  return info;
}

/// Reads a table's key from the front of the fields, of which there are enough.
Value take_key(const TableDef& table, std::span<const std::string>& fields) {
  List parts;
  for (const std::uint32_t position : table.key) {
    const ColumnDef& column = table.columns[position];
    const std::string& text = fields[parts.size()];
    std::string why;
    const std::optional<Value> part = parse_as(text, column.type, &why);
    if (!part) {
      throw Error(ErrorKind::kInput, fmt::format("cannot read the key {}.{}: {}", table.name, column.name, why),
                  {.column_name = column.name, .value = text});
    }
    parts.push_back(*part);
  }
  fields = fields.subspan(parts.size());
  return parts.size() == 1 ? parts.front() : Value(std::move(parts));
}

std::vector<std::string> split_key(const TableDef& table, std::string_view text, std::size_t count) {
  // The last part keeps any commas of its own.
  std::vector<std::string> fields =
      absl::StrSplit(std::string(text), absl::MaxSplits(',', static_cast<int>(count) - 1));
  if (fields.size() != count) {
    fail(ErrorKind::kInput, "'{}' is not a key of {}, which has {} parts with commas between them", text, table.name,
         count);
  }
  return fields;
}

Value parse_edge_key(const Schema& schema, TableIndex index, std::string_view text) {
  const TableDef& table = schema.edge_table(index);
  if (schema.parts_of(index).size() != 1) {
    fail(ErrorKind::kInput,
         "{} joins several pairs of tables, so give its key as JSON with src_table, src, dst_table and dst",
         table.name);
  }
  const EdgePart& ends = schema.parts()[schema.parts_of(index).front()];
  const TableDef& src = schema.node_table(ends.src);
  const TableDef& dst = schema.node_table(ends.dst);
  const std::vector<std::string> fields = split_key(table, text, src.key.size() + dst.key.size() + table.key.size());
  std::span<const std::string> rest(fields);
  Map key{{"src", take_key(src, rest)}, {"dst", take_key(dst, rest)}};
  if (!table.key.empty()) key.set(table.columns[table.key.front()].name, take_key(table, rest));
  return key;
}

}  // namespace

List Graph::out_neighbors(std::string_view table, const Value& key, const EdgeSelector& edge, const Ref& ref) {
  return Call(*database_, transaction_)
      .read(ref, NeighborLookup{std::string(table), key, edge, Direction::kOut})
      .as_list();
}

List Graph::in_neighbors(std::string_view table, const Value& key, const EdgeSelector& edge, const Ref& ref) {
  return Call(*database_, transaction_)
      .read(ref, NeighborLookup{std::string(table), key, edge, Direction::kIn})
      .as_list();
}

GraphInfo Graph::info(const Ref& ref) {
  Call call(*database_, transaction_);
  GraphInfo info = call.read(ref, [](const SnapshotPtr& snapshot, Work& /*work*/) { return describe(*snapshot); });
  info.ref = call.ref();
  return info;
}

Value Graph::parse_key(std::string_view table, std::string_view text, const Ref& ref) {
  const SchemaPtr schema = Call(*database_, transaction_).snapshot(ref)->schema;
  if (store::is_schemaless_name(*schema, table)) return text;
  const store::NamedTable named = store::require_declared(*schema, table);
  const TableDef& definition = named.in(*schema);
  if (definition.has_generated_key()) return text;
  if (named.is_edge) return text.starts_with('{') ? parse_argument(text) : parse_edge_key(*schema, named.index, text);
  const std::vector<std::string> fields = split_key(definition, text, definition.key.size());
  std::span<const std::string> rest(fields);
  return take_key(definition, rest);
}

}  // namespace anabranch

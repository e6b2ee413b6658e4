#include "cypher/functions/procedure.h"

#include <algorithm>
#include <set>

#include "base/work.h"
#include "cypher/functions/library.h"
#include "graph/reader.h"
#include "value/text.h"

namespace anabranch::cypher {
namespace {

using library::Args;
using Rows = std::vector<List>;
using Names = std::set<std::string>;

constexpr Row kBatchRows = 2048;

// The schema remembers every name that was ever written, so what is in use has to be looked for. These two walk
// through the elements in batches until `found` returns true, which for a common name is at once.

template <class Found>
bool any_nodes(CallContext& context, TableIndex table, const Found& found) {
  const Row row_count = context.graph.snapshot().nodes[table]->row_count;
  std::vector<NodeRef> nodes(std::min(row_count, kBatchRows));
  for (Row begin = 0; begin < row_count; begin += std::min(kBatchRows, row_count - begin)) {
    context.work.check();
    const Row end = begin + std::min(kBatchRows, row_count - begin);
    const std::size_t count = context.graph.live_nodes(table, begin, end, nodes.data());
    if (count > 0 && found(std::span<const NodeRef>(nodes.data(), count))) return true;
  }
  return false;
}

template <class Found>
bool any_edges(CallContext& context, TableIndex table, const Found& found) {
  const Schema& schema = context.graph.schema();
  return std::ranges::any_of(schema.parts_of(table), [&](PartIndex part) {
    if (context.graph.snapshot().edges[part]->edge_count == 0) return false;
    AdjacencyReader& adjacency = context.graph.adjacency(part, Direction::kOut);
    return any_nodes(context, schema.parts()[part].src, [&](std::span<const NodeRef> sources) {
      std::vector<EdgeRef> edges;
      for (const NodeRef source : sources) {
        const Neighbors neighbors = adjacency.neighbors(source.row);
        for (std::uint32_t index = 0; index < neighbors.size; ++index) {
          edges.push_back({part, source.row, neighbors.rows[index], neighbors.rank(index)});
        }
      }
      return !edges.empty() && found(std::span<const EdgeRef>(edges));
    });
  });
}

/// A node table or an edge table.
struct Table {
  const TableDef& definition;
  TableIndex index;
  bool holds_edges;

  std::int64_t count(const CallContext& context) const {
    const Snapshot& snapshot = context.graph.snapshot();
    if (!holds_edges) return snapshot.nodes[index]->live_count;
    std::uint64_t total = 0;
    for (const PartIndex part : snapshot.schema->parts_of(index)) total += snapshot.edges[part]->edge_count;
    return static_cast<std::int64_t>(total);
  }

  bool uses_property(CallContext& context, std::uint32_t column) const {
    const auto has_value = [&](auto elements) {
      const Vector values = context.graph.column(elements, column);
      for (std::size_t row = 0; row < values.size(); ++row) {
        if (!values.is_null(row)) return true;
      }
      return false;
    };
    if (definition.columns[column].is_internal) return false;
    return holds_edges ? any_edges(context, index, has_value) : any_nodes(context, index, has_value);
  }

  /// A schemaless node table goes by all the labels that its nodes were created with: "Author:Person".
  std::string name() const {
    if (holds_edges || definition.is_declared) return definition.name;
    std::string joined;
    for (const std::string& label : definition.labels) joined += (joined.empty() ? "" : ":") + label;
    return joined;
  }

  std::string_view kind() const { return holds_edges ? "RELATIONSHIP" : "NODE"; }
};

/// The declared tables, and the schemaless ones that hold something.
std::vector<Table> tables_of(const CallContext& context) {
  const Schema& schema = context.graph.schema();
  std::vector<Table> tables;
  for (const bool holds_edges : {false, true}) {
    const std::vector<TableDefPtr>& definitions = holds_edges ? schema.edge_tables() : schema.node_tables();
    for (TableIndex index = 0; index < definitions.size(); ++index) {
      const Table table{*definitions[index], index, holds_edges};
      if (table.definition.is_declared || table.count(context) > 0) tables.push_back(table);
    }
  }
  return tables;
}

Rows to_rows(const Names& names) {
  Rows rows;
  rows.reserve(names.size());
  for (const std::string& name : names) rows.emplace_back(1, name);
  return rows;
}

Rows labels(Args /*args*/, CallContext& context) {
  Names names;
  for (const Table& table : tables_of(context)) {
    if (table.holds_edges) continue;
    for (const std::vector<std::string>* labels : {&table.definition.labels, &table.definition.varying_labels}) {
      for (const std::string& label : *labels) {
        const auto has_label = [&](std::span<const NodeRef> nodes) {
          return std::ranges::any_of(nodes, [&](NodeRef node) { return context.graph.has_label(node, label); });
        };
        if (!names.contains(label) && any_nodes(context, table.index, has_label)) names.insert(label);
      }
    }
  }
  return to_rows(names);
}

Rows relationship_types(Args /*args*/, CallContext& context) {
  Names names;
  for (const Table& table : tables_of(context)) {
    if (table.holds_edges && table.count(context) > 0) names.insert(table.definition.name);
  }
  return to_rows(names);
}

Rows property_keys(Args /*args*/, CallContext& context) {
  Names names;
  for (const Table& table : tables_of(context)) {
    for (std::uint32_t column = 0; column < table.definition.columns.size(); ++column) {
      const std::string& name = table.definition.columns[column].name;
      if (!names.contains(name) && table.uses_property(context, column)) names.insert(name);
    }
  }
  return to_rows(names);
}

Rows tables(Args /*args*/, CallContext& context) {
  Rows rows;
  for (const Table& table : tables_of(context)) {
    rows.push_back({table.name(), table.kind(), table.definition.is_declared, table.count(context)});
  }
  return rows;
}

Rows properties(Args args, CallContext& context) {
  Rows rows;
  std::vector<std::string> names;
  for (const Table& table : tables_of(context)) {
    names.push_back(table.name());
    if (!args.empty() && !args[0].is_null() && args[0].as_string() != names.back()) continue;
    const TableDef& definition = table.definition;
    for (std::uint32_t position = 0; position < definition.columns.size(); ++position) {
      const ColumnDef& column = definition.columns[position];
      if (column.is_internal || (!definition.is_declared && !table.uses_property(context, position))) continue;
      const bool is_key = std::ranges::count(definition.key, position) > 0;
      rows.push_back(
          {names.back(), table.kind(), column.name, column.type.to_string(), is_key, is_key || column.not_null});
    }
  }
  if (!args.empty() && !args[0].is_null() && std::ranges::count(names, args[0].as_string()) == 0) {
    fail(ErrorKind::kSchema, "there is no table '{}'{}", args[0].as_string(), suggestion(args[0].as_string(), names));
  }
  return rows;
}

}  // namespace

ProcedureCatalog::ProcedureCatalog() {
  using library::kBool;
  using library::kInt;
  using library::kString;
  add({"db.labels", {}, {{"label", kString}}, labels});
  add({"db.relationshipTypes", {}, {{"relationshipType", kString}}, relationship_types});
  add({"db.propertyKeys", {}, {{"propertyKey", kString}}, property_keys});
  add({"db.tables", {}, {{"name", kString}, {"kind", kString}, {"declared", kBool}, {"count", kInt}}, tables});
  add({"db.properties",
       {{"table", kString, Value()}},
       {{"table", kString},
        {"kind", kString},
        {"name", kString},
        {"type", kString},
        {"key", kBool},
        {"required", kBool}},
       properties});
  for (Procedure& procedure : index_procedures()) add(std::move(procedure));
}

void ProcedureCatalog::add(Procedure procedure) {
  std::erase_if(procedures_, [&](const auto& present) { return same_ignoring_case(present->name, procedure.name); });
  procedures_.push_back(std::make_shared<const Procedure>(std::move(procedure)));
}

const Procedure* ProcedureCatalog::find(std::string_view name) const {
  const auto found = std::ranges::find_if(
      procedures_, [&](const auto& procedure) { return same_ignoring_case(procedure->name, name); });
  return found == procedures_.end() ? nullptr : found->get();
}

std::vector<std::string> ProcedureCatalog::names() const {
  std::vector<std::string> names;
  names.reserve(procedures_.size());
  for (const auto& procedure : procedures_) names.push_back(procedure->name);
  return names;
}

}  // namespace anabranch::cypher

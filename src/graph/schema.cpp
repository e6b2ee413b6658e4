#include "graph/schema.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <map>
#include <mutex>
#include <tuple>

#include "base/fail.h"
#include "base/hash.h"
#include "graph/indexes.h"
#include "graph/tables.h"
#include "value/compare.h"

namespace anabranch {
namespace {

using Indexes = absl::InlinedVector<std::uint32_t, 4>;
using LabelIndex = absl::flat_hash_map<std::string_view, Indexes>;

template <class Table, class Key>
std::optional<std::uint32_t> look_up(const Table& table, const Key& key) {
  const auto found = table.find(key);
  if (found == table.end()) return std::nullopt;
  return found->second;
}

std::uint64_t hash_type(const Type& type) {
  std::uint64_t hash = hash_combine(static_cast<std::uint64_t>(type.id), type.length);
  hash = hash_combine(hash_combine(hash, type.precision), type.scale);
  for (const Type& child : type.children) hash = hash_combine(hash, hash_type(child));
  for (const std::string& name : type.field_names) hash = hash_combine(hash, hash_bytes(name));
  return hash;
}

std::uint64_t hash_table(const TableDef& table) {
  std::uint64_t hash = hash_combine(static_cast<std::uint64_t>(table.id), hash_bytes(table.name));
  for (const ColumnDef& column : table.columns) {
    for (const std::uint64_t field : {static_cast<std::uint64_t>(column.id), hash_bytes(column.name),
                                      hash_type(column.type), hash_value(column.default_value)}) {
      hash = hash_combine(hash, field);
    }
    hash = hash_combine(hash, column.not_null ? 1 : 0);
  }
  for (const std::uint32_t position : table.key) hash = hash_combine(hash, position);
  for (const std::string& label : table.varying_labels) hash = hash_combine(hash, hash_bytes(label));
  return hash;
}

std::uint64_t hash_schema(const Schema& schema) {
  std::uint64_t hash = 0;
  for (const auto* tables : {&schema.node_tables(), &schema.edge_tables()}) {
    for (const TableDefPtr& table : *tables) hash = hash_combine(hash, hash_table(*table));
  }
  for (const EdgePart& part : schema.parts()) {
    for (const TableIndex table : {part.table, part.src, part.dst}) hash = hash_combine(hash, table);
  }
  for (const std::string& graph : schema.graphs().others) hash = hash_combine(hash, hash_bytes(graph));
  for (const IndexDef& index : schema.indexes()) hash = hash_combine(hash, hash_bytes(index.graph + create_ddl(index)));
  return hash;
}

LabelIndex index_labels(const std::vector<TableDefPtr>& tables) {
  LabelIndex labels(tables.size());
  for (TableIndex table = 0; table < tables.size(); ++table) {
    for (const auto* names : {&tables[table]->labels, &tables[table]->varying_labels}) {
      for (const std::string& label : *names) {
        Indexes& holders = labels[label];
        if (holders.empty() || holders.back() != table) holders.push_back(table);
      }
    }
  }
  return labels;
}

std::vector<std::string> names_of(const std::vector<TableDefPtr>& tables, bool declared_only) {
  std::vector<std::string> names;
  for (const TableDefPtr& table : tables) {
    if (table->is_declared || !declared_only) names.push_back(table->name);
  }
  return names;
}

Schema::View select_graph(const Schema& whole, std::string_view graph) {
  Schema::View view;
  std::vector<TableDefPtr> node_tables;
  std::vector<TableDefPtr> edge_tables;
  absl::flat_hash_map<TableId, TableIndex> positions;
  for (TableIndex table = 0; table < whole.node_tables().size(); ++table) {
    if (whole.node_table(table).graph != graph) continue;
    positions[whole.node_table(table).id] = static_cast<TableIndex>(node_tables.size());
    node_tables.push_back(whole.node_tables()[table]);
    view.nodes.push_back(table);
  }
  for (const TableDefPtr& table : whole.edge_tables()) {
    if (table->graph != graph) continue;
    positions[table->id] = static_cast<TableIndex>(edge_tables.size());
    edge_tables.push_back(table);
  }
  std::vector<EdgePart> parts;
  const auto position_of = [&](const TableDef& table) {
    if (const auto position = look_up(positions, table.id)) return *position;
    fail(ErrorKind::kCorruption, "stored edges join two graphs at '{}'; restore the store from a copy", table.name);
  };
  for (PartIndex part = 0; part < whole.parts().size(); ++part) {
    if (whole.table_of_part(part).graph != graph) continue;
    const EdgePart& ends = whole.parts()[part];
    parts.push_back({position_of(whole.table_of_part(part)), position_of(whole.node_table(ends.src)),
                     position_of(whole.node_table(ends.dst))});
    view.parts.push_back(part);
  }
  std::vector<IndexDef> indexes = whole.indexes();
  std::erase_if(indexes, [&](const IndexDef& index) { return index.graph != graph; });
  view.schema = std::make_shared<const Schema>(std::move(node_tables), std::move(edge_tables), std::move(parts),
                                               GraphNames{std::string(graph)}, std::move(indexes));
  return view;
}

}  // namespace

std::optional<std::uint32_t> TableDef::find_property(std::string_view property) const {
  const std::optional<std::uint32_t> position = column_position(*this, property);
  return position && !columns[*position].is_internal ? position : std::nullopt;
}

std::optional<std::uint32_t> TableDef::find_column(ColumnId column) const {
  const auto found = std::ranges::find(columns, column, &ColumnDef::id);
  if (found == columns.end()) return std::nullopt;
  return static_cast<std::uint32_t>(found - columns.begin());
}

// The names point into the table definitions, which the schema keeps alive.
struct Schema::Lookups {
  absl::flat_hash_map<TableId, TableIndex> node_ids;
  absl::flat_hash_map<TableId, TableIndex> edge_ids;
  absl::flat_hash_map<std::string_view, TableIndex> declared_node_names;
  absl::flat_hash_map<std::string_view, TableIndex> edge_names;
  absl::flat_hash_map<std::tuple<TableIndex, TableIndex, TableIndex>, PartIndex> parts;
  std::vector<Indexes> parts_of;
  std::vector<std::array<Indexes, 2>> parts_at;

  // These wait for their first use: a statement that adds labels and properties passes through many schemas.
  mutable std::once_flag labels_once;
  mutable LabelIndex labels;
  mutable std::once_flag fingerprint_once;
  mutable std::uint64_t fingerprint = 0;
  mutable std::mutex views_mutex;
  mutable std::map<std::string, View, std::less<>> views;

  void add_node_table(const TableDef& table, TableIndex index) {
    node_ids.emplace(table.id, index);
    if (table.is_declared) declared_node_names.emplace(table.name, index);
  }

  void add_edge_table(const TableDef& table, TableIndex index) {
    edge_ids.emplace(table.id, index);
    edge_names.emplace(table.name, index);
  }

  void add_part(const EdgePart& part, PartIndex index) {
    parts.emplace(std::tuple(part.table, part.src, part.dst), index);
    parts_of.at(part.table).push_back(index);
    parts_at.at(part.src)[static_cast<std::size_t>(Direction::kOut)].push_back(index);
    parts_at.at(part.dst)[static_cast<std::size_t>(Direction::kIn)].push_back(index);
  }
};

Schema::Schema() : Schema({}, {}, {}) {}

Schema::Schema(std::vector<TableDefPtr> node_tables, std::vector<TableDefPtr> edge_tables, std::vector<EdgePart> parts,
               GraphNames graphs, std::vector<IndexDef> indexes)
    : node_tables_(std::move(node_tables)),
      edge_tables_(std::move(edge_tables)),
      parts_(std::move(parts)),
      graphs_(std::move(graphs)),
      indexes_(std::move(indexes)) {
  std::ranges::sort(indexes_, {}, [](const IndexDef& index) { return std::tie(index.graph, index.name); });
  auto lookups = std::make_unique<Lookups>();
  lookups->node_ids.reserve(node_tables_.size());
  lookups->edge_ids.reserve(edge_tables_.size());
  lookups->edge_names.reserve(edge_tables_.size());
  lookups->parts.reserve(parts_.size());
  lookups->parts_of.resize(edge_tables_.size());
  lookups->parts_at.resize(node_tables_.size());
  for (TableIndex table = 0; table < node_tables_.size(); ++table) lookups->add_node_table(node_table(table), table);
  for (TableIndex table = 0; table < edge_tables_.size(); ++table) lookups->add_edge_table(edge_table(table), table);
  for (PartIndex part = 0; part < parts_.size(); ++part) lookups->add_part(parts_[part], part);
  lookups_ = std::move(lookups);
}

Schema::~Schema() = default;

const Schema::View& Schema::view(std::string_view graph) const {
  const std::lock_guard lock(lookups_->views_mutex);
  const auto found = lookups_->views.find(graph);
  if (found != lookups_->views.end()) return found->second;
  return lookups_->views.emplace(graph, select_graph(*this, graph)).first->second;
}

std::optional<TableIndex> Schema::find_node_table(TableId id) const { return look_up(lookups_->node_ids, id); }

std::optional<TableIndex> Schema::find_edge_table(TableId id) const { return look_up(lookups_->edge_ids, id); }

std::optional<TableIndex> Schema::find_declared_node_table(std::string_view name) const {
  return look_up(lookups_->declared_node_names, name);
}

std::optional<TableIndex> Schema::find_edge_table(std::string_view type) const {
  return look_up(lookups_->edge_names, type);
}

std::optional<PartIndex> Schema::find_part(const EdgePart& part) const {
  return look_up(lookups_->parts, std::tuple(part.table, part.src, part.dst));
}

TableIndex Schema::require_declared_node_table(std::string_view name) const {
  if (const auto table = find_declared_node_table(name)) return *table;
  if (find_edge_table(name)) fail(ErrorKind::kSchema, "'{}' is an edge table, and a node table is needed here", name);
  const std::string near = suggestion(name, names_of(node_tables_, true));
  fail(ErrorKind::kSchema, "there is no node table '{}'{}", name,
       near.empty() ? "; declare it with CREATE NODE TABLE" : near);
}

TableIndex Schema::require_edge_table(std::string_view type) const {
  if (const auto table = find_edge_table(type)) return *table;
  if (find_declared_node_table(type)) {
    fail(ErrorKind::kSchema, "'{}' is a node table, and an edge table is needed here", type);
  }
  const std::string near = suggestion(type, names_of(edge_tables_, false));
  fail(ErrorKind::kSchema, "there is no edge table '{}'{}", type,
       near.empty() ? "; declare it with CREATE REL TABLE" : near);
}

std::span<const TableIndex> Schema::tables_with_label(std::string_view label) const {
  std::call_once(lookups_->labels_once, [this] { lookups_->labels = index_labels(node_tables_); });
  const auto found = lookups_->labels.find(label);
  if (found == lookups_->labels.end()) return {};
  return found->second;
}

std::span<const PartIndex> Schema::parts_of(TableIndex edge_table) const { return lookups_->parts_of[edge_table]; }

std::span<const PartIndex> Schema::parts_at(TableIndex node_table, Direction direction) const {
  return lookups_->parts_at[node_table][static_cast<std::size_t>(direction)];
}

std::uint64_t Schema::fingerprint() const {
  std::call_once(lookups_->fingerprint_once, [this] { lookups_->fingerprint = hash_schema(*this); });
  return lookups_->fingerprint;
}

std::string Schema::to_cypher() const {
  std::string text;
  for (const auto* tables : {&node_tables_, &edge_tables_}) {
    for (const TableDefPtr& table : *tables) {
      if (table->is_declared) text += table_ddl(*this, table->id) + ";\n";
    }
  }
  for (const IndexDef& index : indexes_) text += create_ddl(index) + ";\n";
  return text;
}

}  // namespace anabranch

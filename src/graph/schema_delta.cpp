#include "graph/schema_delta.h"

#include <algorithm>
#include <set>

#include "base/fail.h"
#include "graph/tables.h"

namespace anabranch {
namespace {

struct Drops {
  explicit Drops(const SchemaDelta& delta)
      : tables(delta.dropped_tables.begin(), delta.dropped_tables.end()),
        columns(delta.dropped_columns.begin(), delta.dropped_columns.end()),
        parts(delta.dropped_parts.begin(), delta.dropped_parts.end()) {}

  bool has_part(const PartId& part) const {
    return parts.contains(part) || tables.contains(part.table) || tables.contains(part.src) ||
           tables.contains(part.dst);
  }
  bool has_column_of(TableId table) const {
    const auto next = columns.lower_bound({table, ColumnId{}});
    return next != columns.end() && next->first == table;
  }

  std::set<TableId> tables;
  std::set<std::pair<TableId, ColumnId>> columns;
  std::set<PartId> parts;
};

bool declares_all_of(const Schema& schema, const Schema& other) {
  for (const auto* tables : {&other.node_tables(), &other.edge_tables()}) {
    for (const TableDefPtr& table : *tables) {
      if (!table->is_declared) continue;
      const TableDefPtr own = find_table(schema, table->id);
      if (!own || own->name != table->name || own->columns != table->columns) return false;
    }
  }
  for (PartIndex part = 0; part < other.parts().size(); ++part) {
    if (other.table_of_part(part).is_declared && !find_part(schema, part_id(other, part))) return false;
  }
  return true;
}

/// The node tables or the edge tables of a schema, as a delta changes them.
class TableList {
 public:
  template <class Find>
  TableList(const std::vector<TableDefPtr>& before, const std::vector<TableDefPtr>& changed, const Drops& drops,
            Find find_before)
      : moved_to(before.size(), kNoIndex) {
    for (TableIndex table = 0; table < before.size(); ++table) {
      if (drops.tables.contains(before[table]->id)) continue;
      moved_to[table] = static_cast<TableIndex>(tables.size());
      tables.push_back(before[table]);
    }
    first_new_ = tables.size();
    for (const TableDefPtr& table : changed) {
      const std::optional<TableIndex> old = find_before(table->id);
      if (old && moved_to[*old] != kNoIndex) {
        tables[moved_to[*old]] = table;
      } else {
        tables.push_back(table);
      }
    }
  }

  TableIndex index_of(TableId id, std::optional<TableIndex> before) const {
    if (before && moved_to[*before] != kNoIndex) return moved_to[*before];
    for (std::size_t table = first_new_; table < tables.size(); ++table) {
      if (tables[table]->id == id) return static_cast<TableIndex>(table);
    }
    fail(ErrorKind::kCorruption, "a stored schema change names a table that is missing; restore the store from a copy");
  }

  std::vector<TableDefPtr> tables;
  std::vector<TableIndex> moved_to;  ///< For each earlier table; kNoIndex if it is dropped.

 private:
  std::size_t first_new_ = 0;
};

/// The data with its columns in the order of `to`.
template <class Data>
std::shared_ptr<const Data> rearrange(const std::shared_ptr<const Data>& data, const TableDef& from, const TableDef& to,
                                      const Drops& drops) {
  if (&from == &to && !drops.has_column_of(to.id)) return data;
  auto result = std::make_shared<Data>(*data);
  result->columns.assign(to.columns.size(), {});
  for (std::uint32_t column = 0; column < to.columns.size(); ++column) {
    const ColumnId id = to.columns[column].id;
    const bool is_in_place = column < from.columns.size() && from.columns[column].id == id;
    const std::optional<std::uint32_t> old = is_in_place ? column : from.find_column(id);
    if (old && !drops.columns.contains({to.id, id})) result->columns[column] = data->columns[*old];
  }
  return result;
}

template <class Data>
std::shared_ptr<const Data> empty_data(const TableDef& table) {
  auto data = std::make_shared<Data>();
  data->columns.resize(table.columns.size());
  return data;
}

}  // namespace

SchemaDelta schema_delta(const Schema& from, const Schema& to) {
  SchemaDelta delta;
  for (const auto* tables : {&from.node_tables(), &from.edge_tables()}) {
    for (const TableDefPtr& table : *tables) {
      const TableDefPtr kept = find_table(to, table->id);
      if (!kept) delta.dropped_tables.push_back(table->id);
      if (!kept || kept == table) continue;
      for (const ColumnDef& column : table->columns) {
        if (!kept->find_column(column.id)) delta.dropped_columns.emplace_back(table->id, column.id);
      }
    }
  }
  for (PartIndex part = 0; part < from.parts().size(); ++part) {
    if (!find_part(to, part_id(from, part))) delta.dropped_parts.push_back(part_id(from, part));
  }
  add_definitions(from, to, delta);
  return delta;
}

void add_drops(const SchemaDelta& from, SchemaDelta& to) {
  std::ranges::copy(from.dropped_tables, std::back_inserter(to.dropped_tables));
  std::ranges::copy(from.dropped_columns, std::back_inserter(to.dropped_columns));
  std::ranges::copy(from.dropped_parts, std::back_inserter(to.dropped_parts));
}

void add_definitions(const Schema& from, const Schema& to, SchemaDelta& delta) {
  const Drops drops(delta);
  const auto is_changed = [&](const TableDefPtr& table) {
    const TableDefPtr old = find_table(from, table->id);
    return !old || drops.tables.contains(table->id) || (old != table && *old != *table);
  };
  std::ranges::copy_if(to.node_tables(), std::back_inserter(delta.node_tables), is_changed);
  std::ranges::copy_if(to.edge_tables(), std::back_inserter(delta.edge_tables), is_changed);
  for (PartIndex part = 0; part < to.parts().size(); ++part) {
    const PartId id = part_id(to, part);
    if (!find_part(from, id) || drops.has_part(id)) delta.parts.push_back(id);
  }
  if (from.graphs().others != to.graphs().others) delta.named_graphs = to.graphs().others;
  for (const IndexDef& index : from.indexes()) {
    if (std::ranges::count(to.indexes(), index) == 0) delta.dropped_indexes.emplace_back(index.graph, index.name);
  }
  std::ranges::copy_if(to.indexes(), std::back_inserter(delta.indexes),
                       [&](const IndexDef& index) { return std::ranges::count(from.indexes(), index) == 0; });
}

bool same_declarations(const Schema& left, const Schema& right) {
  if (left.graphs().others != right.graphs().others || left.indexes() != right.indexes()) return false;
  return &left == &right || (declares_all_of(left, right) && declares_all_of(right, left));
}

Snapshot reshape(const Snapshot& snapshot, const SchemaDelta& delta) {
  const Schema& old = *snapshot.schema;
  const Drops drops(delta);
  TableList nodes(old.node_tables(), delta.node_tables, drops, [&](TableId id) { return old.find_node_table(id); });
  TableList edges(old.edge_tables(), delta.edge_tables, drops, [&](TableId id) { return old.find_edge_table(id); });

  Snapshot result{.storage = snapshot.storage};
  for (TableIndex table = 0; table < old.node_tables().size(); ++table) {
    if (nodes.moved_to[table] == kNoIndex) continue;
    result.nodes.push_back(
        rearrange(snapshot.nodes[table], old.node_table(table), *nodes.tables[nodes.moved_to[table]], drops));
  }
  while (result.nodes.size() < nodes.tables.size()) {
    result.nodes.push_back(empty_data<NodeTableData>(*nodes.tables[result.nodes.size()]));
  }

  std::vector<EdgePart> parts;
  for (PartIndex part = 0; part < old.parts().size(); ++part) {
    if (drops.has_part(part_id(old, part))) continue;
    const auto [table, src, dst] = old.parts()[part];
    parts.push_back({edges.moved_to[table], nodes.moved_to[src], nodes.moved_to[dst]});
    result.edges.push_back(
        rearrange(snapshot.edges[part], old.edge_table(table), *edges.tables[parts.back().table], drops));
  }
  for (const auto& [table, src, dst] : delta.parts) {
    parts.push_back({edges.index_of(table, old.find_edge_table(table)), nodes.index_of(src, old.find_node_table(src)),
                     nodes.index_of(dst, old.find_node_table(dst))});
    result.edges.push_back(empty_data<EdgePartData>(*edges.tables[parts.back().table]));
  }
  std::vector<IndexDef> indexes = delta.indexes;
  std::ranges::copy_if(old.indexes(), std::back_inserter(indexes), [&](const IndexDef& index) {
    return std::ranges::count(delta.dropped_indexes, std::pair(index.graph, index.name)) == 0;
  });
  result.schema = std::make_shared<const Schema>(
      std::move(nodes.tables), std::move(edges.tables), std::move(parts),
      GraphNames{old.graphs().own, delta.named_graphs.value_or(old.graphs().others)}, std::move(indexes));
  return result;
}

}  // namespace anabranch

// Two branches that run the same DDL draw different ids. The merge keeps one, and the other branch goes on with its
// own, so later merges meet the same table or column under two ids again.

#include <algorithm>
#include <map>

#include "graph/elements.h"
#include "graph/tables.h"
#include "history/merge_steps.h"

namespace anabranch {
namespace {

/// A table, or one of its columns.
struct Item {
  TableId table{};
  std::optional<ColumnId> column{};
};

struct Aliases {
  std::map<TableId, TableId> tables;
  std::map<ColumnId, ColumnId> columns;

  TableId operator()(TableId id) const { return tables.contains(id) ? tables.at(id) : id; }
  ColumnId operator()(ColumnId id) const { return columns.contains(id) ? columns.at(id) : id; }
  PartId operator()(const PartId& id) const { return {(*this)(id.table), (*this)(id.src), (*this)(id.dst)}; }

  void apply_to(SnapshotPtr& snapshot) const {
    if (tables.empty() && columns.empty()) return;
    Snapshot renamed = *snapshot;
    renamed.schema = with_tables(*snapshot->schema, [&](TableDef& table) {
      table.id = (*this)(table.id);
      for (ColumnDef& column : table.columns) column.id = (*this)(column.id);
    });
    snapshot = std::make_shared<const Snapshot>(std::move(renamed));
  }

  void apply_to(Touched& touched) const {
    for (NodeKeys& keys : touched.nodes) keys.table = (*this)(keys.table);
    for (EdgeKeys& keys : touched.edges) keys.part = (*this)(keys.part);
    for (TableId& table : touched.whole_tables) table = (*this)(table);
  }

  void apply_to(ThreeWay& versions) const {
    apply_to(versions.base);
    apply_to(versions.theirs.snapshot);
    apply_to(versions.theirs.touched);
    apply_to(versions.ours.touched);
  }
};

bool has(const SnapshotPtr& version, const Item& item) {
  const TableDefPtr table = find_table(*version->schema, item.table);
  return table && (!item.column || table->find_column(*item.column));
}

bool same_but_for_id(ColumnDef left, const ColumnDef& right) {
  left.id = right.id;
  return left == right;
}

/// The table of `onto` that `from` lacks and that has the same DDL and ends.
TableDefPtr twin_of(const TableDef& table, const Schema& from, const Schema& onto, Aliases aliases) {
  const std::vector<TableDefPtr>& tables = from.find_edge_table(table.id) ? onto.edge_tables() : onto.node_tables();
  const auto twin = std::ranges::find_if(
      tables, [&](const TableDefPtr& other) { return other->is_declared && other->name == table.name; });
  if (twin == tables.end() || find_table(from, (*twin)->id) ||
      table_ddl(from, table.id) != table_ddl(onto, (*twin)->id)) {
    return nullptr;
  }
  aliases.tables[table.id] = (*twin)->id;
  bool has_same_ends = true;
  if (const auto edges = from.find_edge_table(table.id)) {
    has_same_ends = std::ranges::all_of(from.parts_of(*edges), [&](PartIndex part) {
      return find_part(onto, aliases(part_id(from, part))).has_value();
    });
  }
  return has_same_ends ? *twin : nullptr;
}

/// Pairs what only `from` has with what only `onto` has, if it is defined alike and accept(own, twin, aliases) agrees.
template <class Accept>
Aliases find_twins(const Schema& from, const Schema& onto, Accept accept) {
  Aliases aliases;
  for (const TableDefPtr& table : all_tables(from)) {
    if (!table->is_declared) continue;
    TableDefPtr twin = find_table(onto, table->id);
    const bool is_same_table = twin != nullptr;
    if (!is_same_table) {
      twin = twin_of(*table, from, onto, aliases);
      if (!twin || !accept(Item{table->id}, Item{twin->id}, aliases)) continue;
      aliases.tables[table->id] = twin->id;
    }
    for (const ColumnDef& column : table->columns) {
      const std::optional<std::uint32_t> position = twin->find_property(column.name);
      if (!position || twin->find_column(column.id)) continue;
      const ColumnDef& other = twin->columns[*position];
      if (table->find_column(other.id) || !same_but_for_id(column, other)) continue;
      if (!is_same_table || accept(Item{table->id, column.id}, Item{twin->id, other.id}, aliases)) {
        aliases.columns[column.id] = other.id;
      }
    }
  }
  return aliases;
}

/// Tells a twin that an earlier merge put in an item's place, which took over its data, from one that was made after
/// a DROP, which started empty. `to_side` gives the side's id for a table of the base.
bool took_over(const Snapshot& base, const Item& old, const Snapshot& side, const Item& twin, Aliases to_side,
               Work& work) {
  to_side.tables[old.table] = twin.table;
  bool had_data = false;
  bool shares_data = false;
  for_each_home(*base.schema, old.table, [&]<class Address>(Address, const auto& id) {
    const Elements<Address> before(base, id);
    const Elements<Address> after(side, to_side(id));
    const Buffer<Address> places = before.live();
    if (places.empty() || !after.exists()) return;
    const Buffer<Address> found = after.find(before.keys_of(places), work);
    const ColumnPtr old_cells = old.column ? before.read(before.find_column(*old.column).value(), places) : nullptr;
    const ColumnPtr new_cells = twin.column ? after.read(after.find_column(*twin.column).value(), found) : nullptr;
    for (std::uint32_t i = 0; i < places.size(); ++i) {
      if (old_cells && old_cells->is_null(i)) continue;
      had_data = true;
      shares_data = shares_data || (found[i] != after.none() && Cell{old_cells.get(), i}.same_as({new_cells.get(), i}));
    }
  });
  return shares_data || !had_data;
}

Aliases inverse_of(const Aliases& aliases) {
  Aliases inverse;
  for (const auto& [from, to] : aliases.tables) inverse.tables[to] = from;
  return inverse;
}

}  // namespace

void unify_ids(ThreeWay& versions, Work& work) {
  const SnapshotPtr& base = versions.base;
  const SnapshotPtr& ours = versions.ours.snapshot;
  const SnapshotPtr& theirs = versions.theirs.snapshot;
  find_twins(*base->schema, *ours->schema, [&](const Item& old, const Item& twin, const Aliases& known) {
    return !(has(theirs, old) && has(theirs, twin)) && took_over(*base, old, *ours, twin, known, work);
  }).apply_to(versions);
  find_twins(*theirs->schema, *base->schema, [&](const Item& twin, const Item& old, const Aliases& known) {
    return !has(ours, twin) && took_over(*base, old, *theirs, twin, inverse_of(known), work);
  }).apply_to(versions);
  find_twins(*theirs->schema, *ours->schema, [&](const Item& their_item, const Item& our_item, const Aliases&) {
    return !has(base, their_item) && !has(base, our_item);
  }).apply_to(versions);
}

}  // namespace anabranch

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "graph/tables.h"
#include "history/diff_rows.h"
#include "history/merge_steps.h"

namespace anabranch {
namespace {

/// A table or a column as each version has it (null if it does not), and as the merge will.
template <class Definition>
struct Merging {
  const Definition* base = nullptr;
  const Definition* ours = nullptr;
  const Definition* theirs = nullptr;
  std::optional<Definition> result{};
  bool is_edge = false;

  const Definition* side(bool is_theirs) const { return is_theirs ? theirs : ours; }
  const Definition& survivor() const { return ours != nullptr ? *ours : *theirs; }
  bool is_dropped_once() const { return base != nullptr && (ours == nullptr || theirs == nullptr); }
};

using Table = Merging<TableDef>;

const char* side_name(bool is_theirs) { return is_theirs ? "theirs" : "ours"; }

template <class Definition>
Value name_of(const Definition* definition) {
  return definition == nullptr ? Value() : Value(definition->name);
}

Value ddl_of(const ColumnDef* column) { return column == nullptr ? Value() : Value(column_ddl(*column)); }

const ColumnDef* column_in(const TableDef* table, ColumnId id) {
  const std::optional<std::uint32_t> position = table == nullptr ? std::nullopt : table->find_column(id);
  return position ? &table->columns[*position] : nullptr;
}

bool has_new_rows(const RowChanges& rows) { return rows.added.size != 0 || rows.after.size != 0; }

bool has_new_values(const RowChanges& rows, const ColumnDef& column) {
  const std::uint32_t now = rows.to->find_column(column.id).value();
  const std::uint32_t then = rows.from->find_column(column.id).value();
  for (std::uint32_t i = 0; i < rows.added.size; ++i) {
    const Column& values = *rows.added.columns[now];
    if (!values.is_null(i) && values.get(i) != column.default_value) return true;
  }
  for (std::uint32_t i = 0; i < rows.after.size; ++i) {
    const Cell cell{rows.after.columns[now].get(), i};
    if (!cell.is_null() && !cell.same_as({rows.before.columns[then].get(), i})) return true;
  }
  return false;
}

bool has_label(const RowChanges& nodes, const std::string& label) {
  if (!nodes.to || (nodes.to->is_declared && nodes.to->name == label)) return false;
  for (const DiffRows* rows : {&nodes.added, &nodes.after}) {
    for (std::size_t i = 0; i < rows->size; ++i) {
      if (std::ranges::binary_search(labels_of(*nodes.to, *rows, i), label)) return true;
    }
  }
  return false;
}

class SchemaMerger {
 public:
  SchemaMerger(const ThreeWay& versions, Referee& referee, Work& work)
      : versions_(versions), base_(*versions.base->schema), referee_(referee), work_(work) {
    for (const bool is_theirs : {false, true}) {
      for (const TableDefPtr& table : all_tables(schema_of(is_theirs))) {
        if (is_theirs && find_table(schema_of(false), table->id)) continue;
        positions_[table->id] = tables_.size();
        tables_.push_back({find_table(base_, table->id).get(), find_table(schema_of(false), table->id).get(),
                           find_table(schema_of(true), table->id).get(), std::nullopt,
                           schema_of(is_theirs).find_edge_table(table->id).has_value()});
      }
    }
  }

  SchemaPtr run() {
    // Edge tables first, since one that stays speaks for keeping the tables of its ends.
    for (const bool is_edge : {true, false}) {
      for (Table& table : tables_) {
        if (table.is_edge == is_edge) merge_table(table);
      }
    }
    std::ranges::for_each(tables_, keep_schemaless_columns);
    settle_names(
        tables_, "", [](const Table& table) { return table.result->is_declared; },
        [this](const Table& table, const Schema& schema) { return ddl_in(schema, table); });
    for (Table& table : tables_) {
      if (table.result && table.result->is_declared) settle_schemaless_use(table);
    }
    return build();
  }

 private:
  const Schema& schema_of(bool is_theirs) const {
    return *(is_theirs ? versions_.theirs : versions_.ours).snapshot->schema;
  }

  const SnapshotDiff& changes_of(bool is_theirs) {
    std::optional<SnapshotDiff>& diff = is_theirs ? their_changes_ : our_changes_;
    const MergeSide& side = is_theirs ? versions_.theirs : versions_.ours;
    if (!diff) diff = diff_snapshots(versions_.base, side.snapshot, side.touched, work_);
    return *diff;
  }

  template <class Test>
  bool any_changes(bool is_theirs, Test test) {
    const SnapshotDiff& diff = changes_of(is_theirs);
    return std::ranges::any_of(diff.nodes, test) || std::ranges::any_of(diff.edges, test);
  }

  static Value ddl_in(const Schema& schema, const Table& table) {
    const TableDefPtr own = find_table(schema, table.survivor().id);
    return own && own->is_declared ? Value(table_ddl(schema, own->id)) : Value();
  }

  Clash clash_over(const Table& table, Clash::Kind kind, const std::string& name, std::string message) const {
    return {kind,
            name,
            {},
            "",
            ddl_in(base_, table),
            ddl_in(schema_of(false), table),
            ddl_in(schema_of(true), table),
            std::move(message)};
  }

  bool stays(TableId id) const { return positions_.contains(id) && tables_[positions_.at(id)].result; }

  void merge_table(Table& table) {
    if (table.is_dropped_once() && table.base->is_declared && !outlives_drop(table)) return;
    table.result = table.survivor();
    if (table.ours == nullptr || table.theirs == nullptr || table.ours == table.theirs) return;
    TableDef& result = *table.result;
    result.name = merged_name(table, table.base == nullptr ? result.name : table.base->name, false);
    std::ranges::copy(table.theirs->varying_labels, std::back_inserter(result.varying_labels));
    sort_unique(result.varying_labels);
    merge_columns(table);
  }

  /// A side that lacks such a column did not drop it: its rows no longer have the property, which is a change to them.
  static void keep_schemaless_columns(Table& table) {
    if (table.base == nullptr || table.base->is_declared || !table.result) return;
    for (const ColumnDef& column : table.base->columns) {
      if (!table.result->find_column(column.id)) table.result->columns.push_back(column);
    }
  }

  bool outlives_drop(const Table& table) {
    const bool is_theirs = table.theirs != nullptr;
    const TableDef& kept = table.survivor();
    const auto keeps = [&](Clash::Kind kind, std::string_view deed) {
      const std::string message = fmt::format("{} dropped the table '{}', and {} {}", side_name(!is_theirs),
                                              table.base->name, side_name(is_theirs), deed);
      return referee_.prefers_theirs(clash_over(table, kind, table.base->name, message)) == is_theirs;
    };
    if (kept.name != table.base->name) return keeps(Clash::Kind::kSchema, fmt::format("renamed it to '{}'", kept.name));
    const auto is_written = [&](const RowChanges& rows) {
      const bool is_at_it = rows.src_table && (rows.src_table->id == kept.id || rows.dst_table->id == kept.id);
      return has_new_rows(rows) && (rows.table().id == kept.id || (is_at_it && stays(rows.table().id)));
    };
    if (any_changes(is_theirs, is_written)) return keeps(Clash::Kind::kDropped, "wrote to it");
    // Merges leave columns in either order.
    if (!std::ranges::is_permutation(kept.columns, table.base->columns))
      return keeps(Clash::Kind::kSchema, "changed its columns");
    const Schema& schema = schema_of(is_theirs);
    for (PartIndex part = 0; part < schema.parts().size(); ++part) {
      const PartId id = part_id(schema, part);
      const bool is_new = !find_part(base_, id) || !find_table(schema_of(!is_theirs), id.table);
      if ((id.src == kept.id || id.dst == kept.id) && is_new && schema.table_of_part(part).is_declared &&
          stays(id.table)) {
        return keeps(Clash::Kind::kSchema, fmt::format("refers to it in '{}'", schema.table_of_part(part).name));
      }
    }
    return false;
  }

  /// Both sides must have it.
  template <class Definition>
  std::string merged_name(const Merging<Definition>& item, const std::string& table, bool is_column) {
    const std::string& ours = item.ours->name;
    const std::string& theirs = item.theirs->name;
    if (ours == theirs || (item.base != nullptr && item.base->name == theirs)) return ours;
    if (item.base != nullptr && item.base->name == ours) return theirs;
    const std::string& old = item.base != nullptr ? item.base->name : ours;
    const std::string message = fmt::format("ours renamed {} to '{}', and theirs to '{}'",
                                            is_column ? table + "." + old : "the table '" + table + "'", ours, theirs);
    return referee_.prefers_theirs(
               {Clash::Kind::kSchema, table, {}, is_column ? old : "", name_of(item.base), ours, theirs, message})
               ? theirs
               : ours;
  }

  void merge_columns(Table& table) {
    TableDef& result = *table.result;
    std::vector<Merging<ColumnDef>> columns;
    for (const bool is_theirs : {false, true}) {
      for (const ColumnDef& column : table.side(is_theirs)->columns) {
        if (is_theirs && table.ours->find_column(column.id)) continue;
        columns.push_back(
            {column_in(table.base, column.id), column_in(table.ours, column.id), column_in(table.theirs, column.id)});
        merge_column(result, columns.back());
      }
    }
    settle_names(
        columns, result.name, [](const auto&) { return true; },
        [](const Merging<ColumnDef>& column, const Schema&) { return ddl_of(&*column.result); });
    result.columns.clear();
    for (Merging<ColumnDef>& column : columns) {
      if (column.result) result.columns.push_back(std::move(*column.result));
    }
    for (std::uint32_t& part : result.key) part = result.find_column(table.ours->columns[part].id).value();
  }

  void merge_column(const TableDef& table, Merging<ColumnDef>& column) {
    if (column.is_dropped_once() && table.is_declared && !outlives_drop(table, column)) return;
    column.result = column.survivor();
    if (column.ours == nullptr || column.theirs == nullptr) return;
    column.result->name = merged_name(column, table.name, true);
    column.result->not_null = column.ours->not_null && column.theirs->not_null;
  }

  bool outlives_drop(const TableDef& table, const Merging<ColumnDef>& column) {
    const bool is_theirs = column.theirs != nullptr;
    const ColumnDef& kept = column.survivor();
    const bool is_renamed = kept.name != column.base->name;
    const auto is_written = [&](const RowChanges& rows) {
      return rows.table().id == table.id && has_new_values(rows, kept);
    };
    if (!is_renamed && !any_changes(is_theirs, is_written)) return false;
    const std::string message =
        fmt::format("{} dropped {}.{}, and {} {}", side_name(!is_theirs), table.name, column.base->name,
                    side_name(is_theirs), is_renamed ? "renamed it to '" + kept.name + "'" : "wrote to it");
    return referee_.prefers_theirs({is_renamed ? Clash::Kind::kSchema : Clash::Kind::kDropped,
                                    table.name,
                                    {},
                                    column.base->name,
                                    ddl_of(column.base),
                                    ddl_of(column.ours),
                                    ddl_of(column.theirs),
                                    message}) == is_theirs;
  }

  /// Where each side gave one name to a different table (or column of `table`), the winner's keeps it. The other goes
  /// back to what the winner calls it, or is dropped if the winner lacks it.
  template <class Definition, class Counts, class Show>
  void settle_names(std::vector<Merging<Definition>>& items, const std::string& table, Counts counts, Show show) {
    std::map<std::string, std::vector<Merging<Definition>*>> holders;
    for (Merging<Definition>& item : items) {
      if (item.result && counts(item)) holders[item.result->name].push_back(&item);
    }
    for (const auto& [name, rivals] : holders) {
      if (rivals.size() < 2) continue;
      const bool is_first_ours = rivals[0]->ours != nullptr && rivals[0]->ours->name == name;
      Merging<Definition>& ours = *rivals[is_first_ours ? 0 : 1];
      Merging<Definition>& theirs = *rivals[is_first_ours ? 1 : 0];
      if (ours.is_dropped_once() != theirs.is_dropped_once()) {
        // It is only here because a settlement kept it, and that covers its name.
        give_up_name(theirs.is_dropped_once() ? ours : theirs, theirs.is_dropped_once(), items);
        continue;
      }
      const bool prefers_theirs =
          referee_.prefers_theirs({Clash::Kind::kSchema,
                                   table.empty() ? name : table,
                                   {},
                                   table.empty() ? "" : name,
                                   {},
                                   show(ours, schema_of(false)),
                                   show(theirs, schema_of(true)),
                                   fmt::format("ours and theirs gave the name '{}' to different {}", name,
                                               table.empty() ? "tables" : "columns of '" + table + "'")});
      give_up_name(prefers_theirs ? ours : theirs, prefers_theirs, items);
    }
  }

  template <class Definition>
  static void give_up_name(Merging<Definition>& loser, bool theirs_won, const std::vector<Merging<Definition>>& items) {
    if (loser.side(theirs_won) == nullptr) {
      loser.result.reset();
      return;
    }
    std::string name = loser.side(theirs_won)->name;
    while (std::ranges::any_of(items, [&](const auto& item) { return item.result && item.result->name == name; }))
      name += '_';
    loser.result->name = std::move(name);
  }

  /// One side may have declared a label or type that the other went on using without a schema.
  void settle_schemaless_use(Table& table) {
    const std::string name = table.result->name;
    const TableId type = schemaless_edge_table(base_.graphs().own, name).id;
    for (const bool is_theirs : {false, true}) {
      if (table.side(is_theirs) != nullptr && table.side(is_theirs)->name == name) continue;
      if (table.is_edge ? !stays(type) : schema_of(is_theirs).tables_with_label(name).empty()) continue;
      const auto uses_it = [&](const RowChanges& rows) {
        return table.is_edge ? rows.table().id == type && has_new_rows(rows) : !rows.src_table && has_label(rows, name);
      };
      if (!any_changes(is_theirs, uses_it)) continue;
      const std::string message =
          fmt::format("{} declared the table '{}', and {} gave that {} without a schema", side_name(!is_theirs), name,
                      side_name(is_theirs), table.is_edge ? "type to edges" : "label to nodes");
      if (referee_.prefers_theirs(clash_over(table, Clash::Kind::kConstraint, name, message)) != is_theirs) continue;
      give_up_name(table, is_theirs, tables_);
      if (table.result) settle_schemaless_use(table);
      return;
    }
    if (table.is_edge && stays(type)) tables_[positions_.at(type)].result.reset();
  }

  SchemaPtr build() {
    std::vector<PartId> parts;
    std::set<TableId> joined;
    for (const bool is_theirs : {false, true}) {
      for (PartIndex part = 0; part < schema_of(is_theirs).parts().size(); ++part) {
        const PartId id = part_id(schema_of(is_theirs), part);
        if (!stays(id.table) || !stays(id.src) || !stays(id.dst) || (is_theirs && find_part(schema_of(false), id)))
          continue;
        parts.push_back(id);
        joined.insert(id.table);
      }
    }
    std::vector<TableDefPtr> node_tables;
    std::vector<TableDefPtr> edge_tables;
    std::map<TableId, TableIndex> indexes;
    for (Table& table : tables_) {
      if (!table.result || (table.is_edge && table.result->is_declared && !joined.contains(table.result->id))) continue;
      if (!table.is_edge && table.result->is_declared) table.result->labels = {table.result->name};
      std::vector<TableDefPtr>& tables = table.is_edge ? edge_tables : node_tables;
      indexes[table.result->id] = static_cast<TableIndex>(tables.size());
      tables.push_back(std::make_shared<const TableDef>(std::move(*table.result)));
    }
    std::vector<EdgePart> placed;
    placed.reserve(parts.size());
    for (const PartId& id : parts) placed.push_back({indexes.at(id.table), indexes.at(id.src), indexes.at(id.dst)});
    return std::make_shared<const Schema>(std::move(node_tables), std::move(edge_tables), std::move(placed),
                                          base_.graphs());
  }

  const ThreeWay& versions_;
  const Schema& base_;
  Referee& referee_;
  Work& work_;
  std::vector<Table> tables_;
  std::map<TableId, std::size_t> positions_;
  std::optional<SnapshotDiff> our_changes_;
  std::optional<SnapshotDiff> their_changes_;
};

}  // namespace

SchemaPtr merge_schemas(const ThreeWay& versions, Referee& referee, Work& work) {
  return SchemaMerger(versions, referee, work).run();
}

}  // namespace anabranch

#include "history/merge.h"

#include <array>
#include <set>

#include "base/fail.h"
#include "graph/draft.h"
#include "graph/tables.h"
#include "history/diff_rows.h"
#include "history/merge_steps.h"

namespace anabranch {
namespace {

using Choice = Settlement::Choice;
using ColumnSet = std::set<std::pair<TableId, ColumnId>>;

/// Null if the version lacks it.
const ColumnDef* find_column(const Snapshot& version, TableId table, ColumnId column) {
  const TableDefPtr definition = find_table(*version.schema, table);
  const std::optional<std::uint32_t> position = definition ? definition->find_column(column) : std::nullopt;
  return position ? &definition->columns[*position] : nullptr;
}

bool requires_value(const Snapshot& version, TableId table, ColumnId column) {
  const ColumnDef* definition = find_column(version, table, column);
  return definition != nullptr && definition->not_null;
}

/// The NOT NULL columns that one side's rows did not have to fill.
ColumnSet one_sided_requirements(const Schema& merged, const ThreeWay& versions) {
  ColumnSet columns;
  for (const TableDefPtr& table : all_tables(merged)) {
    for (const ColumnDef& column : table->columns) {
      for (const Snapshot* side : {versions.ours.snapshot.get(), versions.theirs.snapshot.get()}) {
        const Snapshot& rows = find_table(*side->schema, table->id) ? *side : *versions.base;
        if (column.not_null && find_table(*rows.schema, table->id) && !requires_value(rows, table->id, column.id)) {
          columns.emplace(table->id, column.id);
        }
      }
    }
  }
  return columns;
}

SchemaPtr allowing_null(const SchemaPtr& schema, const ColumnSet& columns) {
  if (columns.empty()) return schema;
  return with_tables(*schema, [&](TableDef& table) {
    for (ColumnDef& column : table.columns)
      column.not_null = column.not_null && !columns.contains({table.id, column.id});
  });
}

/// The rows that have no value in a column.
struct Gaps {
  std::size_t count = 0;
  Value first_key{};
  Changeset deletes{};
};

Gaps find_gaps(const Snapshot& snapshot, const TableDef& table, ColumnId column) {
  Gaps gaps;
  for_each_home(*snapshot.schema, table.id, [&]<class Address>(Address, const auto& id) {
    const Elements<Address> elements(snapshot, id);
    auto cells = elements.reader(elements.find_column(column).value());
    Buffer<Address> places = elements.live();
    std::erase_if(places, [&](const Address& place) { return !cells.cell(place).is_null(); });
    if (places.empty()) return;
    const auto keys = elements.keys_of(places);
    if (gaps.count == 0) gaps.first_key = shown_key(table, keys, 0);
    gaps.count += places.size();
    gaps.deletes.push_back(delete_of(keys, table));
  });
  return gaps;
}

/// Where one side's rows lack what the other side requires, either the rows go or the requirement does.
void enforce_not_null(const SchemaPtr& merged, const ColumnSet& columns, const ThreeWay& versions, Referee& referee,
                      Changeset& changes, Work& work) {
  Draft result = drafted(versions.ours.snapshot, changes, work);
  ColumnSet waived;
  for (const auto& [table_id, column_id] : columns) {
    const TableDefPtr table = find_table(*merged, table_id);
    const Gaps gaps = find_gaps(*result.snapshot(), *table, column_id);
    if (gaps.count == 0) continue;
    const auto shown = [&, table_id = table_id, column_id = column_id](const SnapshotPtr& version) {
      const ColumnDef* column = find_column(*version, table_id, column_id);
      return column == nullptr ? Value() : Value(column_ddl(*column));
    };
    const std::string& name = table->columns[table->find_column(column_id).value()].name;
    const bool prefers_theirs = referee.prefers_theirs(
        {Clash::Kind::kConstraint, table->name, gaps.first_key, name, shown(versions.base),
         shown(versions.ours.snapshot), shown(versions.theirs.snapshot),
         fmt::format("{}.{} is NOT NULL on one side, and {} of the other side's rows, such as {}, would have no value",
                     table->name, name, gaps.count, gaps.first_key.to_literal())});
    if (!requires_value(*(prefers_theirs ? versions.theirs : versions.ours).snapshot, table_id, column_id)) {
      waived.emplace(table_id, column_id);
      continue;
    }
    for (const Change& change : gaps.deletes) result.apply(changes.emplace_back(change), work);
  }
  changes.emplace_back(AdoptSchema{allowing_null(merged, waived)});
}

void merge_across_schemas(ThreeWay versions, Referee& referee, Changeset& changes, Work& work) {
  unify_ids(versions, work);
  const SchemaPtr merged = with_merged_indexes(*merge_schemas(versions, referee, work), versions, referee);
  const ColumnSet unchecked = one_sided_requirements(*merged, versions);
  const SchemaPtr lenient = allowing_null(merged, unchecked);

  const Draft base = drafted(versions.base, conform(versions.base, lenient, nullptr, work), work);
  const Changeset for_theirs = conform(versions.theirs.snapshot, lenient, base.snapshot().get(), work);
  changes = conform(versions.ours.snapshot, lenient, base.snapshot().get(), work);
  ThreeWay conformed{base.snapshot(),
                     {drafted(versions.ours.snapshot, changes, work).snapshot()},
                     {drafted(versions.theirs.snapshot, for_theirs, work).snapshot(), versions.theirs.touched}};
  conformed.theirs.touched.add(base.outline(work).touched);
  merge_rows(conformed, versions, referee, changes, work);
  if (!unchecked.empty()) enforce_not_null(merged, unchecked, versions, referee, changes, work);
  enforce_indexes(*merged, versions, referee, changes, work);
}

}  // namespace

std::string_view kind_name(Clash::Kind kind) {
  static constexpr std::array<std::string_view, 7> kNames{"property",   "added_twice", "change_delete", "dangling_edge",
                                                          "constraint", "schema",      "dropped"};
  return kNames.at(static_cast<std::size_t>(kind));
}

Settlement Referee::decide(Clash clash) {
  const Clash& noted = plan_.clashes.emplace_back(std::move(clash));
  Settlement settlement = settle_ ? settle_(noted) : Settlement{};
  if (settlement.choice == Choice::kUnsettled) {
    plan_.is_settled = false;
    return {Choice::kOurs};
  }
  if (settlement.choice == Choice::kValue && settlement.value == noted.ours) return {Choice::kOurs};
  if (settlement.choice == Choice::kValue && settlement.value == noted.theirs) return {Choice::kTheirs};
  return settlement;
}

bool Referee::prefers_theirs(Clash clash) {
  const Settlement settlement = decide(std::move(clash));
  if (settlement.choice == Choice::kValue) refuse(settlement.value, "the conflict's `ours` or its `theirs`");
  return settlement.choice == Choice::kTheirs;
}

void Referee::refuse(const Value& value, std::string_view expected) const {
  fail(ErrorKind::kInput, "{} does not settle the conflict ({}); give {}", value.to_literal(),
       plan_.clashes.back().message, expected);
}

std::vector<TableDefPtr> all_tables(const Schema& schema) {
  std::vector<TableDefPtr> tables = schema.node_tables();
  tables.insert(tables.end(), schema.edge_tables().begin(), schema.edge_tables().end());
  return tables;
}

SchemaPtr with_tables(const Schema& schema, const std::function<void(TableDef&)>& change) {
  const auto changed = [&](std::vector<TableDefPtr> tables) {
    for (TableDefPtr& table : tables) {
      TableDef copy = *table;
      change(copy);
      table = std::make_shared<const TableDef>(std::move(copy));
    }
    return tables;
  };
  return std::make_shared<const Schema>(changed(schema.node_tables()), changed(schema.edge_tables()), schema.parts(),
                                        schema.graphs(), schema.indexes());
}

MergePlan merge_snapshots(const SnapshotPtr& base, const MergeSide& ours, const MergeSide& theirs, const Settle& settle,
                          Work& work) {
  MergePlan plan;
  Referee referee(settle, plan);
  const ThreeWay versions{base, ours, theirs};
  const std::uint64_t fingerprint = base->schema->fingerprint();
  if (ours.snapshot->schema->fingerprint() == fingerprint && theirs.snapshot->schema->fingerprint() == fingerprint) {
    merge_rows(versions, versions, referee, plan.changes, work);
    enforce_indexes(*base->schema, versions, referee, plan.changes, work);
  } else {
    merge_across_schemas(versions, referee, plan.changes, work);
  }
  if (!plan.is_settled) plan.changes.clear();
  return plan;
}

}  // namespace anabranch

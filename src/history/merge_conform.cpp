#include <algorithm>

#include "graph/tables.h"
#include "history/diff_rows.h"
#include "history/merge_steps.h"

namespace anabranch {
namespace {

/// Rows that have only their keys and one more column, in the columns of `table`.
template <class Address>
DiffRows with_one_column(const Elements<Address>& elements, std::span<const Address> places, const TableDef& table,
                         std::uint32_t column, ColumnPtr values) {
  DiffRows rows{.size = places.size(), .columns = std::vector<ColumnPtr>(table.columns.size())};
  for (const std::uint32_t part : table.key) {
    rows.columns[part] = elements.read(elements.find_column(table.columns[part].id).value(), places);
  }
  rows.columns[column] = std::move(values);
  if constexpr (std::is_same_v<Address, EdgeSlot>) {
    const EdgeKeys keys = elements.keys_of(places);
    rows.src = keys.src;
    rows.dst = keys.dst;
  }
  return rows;
}

class Conformer {
 public:
  Conformer(const Snapshot& side, const Schema& schema, const Snapshot* base, Changeset& changes, Work& work)
      : side_(side), schema_(schema), base_(base), changes_(changes), work_(work) {}

  void run() {
    for (const TableDefPtr& table : schema_.node_tables()) {
      if (side_.schema->find_node_table(table->id)) strip_declared_labels(*table);
    }
    for (const TableDefPtr& table : all_tables(schema_)) {
      for_each_home(schema_, table->id, [&]<class Address>(Address, const auto& id) {
        const Elements<Address> own(side_, id);
        if (own.exists() && table->is_declared) fill_columns(own, id, *table);
        if (!own.exists() && base_ != nullptr && was_dropped(id)) take_back(Elements<Address>(*base_, id), id);
      });
    }
  }

 private:
  /// A schemaless table that a side lacks was not dropped: it merely has no rows there.
  bool was_dropped(TableId id) const { return find_table(schema_, id)->is_declared && !find_table(*side_.schema, id); }
  bool was_dropped(const PartId& id) const {
    return was_dropped(id.table) || was_dropped(id.src) || was_dropped(id.dst);
  }

  template <class Address, class Id>
  void take_back(const Elements<Address>& old, const Id& id) {
    if (old.count() != 0) changes_.push_back(upsert_of(id, *old.table(), read_rows<Address>(old, old.live(), work_)));
  }

  template <class Address, class Id>
  void fill_columns(const Elements<Address>& own, const Id& id, const TableDef& table) {
    for (std::uint32_t position = 0; position < table.columns.size(); ++position) {
      const ColumnDef& column = table.columns[position];
      if (own.count() == 0 || own.find_column(column.id)) continue;
      const std::optional<Elements<Address>> old =
          base_ == nullptr ? std::nullopt : std::make_optional<Elements<Address>>(*base_, id);
      const bool has_old_values = old && old->count() != 0 && has_cells(old->layers(position));
      if (!has_old_values && column.default_value.is_null()) continue;

      const Buffer<Address> places = own.live();
      ColumnPtr values = repeated(column.default_value, places.size());
      if (has_old_values) values = old_values(*old, old->find(own.keys_of(places), work_), position, *values);
      changes_.push_back(upsert_of(id, table, with_one_column<Address>(own, places, table, position, values)));
    }
  }

  template <class Address>
  static ColumnPtr old_values(const Elements<Address>& old, const Buffer<Address>& places, std::uint32_t column,
                              const Column& otherwise) {
    auto cells = old.reader(column);
    CellCollector values(places.size());
    for (std::uint32_t i = 0; i < places.size(); ++i) {
      values.add(places[i] == old.none() ? Cell{&otherwise, i} : cells.cell(places[i]));
    }
    return share(values.finish());
  }

  void strip_declared_labels(const TableDef& table) {
    const Elements<Row> nodes(side_, table.id);
    const TableDef& own = *nodes.table();
    const auto is_declared = [&](const std::string& label) {
      return schema_.find_declared_node_table(label).has_value();
    };
    if (std::ranges::none_of(default_labels(own), is_declared) &&
        std::ranges::none_of(own.varying_labels, is_declared)) {
      return;
    }
    auto cells = nodes.reader(column_position(own, kLabelsColumn).value());
    Buffer<Row> rows;
    std::vector<Value> kept;
    for (const Row row : nodes.live()) {
      std::vector<std::string> labels = undeclared_labels(own, cells.cell(row).get());
      if (std::erase_if(labels, is_declared) == 0) continue;
      rows.push_back(row);
      kept.emplace_back(List(labels.begin(), labels.end()));
    }
    if (rows.empty()) return;
    changes_.push_back(upsert_of(table.id, table,
                                 with_one_column<Row>(nodes, rows, table, column_position(table, kLabelsColumn).value(),
                                                      share(Column::from_values(kept)))));
  }

  const Snapshot& side_;
  const Schema& schema_;
  const Snapshot* base_;
  Changeset& changes_;
  Work& work_;
};

}  // namespace

Changeset conform(const SnapshotPtr& side, const SchemaPtr& schema, const Snapshot* base, Work& work) {
  Changeset changes;
  if (side->schema->fingerprint() == schema->fingerprint()) return changes;
  changes.emplace_back(AdoptSchema{schema});
  Conformer(*side, *schema, base, changes, work).run();
  return changes;
}

}  // namespace anabranch

#include "history/merge_table.h"

#include <fmt/core.h>

#include <algorithm>

#include "graph/keys.h"
#include "graph/tables.h"

namespace anabranch {
namespace {

using Choice = Settlement::Choice;

TableId table_of(const NodeKeys& keys) { return keys.table; }
TableId table_of(const EdgeKeys& keys) { return keys.part.table; }

/// Whether a field of a shown row says which row it is, and is not one of its properties.
bool is_identity(const TableDef& table, std::string_view name) {
  return name == kIdColumn || ((name == "src" || name == "dst") && !table.find_property(name));
}

}  // namespace

Value shown_key(const TableDef& table, const NodeKeys& keys, std::size_t index) {
  const Value key = keys.keys->get(index);
  return table.has_generated_key() ? Value(node_element_id(table, key)) : key;
}

Value shown_key(const TableDef& table, const EdgeKeys& keys, std::size_t index) {
  Map key{{"src", keys.src->get(index)}, {"dst", keys.dst->get(index)}};
  if (!keys.keys) return key;
  const Value own = keys.keys->get(index);
  key.set(table.columns[table.key.front()].name,
          table.has_generated_key() ? Value(edge_element_id(table, {}, {}, own)) : own);
  return key;
}

template <class Address>
TableMerger<Address>::Rows::Rows(const Snapshot& snapshot, const Keys& keys, Work& work) {
  const Elements<Address> elements(snapshot, id_of(keys));
  places = elements.find(keys, work);
  for (std::uint32_t column = 0; column < elements.table()->columns.size(); ++column) {
    columns.push_back(elements.read(column, places));
  }
}

template <class Address>
bool TableMerger<Address>::Rows::same_as(const Rows& other, std::uint32_t index) const {
  if (has(index) != other.has(index)) return false;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    if (!cell(index, column).same_as(other.cell(index, column))) return false;
  }
  return true;
}

template <class Address>
TableMerger<Address>::TableMerger(const ThreeWay& conformed, const ThreeWay& original, Keys keys, Referee& referee,
                                  Work& work)
    : keys_(std::move(keys)),
      table_(find_table(*conformed.base->schema, table_of(keys_))),
      our_table_(find_table(*original.ours.snapshot->schema, table_of(keys_))),
      their_table_(find_table(*original.theirs.snapshot->schema, table_of(keys_))),
      referee_(referee),
      base_(*conformed.base, keys_, work),
      ours_(*conformed.ours.snapshot, keys_, work),
      theirs_(*conformed.theirs.snapshot, keys_, work),
      cells_(table_->columns.size(), CellCollector(0)) {}

template <class Address>
void TableMerger<Address>::merge(std::uint32_t index) {
  if (theirs_.same_as(base_, index) || theirs_.same_as(ours_, index)) return;
  if (ours_.same_as(base_, index)) {
    take(theirs_, index);
  } else if (ours_.has(index) && theirs_.has(index)) {
    merge_properties(index);
  } else {
    settle_row(
        index, Clash::Kind::kChangeDelete,
        ours_.has(index) ? "was changed by ours and deleted by theirs" : "was deleted by ours and changed by theirs");
  }
}

template <class Address>
bool TableMerger<Address>::settle_row(std::uint32_t index, Clash::Kind kind, std::string_view story) {
  const Settlement settlement = referee_.decide(
      {kind, table_->name, shown_key(*table_, keys_, index), "", shown_row(base_, index), shown_row(ours_, index),
       shown_row(theirs_, index), fmt::format("{} {}", describe(index), story)});
  if (settlement.choice == Choice::kValue) {
    write_given(index, settlement.value);
    return true;
  }
  if (settlement.choice == Choice::kOurs) return ours_.has(index);
  const Rows& chosen = settlement.choice == Choice::kTheirs ? theirs_ : base_;
  take(chosen, index);
  return chosen.has(index);
}

template <class Address>
void TableMerger<Address>::merge_properties(std::uint32_t index) {
  std::vector<Cell> cells;
  for (std::uint32_t column = 0; column < table_->columns.size(); ++column) {
    const std::optional<Cell> cell = merge_cell(index, column);
    if (!cell) return take(base_, index);
    cells.push_back(*cell);
  }
  write(index, cells);
}

template <class Address>
std::optional<Cell> TableMerger<Address>::merge_cell(std::uint32_t index, std::uint32_t column) {
  const ColumnDef& definition = table_->columns[column];
  const Cell base = base_.cell(index, column);
  const Cell ours = ours_.cell(index, column);
  const Cell theirs = theirs_.cell(index, column);
  if (ours.same_as(theirs)) return ours;
  if (definition.name == kLabelsColumn) return merge_labels(index, column);
  const bool is_added_twice = !base_.has(index);
  // A side says nothing of a declared column that it did not have.
  const auto is_silent = [&](const Cell& cell, const TableDefPtr& table) {
    if (!is_added_twice) return cell.same_as(base);
    return table_->is_declared && (!table || !table->find_column(definition.id));
  };
  if (is_silent(theirs, their_table_) || std::ranges::find(table_->key, column) != table_->key.end()) return ours;
  if (is_silent(ours, our_table_)) return theirs;

  const Settlement settlement =
      referee_.decide({is_added_twice ? Clash::Kind::kAddedTwice : Clash::Kind::kProperty, table_->name,
                       shown_key(*table_, keys_, index), definition.name, base.get(), ours.get(), theirs.get(),
                       fmt::format("{} {}: ours set '{}' to {}, and theirs to {}", describe(index),
                                   is_added_twice ? "was added on both sides" : "was changed on both sides",
                                   definition.name, ours.get().to_literal(), theirs.get().to_literal())});
  if (settlement.choice == Choice::kValue) return own(settlement.value);
  if (settlement.choice == Choice::kBase) return is_added_twice ? std::nullopt : std::optional(base);
  return settlement.choice == Choice::kTheirs ? theirs : ours;
}

/// Each label is there or not by itself, so labels never clash.
template <class Address>
Cell TableMerger<Address>::merge_labels(std::uint32_t index, std::uint32_t column) {
  const auto labels_in = [&](const Rows& rows) { return undeclared_labels(*table_, rows.cell(index, column).get()); };
  const std::vector<std::string> base = labels_in(base_);
  const std::vector<std::string> ours = labels_in(ours_);
  const std::vector<std::string> theirs = labels_in(theirs_);
  std::vector<std::string> labels;
  std::ranges::set_union(ours, theirs, std::back_inserter(labels));
  std::erase_if(labels, [&](const std::string& label) {
    return std::ranges::binary_search(base, label) &&
           !(std::ranges::binary_search(ours, label) && std::ranges::binary_search(theirs, label));
  });
  return own(List(labels.begin(), labels.end()));
}

template <class Address>
void TableMerger<Address>::take(const Rows& rows, std::uint32_t index) {
  if (!rows.has(index)) {
    if (ours_.has(index)) doomed_.push_back(ours_.places[index]);
    return;
  }
  written_.push_back(index);
  for (std::size_t column = 0; column < cells_.size(); ++column) cells_[column].add(rows.cell(index, column));
}

template <class Address>
void TableMerger<Address>::write_given(std::uint32_t index, const Value& row) {
  if (!row.is(ValueKind::kMap)) referee_.refuse(row, "a map of the row's properties, or null to delete it");
  const Rows& existing = ours_.has(index) ? ours_ : theirs_;
  std::vector<Cell> cells(table_->columns.size());
  for (std::uint32_t column = 0; column < cells.size(); ++column) {
    const ColumnDef& definition = table_->columns[column];
    cells[column] = definition.is_internal ? existing.cell(index, column) : own(definition.default_value);
  }
  for (const auto& [name, value] : row.as_map()) {
    if (is_identity(*table_, name)) continue;
    const std::optional<std::uint32_t> column = column_position(*table_, name);
    if (!column) referee_.refuse(row, fmt::format("a map without '{}', which the table lacks", name));
    cells[*column] = own(value);
  }
  for (const std::uint32_t column : table_->key) cells[column] = existing.cell(index, column);
  write(index, cells);
}

template <class Address>
void TableMerger<Address>::write(std::uint32_t index, std::span<const Cell> cells) {
  written_.push_back(index);
  for (std::size_t column = 0; column < cells.size(); ++column) cells_[column].add(cells[column]);
}

template <class Address>
Cell TableMerger<Address>::own(const Value& value) {
  return {&given_.emplace_back(Column::from_values({&value, 1})), 0};
}

template <class Address>
Value TableMerger<Address>::shown_row(const Rows& rows, std::uint32_t index) const {
  if (!rows.has(index)) return {};
  const Value key = shown_key(*table_, keys_, index);
  Map row = key.is(ValueKind::kMap) && std::is_same_v<Address, EdgeSlot> ? key.as_map() : Map();
  if (std::is_same_v<Address, Row> && table_->has_generated_key()) row.set(kIdColumn, key);
  for (std::uint32_t column = 0; column < table_->columns.size(); ++column) {
    const ColumnDef& definition = table_->columns[column];
    const Value value = rows.cell(index, column).get();
    if (definition.name == kLabelsColumn && (!value.is_null() || !table_->is_declared)) {
      const std::vector<std::string> labels = labels_from_cell(*table_, value);
      row.set(kLabelsColumn, List(labels.begin(), labels.end()));
    } else if (!definition.is_internal && (!value.is_null() || table_->is_declared)) {
      row.set(definition.name, value);
    }
  }
  return row;
}

template <class Address>
std::string TableMerger<Address>::describe(std::uint32_t index) const {
  return fmt::format("the {}{}{} {}", table_->name, table_->name.empty() ? "" : " ",
                     std::is_same_v<Address, Row> ? "node" : "edge", shown_key(*table_, keys_, index).to_literal());
}

template <class Address>
void TableMerger<Address>::add_upsert(Changeset& changes) const {
  if (written_.empty()) return;
  DiffRows rows{.size = written_.size()};
  for (const CellCollector& cells : cells_) rows.columns.push_back(share(cells.finish()));
  if constexpr (std::is_same_v<Address, EdgeSlot>) {
    rows.src = anabranch::take(keys_.src, written_);
    rows.dst = anabranch::take(keys_.dst, written_);
  }
  changes.push_back(upsert_of(id_of(keys_), *table_, rows));
}

template class TableMerger<Row>;
template class TableMerger<EdgeSlot>;

}  // namespace anabranch

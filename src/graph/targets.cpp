#include "graph/targets.h"

#include <fmt/core.h>

#include <algorithm>

#include "graph/column_reader.h"

namespace anabranch {
namespace {

const std::vector<Layers<Row>>& stored_columns(const Upsert<Row>& upsert) {
  return upsert.snapshot.nodes[upsert.home]->columns;
}

const std::vector<Layers<EdgeSlot>>& stored_columns(const Upsert<EdgeSlot>& upsert) {
  return upsert.snapshot.edges[upsert.home]->columns;
}

/// Works out one column's share of an upsert.
template <class Address>
class ColumnUpsert {
 public:
  ColumnUpsert(const Upsert<Address>& upsert, std::uint32_t column)
      : upsert_(upsert),
        targets_(upsert.targets),
        column_(column),
        definition_(upsert.table.columns[column]),
        staged_(upsert.staged[column]),
        is_key_(std::ranges::find(upsert.table.key, column) != upsert.table.key.end()),
        // Labels are not part of the row that kReplace replaces.
        keeps_omitted_(upsert.mode != WriteMode::kReplace || definition_.is_internal) {}

  /// Without addresses if there is nothing to write. `updated` gets the existing targets among them.
  Cells<Address> run(Buffer<std::uint32_t>& updated) const {
    if (is_key_ && (!staged_.values || targets_.count(Fate::kExisting) == targets_.size())) return {};
    if (!staged_.values && !matters_when_omitted()) return {};
    if (!is_plain() || targets_.count(Fate::kExisting) != 0) return choose_cells(updated);
    if (staged_.values->encoding() == Encoding::kNull && targets_.count(Fate::kRevived) == 0) return {};
    return {targets_.addresses, take(staged_.values, targets_.last_records)};
  }

 private:
  using Reader = std::conditional_t<std::is_same_v<Address, Row>, NodeColumnReader, EdgeColumnReader>;

  /// Whether each target's value is just that of its last record.
  bool is_plain() const {
    return staged_.values && staged_.omitted.empty() && !(definition_.not_null && staged_.values->null_count() != 0);
  }

  bool matters_when_omitted() const {
    const bool resets =
        targets_.count(Fate::kRevived) != 0 || (!keeps_omitted_ && targets_.count(Fate::kExisting) != 0);
    if (definition_.not_null || !definition_.default_value.is_null()) return resets || targets_.count(Fate::kNew) != 0;
    return resets && has_cells(stored_columns(upsert_)[column_]);
  }

  /// The record whose value the target gets, or kNoIndex.
  std::uint32_t record_for(std::size_t target) const {
    if (!staged_.values) return kNoIndex;
    std::uint32_t record = targets_.last_records[target];
    while (record != kNoIndex && !staged_.omitted.empty() && staged_.omitted[record] != 0) {
      record = keeps_omitted_ ? targets_.earlier_than(record) : kNoIndex;
    }
    return record;
  }

  Cells<Address> choose_cells(Buffer<std::uint32_t>& updated) const {
    const Column fallback = is_plain() ? Column() : Column::from_values({&definition_.default_value, 1});
    std::optional<Reader> stored;
    Buffer<Address> addresses;
    CellCollector values(targets_.size());
    for (std::uint32_t target = 0; target < targets_.size(); ++target) {
      const Fate fate = targets_.fates[target];
      const std::uint32_t record = record_for(target);
      if (fate == Fate::kExisting && (is_key_ || (record == kNoIndex && keeps_omitted_))) continue;
      const Cell cell = record == kNoIndex ? Cell{&fallback, 0} : Cell{staged_.values.get(), record};
      if (cell.is_null() && definition_.not_null && upsert_.checks_not_null) {
        reject_null(record == kNoIndex ? targets_.last_records[target] : record);
      }
      if (fate == Fate::kNew && cell.is_null()) continue;
      const Address& address = (*targets_.addresses)[target];
      if (fate == Fate::kExisting) {
        if (!stored) stored.emplace(upsert_.snapshot, upsert_.home, column_);
        if (cell.same_as(stored->cell(address))) continue;
        updated.push_back(target);
      }
      addresses.push_back(address);
      values.add(cell);
    }
    if (addresses.empty()) return {};
    if (addresses.size() == targets_.size()) {
      return {targets_.addresses, is_plain() ? take(staged_.values, targets_.last_records) : share(values.finish())};
    }
    return {std::make_shared<const Buffer<Address>>(std::move(addresses)), share(values.finish())};
  }

  [[noreturn]] void reject_null(std::uint32_t record) const {
    upsert_.records.reject(ErrorKind::kConstraint, record, definition_.name,
                           fmt::format("{}.{} is NOT NULL; give it a value", upsert_.table.name, definition_.name));
  }

  const Upsert<Address>& upsert_;
  const Targets<Address>& targets_;
  std::uint32_t column_;
  const ColumnDef& definition_;
  const StagedColumn& staged_;
  bool is_key_;
  bool keeps_omitted_;
};

}  // namespace

template <class Address>
Writes<Address> changed_cells(const Upsert<Address>& upsert, Applied& applied, Work& work) {
  const Targets<Address>& targets = upsert.targets;
  if (targets.size() == 0) return {};
  Writes<Address> writes(upsert.table.columns.size());
  std::vector<Buffer<std::uint32_t>> updated(writes.size());
  upsert.records.for_each(writes.size(), work, [&](std::size_t column) {
    writes[column] = {upsert.table.columns[column].id,
                      ColumnUpsert<Address>(upsert, static_cast<std::uint32_t>(column)).run(updated[column])};
  });
  std::erase_if(writes, [](const ColumnCells<Address>& write) { return !write.cells.addresses; });

  std::vector<bool> is_updated(targets.count(Fate::kExisting) == 0 ? 0 : targets.size());
  for (const Buffer<std::uint32_t>& own : updated) {
    for (const std::uint32_t target : own) is_updated[target] = true;
  }
  const auto updated_count = static_cast<std::size_t>(std::count(is_updated.begin(), is_updated.end(), true));
  applied.added += targets.size() - targets.count(Fate::kExisting);
  applied.updated += updated_count;
  applied.unchanged += targets.count(Fate::kExisting) - updated_count;
  return writes;
}

template Writes<Row> changed_cells(const Upsert<Row>&, Applied&, Work&);
template Writes<EdgeSlot> changed_cells(const Upsert<EdgeSlot>&, Applied&, Work&);

}  // namespace anabranch

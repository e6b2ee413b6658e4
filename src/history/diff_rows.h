#pragma once

#include <span>

#include "graph/elements.h"
#include "history/diff.h"

// What diff and merge share: reading whole rows, and turning them back into changes.

namespace anabranch {

template <class Address>
DiffRows read_rows(const Elements<Address>& elements, std::span<const Address> addresses, Work& work);
/// The same, given the rows at these addresses in another version. The columns that the two share are not read again.
template <class Address>
DiffRows read_rows_again(const Elements<Address>& elements, std::span<const Address> addresses,
                         const Elements<Address>& other, const DiffRows& other_rows, Work& work);

/// The keys of rows that are in the columns of `table`.
NodeKeys keys_of(TableId id, const TableDef& table, const DiffRows& rows);
EdgeKeys keys_of(const PartId& id, const TableDef& table, const DiffRows& rows);

PartId part_of(const RowChanges& edges);

/// Writes rows that are in the columns of `table`; a column that is null in `rows` is left out.
/// Edges that lack an end are skipped.
Change upsert_of(TableId id, const TableDef& table, const DiffRows& rows);
Change upsert_of(const PartId& id, const TableDef& table, const DiffRows& rows);

Change delete_of(const NodeKeys& keys, const TableDef& table);
Change delete_of(const EdgeKeys& keys, const TableDef& table);

/// The keys of the rows that differ, which cost less to find than the whole rows.
Touched changed_keys(const Snapshot& from, const Snapshot& to, const Touched& touched, Work& work);

}  // namespace anabranch

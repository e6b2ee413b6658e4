#include "history/diff_rows.h"

#include "base/work.h"
#include "graph/keys.h"
#include "graph/schema_delta.h"
#include "graph/tables.h"

namespace anabranch {
namespace {

constexpr std::size_t kParallelRows = 64;

/// These rows come from no file, so errors about them name no record.
InputBatch batch_of(std::size_t size) { return {.size = size, .first_line = 0}; }

InputBatch batch_of(const TableDef& table, const DiffRows& rows) {
  InputBatch batch = batch_of(rows.size);
  for (std::size_t column = 0; column < rows.columns.size(); ++column) {
    if (rows.columns[column]) batch.columns.push_back({table.columns[column].name, rows.columns[column]});
  }
  return batch;
}

void set_ends(InputBatch& batch, const PartId& part, ColumnPtr src, ColumnPtr dst) {
  batch.src = {"src", std::move(src)};
  batch.dst = {"dst", std::move(dst)};
  batch.src_table = part.src;
  batch.dst_table = part.dst;
}

template <class Id>
void add_upserts(const Id& id, const RowChanges& changes, Changeset& changeset) {
  for (const DiffRows* rows : {&changes.added, &changes.after}) {
    if (rows->size != 0) changeset.push_back(upsert_of(id, *changes.to, *rows));
  }
}

}  // namespace

template <class Address>
DiffRows read_rows(const Elements<Address>& elements, std::span<const Address> addresses, Work& work) {
  return read_rows_again(elements, addresses, elements, {}, work);
}

template <class Address>
DiffRows read_rows_again(const Elements<Address>& elements, std::span<const Address> addresses,
                         const Elements<Address>& other, const DiffRows& other_rows, Work& work) {
  DiffRows rows{.size = addresses.size()};
  if (addresses.empty()) return rows;
  rows.columns.resize(elements.table()->columns.size());
  const auto read = [&](std::size_t column, std::size_t /*worker*/) {
    const ColumnId id = elements.table()->columns[column].id;
    const bool is_known = other_rows.size != 0 && elements.shares_column(other, id);
    rows.columns[column] = is_known ? other_rows.columns[other.find_column(id).value()]
                                    : elements.read(static_cast<std::uint32_t>(column), addresses);
  };
  if (addresses.size() >= kParallelRows) {
    work.parallel_for(rows.columns.size(), read);
  } else {
    for (std::size_t column = 0; column < rows.columns.size(); ++column) read(column, 0);
  }
  if constexpr (std::is_same_v<Address, EdgeSlot>) {
    const EdgeKeys keys = elements.keys_of(addresses);
    rows.src = keys.src;
    rows.dst = keys.dst;
  }
  return rows;
}

template DiffRows read_rows(const Elements<Row>&, std::span<const Row>, Work&);
template DiffRows read_rows(const Elements<EdgeSlot>&, std::span<const EdgeSlot>, Work&);
template DiffRows read_rows_again(const Elements<Row>&, std::span<const Row>, const Elements<Row>&, const DiffRows&,
                                  Work&);
template DiffRows read_rows_again(const Elements<EdgeSlot>&, std::span<const EdgeSlot>, const Elements<EdgeSlot>&,
                                  const DiffRows&, Work&);

NodeKeys keys_of(TableId id, const TableDef& table, const DiffRows& rows) {
  std::vector<ColumnPtr> parts;
  for (const std::uint32_t column : table.key) parts.push_back(rows.columns[column]);
  return {id, join_key_parts(parts)};
}

EdgeKeys keys_of(const PartId& id, const TableDef& table, const DiffRows& rows) {
  return {id, rows.src, rows.dst, table.key.empty() ? nullptr : rows.columns[table.key.front()]};
}

PartId part_of(const RowChanges& edges) { return {edges.table().id, edges.src_table->id, edges.dst_table->id}; }

Change upsert_of(TableId id, const TableDef& table, const DiffRows& rows) {
  return UpsertNodes{.table = id, .batches = {batch_of(table, rows)}};
}

Change upsert_of(const PartId& id, const TableDef& table, const DiffRows& rows) {
  InputBatch batch = batch_of(table, rows);
  set_ends(batch, id, rows.src, rows.dst);
  return UpsertEdges{.table = id.table, .batches = {std::move(batch)}, .on_missing = OnMissing::kSkip};
}

Change delete_of(const NodeKeys& keys, const TableDef& table) {
  InputBatch batch = batch_of(size_of(keys));
  const std::vector<ColumnPtr> parts = split_keys(keys.keys, table.key.size());
  for (std::size_t part = 0; part < parts.size(); ++part) {
    batch.columns.push_back({table.columns[table.key[part]].name, parts[part]});
  }
  return DeleteNodes{.table = keys.table, .batches = {std::move(batch)}};
}

Change delete_of(const EdgeKeys& keys, const TableDef& table) {
  InputBatch batch = batch_of(size_of(keys));
  set_ends(batch, keys.part, keys.src, keys.dst);
  if (keys.keys) batch.columns.push_back({table.columns[table.key.front()].name, keys.keys});
  return DeleteEdges{.table = keys.part.table, .batches = {std::move(batch)}};
}

Changeset changeset_of(const SnapshotDiff& diff) {
  Changeset changeset;
  if (diff.empty() && same_declarations(*diff.from, *diff.to)) return changeset;
  if (diff.from->fingerprint() != diff.to->fingerprint()) changeset.emplace_back(AdoptSchema{diff.to});
  // What the later schema lacks has gone with it.
  for (const RowChanges& edges : diff.edges) {
    if (edges.removed.size == 0 || !find_part(*diff.to, part_of(edges))) continue;
    changeset.push_back(delete_of(keys_of(part_of(edges), *edges.from, edges.removed), *edges.to));
  }
  for (const RowChanges& nodes : diff.nodes) {
    if (!nodes.to) continue;
    if (nodes.removed.size != 0) {
      changeset.push_back(delete_of(keys_of(nodes.to->id, *nodes.from, nodes.removed), *nodes.to));
    }
    add_upserts(nodes.to->id, nodes, changeset);
  }
  for (const RowChanges& edges : diff.edges) add_upserts(part_of(edges), edges, changeset);
  return changeset;
}

std::vector<std::string> labels_of(const TableDef& table, const DiffRows& rows, std::size_t index) {
  std::vector<std::string> labels =
      labels_from_cell(table, rows.columns[column_position(table, kLabelsColumn).value()]->get(index));
  sort_unique(labels);
  return labels;
}

}  // namespace anabranch

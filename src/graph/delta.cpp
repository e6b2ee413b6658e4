#include "graph/delta.h"

#include <algorithm>

#include "base/fail.h"
#include "base/work.h"
#include "graph/editor.h"
#include "graph/files.h"

namespace anabranch {
namespace {

[[noreturn]] void fail_to_fit() {
  fail(ErrorKind::kCorruption, "a stored change does not fit the version before it; restore the store from a copy");
}

bool is_empty(const SchemaDelta& delta) {
  return delta.dropped_tables.empty() && delta.dropped_columns.empty() && delta.dropped_parts.empty() &&
         delta.node_tables.empty() && delta.edge_tables.empty() && delta.parts.empty() && !delta.named_graphs &&
         delta.dropped_indexes.empty() && delta.indexes.empty();
}

template <class Address, class IsInRange>
Writes<Address> writes_of(const std::vector<CellBlock>& blocks, IsInRange is_in_range) {
  Writes<Address> writes;
  for (const CellBlock& block : blocks) {
    std::vector<const Column*> columns;
    for (const ColumnPtr& column : block.address) columns.push_back(column.get());
    const Addresses<Address> addresses = addresses_from<Address>(columns);
    if (block.values.size() != block.columns.size() || !std::ranges::all_of(*addresses, is_in_range)) fail_to_fit();
    for (std::size_t i = 0; i < block.columns.size(); ++i) {
      if (addresses->empty() || block.values[i]->size() != addresses->size()) fail_to_fit();
      writes.push_back({block.columns[i], {addresses, block.values[i]}});
    }
  }
  return writes;
}

void replay_nodes(Editor& editor, const NodeDelta& delta) {
  const std::optional<TableIndex> table = editor.schema().find_node_table(delta.table);
  if (!table || delta.live_count > delta.row_count || delta.row_count < editor.snapshot().nodes[*table]->row_count) {
    fail_to_fit();
  }
  editor.write_nodes(*table, writes_of<Row>(delta.blocks, [&](Row row) { return row < delta.row_count; }),
                     delta.row_count, delta.live_count);
}

void replay_edges(Editor& editor, const EdgeDelta& delta, Work& work) {
  const std::optional<PartIndex> part = find_part(editor.schema(), delta.part);
  if (!part) fail_to_fit();
  const Row src_count = editor.snapshot().nodes[editor.schema().parts()[*part].src]->row_count;
  const Row dst_count = editor.snapshot().nodes[editor.schema().parts()[*part].dst]->row_count;
  const auto is_in_range = [&](const EdgeSlot& slot) { return slot.row < src_count && slot.neighbor < dst_count; };
  editor.write_edges(*part, writes_of<EdgeSlot>(delta.blocks, is_in_range), delta.edge_count, work);
}

}  // namespace

PartId part_id(const Schema& schema, PartIndex part) {
  const auto [table, src, dst] = schema.parts()[part];
  return {schema.edge_table(table).id, schema.node_table(src).id, schema.node_table(dst).id};
}

std::optional<PartIndex> find_part(const Schema& schema, const PartId& part) {
  const std::optional<TableIndex> table = schema.find_edge_table(part.table);
  const std::optional<TableIndex> src = schema.find_node_table(part.src);
  const std::optional<TableIndex> dst = schema.find_node_table(part.dst);
  return table && src && dst ? schema.find_part({*table, *src, *dst}) : std::nullopt;
}

void Touched::add(const Touched& other) {
  nodes.insert(nodes.end(), other.nodes.begin(), other.nodes.end());
  edges.insert(edges.end(), other.edges.begin(), other.edges.end());
  whole_tables.insert(whole_tables.end(), other.whole_tables.begin(), other.whole_tables.end());
  everything = everything || other.everything;
}

std::uint64_t Delta::cell_count() const {
  std::uint64_t count = 0;
  const auto add = [&](const std::vector<CellBlock>& blocks) {
    for (const CellBlock& block : blocks) {
      for (const ColumnPtr& values : block.values) count += values->size();
    }
  };
  for (const NodeDelta& table : nodes) add(table.blocks);
  for (const EdgeDelta& part : edges) add(part.blocks);
  return count;
}

SnapshotPtr replay(const Snapshot& base, const Delta& delta) {
  Editor editor(base);
  Work work;
  if (!is_empty(delta.schema)) editor.change_schema(delta.schema);
  for (const NodeDelta& table : delta.nodes) replay_nodes(editor, table);
  for (const EdgeDelta& part : delta.edges) replay_edges(editor, part, work);
  return editor.take_snapshot();
}

}  // namespace anabranch

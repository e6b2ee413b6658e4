#include "graph/check.h"

#include <algorithm>
#include <functional>

#include "base/fail.h"
#include "base/hash.h"
#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/key_index.h"
#include "graph/keys.h"
#include "graph/named_graphs.h"
#include "graph/patch.h"
#include "graph/tables.h"
#include "value/cast.h"
#include "value/compare.h"

namespace anabranch {
namespace {

void require(bool holds, const TableDef& table, std::string_view otherwise, std::string_view column = "") {
  if (holds) return;
  fail(ErrorKind::kCorruption, "in table '{}', {}{}{}; restore the store from a copy", table.name, otherwise,
       column.empty() ? "" : " in column ", column);
}

/// The values are those of rows that exist.
void check_values(const TableDef& table, std::uint32_t position, const Column& values, std::size_t row_count) {
  const ColumnDef& column = table.columns[position];
  if (column.not_null || std::ranges::find(table.key, position) != table.key.end()) {
    require(values.size() >= row_count && values.null_count() == 0, table, "a required value is missing", column.name);
  }
  const auto check = [&](std::size_t index) {
    const Value value = values.get(index);
    require(coerce(value, column.type) == std::optional(value), table, "a value has the wrong type", column.name);
  };
  const auto [least, greatest] = extremes(values);
  if (least != kNoIndex) {
    check(least);
    check(greatest);
  } else if (values.null_count() != values.size()) {
    for (std::size_t index = 0; index < values.size(); ++index) check(index);
  }
}

void check_bounds(const GraphStorage& storage, const TableDef& table, const ColumnDef& column, const ChunkRef* chunk) {
  if (chunk == nullptr) return;
  const ColumnPtr values = read_column(storage, chunk);
  const auto [least, greatest] = extremes(*values);
  const bool are_bounds_right =
      least == kNoIndex || (compare(values->get(least), chunk->min) != Comparison::kLess &&
                            compare(values->get(greatest), chunk->max) != Comparison::kGreater);
  require(are_bounds_right && values->null_count() == chunk->null_count, table, "a chunk's stored statistics are wrong",
          column.name);
}

void check_labels(const Schema& schema, const TableDef& table, const Column& cells) {
  for (std::uint32_t index = 0; index < cells.size(); ++index) {
    if (index > 0 && Cell{&cells, index}.same_as({&cells, index - 1})) continue;
    const std::vector<std::string> labels = undeclared_labels(table, cells.get(index));
    std::vector<std::string> varying;
    std::ranges::set_symmetric_difference(labels, default_labels(table), std::back_inserter(varying));
    require(std::ranges::includes(table.varying_labels, varying), table, "a node has a label that the schema lacks");
    require(std::ranges::none_of(labels,
                                 [&](const auto& label) { return schema.find_declared_node_table(label).has_value(); }),
            table, "a node has the label of another declared table");
  }
}

/// Returns the number of nodes.
std::size_t check_node_chunk(const Snapshot& snapshot, TableIndex index, std::uint32_t chunk) {
  const TableDef& table = snapshot.schema->node_table(index);
  const NodeTableData& data = *snapshot.nodes[index];
  const GraphStorage& storage = *snapshot.storage;
  const ColumnPtr deleted = current_column(storage, data.deleted, chunk);
  const Buffer<Row> rows = live_rows(snapshot, index, chunk);
  require(data.live_count != data.row_count || deleted->null_count() == deleted->size(), table,
          "the node count is wrong");
  for (std::uint32_t column = 0; column < table.columns.size(); ++column) {
    check_bounds(storage, table, table.columns[column], base_chunk(data.columns[column], chunk));
    const ColumnPtr values = read_cells_at(snapshot, index, column, rows);
    check_values(table, column, *values, rows.size());
    if (table.columns[column].name == kLabelsColumn)
      check_labels(*snapshot.schema->view(table.graph).schema, table, *values);
  }
  // If every key leads back to its own row, no two rows have the same key.
  const ColumnPtr forms = key_forms(table, read_key_parts(snapshot, index, rows));
  NodeFinder finder(snapshot, index);
  with_form_type(table, [&]<class Form>(Form) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      require(finder.find(form_at<Form>(*forms, i)) == rows[i], table, "a key is repeated or not in the index");
    }
  });
  return rows.size();
}

/// No entry of the index may lead to a row that has another key.
void check_index_chunk(const Snapshot& snapshot, TableIndex index, const ChunkRef& file) {
  const TableDef& table = snapshot.schema->node_table(index);
  const std::shared_ptr<const IndexChunk> chunk = read_index_chunk(*snapshot.storage, file);
  Buffer<Row> rows(chunk->rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = static_cast<Row>(chunk->rows.ints()[i]);
    require(rows[i] < snapshot.nodes[index]->indexed_row_count, table, "the key index names a row that is not there");
  }
  const ColumnPtr forms = key_forms(table, read_key_parts(snapshot, index, rows));
  for (std::uint32_t i = 0; i < rows.size(); ++i) {
    require(Cell{forms.get(), i}.same_as({&chunk->keys, i}), table, "the key index has a key that its row lacks");
  }
}

/// Stands for a set of edges, in any order.
struct EdgeSum {
  std::atomic<std::uint64_t> count = 0;
  std::atomic<std::uint64_t> hash = 0;
};

void check_parallel_edges(const TableDef& table, const Adjacency& edges, const Column* keys) {
  std::vector<Value> pair_keys;
  const auto check_pair = [&] {
    std::ranges::sort(pair_keys, [](const Value& a, const Value& b) { return order(a, b) < 0; });
    require(std::ranges::adjacent_find(pair_keys) == pair_keys.end(), table, "an edge is there twice");
    pair_keys.clear();
  };
  const auto key_at = [&](std::uint32_t position) { return keys == nullptr ? Value() : keys->get(position); };
  EdgeSlot previous{kNoIndex, kNoIndex, 0};
  for_each_slot(edges, [&](const EdgeSlot& slot, std::uint32_t position) {
    if (slot.row == previous.row && slot.neighbor == previous.neighbor) {
      if (pair_keys.empty()) pair_keys.push_back(key_at(position - 1));
      pair_keys.push_back(key_at(position));
    } else if (!pair_keys.empty()) {
      check_pair();
    }
    previous = slot;
  });
  check_pair();
}

void check_edge_values(const Snapshot& snapshot, PartIndex part, std::uint32_t chunk, const Adjacency& edges) {
  const TableDef& table = snapshot.schema->table_of_part(part);
  const EdgePartData& data = *snapshot.edges[part];
  ColumnPtr keys;
  for (std::uint32_t column = 0; column < table.columns.size(); ++column) {
    const ChunkRef* base = base_chunk(data.columns[column], chunk);
    const ChunkRef* base_edges = base_chunk(data.out, chunk);
    require(base == nullptr || (base_edges != nullptr && base->rows == base_edges->rows), table,
            "a chunk does not line up with its edges", table.columns[column].name);
    check_bounds(*snapshot.storage, table, table.columns[column], base);
    const ColumnPtr values = current_edge_column(*snapshot.storage, data.out, data.columns[column], chunk);
    check_values(table, column, *values, edges.neighbors.size());
    if (!table.key.empty() && table.key.front() == column) keys = values;
  }
  check_parallel_edges(table, edges, keys.get());
}

void check_edge_chunk(const Snapshot& snapshot, PartIndex part, Direction direction, std::uint32_t chunk,
                      EdgeSum& sum) {
  const TableDef& table = snapshot.schema->table_of_part(part);
  const EdgePart& ends = snapshot.schema->parts()[part];
  const bool is_out = direction == Direction::kOut;
  const EdgePartData& data = *snapshot.edges[part];
  const AdjacencyPtr edges = current_adjacency(*snapshot.storage, is_out ? data.out : data.in, chunk);
  LivenessReader src(snapshot, ends.src);
  LivenessReader dst(snapshot, ends.dst);
  std::uint64_t hash = 0;
  EdgeSlot previous{};
  for_each_slot(*edges, [&](const EdgeSlot& slot, std::uint32_t position) {
    require((position == 0 || previous < slot) && snapshot.storage->chunk_size.chunk_of(slot.row) == chunk, table,
            "edges are out of order");
    previous = slot;
    const EdgeSlot edge = is_out ? slot : flipped(slot);
    require(src.is_live(edge.row) && dst.is_live(edge.neighbor), table, "an edge lacks one of its ends");
    hash += hash_combine(hash_combine(hash_int(edge.row), edge.neighbor), edge.rank);
  });
  sum.count += edges->neighbors.size();
  sum.hash += hash;
  if (is_out) check_edge_values(snapshot, part, chunk, *edges);
}

void check_graphs(const Schema& schema) {
  for (const auto* tables : {&schema.node_tables(), &schema.edge_tables()}) {
    for (const TableDefPtr& table : *tables) require(has_graph(schema, table->graph), *table, "its graph is missing");
  }
  for (const auto& [table, src, dst] : schema.parts()) {
    const TableDef& edges = schema.edge_table(table);
    require(schema.node_table(src).graph == edges.graph && schema.node_table(dst).graph == edges.graph, edges,
            "edges join two graphs");
  }
}

}  // namespace

void check_snapshot(const SnapshotPtr& snapshot, Work& work) {
  const Schema& schema = *snapshot->schema;
  check_graphs(schema);
  const auto chunk_count = [&](TableIndex table) {
    return snapshot->storage->chunk_size.chunks_for(snapshot->nodes[table]->row_count);
  };
  std::vector<std::function<void()>> checks;
  std::vector<std::atomic<std::size_t>> node_counts(snapshot->nodes.size());
  for (TableIndex table = 0; table < snapshot->nodes.size(); ++table) {
    for (std::uint32_t chunk = 0; chunk < chunk_count(table); ++chunk) {
      checks.emplace_back([&, table, chunk] { node_counts[table] += check_node_chunk(*snapshot, table, chunk); });
    }
    if (!snapshot->nodes[table]->key_index) continue;
    for (const ChunkRef& file : *snapshot->nodes[table]->key_index) {
      checks.emplace_back([&, table] { check_index_chunk(*snapshot, table, file); });
    }
  }
  std::vector<EdgeSum> by_src(snapshot->edges.size());
  std::vector<EdgeSum> by_dst(snapshot->edges.size());
  for (PartIndex part = 0; part < snapshot->edges.size(); ++part) {
    for (std::uint32_t chunk = 0; chunk < chunk_count(schema.parts()[part].src); ++chunk) {
      checks.emplace_back(
          [&, part, chunk] { check_edge_chunk(*snapshot, part, Direction::kOut, chunk, by_src[part]); });
    }
    for (std::uint32_t chunk = 0; chunk < chunk_count(schema.parts()[part].dst); ++chunk) {
      checks.emplace_back([&, part, chunk] { check_edge_chunk(*snapshot, part, Direction::kIn, chunk, by_dst[part]); });
    }
  }
  work.parallel_for(checks.size(), [&](std::size_t check, std::size_t) { checks[check](); });

  for (TableIndex table = 0; table < snapshot->nodes.size(); ++table) {
    require(node_counts[table] == snapshot->nodes[table]->live_count, schema.node_table(table),
            "the node count is wrong");
  }
  for (PartIndex part = 0; part < snapshot->edges.size(); ++part) {
    const TableDef& table = schema.table_of_part(part);
    require(by_src[part].count == snapshot->edges[part]->edge_count, table, "the edge count is wrong");
    require(by_src[part].count == by_dst[part].count && by_src[part].hash == by_dst[part].hash, table,
            "the two directions hold different edges");
  }
}

}  // namespace anabranch

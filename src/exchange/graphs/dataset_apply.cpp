#include <algorithm>

#include "base/fail.h"
#include "base/hash.h"
#include "exchange/graphs/dataset.h"
#include "exchange/infer.h"

namespace anabranch {
namespace {

void add_columns(CreateTable& table, const Sheet& columns) {
  for (const SheetColumn& column : columns) {
    if (std::ranges::count(table.columns, column.name, &ColumnDef::name) != 0) continue;
    table.columns.push_back(infer_property({column.name, column.type}));
  }
}

bool has_parallel_edges(const EdgeSet& edges) {
  std::vector<std::uint64_t> pairs(edges.src_rows.size());
  for (std::size_t i = 0; i < pairs.size(); ++i)
    pairs[i] = (std::uint64_t{edges.src_rows[i]} << 32U) | edges.dst_rows[i];
  if (!std::ranges::is_sorted(pairs)) std::ranges::sort(pairs);
  return std::ranges::adjacent_find(pairs) != pairs.end();
}

CreateTable edge_table(const Dataset& data, const std::string& type) {
  CreateTable table{.name = type, .is_edge = true};
  for (const EdgeSet& edges : data.edges) {
    if (edges.type != type) continue;
    add_columns(table, edges.columns);
    table.endpoints.emplace_back(data.nodes[edges.src].name, data.nodes[edges.dst].name);
    table.is_multi = table.is_multi || has_parallel_edges(edges);
  }
  return table;
}

std::vector<InputBatch> to_batches(const Sheet& columns, std::size_t size, const std::string& origin) {
  std::vector<InputBatch> batches;
  for (std::size_t begin = 0; begin < size; begin += kBatchRows) {
    InputBatch batch{.size = std::min(kBatchRows, size - begin), .file = origin, .first_line = begin + 1};
    for (const SheetColumn& column : slice(columns, begin, batch.size))
      batch.columns.push_back({column.name, column.values});
    batches.push_back(std::move(batch));
  }
  return batches;
}

class Applier {
 public:
  Applier(const Dataset& data, Draft& draft, Work& work) : data_(data), draft_(draft), work_(work) {}

  std::vector<TableApplied> run() {
    for (const NodeSet& nodes : data_.nodes) apply(nodes);
    for (const EdgeSet& edges : data_.edges) apply(edges);
    return std::move(applied_);
  }

 private:
  const Schema& schema() const { return *draft_.snapshot()->schema; }

  static void require_kind(const TableDef& table, bool is_declared) {
    if (table.is_declared == is_declared) return;
    fail(ErrorKind::kSchema, "{} is {} in the store, but not in the input; import into another store, or rename one",
         table.name, table.is_declared ? "a declared table" : "schemaless");
  }

  void apply(const NodeSet& nodes) {
    if (nodes.is_declared && !schema().find_declared_node_table(nodes.name)) {
      CreateTable table{.name = nodes.name, .key = nodes.key};
      add_columns(table, nodes.columns);
      draft_.apply(table, work_);
    }
    const TableIndex index =
        draft_.node_table_for(nodes.is_declared ? std::span(&nodes.name, 1) : std::span(nodes.labels));
    require_kind(schema().node_table(index), nodes.is_declared);
    tables_.push_back(schema().node_table(index).id);
    keys_.push_back(nodes.keys());

    Sheet columns = nodes.columns;
    if (nodes.own_labels) columns.push_back({std::string(kLabelsColumn), {}, nodes.own_labels});
    const Applied counts =
        draft_.apply(UpsertNodes{tables_.back(), to_batches(columns, nodes.size, nodes.name)}, work_);
    if (counts.repeated_keys != 0) {
      fail(ErrorKind::kInput, "{} nodes of {} repeat the key of another, and would be merged with it",
           counts.repeated_keys, nodes.name);
    }
    count(nodes.name, false, counts);
  }

  void apply(const EdgeSet& edges) {
    if (edges.is_declared && !schema().find_edge_table(edges.type)) draft_.apply(edge_table(data_, edges.type), work_);
    const TableIndex index = draft_.edge_table_for(edges.type);
    require_kind(schema().edge_table(index), edges.is_declared);

    const std::size_t size = edges.src_keys ? edges.src_keys->size() : edges.src_rows.size();
    UpsertEdges upsert{schema().edge_table(index).id, to_batches(edges.columns, size, edges.type)};
    for (InputBatch& batch : upsert.batches) {
      const std::size_t begin = batch.first_line - 1;
      const auto end = [&](const ColumnPtr& given, std::size_t set, std::span<const std::uint32_t> rows) {
        return given ? slice(given, begin, batch.size) : take(keys_[set], rows.subspan(begin, batch.size));
      };
      batch.src = {"src", end(edges.src_keys, edges.src, edges.src_rows)};
      batch.dst = {"dst", end(edges.dst_keys, edges.dst, edges.dst_rows)};
      batch.src_table = tables_[edges.src];
      batch.dst_table = tables_[edges.dst];
    }
    count(edges.type, true, draft_.apply(std::move(upsert), work_));
  }

  void count(const std::string& table, bool is_edge, const Applied& counts) {
    auto entry = std::ranges::find_if(
        applied_, [&](const TableApplied& one) { return one.is_edge == is_edge && one.table == table; });
    if (entry == applied_.end()) entry = applied_.insert(entry, {table, is_edge});
    for (const auto member : {&Applied::added, &Applied::updated, &Applied::unchanged, &Applied::repeated_keys}) {
      entry->counts.*member += counts.*member;
    }
  }

  const Dataset& data_;
  Draft& draft_;
  Work& work_;
  std::vector<TableId> tables_;  // These two are in the order of Dataset::nodes.
  std::vector<ColumnPtr> keys_;
  std::vector<TableApplied> applied_;
};

}  // namespace

ColumnPtr NodeSet::keys() const {
  if (key.size() == 1) return find_column(columns, key[0])->values;
  std::vector<List> lists(size);
  for (const std::string& part : key) {
    const Column& values = *find_column(columns, part)->values;
    for (std::size_t row = 0; row < size; ++row) lists[row].push_back(values.get(row));
  }
  return share(Column::from_values(List(std::make_move_iterator(lists.begin()), std::make_move_iterator(lists.end()))));
}

SheetColumn new_ids(std::size_t count) {
  return {std::string(kIdColumn), {TypeId::kInt64}, counting_from(generate_ids(count), count)};
}

std::vector<TableApplied> apply_dataset(const Dataset& data, Draft& draft, Work& work) {
  return Applier(data, draft, work).run();
}

}  // namespace anabranch

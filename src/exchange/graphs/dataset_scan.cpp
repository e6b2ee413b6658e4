#include <algorithm>

#include "base/work.h"
#include "exchange/graphs/dataset.h"
#include "exchange/target.h"
#include "graph/reader.h"

namespace anabranch {
namespace {

bool is_all_null(const Column& values) { return values.null_count() == values.size(); }

// Reads every column of some elements of one table, a batch at a time.
class ColumnCollector {
 public:
  ColumnCollector(GraphReader& reader, const TableDef& table)
      : reader_(reader), table_(table), parts_(table.columns.size()) {}

  template <class Ref>
  void add(const std::vector<Ref>& refs) {
    for (std::uint32_t c = 0; c < parts_.size() && !refs.empty(); ++c) {
      parts_[c].push_back(share(Column::from_vector(reader_.column(std::span(refs), c))));
    }
    reader_.release_chunks();
  }

  /// Leaves out the undeclared columns that hold nothing.
  Sheet finish(Reservation& memory) {
    Sheet sheet;
    for (std::size_t c = 0; c < parts_.size(); ++c) {
      const ColumnDef& column = table_.columns[c];
      ColumnPtr values = concatenate(std::exchange(parts_[c], {}));
      if (is_all_null(*values) && (column.is_internal ? column.name == kLabelsColumn : !table_.is_declared)) continue;
      memory.grow(values->bytes());
      sheet.push_back({column.name, column.type, std::move(values)});
    }
    return sheet;
  }

 private:
  GraphReader& reader_;
  const TableDef& table_;
  std::vector<std::vector<ColumnPtr>> parts_;
};

class GraphScanner {
 public:
  GraphScanner(const SnapshotPtr& snapshot, Work& work) : reader_(snapshot), work_(work), memory_(work) {}

  Dataset run() {
    const Schema& schema = reader_.schema();
    Dataset data;
    std::vector<std::size_t> set_of;
    for (TableIndex table = 0; table < schema.node_tables().size(); ++table) {
      set_of.push_back(data.nodes.size());
      NodeSet nodes = scan_nodes(table);
      if (nodes.is_declared || nodes.size != 0) data.nodes.push_back(std::move(nodes));
    }
    for (PartIndex part = 0; part < schema.parts().size(); ++part) {
      EdgeSet edges = scan_edges(part);
      edges.src = set_of[schema.parts()[part].src];
      edges.dst = set_of[schema.parts()[part].dst];
      if (edges.is_declared || !edges.src_rows.empty()) data.edges.push_back(std::move(edges));
    }
    return data;
  }

 private:
  NodeSet scan_nodes(TableIndex index) {
    const TableDef& table = reader_.schema().node_table(index);
    const Row row_count = reader_.snapshot().nodes[index]->row_count;
    NodeSet nodes{.name = table.name, .is_declared = table.is_declared, .labels = table.labels};
    std::vector<std::uint32_t>& numbers = numbers_.emplace_back(row_count, kNoIndex);
    ColumnCollector collector(reader_, table);
    for (std::size_t begin = 0; begin < row_count; begin += kBatchRows) {
      work_.check();
      work_.report("reading " + table.name, begin, row_count);
      std::vector<NodeRef> refs(std::min(kBatchRows, row_count - begin));
      refs.resize(
          reader_.live_nodes(index, static_cast<Row>(begin), static_cast<Row>(begin + refs.size()), refs.data()));
      for (const NodeRef node : refs) numbers[node.row] = static_cast<std::uint32_t>(nodes.size++);
      collector.add(refs);
    }
    nodes.columns = collector.finish(memory_);
    for (const std::uint32_t position : table.key) nodes.key.push_back(table.columns[position].name);
    if (const SheetColumn* labels = find_column(nodes.columns, kLabelsColumn)) nodes.own_labels = labels->values;
    std::erase_if(nodes.columns, [](const SheetColumn& column) { return column.name == kLabelsColumn; });
    return nodes;
  }

  EdgeSet scan_edges(PartIndex part) {
    const TableDef& table = reader_.schema().table_of_part(part);
    const std::vector<std::uint32_t>& sources = numbers_[reader_.schema().parts()[part].src];
    const std::vector<std::uint32_t>& targets = numbers_[reader_.schema().parts()[part].dst];
    const std::uint64_t total = reader_.snapshot().edges[part]->edge_count;
    memory_.grow(total * 2 * sizeof(std::uint32_t));
    EdgeSet edges{.type = table.name, .is_declared = table.is_declared};
    ColumnCollector collector(reader_, table);
    std::vector<EdgeRef> refs;
    for (Row row = 0; row < sources.size() && edges.src_rows.size() < total; ++row) {
      if (sources[row] == kNoIndex) continue;
      const Neighbors neighbors = reader_.adjacency(part, Direction::kOut).neighbors(row);
      for (std::uint32_t i = 0; i < neighbors.size; ++i) {
        refs.push_back({part, row, neighbors.rows[i], neighbors.rank(i)});
        edges.src_rows.push_back(sources[row]);
        edges.dst_rows.push_back(targets[neighbors.rows[i]]);
      }
      if (refs.size() < kBatchRows) continue;
      work_.check();
      work_.report("reading " + table.name, edges.src_rows.size(), total);
      collector.add(std::exchange(refs, {}));
    }
    collector.add(refs);
    edges.columns = collector.finish(memory_);
    return edges;
  }

  GraphReader reader_;
  Work& work_;
  Reservation memory_;
  std::vector<std::vector<std::uint32_t>> numbers_;  // For each table and row, its number in the NodeSet.
};

}  // namespace

Dataset scan_dataset(const SnapshotPtr& snapshot, Work& work) { return GraphScanner(snapshot, work).run(); }

}  // namespace anabranch

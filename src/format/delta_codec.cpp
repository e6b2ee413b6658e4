#include "format/delta_codec.h"

#include <algorithm>

#include "format/column_codec.h"
#include "format/value_codec.h"

namespace anabranch {
namespace {

constexpr std::size_t kNodeAddressColumns = 1;
constexpr std::size_t kEdgeAddressColumns = 3;

void write_part(ByteWriter& out, const PartId& part) {
  out.id(part.table);
  out.id(part.src);
  out.id(part.dst);
}

PartId read_part(ByteReader& in) { return {in.id<TableId>(), in.id<TableId>(), in.id<TableId>()}; }

ColumnPtr read_column_like(ByteReader& in, const Column& first) {
  ColumnPtr column = share(read_column(in));
  require_valid(column->size() == first.size(), "columns of unequal length");
  return column;
}

void write_schema(ByteWriter& out, const SchemaDelta& schema) {
  const auto table = [&](const TableDefPtr& definition) { write_table(out, *definition); };
  const auto part = [&](const PartId& id) { write_part(out, id); };
  out.list(schema.dropped_tables, [&](TableId id) { out.id(id); });
  out.list(schema.dropped_columns, [&](const std::pair<TableId, ColumnId>& ids) {
    out.id(ids.first);
    out.id(ids.second);
  });
  out.list(schema.dropped_parts, part);
  out.list(schema.node_tables, table);
  out.list(schema.edge_tables, table);
  out.list(schema.parts, part);
  out.flag(schema.named_graphs.has_value());
  if (schema.named_graphs) write_graph_names(out, *schema.named_graphs);
  out.list(schema.dropped_indexes, [&](const std::pair<std::string, std::string>& names) {
    out.text(names.first);
    out.text(names.second);
  });
  write_indexes(out, schema.indexes);
}

SchemaDelta read_schema(ByteReader& in) {
  const auto table = [&] { return read_table(in); };
  const auto part = [&] { return read_part(in); };
  return {.dropped_tables = in.list([&] { return in.id<TableId>(); }),
          .dropped_columns = in.list([&] { return std::pair{in.id<TableId>(), in.id<ColumnId>()}; }),
          .dropped_parts = in.list(part),
          .node_tables = in.list(table),
          .edge_tables = in.list(table),
          .parts = in.list(part),
          .named_graphs = in.flag() ? std::optional(read_graph_names(in)) : std::nullopt,
          .dropped_indexes = in.list([&] { return std::pair{in.string(), in.string()}; }),
          .indexes = read_indexes(in)};
}

void write_blocks(ByteWriter& out, const std::vector<CellBlock>& blocks) {
  out.list(blocks, [&](const CellBlock& block) {
    for (const ColumnPtr& column : block.address) write_column(out, *column);
    out.list(block.columns, [&](ColumnId id) { out.id(id); });
    for (const ColumnPtr& column : block.values) write_column(out, *column);
  });
}

std::vector<CellBlock> read_blocks(ByteReader& in, std::size_t address_columns) {
  return in.list([&] {
    CellBlock block{.address = {share(read_column(in))}};
    const Column& rows = *block.address.front();
    while (block.address.size() < address_columns) block.address.push_back(read_column_like(in, rows));
    block.columns = in.list([&] { return in.id<ColumnId>(); });
    while (block.values.size() < block.columns.size()) block.values.push_back(read_column_like(in, rows));
    return block;
  });
}

Touched within_limit(Touched touched) {
  const auto widens = [&](const Column& keys, TableId table) {
    if (keys.size() > kMaxCodedCells) touched.whole_tables.push_back(table);
    return keys.size() > kMaxCodedCells;
  };
  std::erase_if(touched.nodes, [&](const NodeKeys& nodes) { return widens(*nodes.keys, nodes.table); });
  std::erase_if(touched.edges, [&](const EdgeKeys& edges) { return widens(*edges.src, edges.part.table); });
  return touched;
}

}  // namespace

std::string encode_cells(const Delta& delta) {
  ByteWriter out;
  out.flag(delta.has_ddl);
  write_schema(out, delta.schema);
  out.list(delta.nodes, [&](const NodeDelta& nodes) {
    out.id(nodes.table);
    out.number(nodes.row_count);
    out.number(nodes.live_count);
    write_blocks(out, nodes.blocks);
  });
  out.list(delta.edges, [&](const EdgeDelta& edges) {
    write_part(out, edges.part);
    out.number(edges.edge_count);
    write_blocks(out, edges.blocks);
  });
  return out.take();
}

Delta decode_cells(std::string_view bytes) {
  ByteReader in(bytes);
  Delta delta{.has_ddl = in.flag()};
  delta.schema = read_schema(in);
  delta.nodes = in.list(
      [&] { return NodeDelta{in.id<TableId>(), in.number32(), in.number32(), read_blocks(in, kNodeAddressColumns)}; });
  delta.edges = in.list([&] { return EdgeDelta{read_part(in), in.number(), read_blocks(in, kEdgeAddressColumns)}; });
  in.expect_end();
  return delta;
}

std::string encode_touched(const Touched& touched) {
  const Touched stored = within_limit(touched);
  ByteWriter out;
  out.list(stored.nodes, [&](const NodeKeys& nodes) {
    out.id(nodes.table);
    write_column(out, *nodes.keys);
  });
  out.list(stored.edges, [&](const EdgeKeys& edges) {
    write_part(out, edges.part);
    write_column(out, *edges.src);
    write_column(out, *edges.dst);
    out.flag(edges.keys != nullptr);
    if (edges.keys) write_column(out, *edges.keys);
  });
  out.list(stored.whole_tables, [&](TableId id) { out.id(id); });
  return out.take();
}

Touched decode_touched(std::string_view bytes) {
  ByteReader in(bytes);
  Touched touched;
  touched.nodes = in.list([&] { return NodeKeys{in.id<TableId>(), share(read_column(in))}; });
  touched.edges = in.list([&] {
    EdgeKeys edges{read_part(in), share(read_column(in))};
    edges.dst = read_column_like(in, *edges.src);
    if (in.flag()) edges.keys = read_column_like(in, *edges.src);
    return edges;
  });
  touched.whole_tables = in.list([&] { return in.id<TableId>(); });
  in.expect_end();
  return touched;
}

}  // namespace anabranch

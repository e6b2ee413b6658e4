#include "format/manifest.h"

#include "base/fail.h"
#include "format/value_codec.h"
#include "graph/run.h"

namespace anabranch {
namespace {

constexpr std::size_t kInlinePageBytes = 4096;
constexpr std::size_t kMeanPageBytes = 65536;

using ChunkList = std::shared_ptr<const std::vector<ChunkRef>>;

/// A stream of records, cut where the records themselves say, so that a change moves no cut far from it.
class PageWriter {
 public:
  explicit PageWriter(Objects& objects) : objects_(objects) {}

  ByteWriter& out() { return page_; }

  void end_record() {
    const std::string_view record = std::string_view(page_.bytes()).substr(record_begin_);
    record_begin_ = page_.bytes().size();
    if (record_begin_ >= kInlinePageBytes && hash_bytes(record) % kMeanPageBytes < record.size()) end_page();
  }

  void end_page() {
    const bool is_inline = page_.bytes().size() < kInlinePageBytes;
    root_.flag(is_inline);
    if (is_inline) {
      root_.text(page_.take());
    } else {
      root_.digest(objects_.put(ObjectKind::kPage, page_.take()));
    }
    record_begin_ = 0;
  }

  std::string take_root() { return root_.take(); }

 private:
  Objects& objects_;
  ByteWriter root_;
  ByteWriter page_;
  std::size_t record_begin_ = 0;
};

template <class Inline, class Stored>
void for_each_page(std::string_view root, const Inline& on_inline, const Stored& on_stored) {
  for (ByteReader in(root); !in.at_end();) {
    if (in.flag()) {
      on_inline(in.text());
    } else {
      on_stored(in.digest());
    }
  }
}

void write_chunk(ByteWriter& out, const ChunkRef& chunk) {
  out.flag(static_cast<bool>(chunk.digest));
  if (chunk.digest) out.digest(chunk.digest);
  for (const std::uint64_t count : {chunk.rows, chunk.bytes, chunk.null_count, chunk.distinct_count}) out.number(count);
  write_value(out, chunk.min);
  write_value(out, chunk.max);
}

ChunkRef read_chunk(ByteReader& in) {
  const Digest digest = in.flag() ? in.digest() : Digest{};
  return {digest, in.number(), in.number(), in.number(), in.number(), read_value(in), read_value(in)};
}

void write_chunks(PageWriter& pages, const ChunkList& chunks) {
  pages.out().number(chunks ? chunks->size() : 0);
  if (!chunks) return;
  for (const ChunkRef& chunk : *chunks) {
    write_chunk(pages.out(), chunk);
    pages.end_record();
  }
}

ChunkList read_chunks(ByteReader& in) {
  std::vector<ChunkRef> chunks = in.list([&] { return read_chunk(in); });
  return chunks.empty() ? nullptr : std::make_shared<const std::vector<ChunkRef>>(std::move(chunks));
}

template <class Address>
void write_runs(PageWriter& pages, const Layers<Address>& layers) {
  ByteWriter& out = pages.out();
  out.list(layers.runs, [&](const RunPtr<Address>& run) {
    if (!run->is_stored()) fail_internal("a manifest cannot name a run that is only in memory");
    write_chunk(out, run->file());
    out.list(run->stamps(), [&](const ChunkStamp& stamp) {
      out.number(stamp.chunk);
      out.number(stamp.end);
      out.word(stamp.stamp);
    });
    pages.end_record();
  });
}

template <class Address>
void read_runs(ByteReader& in, Layers<Address>& layers) {
  layers.runs = in.list([&]() -> RunPtr<Address> {
    ChunkRef file = read_chunk(in);
    auto stamps = in.list([&] { return ChunkStamp{in.number32(), in.number32(), in.word()}; });
    require_valid(!stamps.empty(), "an empty run");
    return std::make_shared<const Run<Address>>(std::move(file), std::move(stamps));
  });
}

/// Visits the layers of a node table or an edge part in their stored order.
template <class Data, class Visit>
void for_each_layers(Data& data, const Visit& visit) {
  if constexpr (requires { data.deleted; }) {
    visit(data.deleted);
  } else {
    visit(data.out);
    visit(data.in);
  }
  for (auto& column : data.columns) visit(column);
}

void write_schema(PageWriter& pages, const Schema& schema) {
  ByteWriter& out = pages.out();
  for (const auto* tables : {&schema.node_tables(), &schema.edge_tables()}) {
    out.list(*tables, [&](const TableDefPtr& table) {
      write_table(out, *table);
      pages.end_record();
    });
  }
  out.list(schema.parts(), [&](const EdgePart& part) {
    for (const TableIndex table : {part.table, part.src, part.dst}) out.number(table);
  });
  write_graph_names(out, schema.graphs().others);
  write_indexes(out, schema.indexes());
}

SchemaPtr read_whole_schema(ByteReader& in) {
  auto node_tables = in.list([&] { return read_table(in); });
  auto edge_tables = in.list([&] { return read_table(in); });
  auto parts = in.list([&] { return EdgePart{in.number32(), in.number32(), in.number32()}; });
  for (const TableDefPtr& table : node_tables) require_valid(!table->key.empty(), "a node table with no key");
  for (const EdgePart& part : parts) {
    require_valid(part.table < edge_tables.size() && part.src < node_tables.size() && part.dst < node_tables.size(),
                  "edges of an unknown table");
  }
  GraphNames graphs{.others = read_graph_names(in)};
  return std::make_shared<const Schema>(std::move(node_tables), std::move(edge_tables), std::move(parts),
                                        std::move(graphs), read_indexes(in));
}

void write_stored_index(PageWriter& pages, const StoredIndex& index) {
  ByteWriter& out = pages.out();
  out.id(index.column);
  out.word(index.recipe);
  out.list(index.pieces, [&](const IndexPiece& piece) {
    out.digest(piece.source);
    write_chunk(out, piece.file);
    pages.end_record();
  });
  out.number(index.dimension);
  out.number(index.breadth);
}

std::shared_ptr<const StoredIndex> read_stored_index(ByteReader& in) {
  const auto read_piece = [&] { return IndexPiece{in.digest(), read_chunk(in)}; };
  return std::make_shared<const StoredIndex>(
      StoredIndex{in.id<ColumnId>(), in.word(), in.list(read_piece), in.number32(), in.number32()});
}

void write_bases(PageWriter& pages, const Snapshot& snapshot) {
  const auto write_base = [&](const auto& layers) { write_chunks(pages, layers.base); };
  for (const auto& nodes : snapshot.nodes) {
    pages.out().number(nodes->indexed_row_count);
    write_chunks(pages, nodes->key_index);
    for_each_layers(*nodes, write_base);
    pages.out().list(nodes->indexes, [&](const auto& index) { write_stored_index(pages, *index); });
  }
  for (const auto& edges : snapshot.edges) for_each_layers(*edges, write_base);
}

void write_overlays(PageWriter& pages, const Snapshot& snapshot) {
  const auto write_overlay = [&](const auto& layers) { write_runs(pages, layers); };
  for (const auto& nodes : snapshot.nodes) {
    pages.out().number(nodes->row_count);
    pages.out().number(nodes->live_count);
    for_each_layers(*nodes, write_overlay);
  }
  for (const auto& edges : snapshot.edges) {
    pages.out().number(edges->edge_count);
    for_each_layers(*edges, write_overlay);
  }
}

struct Tables {
  std::vector<NodeTableData> nodes;
  std::vector<EdgePartData> edges;
};

Tables read_bases(ByteReader& in, const Schema& schema) {
  const auto read_base = [&](auto& layers) { layers.base = read_chunks(in); };
  Tables tables;
  for (const TableDefPtr& table : schema.node_tables()) {
    NodeTableData& nodes = tables.nodes.emplace_back();
    nodes.columns.resize(table->columns.size());
    nodes.indexed_row_count = in.number32();
    nodes.key_index = read_chunks(in);
    for_each_layers(nodes, read_base);
    nodes.indexes = in.list([&] { return read_stored_index(in); });
  }
  for (const EdgePart& part : schema.parts()) {
    EdgePartData& edges = tables.edges.emplace_back();
    edges.columns.resize(schema.edge_table(part.table).columns.size());
    for_each_layers(edges, read_base);
  }
  return tables;
}

void read_overlays(ByteReader& in, Tables& tables) {
  const auto read_overlay = [&](auto& layers) { read_runs(in, layers); };
  for (NodeTableData& nodes : tables.nodes) {
    nodes.row_count = in.number32();
    nodes.live_count = in.number32();
    require_valid(nodes.live_count <= nodes.row_count && nodes.indexed_row_count <= nodes.row_count,
                  "impossible counts");
    for_each_layers(nodes, read_overlay);
  }
  for (EdgePartData& edges : tables.edges) {
    edges.edge_count = in.number();
    for_each_layers(edges, read_overlay);
  }
}

}  // namespace

std::string write_manifest(const Snapshot& snapshot, Objects& objects) {
  // The three sections change at different rates, so no page holds two of them.
  PageWriter pages(objects);
  write_schema(pages, *snapshot.schema);
  pages.end_page();
  write_bases(pages, snapshot);
  pages.end_page();
  write_overlays(pages, snapshot);
  pages.end_page();
  return pages.take_root();
}

SnapshotPtr read_manifest(std::string_view root, const Objects& objects, std::shared_ptr<const GraphStorage> storage) {
  std::string bytes;
  for_each_page(
      root, [&](std::string_view page) { bytes += page; },
      [&](const Digest& page) { bytes += objects.get({ObjectKind::kPage, page}); });
  ByteReader in(bytes);
  Snapshot snapshot{.storage = std::move(storage), .schema = read_whole_schema(in)};
  Tables tables = read_bases(in, *snapshot.schema);
  read_overlays(in, tables);
  in.expect_end();
  for (NodeTableData& nodes : tables.nodes) snapshot.nodes.push_back(std::make_shared<NodeTableData>(std::move(nodes)));
  for (EdgePartData& edges : tables.edges) snapshot.edges.push_back(std::make_shared<EdgePartData>(std::move(edges)));
  return std::make_shared<const Snapshot>(std::move(snapshot));
}

std::vector<Digest> manifest_pages(std::string_view root) {
  std::vector<Digest> pages;
  for_each_page(root, [](std::string_view /*page*/) {}, [&](const Digest& page) { pages.push_back(page); });
  return pages;
}

}  // namespace anabranch

// An icebug folder as a snapshot. Each table is one chunk, which is made from the folder's files when a query first
// asks for it, and then cached like any other.

#include <algorithm>
#include <limits>
#include <map>
#include <numeric>

#include "base/cache.h"
#include "base/fail.h"
#include "base/work.h"
#include "exchange/arrow_files.h"
#include "exchange/arrow_input.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/icebug_layout.h"
#include "exchange/infer.h"
#include "graph/files.h"
#include "graph/keys.h"

namespace anabranch {
namespace {

constexpr std::uint32_t kMountedChunkRows = std::uint32_t{1} << 31U;

/// A Parquet file that stays open, and is read one column at a time.
class MountedFile {
 public:
  MountedFile(const std::string& path, Work& work)
      : path_(path), file_(ByteFile::open(path, work), ColumnarFormat::kParquet) {
    StreamHandle stream = file_.open_part(0);
    fields_ = stream_fields(stream, path);
    if (fields_.empty()) fail_at({.file = path}, "the file has no columns");
    if (rows() >= kMountedChunkRows) fail_at({.file = path}, "it has too many rows to be read in place; import it");
    for (const ArrowField& field : fields_) {
      const bool is_declarable = infer_property({field.name, field.type}).type == field.type;
      columns_.push_back({field.name, is_declarable ? field.type : Type{TypeId::kString}});
    }
  }

  const std::string& path() const { return path_; }
  std::uint64_t rows() const { return file_.first_row(file_.part_count()); }
  /// Without values.
  const Sheet& columns() const { return columns_; }

  SheetColumn read(std::size_t column) const {
    std::vector<ColumnPtr> pieces;
    for (std::size_t part = 0; part < file_.part_count(); ++part) {
      StreamHandle stream = file_.open_part(part, column);
      while (const ArrayHandle batch = next_batch(stream, path_)) {
        pieces.push_back(share(import_column(fields_[column], *batch->children[0], 0, batch->length)));
      }
    }
    SheetColumn result = columns_[column];
    result.values = concatenate(pieces);
    if (result.type != fields_[column].type) result.values = map_values(*result.values, cell_text);
    return result;
  }

 private:
  std::string path_;
  ColumnarFile file_;
  std::vector<ArrowField> fields_;
  Sheet columns_;
};
using MountedFilePtr = std::shared_ptr<const MountedFile>;

class ChunksOnDemand final : public ChunkStore {
 public:
  using Make = std::function<std::vector<Column>()>;

  /// One chunk, or none if there are no rows. Not while any is read.
  std::shared_ptr<const std::vector<ChunkRef>> add(ChunkRef chunk, Make make) {
    if (chunk.rows == 0) return nullptr;
    chunk.digest = Digest::of(std::to_string(makers_.size()));
    makers_.emplace(chunk.digest, std::move(make));
    return std::make_shared<const std::vector<ChunkRef>>(1, std::move(chunk));
  }

  std::vector<Column> read(const ChunkRef& chunk) const override { return makers_.at(chunk.digest)(); }
  ChunkRef write(std::span<const ChunkColumn> /*columns*/) override {
    fail(ErrorKind::kStorage, "an icebug folder is read in place; import it to write");
  }

 private:
  std::map<Digest, Make> makers_;
};

std::vector<Column> make_key_index(const TableDef& table, const MountedFile& file, std::size_t key_column) {
  const ColumnPtr keys = file.read(key_column).values;
  const ColumnPtr forms = key_forms(table, {&keys, 1});
  if (forms->null_count() != 0) fail_at({.file = file.path()}, "some nodes have no key; give each one");
  std::vector<Row> rows(forms->size());
  std::iota(rows.begin(), rows.end(), 0);
  with_form_type(table, [&]<class Form>(Form) {
    const auto form = [&](Row row) { return form_at<Form>(*forms, row); };
    std::ranges::sort(rows, {}, form);
    if (const auto twice = std::ranges::adjacent_find(rows, {}, form); twice != rows.end()) {
      fail_at({.file = file.path()},
              fmt::format("two nodes have the key {}; keep one", keys->get(*twice).to_literal()));
    }
  });
  return {*take(forms, rows), Column::from_rows(rows)};
}

/// The two files of an edge table. icebug keeps a node's edges in any order, and has no list of those that come in.
struct MountedEdges {
  IcebugLayout::Edges layout;
  MountedFilePtr targets;
  MountedFilePtr offsets;
  std::size_t source_count;
  std::size_t target_count;

  struct Sorted {
    std::vector<EdgeSlot> slots;
    std::vector<std::uint32_t> positions;  ///< In the file.
  };

  Sorted outgoing() const {
    const std::vector<Row> ends = to_rows(targets->read(0), target_count, layout.path);
    const std::vector<Row> sources = layout.sources_from(offsets->read(0), source_count, ends.size());
    Sorted sorted{std::vector<EdgeSlot>(ends.size()), std::vector<std::uint32_t>(ends.size())};
    std::iota(sorted.positions.begin(), sorted.positions.end(), 0);
    for (std::size_t begin = 0, end = 0; begin < ends.size(); begin = end) {
      while (end < ends.size() && sources[end] == sources[begin]) ++end;
      std::ranges::sort(std::span(sorted.positions).subspan(begin, end - begin), {},
                        [&](std::uint32_t position) { return std::pair(ends[position], position); });
      for (std::size_t i = begin; i < end; ++i) {
        const Row target = ends[sorted.positions[i]];
        const bool is_parallel = i > begin && sorted.slots[i - 1].neighbor == target;
        sorted.slots[i] = {sources[i], target, is_parallel ? sorted.slots[i - 1].rank + 1 : 0};
      }
    }
    return sorted;
  }

  std::vector<EdgeSlot> incoming() const {
    const std::vector<EdgeSlot> out = outgoing().slots;
    std::vector<std::uint32_t> starts(target_count + 1);
    for (const EdgeSlot& slot : out) ++starts[slot.neighbor + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<EdgeSlot> in(out.size());
    for (const EdgeSlot& slot : out) in[starts[slot.neighbor]++] = {slot.neighbor, slot.row, slot.rank};
    return in;
  }
};

class IcebugMounter {
 public:
  IcebugMounter(std::size_t cache_bytes, Work& work)
      : work_(work),
        draft_(empty_snapshot(std::make_shared<const GraphStorage>(
            GraphStorage{chunks_, std::make_shared<Cache>(cache_bytes), ChunkSize(kMountedChunkRows)}))) {}

  SnapshotPtr mount(const IcebugLayout& layout) {
    std::vector<MountedFilePtr> nodes;
    for (const IcebugLayout::Nodes& each : layout.nodes) {
      const Sheet& columns = nodes.emplace_back(open(each.path))->columns();
      declare({.name = each.name, .key = {each.key_among(columns)}}, columns);
    }
    std::vector<MountedEdges> edges;
    for (const IcebugLayout::Edges& each : layout.edges) {
      if (each.offsets_path.empty()) fail_at({.file = each.path}, "a list of edges cannot be read in place; import it");
      edges.push_back(
          {each, open(each.path), open(each.offsets_path), nodes[each.src]->rows(), nodes[each.dst]->rows()});
      // Only reading it all would tell whether it has parallel edges.
      declare({.name = each.type,
               .is_edge = true,
               .endpoints = {{layout.nodes[each.src].name, layout.nodes[each.dst].name}},
               .is_multi = true},
              std::span(edges.back().targets->columns()).subspan(1));
    }
    Snapshot result = *draft_.snapshot();
    const Schema& schema = *result.schema;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const TableIndex table = schema.require_declared_node_table(layout.nodes[i].name);
      result.nodes[table] = node_data(schema.node_tables()[table], nodes[i]);
    }
    for (const MountedEdges& each : edges) {
      const TableIndex table = schema.require_edge_table(each.layout.type);
      result.edges[schema.parts_of(table).front()] = edge_data(schema.edge_table(table), each);
    }
    return std::make_shared<const Snapshot>(std::move(result));
  }

 private:
  MountedFilePtr open(const std::string& path) const { return std::make_shared<const MountedFile>(path, work_); }

  void declare(CreateTable table, std::span<const SheetColumn> columns) {
    for (const SheetColumn& column : columns) table.columns.push_back({.name = column.name, .type = column.type});
    draft_.apply(std::move(table), work_);
  }

  std::shared_ptr<const NodeTableData> node_data(const TableDefPtr& table, const MountedFilePtr& file) {
    const auto rows = static_cast<Row>(file->rows());
    NodeTableData data{.row_count = rows, .live_count = rows, .indexed_row_count = rows};
    data.columns.resize(table->columns.size());
    for (std::size_t column = 0; column < file->columns().size(); ++column) {
      const std::uint32_t position = table->find_property(file->columns()[column].name).value();
      data.columns[position].base =
          chunks_->add({.rows = rows, .distinct_count = rows}, [=] { return std::vector{*file->read(column).values}; });
      if (position != table->key.front()) continue;
      ChunkRef index{.rows = rows, .distinct_count = rows, .min = "", .max = "\xff"};
      if (has_integer_key(*table)) {
        index.min = std::numeric_limits<std::int64_t>::min();
        index.max = std::numeric_limits<std::int64_t>::max();
      }
      data.key_index = chunks_->add(index, [=] { return make_key_index(*table, *file, column); });
    }
    return std::make_shared<const NodeTableData>(std::move(data));
  }

  std::shared_ptr<const EdgePartData> edge_data(const TableDef& table, const MountedEdges& edges) {
    const std::uint64_t count = edges.targets->rows();
    const auto chunk = [&](std::uint64_t distinct) {
      return ChunkRef{.rows = count, .distinct_count = std::min(distinct, count)};
    };
    EdgePartData data{.edge_count = count};
    data.out.base =
        chunks_->add(chunk(edges.source_count), [=] { return address_columns<EdgeSlot>(edges.outgoing().slots); });
    data.in.base = chunks_->add(chunk(edges.target_count), [=] { return address_columns<EdgeSlot>(edges.incoming()); });
    data.columns.resize(table.columns.size());
    data.columns[table.key.front()].base =
        chunks_->add(chunk(count), [=] { return std::vector{*counting_from(1, count)}; });
    for (std::size_t column = 1; column < edges.targets->columns().size(); ++column) {
      data.columns[table.find_property(edges.targets->columns()[column].name).value()].base = chunks_->add(
          chunk(count),
          [=] { return std::vector{*take(edges.targets->read(column).values, edges.outgoing().positions)}; });
    }
    return std::make_shared<const EdgePartData>(std::move(data));
  }

  Work& work_;
  std::shared_ptr<ChunksOnDemand> chunks_ = std::make_shared<ChunksOnDemand>();
  Draft draft_;
};

}  // namespace

SnapshotPtr mount_icebug(const std::string& folder, std::size_t cache_bytes, Work& work) {
  return IcebugMounter(cache_bytes, work).mount(IcebugLayout::of(folder, "", work));
}

}  // namespace anabranch

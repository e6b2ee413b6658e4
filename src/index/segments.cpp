#include "index/segments.h"

#include <algorithm>

#include "base/fail.h"
#include "graph/files.h"
#include "graph/indexes.h"
#include "graph/overlay.h"
#include "graph/tables.h"

namespace anabranch {
namespace {

Digest id_of_run(const Run<Row>& run) {
  Digest id;
  for (const ChunkStamp& stamp : run.stamps()) id = chain(id, {stamp.stamp, stamp.stamp + stamp.end});
  return id;
}

Digest id_of_layers(const Layers<Row>& layers) {
  Digest id;
  for (std::size_t chunk = 0; layers.base && chunk < layers.base->size(); ++chunk) {
    id = chain(id, (*layers.base)[chunk].digest);
  }
  for (const RunPtr<Row>& run : layers.runs) id = chain(id, id_of_run(*run));
  return id;
}

}  // namespace

Digest chain(const Digest& first, const Digest& second) {
  return {hash_combine(hash_int(first.high), second.high), hash_combine(hash_int(~first.low), second.low)};
}

std::size_t Coverage::bytes() const {
  std::size_t total = 0;
  for (const std::vector<bool>& segment : cells) total += sizeof(std::vector<bool>) + segment.size() / 8;
  return total;
}

SegmentedColumn::SegmentedColumn(const Snapshot& snapshot, TableIndex table, std::uint32_t column)
    : snapshot_(&snapshot), table_(table), column_(snapshot.schema->node_table(table).columns[column].id) {
  const Layers<Row>& layers = snapshot.nodes[table]->columns[column];
  base_count_ = layers.base ? layers.base->size() : 0;
  segments_.reserve(base_count_ + layers.runs.size());
  for (std::uint32_t chunk = 0; chunk < base_count_; ++chunk) {
    const ChunkRef* file = base_chunk(layers, chunk);
    segments_.push_back({.id = file == nullptr ? Digest{} : file->digest,
                         .size = file == nullptr ? 0 : static_cast<std::uint32_t>(file->rows),
                         .chunk = file,
                         .first_row = storage().chunk_size.first_row(chunk)});
  }
  for (const RunPtr<Row>& run : layers.runs) {
    segments_.push_back(
        {.id = id_of_run(*run), .size = static_cast<std::uint32_t>(run->size()), .run = run->cells(storage())});
  }
}

ColumnPtr SegmentedColumn::values(std::size_t segment) const {
  return segment < base_count_ ? read_column(storage(), segments_[segment].chunk) : segments_[segment].run.values;
}

bool SegmentedColumn::is_newest(std::size_t segment, Row row) const {
  for (std::size_t later = std::max(segment + 1, base_count_); later < segments_.size(); ++later) {
    const Buffer<Row>& rows = *segments_[later].run.addresses;
    if (row >= rows.front() && std::binary_search(rows.begin(), rows.end(), row)) return false;
  }
  return true;
}

Digest SegmentedColumn::base_id() const {
  Digest id;
  for (const Segment& segment : base()) id = chain(id, segment.id);
  return id;
}

std::shared_ptr<const StoredIndex> SegmentedColumn::stored(std::uint64_t recipe) const {
  for (const auto& index : snapshot_->nodes[table_]->indexes) {
    if (index->column == column_ && index->recipe == recipe) return index;
  }
  return nullptr;
}

const IndexPiece* SegmentedColumn::piece(std::uint64_t recipe, std::size_t segment) const {
  const auto index = stored(recipe);
  const bool has_one = index && segment < std::min(base_count_, index->pieces.size());
  return has_one && index->pieces[segment].source == segments_[segment].id ? &index->pieces[segment] : nullptr;
}

bool SegmentedColumn::is_current(const StoredIndex& index) const {
  return std::ranges::equal(index.pieces, base(), {}, &IndexPiece::source, &Segment::id);
}

StoredIndex SegmentedColumn::blank_index(std::uint64_t recipe) const {
  StoredIndex index{column_, recipe};
  for (const Segment& segment : base()) index.pieces.push_back({segment.id});
  return index;
}

Digest SegmentedColumn::coverage_id(std::string_view label) const {
  const NodeTableData& data = *snapshot_->nodes[table_];
  const TableDef& table = snapshot_->schema->node_table(table_);
  Digest id = chain(Digest::of(label), {static_cast<std::uint64_t>(table.id), hash_bytes(table.name)});
  for (const Segment& segment : segments_) id = chain(id, segment.id);
  id = chain(id, id_of_layers(data.deleted));
  return chain(id, id_of_layers(data.columns[column_position(table, kLabelsColumn).value()]));
}

std::shared_ptr<const Coverage> SegmentedColumn::coverage(std::string_view label) const {
  return derived(storage(), coverage_id(label), hash_bytes("coverage"), [&] { return find_coverage(label); });
}

Coverage SegmentedColumn::find_coverage(std::string_view label) const {
  LabelReader nodes(*snapshot_, table_, label);
  Coverage coverage{std::vector<std::vector<bool>>(segments_.size()), std::vector<std::size_t>(segments_.size())};
  std::vector<bool> is_overlaid(snapshot_->nodes[table_]->row_count);
  for (std::size_t index = segments_.size(); index-- > 0;) {
    const Segment& segment = segments_[index];
    std::vector<bool>& cells = coverage.cells[index];
    cells.resize(segment.size);
    for (std::uint32_t position = 0; position < segment.size; ++position) {
      const Row row = segment.row_at(position);
      if (row >= is_overlaid.size() || is_overlaid[row]) continue;
      if (index >= base_count_) is_overlaid[row] = true;
      if (!nodes.has_all() && !nodes.has(row)) continue;
      cells[position] = true;
      ++coverage.counts[index];
    }
  }
  return coverage;
}

std::vector<SegmentedColumn> columns_under(const Snapshot& snapshot, const IndexDef& index, std::string_view property) {
  std::vector<SegmentedColumn> columns;
  for (const TableIndex table : tables_under(*snapshot.schema, index)) {
    if (const auto column = snapshot.schema->node_table(table).find_property(property)) {
      columns.emplace_back(snapshot, table, *column);
    }
  }
  return columns;
}

std::vector<Column> read_piece(const GraphStorage& storage, const ChunkRef& file,
                               std::initializer_list<Encoding> shape) {
  std::vector<Column> columns = storage.chunks->read(file);
  const auto fits = [&](const Column& column, Encoding encoding) {
    return column.encoding() == encoding && column.size() == file.rows && column.null_count() == 0;
  };
  require_sound_piece(std::ranges::equal(columns, shape, fits), file);
  return columns;
}

void require_sound_piece(bool holds, const ChunkRef& file) {
  if (holds) return;
  fail(ErrorKind::kCorruption, "chunk {} is not the index that its manifest lists; drop the index and create it again",
       file.digest.hex());
}

}  // namespace anabranch

#include "graph/sparse_cells.h"

#include <algorithm>

#include "graph/overlay.h"

namespace anabranch {
namespace {

constexpr std::size_t kValueColumn = 1;

}  // namespace

std::optional<Cell> SparseCells::cell(Row row) {
  const std::uint32_t chunk = storage_.chunk_size.chunk_of(row);
  if (!overlay_touches(layers_, chunk)) return base_cell(row);
  std::vector<bool> is_by_block;
  for (const RunPtr<Row>& run : layers_.runs) {
    is_by_block.push_back(run->find_stamp(chunk) != nullptr && should_read_run_by_block(storage_, *run));
  }
  if (std::ranges::count(is_by_block, true) == 0) return std::nullopt;

  for (std::size_t index = layers_.runs.size(); index-- > 0;) {
    const Run<Row>& run = *layers_.runs[index];
    const ChunkStamp* stamp = run.find_stamp(chunk);
    if (stamp == nullptr) continue;
    const std::optional<Cell> found =
        is_by_block[index] ? find_by_block(index, *stamp, row) : find_in_whole(run, *stamp, row);
    if (found) return found;
  }
  if (const std::optional<Cell> found = base_cell(row)) return found;
  return cell_at(hold(read_column(storage_, base_chunk(layers_, chunk))), row - storage_.chunk_size.first_row(chunk));
}

std::optional<Cell> SparseCells::base_cell(Row row) {
  const std::uint32_t chunk = storage_.chunk_size.chunk_of(row);
  const ChunkRef* base = base_chunk(layers_, chunk);
  if (!should_read_cell_by_block(storage_, base)) return std::nullopt;
  bases_.resize(layers_.base->size());
  if (!bases_[chunk]) {
    bases_[chunk] = std::make_unique<BaseCells>(storage_, base);
    held_bytes_ += base->bytes;
  }
  return bases_[chunk]->cell(row - storage_.chunk_size.first_row(chunk));
}

std::optional<Cell> SparseCells::find_by_block(std::size_t index, const ChunkStamp& stamp, Row row) {
  const Run<Row>& run = *layers_.runs[index];
  runs_.resize(layers_.runs.size());
  std::optional<Blocks>& blocks = runs_[index];
  if (!blocks) {
    blocks = Blocks::open(storage_, run.file());
    held_bytes_ += run.file().bytes;
  }
  if (!blocks || blocks->column_count() != kValueColumn + 1) return find_in_whole(run, stamp, row);
  const std::uint32_t position = blocks->find(row, run.begin_of(stamp), stamp.end);
  return position == kNoIndex ? std::nullopt : std::optional(blocks->cell(kValueColumn, position));
}

std::optional<Cell> SparseCells::find_in_whole(const Run<Row>& run, const ChunkStamp& stamp, Row row) {
  const Slice<Row> slice = run.slice(stamp, storage_);
  const std::span<const Row> rows = slice.addresses();
  const auto found = std::ranges::lower_bound(rows, row);
  if (found == rows.end() || *found != row) return std::nullopt;
  return Cell{&hold(slice.cells.values), slice.begin + static_cast<std::uint32_t>(found - rows.begin())};
}

const Column& SparseCells::hold(ColumnPtr column) {
  const auto known = std::ranges::find(held_, column);
  if (known != held_.end()) return **known;
  held_bytes_ += column->bytes();
  return *held_.emplace_back(std::move(column));
}

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "graph/cell.h"
#include "graph/files.h"

// Single cells, edges and keys of one base chunk, on one thread. Unless the whole chunk is in the cache, only the
// blocks that hold them are decoded. Cells last as long as their reader.

namespace anabranch {

class Blocks {
 public:
  /// Nullopt if the chunk is better decoded whole.
  static std::optional<Blocks> open(const GraphStorage& storage, const ChunkRef& chunk);

  std::uint32_t size() const { return static_cast<std::uint32_t>(chunk_->rows); }
  std::size_t column_count() const { return column_count_; }
  Cell cell(std::size_t column, std::uint32_t index) { return {&block(column, index), index % block_rows_}; }
  /// Throws kCorruption unless the cell is one.
  std::int64_t integer(std::size_t column, std::uint32_t index);
  /// The first index whose cell in the first column, which is sorted, is not below this integer or string.
  template <class Form>
  std::uint32_t lower_bound(Form form);
  /// Where the first column has this integer, which it can only have in [begin, end); or kNoIndex.
  std::uint32_t find(std::int64_t value, std::uint32_t begin, std::uint32_t end);

 private:
  Blocks(const GraphStorage& storage, const ChunkRef& chunk, std::shared_ptr<const ChunkFile> file)
      : storage_(&storage),
        chunk_(&chunk),
        file_(std::move(file)),
        column_count_(file_->column_count()),
        block_rows_(block_rows(chunk.rows)) {}
  const Column& block(std::size_t column, std::uint32_t index);
  template <class Form>
  std::uint32_t lower_bound(Form form, std::uint32_t low, std::uint32_t high, std::uint32_t guess);

  const GraphStorage* storage_;
  const ChunkRef* chunk_;
  std::shared_ptr<const ChunkFile> file_;
  std::size_t column_count_;
  std::uint32_t block_rows_;
  std::vector<std::pair<std::size_t, ColumnPtr>> held_;  // Sorted by block, and then by column.
};

class BaseCells {
 public:
  /// `chunk` may be null.
  BaseCells(const GraphStorage& storage, const ChunkRef* chunk);

  /// Null beyond the chunk's end.
  Cell cell(std::uint32_t index) {
    if (!blocks_) return cell_at(*whole_, index);
    return index < blocks_->size() ? blocks_->cell(0, index) : Cell{};
  }

 private:
  ColumnPtr whole_;
  std::optional<Blocks> blocks_;
};

class BaseEdges {
 public:
  /// `chunk` may be null. It is decoded whole for any purpose but kProbe.
  BaseEdges(const GraphStorage& storage, const ChunkRef* chunk, Purpose purpose);

  /// Nullopt if they fill more than a block, or the chunk was decoded whole.
  std::optional<Buffer<EdgeSlot>> short_list(Row row);
  /// Where the edges between two nodes begin and end in the chunk.
  std::pair<std::uint32_t, std::uint32_t> between(Row row, Row neighbor);
  std::uint32_t rank_at(std::uint32_t position);
  /// kNoIndex if the edge is not there.
  std::uint32_t position_of(const EdgeSlot& slot);

 private:
  AdjacencyPtr whole_;
  std::optional<Blocks> blocks_;
};

class BaseKeys {
 public:
  /// The chunk is decoded whole for any purpose but kProbe.
  BaseKeys(const GraphStorage& storage, const ChunkRef& chunk, Purpose purpose);

  /// The row whose key has this form, or kNoIndex.
  template <class Form>
  Row find(Form form);

 private:
  const ChunkRef* file_;
  std::shared_ptr<const IndexChunk> whole_;
  std::optional<Blocks> blocks_;
};

}  // namespace anabranch

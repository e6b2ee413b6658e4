#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "graph/blocks.h"
#include "graph/run.h"

namespace anabranch {

/// Reads a node column's cells for a query, by blocks, for as long as that costs less than decoding whole files.
/// See favours_blocks. Cells last as long as this does.
class SparseCells {
 public:
  SparseCells(const GraphStorage& storage, const Layers<Row>& layers) : storage_(storage), layers_(layers) {}

  /// Nullopt if no file that may hold the cell is to be read by blocks.
  std::optional<Cell> cell(Row row);
  /// The same, for a row that the runs lack.
  std::optional<Cell> base_cell(Row row);
  std::size_t held_bytes() const { return held_bytes_; }

 private:
  std::optional<Cell> find_by_block(std::size_t index, const ChunkStamp& stamp, Row row);
  std::optional<Cell> find_in_whole(const Run<Row>& run, const ChunkStamp& stamp, Row row);
  const Column& hold(ColumnPtr column);

  const GraphStorage& storage_;
  const Layers<Row>& layers_;
  std::vector<std::unique_ptr<BaseCells>> bases_;
  std::vector<std::optional<Blocks>> runs_;
  std::vector<ColumnPtr> held_;
  std::size_t held_bytes_ = 0;
};

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "graph/editor.h"
#include "graph/parking.h"
#include "graph/row_ranges.h"

namespace anabranch {

/// Collects a write to one edge part, range by range, without holding it all in memory.
class ParkedWrites {
 public:
  ParkedWrites(const Snapshot& snapshot, PartIndex part, Work& work);

  const RowRanges& ranges() const { return sources_; }
  /// Takes the cells of one range of source rows; threads may give different ranges at once. The cells of
  /// kPresenceColumn must be all true or all null, and the same in every range.
  void add(std::size_t range, const Writes<EdgeSlot>& writes);
  /// The count is that after the write.
  void write_to(Editor& editor, std::uint64_t edge_count);

 private:
  /// One column's cells in one chunk.
  struct Piece {
    std::uint32_t chunk;
    std::uint32_t size;
    ParkedPtr addresses;
    ParkedPtr values;
  };
  using Pieces = std::vector<Piece>;

  /// `known` has pieces with the same addresses, or is null.
  Pieces park(std::size_t range, const Cells<EdgeSlot>& cells, const Pieces* known);
  RunPtr<EdgeSlot> run_by_target(const Value& presence);
  static RunPtr<EdgeSlot> run_of(Pieces pieces);

  PartIndex part_;
  ChunkSize chunk_size_;
  Work& work_;
  RowRanges sources_;
  RowRanges targets_;
  Parking parking_;
  Parking transit_;
  std::vector<std::map<ColumnId, Pieces>> by_source_;
  std::vector<std::vector<ParkedPtr>> in_transit_;  // The edges that come or go, by target range and source range.
};

}  // namespace anabranch

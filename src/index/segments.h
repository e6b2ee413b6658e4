#pragma once

#include <functional>
#include <memory>
#include <string_view>
#include <vector>

#include "base/cache.h"
#include "graph/run.h"
#include "graph/snapshot.h"

// A column is a few immutable segments: its base chunks, and the runs laid over them. An index is made for each segment
// alone, knows nothing of versions, and so serves every version that has the segment. A version only decides which of a
// segment's cells still count.

namespace anabranch {

struct Segment {
  Digest id{};  ///< Equal ids mean equal cells.
  std::uint32_t size = 0;
  const ChunkRef* chunk = nullptr;  ///< Of a base chunk that has a file.
  Row first_row = 0;
  Cells<Row> run{};  ///< Null for a base chunk.

  Row row_at(std::uint32_t position) const { return run.addresses ? (*run.addresses)[position] : first_row + position; }
};

/// For each segment, the cells that are the present values of some set of nodes.
struct Coverage {
  std::vector<std::vector<bool>> cells;
  std::vector<std::size_t> counts;

  std::size_t bytes() const;
};

/// One column of one node table in one version, which must outlast it.
class SegmentedColumn {
 public:
  SegmentedColumn(const Snapshot& snapshot, TableIndex table, std::uint32_t column);

  const GraphStorage& storage() const { return *snapshot_->storage; }
  TableIndex table() const { return table_; }
  /// First one for each base chunk, with a file or not, and then the runs from the oldest.
  const std::vector<Segment>& segments() const { return segments_; }
  std::span<const Segment> base() const { return {segments_.data(), base_count_}; }
  ColumnPtr values(std::size_t segment) const;
  /// Whether no later segment has a cell for the row.
  bool is_newest(std::size_t segment, Row row) const;
  /// Names the base chunks and their places.
  Digest base_id() const;

  /// Null if there is none. Some of its pieces may be for chunks that have been replaced.
  std::shared_ptr<const StoredIndex> stored(std::uint64_t recipe) const;
  /// Null unless one was made from this very segment.
  const IndexPiece* piece(std::uint64_t recipe, std::size_t segment) const;
  /// Whether the index has a piece for each base chunk, and no others.
  bool is_current(const StoredIndex& index) const;
  /// An index with a piece for each base chunk, whose files are still to be written.
  StoredIndex blank_index(std::uint64_t recipe) const;

  /// Names the cells of the nodes with the label.
  Digest coverage_id(std::string_view label) const;
  /// The nodes with the label. Made once for all the versions that agree on them.
  std::shared_ptr<const Coverage> coverage(std::string_view label) const;

 private:
  Coverage find_coverage(std::string_view label) const;

  const Snapshot* snapshot_;
  TableIndex table_;
  ColumnId column_;
  std::vector<Segment> segments_;
  std::size_t base_count_ = 0;
};

/// The column of this property in each of the index's tables that has one.
std::vector<SegmentedColumn> columns_under(const Snapshot& snapshot, const IndexDef& index, std::string_view property);

Digest chain(const Digest& first, const Digest& second);

/// What `make` returns, through the cache. `recipe` keeps apart the things that are made from one source.
template <class Make>
auto derived(const GraphStorage& storage, const Digest& source, std::uint64_t recipe, const Make& make) {
  using Made = const std::invoke_result_t<Make>;
  return std::static_pointer_cast<Made>(storage.cache->get(chain(source, {recipe, recipe}), [&] {
    auto made = std::make_shared<Made>(make());
    return Cache::Item{made, made->bytes() + sizeof(Made)};
  }));
}

/// The columns of a piece's file. Throws kCorruption unless they have these encodings, and no nulls.
std::vector<Column> read_piece(const GraphStorage& storage, const ChunkRef& file,
                               std::initializer_list<Encoding> shape);
void require_sound_piece(bool holds, const ChunkRef& file);

}  // namespace anabranch

#include "index/property_index.h"

#include <algorithm>
#include <bit>

#include "value/compare.h"

namespace anabranch {
namespace {

/// One binary search takes about as long as hashing this many rows.
constexpr std::size_t kRowsHashedPerSearch = 8;
constexpr std::size_t kFewChunks = 4;

int order_of_cell(const Column& column, std::uint32_t position, const Value& value) {
  if (column.encoding() == Encoding::kInt && column.int_kind() == ValueKind::kInt && value.is(ValueKind::kInt)) {
    const std::int64_t own = column.ints()[position];
    return own < value.as_int() ? -1 : own > value.as_int() ? 1 : 0;
  }
  if (column.encoding() == Encoding::kString && value.is(ValueKind::kString)) {
    return column.string_at(position).compare(value.as_string());
  }
  return order(column.get(position), value);
}

template <class Key, class Less>
void sort_positions(Buffer<std::uint32_t>& positions, const Key& key, const Less& less) {
  std::vector<std::pair<decltype(key(0)), std::uint32_t>> keyed;
  keyed.reserve(positions.size());
  for (const std::uint32_t position : positions) keyed.emplace_back(key(position), position);
  std::stable_sort(keyed.begin(), keyed.end(), [&](const auto& a, const auto& b) { return less(a.first, b.first); });
  for (std::size_t i = 0; i < keyed.size(); ++i) positions[i] = keyed[i].second;
}

SortedPositions sort_segment(const Column& values) {
  Buffer<std::uint32_t> positions;
  for (std::uint32_t position = 0; position < values.size(); ++position) {
    if (!values.is_null(position)) positions.push_back(position);
  }
  if (values.encoding() == Encoding::kInt) {
    sort_positions(positions, [&](std::uint32_t at) { return values.ints()[at]; }, std::less());
  } else if (values.encoding() == Encoding::kString) {
    sort_positions(positions, [&](std::uint32_t at) { return values.string_at(at); }, std::less());
  } else {
    sort_positions(
        positions, [&](std::uint32_t at) { return values.get(at); },
        [](const Value& a, const Value& b) { return order(a, b) < 0; });
  }
  return {std::move(positions)};
}

SortedPositions read_sorted_piece(const GraphStorage& storage, const ChunkRef& file, std::uint32_t segment_size) {
  const std::vector<Column> columns = read_piece(storage, file, {Encoding::kInt});
  Buffer<std::uint32_t> positions(file.rows);
  for (std::size_t i = 0; i < positions.size(); ++i) {
    const std::int64_t position = columns[0].ints()[i];
    require_sound_piece(position >= 0 && position < segment_size, file);
    positions[i] = static_cast<std::uint32_t>(position);
  }
  return {std::move(positions)};
}

std::shared_ptr<const SortedPositions> sorted_positions(const SegmentedColumn& column, std::size_t index) {
  const Segment& segment = column.segments()[index];
  return derived(column.storage(), segment.id, PropertyIndex::kRecipe, [&] {
    const IndexPiece* piece = column.piece(PropertyIndex::kRecipe, index);
    return piece != nullptr && piece->file.digest ? read_sorted_piece(column.storage(), piece->file, segment.size)
                                                  : sort_segment(*column.values(index));
  });
}

bool is_outside_bounds(const ChunkRef& chunk, const ValueRange& range) {
  if (chunk.min.is_null() || chunk.max.is_null()) return false;
  return (!range.high.is_null() && order(range.high, chunk.min) < 0) ||
         (!range.low.is_null() && order(range.low, chunk.max) > 0);
}

}  // namespace

ValueRange ValueRange::starting_with(std::string_view prefix) {
  // No text has this byte.
  return {prefix, std::string(prefix) + '\xff'};
}

/// The whole base as one hash table, for a statement that would otherwise search every chunk many times.
struct PropertyIndex::BaseHashes {
  explicit BaseHashes(const SegmentedColumn& column) {
    const std::size_t rows = column.base().back().first_row + column.base().back().size;
    heads.assign(std::bit_ceil(rows), kNoIndex);
    next.resize(rows);
    tags.resize(rows);
    for (std::size_t segment = 0; segment < column.base().size(); ++segment) {
      const ColumnPtr values = column.values(segment);
      for (std::uint32_t position = 0; position < values->size(); ++position) {
        if (values->is_null(position)) continue;
        const Row row = column.base()[segment].row_at(position);
        const std::uint64_t hash = hash_value(values->get(position));
        tags[row] = tag_of(hash);
        next[row] = std::exchange(heads[hash & (heads.size() - 1)], row);
      }
    }
  }

  template <class Visit>
  void for_each_candidate(const Value& value, const Visit& visit) const {
    const std::uint64_t hash = hash_value(value);
    for (Row row = heads[hash & (heads.size() - 1)]; row != kNoIndex; row = next[row]) {
      if (tags[row] == tag_of(hash)) visit(row);
    }
  }

  static std::uint32_t tag_of(std::uint64_t hash) { return static_cast<std::uint32_t>(hash >> 32U); }
  std::size_t bytes() const { return (heads.size() + next.size() + tags.size()) * sizeof(Row); }

  std::vector<Row> heads;
  std::vector<Row> next;
  std::vector<std::uint32_t> tags;
};

PropertyIndex::PropertyIndex(const Snapshot& snapshot, TableIndex table, std::uint32_t column)
    : column_(snapshot, table, column), liveness_(snapshot, table), sorted_(column_.segments().size()) {}
PropertyIndex::~PropertyIndex() = default;
PropertyIndex::PropertyIndex(PropertyIndex&&) noexcept = default;

std::span<const std::uint32_t> PropertyIndex::positions_in(std::size_t index, const ValueRange& range) {
  const Segment& segment = column_.segments()[index];
  if (segment.size == 0 || (segment.chunk != nullptr && is_outside_bounds(*segment.chunk, range))) return {};
  if (segment.chunk != nullptr) ++searches_;
  Sorted& sorted = sorted_[index];
  if (!sorted.order) sorted = {column_.values(index), sorted_positions(column_, index)};
  const Column& values = *sorted.values;
  const std::uint32_t* first = sorted.order->positions.data();
  const std::uint32_t* last = first + sorted.order->positions.size();
  if (!range.low.is_null()) {
    first =
        std::partition_point(first, last, [&](std::uint32_t at) { return order_of_cell(values, at, range.low) < 0; });
  }
  if (!range.high.is_null()) {
    const auto is_within = [&](std::uint32_t at) { return order_of_cell(values, at, range.high) <= 0; };
    // Most searches end at once.
    last = first == last || !is_within(*first) ? first : std::partition_point(first, last, is_within);
  }
  return {first, last};
}

bool PropertyIndex::prefers_hashes() {
  const std::span<const Segment> base = column_.base();
  if (!hashes_ && base.size() > kFewChunks && searches_ * kRowsHashedPerSearch > base.back().first_row) {
    hashes_ = derived(column_.storage(), column_.base_id(), hash_bytes("hashes"), [&] { return BaseHashes(column_); });
  }
  return hashes_ != nullptr;
}

void PropertyIndex::find(const ValueRange& range, std::vector<Row>& rows) {
  const auto add = [&](std::size_t segment, Row row) {
    if (column_.is_newest(segment, row) && liveness_.is_live(row)) rows.push_back(row);
  };
  const bool uses_hashes = range.is_point && prefers_hashes();
  if (uses_hashes) hashes_->for_each_candidate(range.low, [&](Row row) { add(0, row); });
  for (std::size_t segment = uses_hashes ? column_.base().size() : 0; segment < sorted_.size(); ++segment) {
    for (const std::uint32_t position : positions_in(segment, range)) {
      add(segment, column_.segments()[segment].row_at(position));
    }
  }
}

std::size_t PropertyIndex::count(const ValueRange& range) {
  std::size_t total = 0;
  for (std::size_t segment = 0; segment < sorted_.size(); ++segment) total += positions_in(segment, range).size();
  return total;
}

ChunkRef write_sorted_piece(const SegmentedColumn& column, std::size_t segment) {
  const Column positions = Column::from_rows(sorted_positions(column, segment)->positions);
  if (positions.size() == 0) return {};
  const ChunkColumn only{"position", {TypeId::kUInt32}, &positions};
  return column.storage().chunks->write({&only, 1});
}

void check_sorted_piece(const SegmentedColumn& column, std::size_t segment) {
  const IndexPiece* piece = column.piece(PropertyIndex::kRecipe, segment);
  if (piece == nullptr || !piece->file.digest) return;
  const SortedPositions stored = read_sorted_piece(column.storage(), piece->file, column.segments()[segment].size);
  require_sound_piece(stored.positions == sort_segment(*column.values(segment)).positions, piece->file);
}

}  // namespace anabranch

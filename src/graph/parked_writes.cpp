#include "graph/parked_writes.h"

#include <algorithm>
#include <utility>

#include "base/work.h"
#include "graph/cell.h"
#include "graph/draft.h"
#include "graph/files.h"
#include "graph/topology.h"

namespace anabranch {
namespace {

constexpr std::size_t kWorkingBytesPerSlot = 48;
/// Listing a write's cells, and so its keys, pays only while they are few against the table.
constexpr std::uint64_t kEdgesPerListedCell = 8;
constexpr std::size_t kWorkingBytesPerListedCell = 256;

/// The columns of parked slots. With kRepeats, each of the rows stands for that many slots.
enum SlotColumn : std::uint8_t { kRows, kNeighbors, kRanks, kRepeats };

std::vector<ColumnPtr> slot_columns(std::span<const EdgeSlot> slots) {
  std::vector<ColumnPtr> columns;
  for (Column& column : address_columns<EdgeSlot>(slots)) columns.push_back(share(std::move(column)));
  if (slots.back().row - slots.front().row >= slots.size() / 2) return columns;
  Buffer<Row> rows;
  Buffer<std::uint32_t> repeats;
  for (std::size_t begin = 0, end = 0; begin < slots.size(); begin = end) {
    while (end < slots.size() && slots[end].row == slots[begin].row) ++end;
    rows.push_back(slots[begin].row);
    repeats.push_back(static_cast<std::uint32_t>(end - begin));
  }
  columns[kRows] = share(Column::from_rows(rows));
  columns.push_back(share(Column::from_rows(repeats)));
  return columns;
}

void append_slots(const Parked& parked, Buffer<EdgeSlot>& slots) {
  const std::vector<ColumnPtr> columns = parked.fetch();
  const PackedInts& rows = columns[kRows]->ints();
  const PackedInts& neighbors = columns[kNeighbors]->ints();
  const PackedInts& ranks = columns[kRanks]->ints();
  const PackedInts* repeats = columns.size() > kRepeats ? &columns[kRepeats]->ints() : nullptr;
  const std::size_t first = slots.size();
  slots.resize(first + columns[kNeighbors]->size());
  EdgeSlot* __restrict out = slots.data() + first;
  for (std::size_t list = 0, i = 0, count = columns[kRows]->size(); list < count; ++list) {
    const auto row = static_cast<Row>(rows[list]);
    for (const std::size_t end = i + (repeats == nullptr ? 1 : static_cast<std::size_t>((*repeats)[list])); i < end;
         ++i) {
      out[i] = {row, static_cast<Row>(neighbors[i]), static_cast<std::uint32_t>(ranks[i])};
    }
  }
}

ColumnPtr cut(const ColumnPtr& values, std::uint32_t begin, std::uint32_t end) {
  if (end - begin == values->size()) return values;
  // Whether edges are present is such a column, and it would be slow to pick cell by cell.
  if (values->encoding() == Encoding::kBool && values->null_count() == 0) {
    Buffer<std::uint8_t> flags(end - begin);
    for (std::uint8_t& flag : flags) flag = values->bool_at(begin++) ? 1 : 0;
    return share(Column::from_bools(flags));
  }
  Buffer<std::uint32_t> indexes(end - begin);
  for (std::uint32_t& index : indexes) index = begin++;
  return take(values, indexes);
}

}  // namespace

ParkedWrites::ParkedWrites(const Snapshot& snapshot, PartIndex part, Work& work)
    : part_(part),
      chunk_size_(snapshot.storage->chunk_size),
      work_(work),
      sources_(chunk_size_, snapshot.nodes[snapshot.schema->parts()[part].src]->row_count),
      targets_(chunk_size_, snapshot.nodes[snapshot.schema->parts()[part].dst]->row_count),
      parking_(work),
      transit_(work),
      by_source_(sources_.count()),
      in_transit_(targets_.count(), std::vector<ParkedPtr>(sources_.count())) {}

void ParkedWrites::add(std::size_t range, const Writes<EdgeSlot>& writes) {
  std::map<const Buffer<EdgeSlot>*, const Pieces*> by_addresses;
  for (const auto& [column, cells] : writes) {
    const Pieces*& known = by_addresses[cells.addresses.get()];
    known = &(by_source_[range][column] = park(range, cells, known));
    if (column != kPresenceColumn) continue;
    const Buffer<EdgeSlot>& slots = *cells.addresses;
    const auto hands = targets_.deal(
        slots.size(), [&](std::uint32_t index) { return slots[index].neighbor; },
        [&](std::uint32_t index) { return slots[index]; });
    for (std::size_t target = 0; target < hands.size(); ++target) {
      if (hands[target].empty()) continue;
      in_transit_[target][range] =
          transit_.park(slot_columns(hands[target]), Parking::Lane::in_order(target, hands.size()));
    }
  }
}

ParkedWrites::Pieces ParkedWrites::park(std::size_t range, const Cells<EdgeSlot>& cells, const Pieces* known) {
  const Parking::Lane lane = Parking::Lane::in_turn(range);
  Pieces pieces;
  std::uint32_t begin = 0;
  for (const ChunkStamp& stamp : split_by_chunk(*cells.addresses, chunk_size_)) {
    const std::uint32_t size = stamp.end - begin;
    pieces.push_back({stamp.chunk, size,
                      known != nullptr
                          ? (*known)[pieces.size()].addresses
                          : parking_.park(slot_columns(std::span(*cells.addresses).subspan(begin, size)), lane),
                      parking_.park({cut(cells.values, begin, stamp.end)}, lane)});
    begin = stamp.end;
  }
  return pieces;
}

RunPtr<EdgeSlot> ParkedWrites::run_of(Pieces pieces) {
  std::vector<ChunkStamp> stamps;
  std::uint32_t end = 0;
  for (const Piece& piece : pieces) stamps.push_back({.chunk = piece.chunk, .end = end += piece.size});
  return std::make_shared<const Run<EdgeSlot>>(std::move(stamps), [own = std::move(pieces)](std::size_t index) {
    const auto slots = std::make_shared<Buffer<EdgeSlot>>();
    append_slots(*own[index].addresses, *slots);
    return Cells<EdgeSlot>{slots, own[index].values->fetch().front()};
  });
}

RunPtr<EdgeSlot> ParkedWrites::run_by_target(const Value& presence) {
  std::vector<Pieces> ranges(targets_.count());
  work_.parallel_for(ranges.size(), [&](std::size_t range, std::size_t) {
    Reservation memory(work_);
    Buffer<EdgeSlot> slots;
    for (const ParkedPtr& parked : std::exchange(in_transit_[range], {})) {
      if (!parked) continue;
      append_slots(*parked, slots);
      memory.resize(slots.size() * kWorkingBytesPerSlot);
    }
    if (!slots.empty()) ranges[range] = park(range, uniform_cells(sort_flipped(slots, work_), presence), nullptr);
    work_.report("linking edges back", range + 1, ranges.size());
  });
  Pieces pieces;
  for (const Pieces& range : ranges) pieces.insert(pieces.end(), range.begin(), range.end());
  return run_of(std::move(pieces));
}

void ParkedWrites::write_to(Editor& editor, std::uint64_t edge_count) {
  std::map<ColumnId, Pieces> columns;
  for (const auto& range : by_source_) {
    for (const auto& [column, own] : range) columns[column].insert(columns[column].end(), own.begin(), own.end());
  }
  EdgeRuns runs;
  std::uint64_t cell_count = 0;
  for (const auto& [column, pieces] : columns) {
    cell_count += runs.by_source.emplace_back(column, run_of(pieces)).second->size();
  }
  const std::uint64_t most_listed =
      std::min<std::uint64_t>(edge_count / kEdgesPerListedCell, work_.memory_limit() / kWorkingBytesPerListedCell);
  if (cell_count < std::max(kLargeCells, most_listed)) {
    Writes<EdgeSlot> writes;
    for (const auto& [column, run] : runs.by_source) writes.push_back({column, run->cells(*editor.snapshot().storage)});
    editor.write_edges(part_, std::move(writes), edge_count, work_);
    return;
  }
  if (const auto presence = columns.find(kPresenceColumn); presence != columns.end()) {
    runs.by_target = run_by_target(presence->second.front().values->fetch().front()->get(0));
  }
  editor.write_edges(part_, runs, edge_count);
}

}  // namespace anabranch

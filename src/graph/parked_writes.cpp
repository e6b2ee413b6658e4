#include "graph/parked_writes.h"

#include <algorithm>
#include <array>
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

ParkedPtr park_slots(std::span<const EdgeSlot> slots, Parking& parking) {
  std::vector<ColumnPtr> columns;
  for (Column& column : address_columns<EdgeSlot>(slots)) columns.push_back(share(std::move(column)));
  return parking.park(std::move(columns));
}

Addresses<EdgeSlot> fetch_slots(const Parked& slots) {
  const std::vector<ColumnPtr> columns = slots.fetch();
  return addresses_from<EdgeSlot>(std::array{columns[0].get(), columns[1].get(), columns[2].get()});
}

ColumnPtr cut(const ColumnPtr& values, std::uint32_t begin, std::uint32_t end) {
  if (end - begin == values->size()) return values;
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
    known = &(by_source_[range][column] = park(cells, known));
    if (column != kPresenceColumn) continue;
    const Buffer<EdgeSlot>& slots = *cells.addresses;
    const auto hands = targets_.deal(slots.size(), [&](std::uint32_t index) { return slots[index].neighbor; });
    for (std::size_t target = 0; target < hands.size(); ++target) {
      if (!hands[target].empty()) in_transit_[target][range] = park_slots(pick(slots, hands[target]), *transit_);
    }
  }
}

ParkedWrites::Pieces ParkedWrites::park(const Cells<EdgeSlot>& cells, const Pieces* known) {
  Pieces pieces;
  std::uint32_t begin = 0;
  for (const ChunkStamp& stamp : split_by_chunk(*cells.addresses, chunk_size_)) {
    const std::uint32_t size = stamp.end - begin;
    pieces.push_back({stamp.chunk, size,
                      known != nullptr ? (*known)[pieces.size()].addresses
                                       : park_slots(std::span(*cells.addresses).subspan(begin, size), parking_),
                      parking_.park({cut(cells.values, begin, stamp.end)})});
    begin = stamp.end;
  }
  return pieces;
}

RunPtr<EdgeSlot> ParkedWrites::run_of(Pieces pieces) {
  std::vector<ChunkStamp> stamps;
  std::uint32_t end = 0;
  for (const Piece& piece : pieces) stamps.push_back({.chunk = piece.chunk, .end = end += piece.size});
  return std::make_shared<const Run<EdgeSlot>>(std::move(stamps), [own = std::move(pieces)](std::size_t index) {
    return Cells<EdgeSlot>{fetch_slots(*own[index].addresses), own[index].values->fetch().front()};
  });
}

RunPtr<EdgeSlot> ParkedWrites::run_by_target(const Value& presence) {
  transit_.reset();
  std::vector<Pieces> ranges(targets_.count());
  work_.parallel_for(ranges.size(), [&](std::size_t range, std::size_t) {
    Reservation memory(work_);
    Buffer<EdgeSlot> slots;
    for (const ParkedPtr& parked : std::exchange(in_transit_[range], {})) {
      if (!parked) continue;
      const Addresses<EdgeSlot> more = fetch_slots(*parked);
      memory.grow(more->size() * kWorkingBytesPerSlot);
      slots.insert(slots.end(), more->begin(), more->end());
    }
    if (!slots.empty()) ranges[range] = park(uniform_cells(sort_flipped(slots, work_), presence), nullptr);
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

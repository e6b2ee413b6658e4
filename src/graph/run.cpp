#include "graph/run.h"

#include <algorithm>

#include "base/fail.h"
#include "base/hash.h"
#include "graph/cell.h"
#include "graph/files.h"

namespace anabranch {

template <class Address>
Cells<Address> join_cells(std::span<const Cells<Address>> parts) {
  Buffer<Address> addresses;
  std::vector<ColumnPtr> values;
  for (const Cells<Address>& part : parts) {
    addresses.insert(addresses.end(), part.addresses->begin(), part.addresses->end());
    values.push_back(part.values);
  }
  return {std::make_shared<const Buffer<Address>>(std::move(addresses)), concatenate(values)};
}

template <class Address>
std::vector<ChunkStamp> split_by_chunk(const Buffer<Address>& addresses, ChunkSize chunk_size) {
  std::vector<ChunkStamp> stamps;
  for (auto next = addresses.begin(); next != addresses.end();) {
    const std::uint32_t chunk = chunk_size.chunk_of(row_of(*next));
    next = std::partition_point(next, addresses.end(),
                                [&](const Address& address) { return chunk_size.chunk_of(row_of(address)) == chunk; });
    stamps.push_back({.chunk = chunk, .end = static_cast<std::uint32_t>(next - addresses.begin())});
  }
  return stamps;
}

template <class Address>
Run<Address>::Run(Cells<Address> cells, ChunkSize chunk_size)
    : cells_(std::move(cells)), stamps_(split_by_chunk(*cells_.addresses, chunk_size)), usage_(stamps_.size()) {
  for (ChunkStamp& stamp : stamps_) stamp.stamp = random_bits();
}

template <class Address>
Run<Address>::Run(Cells<Address> cells, std::vector<ChunkStamp> stamps)
    : cells_(std::move(cells)), stamps_(std::move(stamps)), usage_(stamps_.size()) {}

template <class Address>
Run<Address>::Run(ChunkRef file, std::vector<ChunkStamp> stamps)
    : file_(std::make_unique<const ChunkRef>(std::move(file))), stamps_(std::move(stamps)), usage_(stamps_.size()) {
  const auto is_out_of_order = [](const ChunkStamp& a, const ChunkStamp& b) {
    return a.chunk >= b.chunk || a.end >= b.end;
  };
  if (stamps_.empty() || stamps_.front().end == 0 || size() != file_->rows ||
      std::ranges::adjacent_find(stamps_, is_out_of_order) != stamps_.end()) {
    fail(ErrorKind::kCorruption, "a checkpoint misdescribes chunk {}; restore the store from a copy",
         file_->digest.hex());
  }
}

template <class Address>
Run<Address>::Run(std::vector<ChunkStamp> stamps, std::function<Cells<Address>(std::size_t)> read_piece)
    : read_piece_(std::move(read_piece)), stamps_(std::move(stamps)), usage_(stamps_.size()) {
  for (ChunkStamp& stamp : stamps_) stamp.stamp = random_bits();
}

template <class Address>
const ChunkStamp* Run<Address>::find_stamp(std::uint32_t chunk) const {
  // A run of any size tends to touch every chunk.
  if (chunk < stamps_.size() && stamps_[chunk].chunk == chunk) return &stamps_[chunk];
  const auto found = std::ranges::lower_bound(stamps_, chunk, {}, &ChunkStamp::chunk);
  return found != stamps_.end() && found->chunk == chunk ? &*found : nullptr;
}

template <class Address>
Cells<Address> Run<Address>::cells(const GraphStorage& storage) const {
  if (!is_in_pieces()) return is_stored() ? read_cells<Address>(storage, *file_) : cells_;
  std::vector<Cells<Address>> pieces;
  for (std::size_t piece = 0; piece < stamps_.size(); ++piece) pieces.push_back(read_piece_(piece));
  return join_cells<Address>(pieces);
}

template <class Address>
Slice<Address> Run<Address>::slice(const ChunkStamp& stamp, const GraphStorage& storage) const {
  if (is_in_pieces()) return {read_piece_(&stamp - stamps_.data()), 0, stamp.end - begin_of(stamp)};
  return {cells(storage), begin_of(stamp), stamp.end};
}

template std::vector<ChunkStamp> split_by_chunk(const Buffer<Row>&, ChunkSize);
template std::vector<ChunkStamp> split_by_chunk(const Buffer<EdgeSlot>&, ChunkSize);
template Cells<EdgeSlot> join_cells(std::span<const Cells<EdgeSlot>>);
template class Run<Row>;
template class Run<EdgeSlot>;

}  // namespace anabranch

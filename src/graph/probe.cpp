#include "graph/probe.h"

#include <algorithm>

#include "graph/overlay.h"

namespace anabranch {
namespace {

/// std::lower_bound, in a time that follows the distance from `first` to the answer.
template <class Address>
const Address* gallop(const Address* first, const Address* end, const Address& address) {
  // Counting those that are near costs less than the branches that a search of them would mispredict.
  constexpr std::ptrdiff_t kNear = 16;
  if (end - first >= kNear) {
    std::uint32_t below = 0;
    for (std::ptrdiff_t i = 0; i < kNear; ++i) below += first[i] < address ? 1 : 0;
    first += below;
    if (below < kNear) return first;
  }
  std::ptrdiff_t step = 1;
  for (; step <= end - first && first[step - 1] < address; step *= 2) first += step;
  return std::lower_bound(first, first + std::min(step - 1, end - first), address);
}

}  // namespace

template <class Address>
Probe<Address>::Probe(const GraphStorage& storage, const Layers<Address>& layers, const Layers<EdgeSlot>* out)
    : storage_(storage), layers_(layers), out_(out) {
  cursors_.reserve(layers.runs.size());
  for (auto run = layers.runs.rbegin(); run != layers.runs.rend(); ++run) cursors_.push_back({run->get()});
}

template <class Address>
void Probe<Address>::move_to(Cursor& cursor, std::uint32_t chunk) const {
  cursor.chunk = chunk;
  cursor.begin = cursor.next = cursor.end = nullptr;
  const Run<Address>& run = *cursor.run;
  const ChunkStamp* stamp = run.find_stamp(chunk);
  if (stamp == nullptr) return;
  if (cursor.held.empty() || run.is_in_pieces()) cursor.held.push_back(run.slice(*stamp, storage_).cells);
  cursor.begin = cursor.next = cursor.held.back().addresses->data() + (run.is_in_pieces() ? 0 : run.begin_of(*stamp));
  cursor.end = cursor.begin + (stamp->end - run.begin_of(*stamp));
}

template <class Address>
Cell Probe<Address>::cell(const Address& address) {
  const std::uint32_t chunk = storage_.chunk_size.chunk_of(row_of(address));
  for (Cursor& cursor : cursors_) {
    if (cursor.chunk != chunk) move_to(cursor, chunk);
    const bool is_ahead = cursor.next != cursor.begin && cursor.next[-1] < address;
    cursor.next =
        is_ahead ? gallop(cursor.next, cursor.end, address) : std::lower_bound(cursor.begin, cursor.end, address);
    if (cursor.next == cursor.end || *cursor.next != address) continue;
    const Cells<Address>& cells = cursor.held.back();
    return {cells.values.get(), static_cast<std::uint32_t>(cursor.next++ - cells.addresses->data())};
  }
  return base_cell(address, chunk);
}

template <class Address>
Cell Probe<Address>::base_cell(const Address& address, std::uint32_t chunk) {
  const ChunkRef* file = base_chunk(layers_, chunk);
  if (file == nullptr) return {};
  bases_.resize(layers_.base->size());
  if (!bases_[chunk]) bases_[chunk] = std::make_unique<Base>(Base{{storage_, file}, {}});
  Base& base = *bases_[chunk];
  if constexpr (std::is_same_v<Address, Row>) {
    return base.cells.cell(address - storage_.chunk_size.first_row(chunk));
  } else {
    if (!base.edges) base.edges.emplace(storage_, base_chunk(*out_, chunk), Purpose::kProbe);
    return base.cells.cell(base.edges->position_of(address));
  }
}

template class Probe<Row>;
template class Probe<EdgeSlot>;

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "base/simd.h"
#include "graph/snapshot.h"

namespace anabranch {

/// One node's edges in one part and direction, sorted by neighbour and then by rank.
struct Neighbors {
  const Row* rows = nullptr;
  const std::uint32_t* ranks = nullptr;  ///< Null if all are 0.
  std::uint32_t size = 0;
  std::uint32_t slack = 0;  ///< So many more rows may be read past the end, by a loop that has a fixed stride.

  std::uint32_t rank(std::uint32_t index) const { return ranks == nullptr ? 0 : ranks[index]; }
};

/// The CSR of one chunk of node rows.
struct Adjacency {
  Row first_row = 0;
  /// List i belongs to first_row + i, or to owners[i] if there are owners: a few edges then cost a few bytes.
  std::uint32_t list_count = 0;
  Buffer<Row> owners;
  Buffer<std::uint32_t> offsets;  ///< list_count + 1 of them.
  Buffer<Row> neighbors;
  Buffer<std::uint32_t> ranks;  ///< Empty if all are 0.
  bool has_loops = false;       ///< Whether some row is among its own neighbours.

  /// At least list_count if the row has no list.
  [[gnu::always_inline]] std::uint32_t list_of(Row row) const {
    return owners.empty() ? row - first_row : owned_list_of(row);
  }
  [[gnu::pure]] std::uint32_t owned_list_of(Row row) const;

  /// Starts to fetch where the row's list is.
  ANABRANCH_PREFETCHER void prefetch(Row row) const {
    if (row - first_row < list_count) __builtin_prefetch(offsets.data() + (row - first_row));
  }

  [[gnu::always_inline]] Neighbors of(Row row) const {
    const std::uint32_t index = list_of(row);
    return index < list_count ? list(index) : Neighbors{};
  }
  [[gnu::always_inline]] Neighbors list(std::uint32_t index) const {
    const std::uint32_t begin = offsets[index];
    const std::uint32_t end = offsets[index + 1];
    return {neighbors.data() + begin, ranks.empty() ? nullptr : ranks.data() + begin, end - begin,
            static_cast<std::uint32_t>(neighbors.size()) - end};
  }
};

/// Reads one part in one direction, on one thread. What it returns is valid until GraphReader::release_chunks.
class AdjacencyReader {
 public:
  AdjacencyReader(const Snapshot& snapshot, PartIndex part, Direction direction, Purpose purpose = Purpose::kOther);
  ~AdjacencyReader();

  /// `row` must be below its table's row_count.
  [[gnu::always_inline]] Neighbors neighbors(Row row) {
    const Adjacency* chunk = ready_[chunk_size_.chunk_of(row)];
    return chunk != nullptr ? chunk->of(row) : load_neighbors(row);
  }
  /// Adds each node's number of edges to its count.
  void add_degrees(std::span<const NodeRef> nodes, std::int64_t* counts);
  ANABRANCH_PREFETCHER void prefetch(Row row) const {
    if (const Adjacency* chunk = ready_chunk(row)) chunk->prefetch(row);
  }
  /// The row's chunk with the overlay applied, or null if no read has needed that yet.
  const Adjacency* ready_chunk(Row row) const { return ready_[chunk_size_.chunk_of(row)]; }

 private:
  friend class GraphReader;
  struct State;
  Neighbors load_neighbors(Row row);
  std::size_t held_bytes() const;
  void release();

  ChunkSize chunk_size_;
  std::vector<const Adjacency*> ready_;
  std::unique_ptr<State> state_;
};

}  // namespace anabranch

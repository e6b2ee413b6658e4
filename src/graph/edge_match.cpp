#include "graph/edge_match.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "base/work.h"
#include "graph/column_reader.h"
#include "graph/key_index.h"
#include "graph/keys.h"
#include "value/compare.h"

namespace anabranch {
namespace {

/// Up to this many edges between two nodes are told apart without hashing.
constexpr std::size_t kFewParallelEdges = 8;
constexpr std::size_t kRecordsPerCheck = 1U << 20U;

/// An edge between the pair of nodes in hand.
struct Candidate {
  std::uint32_t rank;
  Fate fate;
  std::uint32_t last_record = kNoIndex;
  Cell key{};
};

struct CellHash {
  std::size_t operator()(const Cell& cell) const { return hash_value(cell.get()); }
};

struct SameKey {
  bool operator()(const Cell& left, const Cell& right) const {
    // The two zeros are one key.
    return left.same_as(right) || (left.column != nullptr && left.column->encoding() == Encoding::kFloat &&
                                   equivalent(left.get(), right.get()));
  }
};

/// Lists the edges between two nodes, deleted ones too, for pairs that come in rising order.
class PairReader {
 public:
  PairReader(const GraphStorage& storage, const Layers<EdgeSlot>& out, Purpose purpose)
      : storage_(storage), out_(out), purpose_(purpose) {}

  /// In rising order of rank.
  void read(Row row, Row neighbor, std::vector<Candidate>& edges) {
    if (const std::uint32_t chunk = storage_.chunk_size.chunk_of(row); chunk != chunk_) {
      chunk_ = chunk;
      base_.emplace(storage_, base_chunk(out_, chunk), purpose_);
      overlay_.emplace(out_, chunk, storage_);
    }
    const auto [first, end] = base_->between(row, neighbor);
    for (std::uint32_t position = first; position < end; ++position) {
      edges.push_back({base_->rank_at(position), Fate::kExisting});
    }
    if (overlay_->empty()) return;
    const Overlaid<EdgeSlot> changes = overlay_->between({row, neighbor, 0}, {row, neighbor, kNoIndex});
    if (changes.addresses.empty()) return;
    std::erase_if(edges, [&](const Candidate& edge) {
      return std::ranges::binary_search(changes.addresses, edge.rank, {}, &EdgeSlot::rank);
    });
    for (std::size_t i = 0; i < changes.addresses.size(); ++i) {
      edges.push_back({changes.addresses[i].rank, changes.cell(i).is_null() ? Fate::kRevived : Fate::kExisting});
    }
    std::ranges::sort(edges, {}, &Candidate::rank);
  }

 private:
  const GraphStorage& storage_;
  const Layers<EdgeSlot>& out_;
  Purpose purpose_;
  std::uint32_t chunk_ = kNoIndex;
  std::optional<BaseEdges> base_;
  std::optional<ChunkOverlay<EdgeSlot>> overlay_;
};

/// Turns records, sorted by their ends and with their numbers as ranks, into targets in the same array.
class EdgeMatcher {
 public:
  EdgeMatcher(const Snapshot& snapshot, PartIndex part, const Column* keys, std::size_t record_count, Purpose purpose)
      : snapshot_(snapshot),
        part_(part),
        table_(snapshot.schema->table_of_part(part)),
        keys_(keys),
        record_count_(record_count),
        is_blank_(!has_cells(snapshot.edges[part]->out)),
        purpose_(purpose),
        pairs_(*snapshot.storage, snapshot.edges[part]->out, purpose) {}

  Targets<EdgeSlot> run(Buffer<EdgeSlot> records, Work& work) {
    Buffer<EdgeSlot>& slots = *targets_.addresses = std::move(records);
    targets_.fates.reserve(slots.size());
    targets_.last_records.reserve(slots.size());
    for (std::size_t begin = 0, end = 0; begin < slots.size(); begin = end) {
      if (begin % kRecordsPerCheck == kRecordsPerCheck - 1) work.check();
      const EdgeSlot first = slots[begin];
      end = begin + 1;
      while (end < slots.size() && slots[end].row == first.row && slots[end].neighbor == first.neighbor) ++end;
      edges_.clear();
      if (!is_blank_) pairs_.read(first.row, first.neighbor, edges_);
      if (edges_.empty() && end == begin + 1) {
        add_target(first, {0, Fate::kNew, first.rank});
        continue;
      }
      match_pair({slots.data() + begin, end - begin});
      for (const Candidate& edge : edges_) {
        if (edge.last_record != kNoIndex) add_target(first, edge);
      }
    }
    slots.resize(targets_.size());
    return std::move(targets_);
  }

 private:
  void add_target(const EdgeSlot& pair, const Candidate& edge) {
    (*targets_.addresses)[targets_.size()] = {pair.row, pair.neighbor, edge.rank};
    targets_.add(edge.fate, edge.last_record);
  }

  void match_pair(std::span<const EdgeSlot> records) {
    const bool is_hashed = keys_ != nullptr && records.size() > 1 && records.size() + edges_.size() > kFewParallelEdges;
    if (keys_ != nullptr) read_keys(records.front(), is_hashed);
    for (const EdgeSlot& record : records) {
      const Cell key{keys_, record.rank};
      const std::size_t index = is_hashed ? by_key_.try_emplace(key, edges_.size()).first->second : search(key);
      // A new rank is above those of deleted edges too, so that no EdgeRef comes to mean another edge.
      if (index == edges_.size())
        edges_.push_back({edges_.empty() ? 0 : edges_.back().rank + 1, Fate::kNew, kNoIndex, key});
      std::uint32_t& last = edges_[index].last_record;
      if (last == kNoIndex) {
        last = record.rank;
      } else {
        targets_.repeat(last, record.rank, record_count_);
      }
    }
  }

  void read_keys(const EdgeSlot& pair, bool is_hashed) {
    if (is_hashed) by_key_.clear();
    for (std::size_t index = 0; index < edges_.size(); ++index) {
      if (!stored_keys_) stored_keys_.emplace(snapshot_, part_, table_.key.front(), purpose_);
      edges_[index].key = stored_keys_->cell({pair.row, pair.neighbor, edges_[index].rank});
      if (is_hashed) by_key_[edges_[index].key] = index;
    }
  }

  std::size_t search(const Cell& key) const {
    if (keys_ == nullptr) return table_.key.empty() ? 0 : edges_.size();
    return std::ranges::find_if(edges_, [&](const Candidate& edge) { return SameKey()(key, edge.key); }) -
           edges_.begin();
  }

  const Snapshot& snapshot_;
  PartIndex part_;
  const TableDef& table_;
  const Column* keys_;
  std::size_t record_count_;
  bool is_blank_;
  Purpose purpose_;
  PairReader pairs_;
  std::optional<EdgeColumnReader> stored_keys_;
  std::vector<Candidate> edges_;
  absl::flat_hash_map<Cell, std::size_t, CellHash, SameKey> by_key_;
  Targets<EdgeSlot> targets_;
};

}  // namespace

Targets<EdgeSlot> match_edges(const Snapshot& snapshot, PartIndex part, Buffer<Row> src, Buffer<Row> dst,
                              const Column* keys, Work& work, Purpose purpose) {
  EdgeMatcher matcher(snapshot, part, keys, src.size(), purpose);
  Buffer<EdgeSlot> records = sort_pairs(src, dst, work);
  src = Buffer<Row>();
  dst = Buffer<Row>();
  return matcher.run(std::move(records), work);
}

Buffer<EdgeSlot> find_edges(const Snapshot& snapshot, PartIndex part, const EdgeKeys& edges, Work& work,
                            Purpose purpose) {
  const EdgePart& ends = snapshot.schema->parts()[part];
  Buffer<Row> src = find_nodes(snapshot, ends.src, edges.src, work, purpose);
  Buffer<Row> dst = find_nodes(snapshot, ends.dst, edges.dst, work, purpose);
  for (std::size_t i = 0; i < src.size(); ++i) {
    if (dst[i] == kNoIndex) src[i] = kNoIndex;
  }
  Buffer<EdgeSlot> slots(src.size(), EdgeSlot{kNoIndex, 0, 0});
  const Targets<EdgeSlot> targets =
      match_edges(snapshot, part, std::move(src), std::move(dst), edges.keys.get(), work, purpose);
  targets.for_each_record([&](std::uint32_t record, const EdgeSlot& slot, Fate fate) {
    if (fate == Fate::kExisting) slots[record] = slot;
  });
  return slots;
}

EdgeKeys read_edge_keys(const Snapshot& snapshot, PartIndex part, std::span<const EdgeSlot> slots, Purpose purpose) {
  const EdgePart& ends = snapshot.schema->parts()[part];
  const TableDef& table = snapshot.schema->table_of_part(part);
  Buffer<Row> rows(slots.size());
  const auto end_keys = [&](TableIndex end, Row EdgeSlot::* field) {
    std::ranges::transform(slots, rows.begin(), field);
    return join_key_parts(read_key_parts(snapshot, end, rows, purpose));
  };
  return {part_id(*snapshot.schema, part), end_keys(ends.src, &EdgeSlot::row), end_keys(ends.dst, &EdgeSlot::neighbor),
          table.key.empty() ? nullptr : read_cells_at(snapshot, part, table.key.front(), slots, purpose)};
}

}  // namespace anabranch

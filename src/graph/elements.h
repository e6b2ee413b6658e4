#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "graph/column_reader.h"
#include "graph/delta.h"

namespace anabranch {

class Work;

/// One node table (for Row) or one edge part (for EdgeSlot) in a version that may lack it, so that code which compares
/// versions is written once for both. For one thread.
template <class Address>
class Elements {
  static constexpr bool kAreNodes = std::is_same_v<Address, Row>;

 public:
  using Id = std::conditional_t<kAreNodes, TableId, PartId>;
  using Keys = std::conditional_t<kAreNodes, NodeKeys, EdgeKeys>;
  using Reader = std::conditional_t<kAreNodes, NodeColumnReader, EdgeColumnReader>;

  /// The address of what does not exist. It sorts last.
  static constexpr Address none() {
    if constexpr (kAreNodes) {
      return kNoIndex;
    } else {
      return {kNoIndex, 0, 0};
    }
  }

  Elements(const Snapshot& snapshot, const Id& id, Purpose purpose = Purpose::kOther);

  const Snapshot& snapshot() const { return snapshot_; }
  bool exists() const { return home_.has_value(); }
  std::uint64_t count() const;
  std::uint32_t chunk_count() const { return snapshot_.storage->chunk_size.chunks_for(row_count()); }
  bool has(const Address& address);
  /// In rising order: those in one chunk, or all.
  Buffer<Address> live(std::optional<std::uint32_t> chunk = {}) const;
  /// An address or none() for each key.
  Buffer<Address> find(const Keys& keys, Work& work) const;
  std::optional<std::uint32_t> find_column(ColumnId column) const;
  /// Whether another version is known, without reading, to have the same cell at each address that both use.
  bool shares_column(const Elements& other, ColumnId column) const;
  /// Whether it is known in that way to have each key at the same address.
  bool shares_keys(const Elements& other) const;

  // The rest require exists().
  const TableDefPtr& table() const;
  /// NodeTableData::deleted or EdgePartData::out.
  const Layers<Address>& presence() const;
  const Layers<Address>& layers(std::uint32_t column) const;
  Reader reader(std::uint32_t column) const { return {snapshot_, *home_, column, purpose_}; }
  ColumnPtr read(std::uint32_t column, std::span<const Address> addresses) const {
    return read_cells_at(snapshot_, *home_, column, addresses, purpose_);
  }
  /// Also of those deleted since the last compaction.
  Keys keys_of(std::span<const Address> addresses) const;

 private:
  /// Of the node table, or of the edges' sources.
  Row row_count() const;

  const Snapshot& snapshot_;
  Id id_;
  Purpose purpose_;
  std::optional<std::uint32_t> home_;
  std::unique_ptr<std::conditional_t<kAreNodes, LivenessReader, AdjacencyReader>> presence_;
  Row list_row_ = kNoIndex;
  Neighbors list_;
};

inline TableId id_of(const NodeKeys& keys) { return keys.table; }
inline PartId id_of(const EdgeKeys& keys) { return keys.part; }
inline std::size_t size_of(const NodeKeys& keys) { return keys.keys->size(); }
inline std::size_t size_of(const EdgeKeys& keys) { return keys.src->size(); }

/// There must be at least one list, and all must be of one table or part.
NodeKeys concatenate(std::span<const NodeKeys> lists);
EdgeKeys concatenate(std::span<const EdgeKeys> lists);

}  // namespace anabranch

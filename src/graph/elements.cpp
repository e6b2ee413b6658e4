#include "graph/elements.h"

#include "graph/edge_match.h"
#include "graph/key_index.h"
#include "graph/keys.h"

namespace anabranch {
namespace {

template <class Keys>
ColumnPtr concatenate_field(std::span<const Keys> lists, ColumnPtr Keys::* field) {
  if (!(lists.front().*field)) return nullptr;
  std::vector<ColumnPtr> columns;
  for (const Keys& keys : lists) columns.push_back(keys.*field);
  return concatenate(columns);
}

}  // namespace

template <class Address>
Elements<Address>::Elements(const Snapshot& snapshot, const Id& id, Purpose purpose)
    : snapshot_(snapshot), id_(id), purpose_(purpose) {
  if constexpr (kAreNodes) {
    home_ = snapshot.schema->find_node_table(id);
  } else {
    home_ = find_part(*snapshot.schema, id);
  }
}

template <class Address>
std::uint64_t Elements<Address>::count() const {
  if (!home_) return 0;
  return kAreNodes ? snapshot_.nodes[*home_]->live_count : snapshot_.edges[*home_]->edge_count;
}

template <class Address>
Row Elements<Address>::row_count() const {
  if (!home_) return 0;
  return snapshot_.nodes[kAreNodes ? *home_ : snapshot_.schema->parts()[*home_].src]->row_count;
}

template <class Address>
bool Elements<Address>::has(const Address& address) {
  if (count() == 0 || row_of(address) >= row_count()) return false;
  if constexpr (kAreNodes) {
    if (!presence_) presence_ = std::make_unique<LivenessReader>(snapshot_, *home_);
    return presence_->is_live(address);
  } else {
    if (!presence_) presence_ = std::make_unique<AdjacencyReader>(snapshot_, *home_, Direction::kOut);
    if (address.row != list_row_) list_ = presence_->neighbors(address.row);
    list_row_ = address.row;
    return find_edge(list_, address.neighbor, address.rank) != kNoIndex;
  }
}

template <class Address>
Buffer<Address> Elements<Address>::live(std::optional<std::uint32_t> chunk) const {
  if (count() == 0) return {};
  if constexpr (kAreNodes) {
    return live_rows(snapshot_, *home_, chunk);
  } else {
    return live_slots(snapshot_, *home_, chunk);
  }
}

template <class Address>
Buffer<Address> Elements<Address>::find(const Keys& keys, Work& work) const {
  if (count() == 0) return Buffer<Address>(size_of(keys), none());
  if constexpr (kAreNodes) {
    return find_nodes(snapshot_, *home_, keys.keys, work, purpose_);
  } else {
    return find_edges(snapshot_, *home_, keys, work, purpose_);
  }
}

template <class Address>
std::optional<std::uint32_t> Elements<Address>::find_column(ColumnId column) const {
  return home_ ? table()->find_column(column) : std::nullopt;
}

template <class Address>
bool Elements<Address>::shares_column(const Elements& other, ColumnId column) const {
  const std::optional<std::uint32_t> own = find_column(column);
  const std::optional<std::uint32_t> theirs = other.find_column(column);
  // An edge's cell in the base is found through the base's edges.
  return own && theirs && layers(*own) == other.layers(*theirs) &&
         (kAreNodes || presence().base == other.presence().base);
}

template <class Address>
bool Elements<Address>::shares_keys(const Elements& other) const {
  if (!kAreNodes || !exists() || !other.exists() || presence() != other.presence()) return false;
  return std::ranges::all_of(table()->key,
                             [&](std::uint32_t column) { return shares_column(other, table()->columns[column].id); });
}

template <class Address>
const TableDefPtr& Elements<Address>::table() const {
  const Schema& schema = *snapshot_.schema;
  return kAreNodes ? schema.node_tables()[*home_] : schema.edge_tables()[schema.parts()[*home_].table];
}

template <class Address>
const Layers<Address>& Elements<Address>::presence() const {
  if constexpr (kAreNodes) {
    return snapshot_.nodes[*home_]->deleted;
  } else {
    return snapshot_.edges[*home_]->out;
  }
}

template <class Address>
const Layers<Address>& Elements<Address>::layers(std::uint32_t column) const {
  if constexpr (kAreNodes) {
    return snapshot_.nodes[*home_]->columns[column];
  } else {
    return snapshot_.edges[*home_]->columns[column];
  }
}

template <class Address>
typename Elements<Address>::Keys Elements<Address>::keys_of(std::span<const Address> addresses) const {
  if constexpr (kAreNodes) {
    return {id_, join_key_parts(read_key_parts(snapshot_, *home_, addresses, purpose_))};
  } else {
    return read_edge_keys(snapshot_, *home_, addresses, purpose_);
  }
}

template class Elements<Row>;
template class Elements<EdgeSlot>;

NodeKeys concatenate(std::span<const NodeKeys> lists) {
  return {lists.front().table, concatenate_field(lists, &NodeKeys::keys)};
}

EdgeKeys concatenate(std::span<const EdgeKeys> lists) {
  return {lists.front().part, concatenate_field(lists, &EdgeKeys::src), concatenate_field(lists, &EdgeKeys::dst),
          concatenate_field(lists, &EdgeKeys::keys)};
}

}  // namespace anabranch

#include "history/diff.h"

#include <algorithm>
#include <map>
#include <set>

#include "base/work.h"
#include "graph/tables.h"
#include "history/diff_rows.h"

namespace anabranch {
namespace {

/// One identity, and where it is in each version.
template <class Address>
using Pair = std::pair<Address, Address>;

template <class Address>
struct Changed {
  Buffer<Address> added;
  Buffer<Address> removed;
  Buffer<Address> before;
  Buffer<Address> after;

  bool empty() const { return added.empty() && removed.empty() && before.empty(); }
};

/// Compares one node table or edge part in two versions.
template <class Address>
class Comparer {
 public:
  using Keys = typename Elements<Address>::Keys;

  Comparer(const Snapshot& from, const Snapshot& to, const typename Elements<Address>::Id& id, Purpose purpose,
           Work& work)
      : from_(from, id, purpose), to_(to, id, purpose), chunk_size_(from.storage->chunk_size), work_(work) {
    for (const Elements<Address>* side : {&from_, &to_}) {
      if (!side->exists()) continue;
      for (const ColumnDef& column : side->table()->columns) columns_.insert(column.id);
      for (const std::uint32_t column : side->table()->key) key_.insert(side->table()->columns[column].id);
    }
  }

  const Elements<Address>& from() const { return from_; }
  const Elements<Address>& to() const { return to_; }

  Changed<Address> among(const Keys& keys) const {
    const Buffer<Address> old_places = from_.find(keys, work_);
    const Buffer<Address> new_places = to_.shares_keys(from_) ? old_places : to_.find(keys, work_);
    std::vector<Pair<Address>> pairs(old_places.size());
    for (std::size_t i = 0; i < pairs.size(); ++i) pairs[i] = {old_places[i], new_places[i]};
    return classify(std::move(pairs));
  }

  /// If `by_address`, the same address with the same key cells is the same identity, and the chunks that the two
  /// versions share are not read. Whatever is left is matched by key.
  Changed<Address> all(bool by_address) const {
    Unmatched rest;
    std::vector<Pair<Address>> pairs;
    for (std::uint32_t chunk = 0; chunk < std::max(from_.chunk_count(), to_.chunk_count()); ++chunk) {
      if (by_address && is_same_chunk(chunk, columns_)) continue;
      work_.check();
      std::vector<Pair<Address>> same_place = align(chunk, by_address, rest);
      for (const Pair<Address>& pair : take_differing(same_place, key_)) {
        rest.from.push_back(pair.first);
        rest.to.push_back(pair.second);
      }
      std::ranges::copy(take_differing(same_place, columns_), std::back_inserter(pairs));
    }
    const Buffer<Address> new_places = look_up(rest.from, from_, to_);
    const Buffer<Address> old_places = look_up(rest.to, to_, from_);
    for (std::size_t i = 0; i < new_places.size(); ++i) pairs.emplace_back(rest.from[i], new_places[i]);
    for (std::size_t i = 0; i < old_places.size(); ++i) {
      if (old_places[i] == kNone) pairs.emplace_back(kNone, rest.to[i]);
    }
    return classify(std::move(pairs));
  }

  /// Whether every address that is in use in both versions has the same key in both.
  bool have_same_numbering() const {
    for (std::uint32_t chunk = 0; chunk < std::min(from_.chunk_count(), to_.chunk_count()); ++chunk) {
      if (std::ranges::all_of(key_, [&](ColumnId column) { return is_same_column(chunk, column); })) continue;
      Unmatched rest;
      std::vector<Pair<Address>> same_place = align(chunk, true, rest);
      if (!take_differing(same_place, key_).empty()) return false;
    }
    return true;
  }

 private:
  static constexpr Address kNone = Elements<Address>::none();

  struct Unmatched {
    Buffer<Address> from;
    Buffer<Address> to;
  };

  /// The addresses of a chunk that both versions use. The others go to `rest`.
  std::vector<Pair<Address>> align(std::uint32_t chunk, bool by_address, Unmatched& rest) const {
    const Buffer<Address> old_places = from_.live(chunk);
    const Buffer<Address> new_places = to_.live(chunk);
    Buffer<Address> shared;
    if (by_address) std::ranges::set_intersection(old_places, new_places, std::back_inserter(shared));
    std::ranges::set_difference(old_places, shared, std::back_inserter(rest.from));
    std::ranges::set_difference(new_places, shared, std::back_inserter(rest.to));
    std::vector<Pair<Address>> pairs;
    pairs.reserve(shared.size());
    for (const Address& address : shared) pairs.emplace_back(address, address);
    return pairs;
  }

  Buffer<Address> look_up(const Buffer<Address>& places, const Elements<Address>& own,
                          const Elements<Address>& other) const {
    if (places.empty() || other.count() == 0) return Buffer<Address>(places.size(), kNone);
    return other.find(own.keys_of(places), work_);
  }

  /// Whether each address of the chunk is known, without reading, to have the same cell in both versions.
  bool is_same_column(std::uint32_t chunk, ColumnId column) const {
    const auto version = [&](const Elements<Address>& side) {
      const std::optional<std::uint32_t> position = side.find_column(column);
      if (!position) return std::pair<Digest, Digest>();
      // An edge's cell in the base is found through the base's edges.
      const bool needs_edges =
          std::is_same_v<Address, EdgeSlot> && base_chunk(side.layers(*position), chunk) != nullptr;
      const ChunkRef* edges = needs_edges ? base_chunk(side.presence(), chunk) : nullptr;
      return std::pair(chunk_version(side.layers(*position), chunk), edges == nullptr ? Digest{} : edges->digest);
    };
    return version(from_) == version(to_);
  }

  bool is_same_chunk(std::uint32_t chunk, const std::set<ColumnId>& columns) const {
    return from_.exists() && to_.exists() &&
           chunk_version(from_.presence(), chunk) == chunk_version(to_.presence(), chunk) &&
           std::ranges::all_of(columns, [&](ColumnId column) { return is_same_column(chunk, column); });
  }

  /// Takes out of `pairs`, which exist in both versions, those that differ in one of the columns.
  std::vector<Pair<Address>> take_differing(std::vector<Pair<Address>>& pairs,
                                            const std::set<ColumnId>& columns) const {
    std::vector<Pair<Address>> differing;
    for (const ColumnId column : columns) {
      if (pairs.empty()) break;
      std::optional<typename Elements<Address>::Reader> old_cells;
      std::optional<typename Elements<Address>::Reader> new_cells;
      if (const auto position = from_.find_column(column)) old_cells.emplace(from_.reader(*position));
      if (const auto position = to_.find_column(column)) new_cells.emplace(to_.reader(*position));
      const bool is_all_shared = from_.shares_column(to_, column);
      std::uint32_t chunk = kNoIndex;
      bool is_shared = false;
      std::erase_if(pairs, [&](const Pair<Address>& pair) {
        if (const std::uint32_t own = chunk_size_.chunk_of(row_of(pair.first)); own != chunk) {
          chunk = own;
          is_shared = is_all_shared || is_same_column(chunk, column);
        }
        if (is_shared && pair.first == pair.second) return false;
        const Cell old_cell = old_cells ? old_cells->cell(pair.first) : Cell{};
        if (old_cell.same_as(new_cells ? new_cells->cell(pair.second) : Cell{})) return false;
        differing.push_back(pair);
        return true;
      });
    }
    return differing;
  }

  Changed<Address> classify(std::vector<Pair<Address>> pairs) const {
    if (!std::ranges::is_sorted(pairs)) std::ranges::sort(pairs);
    pairs.erase(std::unique(pairs.begin(), pairs.end()), pairs.end());
    Changed<Address> changed;
    std::erase_if(pairs, [&](const Pair<Address>& pair) {
      if (pair.first == kNone && pair.second != kNone) changed.added.push_back(pair.second);
      if (pair.first != kNone && pair.second == kNone) changed.removed.push_back(pair.first);
      return pair.first == kNone || pair.second == kNone;
    });
    std::vector<Pair<Address>> updated = take_differing(pairs, columns_);
    std::ranges::sort(updated);
    for (const auto& [before, after] : updated) {
      changed.before.push_back(before);
      changed.after.push_back(after);
    }
    return changed;
  }

  Elements<Address> from_;
  Elements<Address> to_;
  ChunkSize chunk_size_;
  Work& work_;
  std::set<ColumnId> columns_;
  std::set<ColumnId> key_;
};

/// Finds what changed in each table and part that `touched` names.
class Differ {
 public:
  Differ(const Snapshot& from, const Snapshot& to, const Touched& touched, Work& work)
      : from_(from),
        to_(to),
        work_(work),
        everything_(touched.everything),
        whole_tables_(touched.whole_tables.begin(), touched.whole_tables.end()) {
    for (const NodeKeys& keys : touched.nodes) node_keys_[keys.table].push_back(keys);
    for (const EdgeKeys& keys : touched.edges) edge_keys_[keys.part].push_back(keys);
  }

  /// Calls visit(id, comparer, changed) for those with a change, in the order of the later schema.
  template <class Visit>
  void for_each_change(Visit visit) {
    for (const Snapshot* side : {&to_, &from_}) {
      for (const TableDefPtr& table : side->schema->node_tables()) {
        if (side != &to_ && to_.schema->find_node_table(table->id)) continue;
        compare<Row>(table->id, table->id, node_keys_, visit);
      }
      for (PartIndex part = 0; part < side->schema->parts().size(); ++part) {
        const PartId id = part_id(*side->schema, part);
        if (side != &to_ && find_part(*to_.schema, id)) continue;
        compare<EdgeSlot>(id, id.table, edge_keys_, visit);
      }
      if (from_.schema == to_.schema) break;
    }
  }

 private:
  template <class Address, class Id, class Keys, class Visit>
  void compare(const Id& id, TableId table, const std::map<Id, std::vector<Keys>>& listed, Visit& visit) {
    const bool is_whole = everything_ || whole_tables_.contains(table);
    const auto keys = listed.find(id);
    if (!is_whole && keys == listed.end()) return;
    const Comparer<Address> comparer(from_, to_, id, is_whole ? Purpose::kOther : Purpose::kProbe, work_);
    const Changed<Address> changed =
        is_whole ? comparer.all(are_addresses_comparable(id)) : comparer.among(concatenate(keys->second));
    if (!changed.empty()) visit(id, comparer, changed);
  }

  /// A node's row has its key in it; an edge's slot means what the rows of its ends do.
  static bool are_addresses_comparable(TableId /*table*/) { return true; }
  bool are_addresses_comparable(const PartId& part) {
    return Elements<EdgeSlot>(from_, part).count() != 0 && has_same_numbering(part.src) && has_same_numbering(part.dst);
  }

  bool has_same_numbering(TableId table) {
    const auto [found, is_new] = same_numbering_.try_emplace(table);
    if (is_new) found->second = Comparer<Row>(from_, to_, table, Purpose::kOther, work_).have_same_numbering();
    return found->second;
  }

  const Snapshot& from_;
  const Snapshot& to_;
  Work& work_;
  bool everything_;
  std::set<TableId> whole_tables_;
  std::map<TableId, std::vector<NodeKeys>> node_keys_;
  std::map<PartId, std::vector<EdgeKeys>> edge_keys_;
  std::map<TableId, bool> same_numbering_;
};

}  // namespace

SnapshotDiff diff_snapshots(const SnapshotPtr& from, const SnapshotPtr& to, const Touched& touched, Work& work) {
  SnapshotDiff diff{.from = from->schema, .to = to->schema, .schema = diff_schemas(*from->schema, *to->schema)};
  if (from == to) return diff;
  const auto latest = [&](TableId id) {
    const TableDefPtr table = find_table(*to->schema, id);
    return table ? table : find_table(*from->schema, id);
  };
  Differ(*from, *to, touched, work)
      .for_each_change(
          [&]<class Address>(const auto& id, const Comparer<Address>& sides, const Changed<Address>& changed) {
            RowChanges rows{.added = read_rows<Address>(sides.to(), changed.added, work),
                            .removed = read_rows<Address>(sides.from(), changed.removed, work),
                            .before = read_rows<Address>(sides.from(), changed.before, work)};
            rows.after = changed.after == changed.before
                             ? read_rows_again<Address>(sides.to(), changed.after, sides.from(), rows.before, work)
                             : read_rows<Address>(sides.to(), changed.after, work);
            TableId table{};
            if constexpr (std::is_same_v<Address, Row>) {
              table = id;
            } else {
              table = id.table;
              rows.src_table = latest(id.src);
              rows.dst_table = latest(id.dst);
            }
            rows.from = find_table(*from->schema, table);
            rows.to = find_table(*to->schema, table);
            (std::is_same_v<Address, Row> ? diff.nodes : diff.edges).push_back(std::move(rows));
          });
  return diff;
}

Touched changed_keys(const Snapshot& from, const Snapshot& to, const Touched& touched, Work& work) {
  Touched result;
  Differ(from, to, touched, work)
      .for_each_change(
          [&]<class Address>(const auto&, const Comparer<Address>& sides, const Changed<Address>& changed) {
            std::vector<typename Elements<Address>::Keys> keys;
            if (!changed.removed.empty()) keys.push_back(sides.from().keys_of(changed.removed));
            if (!changed.after.empty()) keys.push_back(sides.to().keys_of(changed.after));
            if (!changed.added.empty()) keys.push_back(sides.to().keys_of(changed.added));
            if constexpr (std::is_same_v<Address, Row>) {
              result.nodes.push_back(concatenate(keys));
            } else {
              result.edges.push_back(concatenate(keys));
            }
          });
  return result;
}

}  // namespace anabranch

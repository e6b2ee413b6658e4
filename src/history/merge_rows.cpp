#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/work.h"
#include "graph/tables.h"
#include "history/merge_table.h"

namespace anabranch {
namespace {

/// One end of some edges: the nodes' keys, and their rows in each version.
struct End {
  End(const ThreeWay& versions, NodeKeys node_keys, Work& work)
      : keys(std::move(node_keys)),
        base(Elements<Row>(*versions.base, keys.table).find(keys, work)),
        ours(Elements<Row>(*versions.ours.snapshot, keys.table).find(keys, work)),
        theirs(Elements<Row>(*versions.theirs.snapshot, keys.table).find(keys, work)) {}

  bool is_deleted_by(bool is_theirs, std::uint32_t edge) const {
    return base[edge] != kNoIndex && (is_theirs ? theirs : ours)[edge] == kNoIndex;
  }

  NodeKeys keys;
  Buffer<Row> base;
  Buffer<Row> ours;
  Buffer<Row> theirs;
};

/// Only the rows that theirs changed can change in ours, along with our edges at the nodes that they deleted.
class GraphMerger {
 public:
  GraphMerger(const ThreeWay& conformed, const ThreeWay& original, Referee& referee, Work& work)
      : versions_(conformed), original_(original), ours_(*conformed.ours.snapshot), referee_(referee), work_(work) {}

  void run(Changeset& changes) {
    const Touched changed = changed_keys(*versions_.base, *versions_.theirs.snapshot, versions_.theirs.touched, work_);
    for (const EdgeKeys& keys : changed.edges) edge_keys_[keys.part].push_back(keys);
    for (const NodeKeys& keys : changed.nodes) merge_nodes(keys);
    add_our_new_edges();
    for (const auto& [part, keys] : edge_keys_) merge_edges(concatenate(keys));

    std::ranges::move(edge_deletes_, std::back_inserter(changes));
    for (const auto& [table, rows] : doomed_) {
      const Elements<Row> nodes(ours_, table);
      if (!rows.empty())
        changes.push_back(delete_of(nodes.keys_of(Buffer<Row>(rows.begin(), rows.end())), *nodes.table()));
    }
    // These go first, so that a settlement of the node's own clash has the last word.
    for (const auto& [table, rows] : brought_back_) {
      const Elements<Row> nodes(*versions_.theirs.snapshot, table);
      changes.push_back(
          upsert_of(table, *nodes.table(), read_rows<Row>(nodes, Buffer<Row>(rows.begin(), rows.end()), work_)));
    }
    std::ranges::move(upserts_, std::back_inserter(changes));
  }

 private:
  void merge_nodes(const NodeKeys& keys) {
    work_.check();
    TableMerger<Row> nodes(versions_, original_, keys, referee_, work_);
    Buffer<Row> deleted_by_theirs;
    for (std::uint32_t index = 0; index < nodes.size(); ++index) {
      nodes.merge(index);
      if (nodes.ours().has(index) && !nodes.theirs().has(index))
        deleted_by_theirs.push_back(nodes.ours().places[index]);
    }
    doomed_[keys.table].insert(nodes.doomed().begin(), nodes.doomed().end());
    nodes.add_upsert(upserts_);

    const TableIndex table = ours_.schema->find_node_table(keys.table).value();
    for (const Direction direction : {Direction::kOut, Direction::kIn}) {
      for (const PartIndex part : ours_.schema->parts_at(table, direction)) {
        for (const EdgeSlot& slot : edges_at(ours_, part, direction, deleted_by_theirs)) {
          stranded_[part].insert(direction == Direction::kOut ? slot : flipped(slot));
        }
      }
    }
  }

  /// Those of the stranded edges that the base has are among their changes already.
  void add_our_new_edges() {
    for (const auto& [part, stranded] : stranded_) {
      const PartId id = part_id(*ours_.schema, part);
      const Elements<EdgeSlot> edges(ours_, id);
      const Buffer<EdgeSlot> slots(stranded.begin(), stranded.end());
      const Buffer<EdgeSlot> in_base = Elements<EdgeSlot>(*versions_.base, id).find(edges.keys_of(slots), work_);
      Buffer<EdgeSlot> added;
      for (std::size_t i = 0; i < slots.size(); ++i) {
        if (in_base[i] == Elements<EdgeSlot>::none()) added.push_back(slots[i]);
      }
      if (!added.empty()) edge_keys_[id].push_back(edges.keys_of(added));
    }
  }

  void merge_edges(const EdgeKeys& keys) {
    work_.check();
    TableMerger<EdgeSlot> edges(versions_, original_, keys, referee_, work_);
    const End src(versions_, {keys.part.src, keys.src}, work_);
    const End dst(versions_, {keys.part.dst, keys.dst}, work_);
    for (std::uint32_t index = 0; index < edges.size(); ++index) {
      const bool is_theirs = edges.theirs().has(index);
      const auto& writer = is_theirs ? edges.theirs() : edges.ours();
      const End& lost = src.is_deleted_by(!is_theirs, index) ? src : dst;
      if (!lost.is_deleted_by(!is_theirs, index) || !writer.has(index) || writer.same_as(edges.base(), index)) {
        edges.merge(index);
      } else if (edges.settle_row(index, Clash::Kind::kDanglingEdge, story(edges, index, is_theirs, lost))) {
        for (const End* end : {&src, &dst}) keep_node(*end, index);
      }
    }
    const Elements<EdgeSlot> stored(ours_, keys.part);
    if (!edges.doomed().empty()) edge_deletes_.push_back(delete_of(stored.keys_of(edges.doomed()), *stored.table()));
    edges.add_upsert(upserts_);
  }

  std::string story(const TableMerger<EdgeSlot>& edges, std::uint32_t index, bool is_theirs, const End& lost) const {
    const TableDefPtr table = find_table(*ours_.schema, lost.keys.table);
    return fmt::format("was {} by {}, and {} deleted its end, the {}{}node {}",
                       edges.base().has(index) ? "changed" : "added", is_theirs ? "theirs" : "ours",
                       is_theirs ? "ours" : "theirs", table->name, table->name.empty() ? "" : " ",
                       shown_key(*table, lost.keys, index).to_literal());
  }

  void keep_node(const End& end, std::uint32_t edge) {
    if (end.ours[edge] != kNoIndex) doomed_[end.keys.table].erase(end.ours[edge]);
    if (end.is_deleted_by(false, edge)) brought_back_[end.keys.table].insert(end.theirs[edge]);
  }

  const ThreeWay& versions_;
  const ThreeWay& original_;
  const Snapshot& ours_;
  Referee& referee_;
  Work& work_;

  std::map<PartId, std::vector<EdgeKeys>> edge_keys_;
  std::map<PartIndex, std::set<EdgeSlot>> stranded_;  ///< Our edges at the nodes that theirs deleted.
  std::map<TableId, std::set<Row>> doomed_;           ///< Rows of ours.
  std::map<TableId, std::set<Row>> brought_back_;     ///< Rows of theirs.
  Changeset edge_deletes_;
  Changeset upserts_;
};

}  // namespace

void merge_rows(const ThreeWay& conformed, const ThreeWay& original, Referee& referee, Changeset& changes, Work& work) {
  GraphMerger(conformed, original, referee, work).run(changes);
}

}  // namespace anabranch

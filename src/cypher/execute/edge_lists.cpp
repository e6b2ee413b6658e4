#include "cypher/execute/edge_lists.h"

#include "cypher/plan/labels.h"
#include "graph/gather.h"
#include "graph/topology.h"

namespace anabranch::cypher {
namespace {

constexpr std::size_t kNodesAhead = 24;

/// Writes the lists of the nodes from `begin` on, and returns how many there are.
std::size_t list_along(const Lane& lane, std::span<const NodeRef> nodes, std::size_t begin, EdgeList* __restrict out) {
  std::size_t count = 0;
  const auto add = [&](std::size_t i, const Neighbors& neighbors) {
    out[count] = {static_cast<std::uint32_t>(i), nodes[i].row, &lane, neighbors};
    count += neighbors.size != 0 ? 1 : 0;
  };
  AdjacencyReader& reader = *lane.reader;
  const Adjacency* chunk = reader.ready_chunk(nodes[begin].row);
  if (chunk != nullptr && chunk->owners.empty() &&
      are_within(nodes.subspan(begin), chunk->first_row, chunk->list_count)) {
    for (std::size_t i = begin; i < nodes.size(); ++i) add(i, chunk->list(nodes[i].row - chunk->first_row));
    return count;
  }
  for (std::size_t i = begin; i < nodes.size(); ++i) {
    if (i + kNodesAhead < nodes.size()) reader.prefetch(nodes[i + kNodesAhead].row);
    add(i, reader.neighbors(nodes[i].row));
  }
  return count;
}

}  // namespace

std::pair<std::uint32_t, std::uint32_t> EdgeList::positions_of(Row neighbor) const {
  const std::uint32_t first = first_not_below(neighbors.rows, neighbors.size, neighbor);
  std::uint32_t last = first;
  while (last < neighbors.size && neighbors.rows[last] == neighbor) ++last;
  return {first, last};
}

std::span<const Lane> Router::find_lanes(TableIndex table) {
  if (table == kNoIndex) return {};
  auto place = std::ranges::lower_bound(known_, table, {}, &std::pair<TableIndex, std::vector<Lane>>::first);
  if (place == known_.end() || place->first != table) {
    const Schema& schema = context_.schema();
    std::vector<Lane> lanes;
    for (const Direction direction : {Direction::kOut, Direction::kIn}) {
      const bool is_incoming = direction == Direction::kIn;
      if (hop_.arrow == (is_incoming ? Arrow::kRight : Arrow::kLeft)) continue;
      for (const PartIndex index : schema.parts_at(table, direction)) {
        const EdgePart& part = schema.parts()[index];
        const TableIndex target = is_incoming ? part.src : part.dst;
        if (has_type(hop_.types, schema.edge_table(part.table).name) &&
            verdict(hop_.target_labels, schema.node_table(target)) != Verdict::kNone) {
          lanes.push_back({&context_.graph().adjacency(index, direction), index, target, is_incoming,
                           is_incoming && hop_.arrow == Arrow::kEither && target == table});
        }
      }
    }
    place = known_.emplace(place, table, std::move(lanes));
  }
  last_table_ = table;
  last_lanes_ = place->second;
  return last_lanes_;
}

std::size_t end_of_table_run(std::span<const NodeRef> nodes, std::size_t begin) {
  const TableIndex table = nodes[begin].table;
  if (begin == 0 && nodes.back().table == table && are_all_in(table, nodes)) return nodes.size();
  std::size_t end = begin + 1;
  while (end < nodes.size() && nodes[end].table == table) ++end;
  return end;
}

std::span<const EdgeList> Router::lists(std::span<const NodeRef> nodes) {
  std::size_t count = 0;
  for (std::size_t begin = 0, end = 0; begin < nodes.size(); begin = end) {
    end = end_of_table_run(nodes, begin);
    const std::span<const Lane> all = lanes(nodes[begin].table);
    const std::size_t most = count + all.size() * (end - begin);
    if (all.size() == 1) {
      if (lists_.size() < most) lists_.resize(most + count);
      count += list_along(all[0], nodes.first(end), begin, lists_.data() + count);
      continue;
    }
    for (std::size_t i = begin; i < end; ++i) {
      if (lists_.size() < count + all.size()) lists_.resize(2 * count + all.size() + nodes.size());
      EdgeList* __restrict out = lists_.data();
      for (const Lane& lane : all) {
        if (i + kNodesAhead < end) lane.reader->prefetch(nodes[i + kNodesAhead].row);
        const Neighbors neighbors = lane.reader->neighbors(nodes[i].row);
        out[count] = {static_cast<std::uint32_t>(i), nodes[i].row, &lane, neighbors};
        count += neighbors.size != 0 ? 1 : 0;
      }
    }
  }
  return {lists_.data(), count};
}

UsedEdges::UsedEdges(const Variables& variables, const Batch& batch) {
  for (const VariableId variable : variables) columns_.push_back(batch.at(variable).get());
}

}  // namespace anabranch::cypher

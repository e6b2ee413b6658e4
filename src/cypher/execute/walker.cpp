#include "cypher/execute/walker.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>

#include "cypher/execute/evaluate.h"

namespace anabranch::cypher {
namespace {

Hop directed(Hop hop, bool is_backward) {
  if (is_backward && hop.arrow != Arrow::kEither) hop.arrow = hop.arrow == Arrow::kRight ? Arrow::kLeft : Arrow::kRight;
  return hop;
}

/// The edges of the path so far. Short paths are searched, and long ones hashed.
class Trail {
 public:
  std::span<const Move> moves() const { return moves_; }

  bool has(const EdgeRef& edge) const {
    const auto searched = moves().first(std::min(moves_.size(), kSearched));
    return std::ranges::any_of(searched, [&](const Move& move) { return move.edge == edge; }) ||
           (moves_.size() > kSearched && hashed_.contains(key(edge)));
  }
  void push(const Move& move) {
    if (moves_.size() >= kSearched) hashed_.insert(key(move.edge));
    moves_.push_back(move);
  }
  void pop() {
    if (moves_.size() > kSearched) hashed_.erase(key(moves_.back().edge));
    moves_.pop_back();
  }

 private:
  static constexpr std::size_t kSearched = 32;
  using Key = std::pair<std::uint64_t, std::uint64_t>;
  static Key key(const EdgeRef& edge) { return {word_of({edge.part, edge.rank}), word_of({edge.src, edge.dst})}; }

  std::vector<Move> moves_;
  absl::flat_hash_set<Key> hashed_;
};

}  // namespace

Walker::Walker(const WalkStep& walk, bool is_backward, Context& context)
    : walk_(walk),
      context_(context),
      hop_(directed(walk.hop, is_backward)),
      router_(hop_, context),
      has_tests_(!walk.edge_tests.empty() || !walk.node_tests.empty()) {}

void Walker::start_row(const Batch& batch, std::uint32_t row) {
  if (has_tests_) row_ = batch.slice(row, 1);
  used_.clear();
  UsedEdges(hop_.distinct_from, batch).for_each(row, [&](const EdgeRef& edge) { used_.push_back(edge); });
}

bool Walker::allows(NodeRef node) {
  if (walk_.node_tests.empty()) return true;
  Buffer<Move> moves{Move{kNullEdge, node}};
  for (const ElementTest& test : walk_.node_tests) filter(test, false, moves, 0);
  return !moves.empty();
}

void Walker::append_moves(NodeRef from, Buffer<Move>& moves, NodeRef to) {
  const std::size_t first = moves.size();
  for (const Lane& lane : router_.lanes(from.table)) {
    const EdgeList list{0, from.row, &lane, lane.reader->neighbors(from.row)};
    std::pair<std::uint32_t, std::uint32_t> range{0, list.neighbors.size};
    if (to != kNullNode) {
      if (to.table != lane.target || list.neighbors.size == 0) continue;
      range = list.positions_of(to.row);
    }
    std::size_t end = moves.size();
    moves.resize(end + (range.second - range.first));
    for (std::uint32_t i = range.first; i < range.second; ++i) {
      moves[end] = {list.edge(i), {lane.target, list.neighbors.rows[i]}};
      end += list.skips(list.neighbors.rows[i]) || std::ranges::count(used_, moves[end].edge) != 0 ? 0 : 1;
    }
    moves.resize(end);
  }
  context_.tick(moves.size() - first);
  for (const ElementTest& test : walk_.edge_tests) filter(test, true, moves, first);
  for (const ElementTest& test : walk_.node_tests) filter(test, false, moves, first);
}

void Walker::filter(const ElementTest& test, bool is_on_edges, Buffer<Move>& moves, std::size_t first) {
  const std::size_t count = moves.size() - first;
  if (count == 0) return;
  Vector elements(is_on_edges ? VectorKind::kEdge : VectorKind::kNode, count);
  for (std::size_t i = 0; i < count; ++i) {
    if (is_on_edges) {
      elements.data<EdgeRef>()[i] = moves[first + i].edge;
    } else {
      elements.data<NodeRef>()[i] = moves[first + i].node;
    }
  }
  Batch candidates = row_.take(Indexes(count, 0));
  candidates.set(test.element, std::move(elements));
  std::size_t end = first;
  for (const std::uint32_t passing : select(*test.predicate, candidates, context_))
    moves[end++] = moves[first + passing];
  moves.resize(end);
}

bool for_each_trail(Walker& walker, NodeRef start, NodeRef end, HopRange length, const PathVisitor& visit) {
  if (length.min == 0 && !visit({})) return false;
  if (length.max == 0 || length.min > length.max) return true;

  // The moves from each node of the trail lie end to end in `moves`; a level marks how far one node's are tried.
  struct Level {
    std::size_t begin;
    std::size_t next;
  };
  Buffer<Move> moves;
  std::vector<Level> levels{{0, 0}};
  Trail trail;
  const auto go_on = [&](NodeRef from) {
    walker.append_moves(from, moves, levels.size() == length.max ? end : kNullNode);
  };
  go_on(start);
  while (true) {
    if (levels.back().next == moves.size()) {
      moves.resize(levels.back().begin);
      levels.pop_back();
      if (levels.empty()) return true;
      trail.pop();
      continue;
    }
    const Move move = moves[levels.back().next++];
    if (trail.has(move.edge)) continue;
    trail.push(move);
    if (levels.size() >= length.min && !visit(trail.moves())) return false;
    if (levels.size() == length.max) {
      trail.pop();
    } else {
      levels.push_back({moves.size(), moves.size()});
      go_on(move.node);
    }
  }
}

bool for_each_reached(Walker& walker, NodeRef start, HopRange length, bool is_undirected, Work& work,
                      const std::function<bool(NodeRef)>& visit) {
  if (length.min == 0 && !visit(start)) return false;
  bool start_is_visited = length.min == 0;

  // Without arrows, the start is its own end only if it lies on a cycle: an edge that joins two different branches.
  struct Reached {
    NodeRef node;
    EdgeRef by;
    std::uint32_t depth;
    std::uint32_t branch;
  };
  std::vector<Reached> queue{{start, kNullEdge, 0, 0}};
  absl::flat_hash_map<std::uint64_t, std::uint32_t> places{{word_of(start), 0}};
  Reservation memory(work);
  Buffer<Move> moves;
  for (std::size_t next = 0; next < queue.size() && queue[next].depth < length.max; ++next) {
    const Reached from = queue[next];
    if (next % kBatchRows == kBatchRows - 1) memory.resize(queue.size() * 2 * sizeof(Reached));
    moves.clear();
    walker.append_moves(from.node, moves);
    for (const Move& move : moves) {
      const auto place = static_cast<std::uint32_t>(queue.size());
      const auto [found, is_new] = places.try_emplace(word_of(move.node), place);
      if (is_new) {
        queue.push_back({move.node, move.edge, from.depth + 1, next == 0 ? place : from.branch});
        if (!visit(move.node)) return false;
      } else if (!start_is_visited && (is_undirected || move.node == start)) {
        const Reached& other = queue[found->second];
        start_is_visited = !is_undirected || (move.edge != from.by && (next == 0 || other.branch != from.branch) &&
                                              from.depth + other.depth + 1 <= length.max);
        if (start_is_visited && !visit(start)) return false;
      }
    }
  }
  return true;
}

Value make_path(NodeRef start, std::span<const EdgeRef> edges, const GraphReader& graph) {
  List elements{start};
  elements.reserve(2 * edges.size() + 1);
  NodeRef at = start;
  for (const EdgeRef& edge : edges) {
    at = graph.src(edge) == at ? graph.dst(edge) : graph.src(edge);
    elements.emplace_back(edge);
    elements.emplace_back(at);
  }
  return Value::path(std::move(elements));
}

}  // namespace anabranch::cypher

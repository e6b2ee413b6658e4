#include "cypher/execute/shortest.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

namespace anabranch::cypher {

/// The nodes within some distance of one end, each with the edges that reach it from one step nearer.
class ShortestPaths::Side {
 public:
  Side(const WalkStep& walk, bool is_backward, Context& context)
      : walker(walk, is_backward, context),
        keeps_all_(walk.search == WalkStep::Search::kAllShortest || !walk.path_tests.empty()),
        memory_(context.execution.work) {}

  void restart(NodeRef node) {
    origin = node;
    depth = 0;
    frontier = {node};
    links_.clear();
    reached_.clear();
    reached_.try_emplace(word_of(node), Reached{0, kNoIndex});
  }

  bool has(NodeRef node) const { return reached_.contains(word_of(node)); }
  std::uint64_t distance(NodeRef node) const { return reached_.at(word_of(node)).depth; }

  /// Goes one step further, and lists the new nodes that the other side has. If one meeting is enough and nothing is
  /// kept for later, it stops there.
  void grow(const Side& other, bool may_stop, std::vector<NodeRef>& meetings) {
    ++depth;
    const std::vector<NodeRef> leaving = std::exchange(frontier, {});
    for (std::size_t i = 0; i < leaving.size(); ++i) {
      if (i % kAhead == 0) walker.prefetch(std::span(leaving).subspan(i, std::min(kAhead, leaving.size() - i)));
      moves_.clear();
      walker.append_moves(leaving[i], moves_);
      for (const Move& move : moves_) {
        if (add(leaving[i], move) && other.has(move.node)) meetings.push_back(move.node);
      }
      if (may_stop && !keeps_all_ && !meetings.empty()) {
        origin = kNullNode;
        return;
      }
    }
    memory_.resize(links_.size() * 2 * sizeof(Link));
  }

  /// Visits each way from the node to the origin, as moves in that direction.
  bool for_each_way(NodeRef node, const PathVisitor& visit) const {
    std::vector<Move> way;
    std::vector<std::uint32_t> taken;
    std::uint32_t link = reached_.at(word_of(node)).last_link;
    while (true) {
      for (; link != kNoIndex; link = reached_.at(word_of(way.back().node)).last_link) {
        taken.push_back(link);
        way.push_back(links_[link].back);
      }
      if (!visit(way)) return false;
      for (; link == kNoIndex; taken.pop_back(), way.pop_back()) {
        if (taken.empty()) return true;
        link = links_[taken.back()].previous;
      }
    }
  }

  Walker walker;
  NodeRef origin = kNullNode;  ///< Null if what is here cannot be used again.
  std::uint64_t depth = 0;
  std::vector<NodeRef> frontier;

 private:
  static constexpr std::size_t kAhead = 32;

  struct Reached {
    std::uint32_t depth;
    std::uint32_t last_link;
  };
  struct Link {
    Move back;
    std::uint32_t previous;  // The node's link before this one.
  };

  /// Returns whether the node is new.
  bool add(NodeRef from, const Move& move) {
    const auto [place, is_new] =
        reached_.try_emplace(word_of(move.node), Reached{static_cast<std::uint32_t>(depth), kNoIndex});
    if (is_new) frontier.push_back(move.node);
    if (is_new || (keeps_all_ && place->second.depth == depth)) {
      links_.push_back({{move.edge, from}, place->second.last_link});
      place->second.last_link = static_cast<std::uint32_t>(links_.size() - 1);
    }
    return is_new;
  }

  bool keeps_all_;
  Reservation memory_;
  absl::flat_hash_map<std::uint64_t, Reached> reached_;
  std::vector<Link> links_;
  Buffer<Move> moves_;
};

ShortestPaths::ShortestPaths(const WalkStep& walk, Context& context)
    : walk_(walk),
      context_(context),
      forward_(std::make_unique<Side>(walk, false, context)),
      backward_(std::make_unique<Side>(walk, true, context)) {}

ShortestPaths::~ShortestPaths() = default;

std::optional<std::uint64_t> ShortestPaths::search(const Batch& batch, std::uint32_t row, NodeRef start, NodeRef end) {
  forward_->walker.start_row(batch, row);
  backward_->walker.start_row(batch, row);
  meetings_.clear();
  if (!forward_->walker.allows(start) || !backward_->walker.allows(end)) return std::nullopt;
  if (forward_->origin != start || !forward_->walker.is_same_for_all_rows()) {
    forward_->restart(start);
    backward_work_ = 0;
  }
  backward_->restart(end);
  if (forward_->has(end)) meetings_.push_back(end);

  while (meetings_.empty()) {
    if (forward_->frontier.empty() || backward_->frontier.empty() ||
        forward_->depth + backward_->depth >= walk_.length.max) {
      return std::nullopt;
    }
    // Work on the forward side may serve later pairs, so it grows once the backward sides have cost as much.
    if (forward_->frontier.size() <= backward_->frontier.size() + backward_work_) {
      forward_->grow(*backward_, batch.size() == 1, meetings_);
      backward_work_ = 0;
    } else {
      backward_work_ += backward_->frontier.size();
      backward_->grow(*forward_, true, meetings_);
    }
  }
  return forward_->distance(meetings_[0]) + backward_->distance(meetings_[0]);
}

bool ShortestPaths::for_each_path(const PathVisitor& visit) const {
  std::vector<Move> path;
  for (const NodeRef meeting : meetings_) {
    const bool goes_on = forward_->for_each_way(meeting, [&](std::span<const Move> to_start) {
      return backward_->for_each_way(meeting, [&](std::span<const Move> to_end) {
        path.clear();
        for (std::size_t i = to_start.size(); i-- > 0;) {
          path.push_back({to_start[i].edge, i == 0 ? meeting : to_start[i - 1].node});
        }
        path.insert(path.end(), to_end.begin(), to_end.end());
        context_.tick(path.size());
        return visit(path);
      });
    });
    if (!goes_on) return false;
  }
  return true;
}

}  // namespace anabranch::cypher

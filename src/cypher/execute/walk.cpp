// The steps that deal in whole paths.

#include "cypher/execute/walk.h"

#include <algorithm>

#include "cypher/execute/evaluate.h"
#include "cypher/execute/operator.h"
#include "cypher/execute/shortest.h"

namespace anabranch::cypher {
namespace {

class Walk final : public StepOperator<WalkStep> {
 public:
  Walk(const WalkStep& plan, const Site& site)
      : StepOperator(plan, site),
        walker_(plan, false, site.context),
        needs_edges_(keeps(plan.hop.edge) || !plan.path_tests.empty()),
        needs_path_(plan.path != kNoVariable && (keeps(plan.path) || !plan.path_tests.empty())) {}

 private:
  bool consume(const Batch& batch) override {
    const VectorPtr starts = as_nodes(batch.at(plan_.hop.from));
    const VectorPtr ends = plan_.to_is_bound ? as_nodes(batch.at(plan_.to)) : nullptr;
    input_ = &batch;
    for (row_ = 0; row_ < batch.size() && is_wanted_; ++row_) {
      if (starts->is_null(row_) || (ends && ends->is_null(row_))) continue;
      start_ = starts->data<NodeRef>()[row_];
      end_ = ends ? ends->data<NodeRef>()[row_] : kNullNode;
      walker_.start_row(batch, row_);
      if (walker_.allows(start_)) search();
    }
    return give();
  }

  NodeRef end_of(std::span<const Move> path) const { return path.empty() ? start_ : path.back().node; }
  bool is_end(NodeRef node) const { return !plan_.to_is_bound || node == end_; }

  void search() {
    if (plan_.search == WalkStep::Search::kTrails) {
      for_each_trail(walker_, start_, end_, plan_.length, [&](std::span<const Move> path) {
        return !is_end(end_of(path)) || is_hopeless(path) || add(end_of(path), path);
      });
    } else if (plan_.search == WalkStep::Search::kReach) {
      if (plan_.length.min > plan_.length.max) return;
      for_each_reached(walker_, start_, plan_.length, plan_.hop.arrow == Arrow::kEither, context_.execution.work,
                       [&](NodeRef node) { return !is_end(node) || (add(node, {}) && !plan_.to_is_bound); });
    } else {
      search_shortest();
    }
  }

  /// Listing every prefix of a long chain, only for a filter to drop them, would take quadratic time.
  bool is_hopeless(std::span<const Move> path) {
    constexpr std::size_t kLongPath = 32;
    if (!needs_edges_ || path.size() < kLongPath) return false;
    Batch end;
    end.set(plan_.to, Vector::repeated(end_of(path), 1));
    return !passes_all(plan_.end_tests, end);
  }

  bool passes_all(const std::vector<ExprPtr>& tests, const Batch& row) {
    return std::ranges::all_of(tests, [&](const ExprPtr& test) { return !select(*test, row, context_).empty(); });
  }

  void search_shortest() {
    bool is_found = false;
    const auto offer = [&](std::span<const Move> path) {
      if (end_of(path) != end_ || !passes(path)) return true;
      is_found = true;
      return add(end_, path) && plan_.search == WalkStep::Search::kAllShortest;
    };
    const std::optional<std::uint64_t> distance = start_ == end_ ? 0 : find_distance();
    if (!distance) return;
    if (*distance >= plan_.length.min) {
      if (start_ == end_) {
        offer({});
      } else {
        shortest_->for_each_path(offer);
      }
    }
    if (start_ == end_ && (is_found || !plan_.finds_cycles || !is_on_cycle())) return;

    // None of the shortest would do, and nothing is left but to try the longer ones in turn.
    bool has_trails = true;
    for (std::uint64_t length = std::max(*distance + 1, plan_.length.min);
         !is_found && has_trails && length <= plan_.length.max; ++length) {
      has_trails = false;
      for_each_trail(walker_, start_, kNullNode, {length, length}, [&](std::span<const Move> path) {
        has_trails = true;
        return offer(path);
      });
    }
  }

  std::optional<std::uint64_t> find_distance() {
    if (!shortest_) shortest_.emplace(plan_, context_);
    return shortest_->search(*input_, row_, start_, end_);
  }

  bool is_on_cycle() {
    bool has_returned = false;
    if (plan_.length.max == 0) return false;
    for_each_reached(walker_, start_, {1, plan_.length.max}, plan_.hop.arrow == Arrow::kEither, context_.execution.work,
                     [&](NodeRef node) {
                       has_returned = has_returned || node == start_;
                       return !has_returned;
                     });
    return has_returned;
  }

  bool passes(std::span<const Move> path) {
    if (plan_.path_tests.empty()) return true;
    Batch candidate = input_->slice(row_, 1);
    candidate.set(plan_.hop.edge, Vector::repeated(edges_of(path), 1));
    if (needs_path_) candidate.set(plan_.path, Vector::repeated(path_of(path), 1));
    return passes_all(plan_.path_tests, candidate);
  }

  Value edges_of(std::span<const Move> path) const {
    if (plan_.is_single_edge) return path[0].edge;
    List edges;
    edges.reserve(path.size());
    for (const Move& move : path) edges.emplace_back(move.edge);
    if (plan_.is_reversed) std::ranges::reverse(edges);
    return edges;
  }

  Value path_of(std::span<const Move> path) const {
    std::vector<EdgeRef> edges;
    edges.reserve(path.size());
    for (const Move& move : path) edges.push_back(move.edge);
    return make_path(start_, edges, context_.graph());
  }

  bool add(NodeRef end, std::span<const Move> path) {
    rows_.push_back(row_);
    ends_.push_back(end);
    if (needs_edges_) edge_lists_.push_back(edges_of(path));
    if (needs_path_) paths_.push_back(path_of(path));
    held_edges_ += needs_edges_ || needs_path_ ? path.size() : 0;
    return (rows_.size() < kBatchRows && held_edges_ < 64 * kBatchRows) || give();
  }

  bool give() {
    Batch output = input_->take(rows_, step_.keep);
    if (!plan_.to_is_bound) output.set(plan_.to, vector_of<NodeRef>(VectorKind::kNode, ends_));
    if (needs_edges_) output.set(plan_.hop.edge, Vector::from_values(std::exchange(edge_lists_, {})));
    if (needs_path_) output.set(plan_.path, Vector::from_values(std::exchange(paths_, {})));
    rows_.clear();
    ends_.clear();
    held_edges_ = 0;
    is_wanted_ = is_wanted_ && emit(output);
    return is_wanted_;
  }

  Walker walker_;
  std::optional<ShortestPaths> shortest_;
  bool needs_edges_;
  bool needs_path_;
  bool is_wanted_ = true;

  // The row being walked from.
  const Batch* input_ = nullptr;
  std::uint32_t row_ = 0;
  NodeRef start_ = kNullNode;
  NodeRef end_ = kNullNode;

  // The rows not yet given.
  Indexes rows_;
  std::vector<NodeRef> ends_;
  std::vector<Value> edge_lists_;
  std::vector<Value> paths_;
  std::size_t held_edges_ = 0;
};

class Path final : public StepOperator<PathStep> {
 public:
  using StepOperator::StepOperator;

 private:
  bool consume(const Batch& batch) override {
    Batch output = batch.only(step_.keep);
    output.set(plan_.path, make_paths(plan_, batch, context_));
    return emit(output);
  }
};

}  // namespace

VectorPtr make_paths(const PathStep& step, const Batch& batch, Context& context) {
  const VectorPtr starts = as_nodes(batch.at(step.start));
  std::vector<EdgeRef> edges;
  return map_values(batch.size(), [&](std::size_t row) -> Value {
    if (starts->is_null(row)) return {};
    edges.clear();
    for (const VariableId variable : step.edges) {
      const Value value = batch.at(variable)->get(row);
      for (const Value& edge : value.is(ValueKind::kList) ? std::span(value.as_list()) : std::span(&value, 1)) {
        if (!edge.is(ValueKind::kEdgeRef)) return {};
        edges.push_back(edge.as_edge_ref());
      }
    }
    return make_path(starts->data<NodeRef>()[row], edges, context.graph());
  });
}

OperatorPtr open(const WalkStep& step, const Site& site) { return std::make_unique<Walk>(step, site); }
OperatorPtr open(const PathStep& step, const Site& site) { return std::make_unique<Path>(step, site); }

}  // namespace anabranch::cypher

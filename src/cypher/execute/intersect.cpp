// The step that closes a cycle by intersecting two lists of neighbours.

#include <algorithm>
#include <array>

#include "cypher/execute/hop_output.h"
#include "cypher/execute/operator.h"
#include "graph/topology.h"

namespace anabranch::cypher {
namespace {

/// A set of rows that may claim rows it lacks, and is small enough to stay in the nearest cache.
class Marks {
 public:
  /// Writes the positions of the rows that may be here, and returns how many there are.
  std::uint32_t screen(const Neighbors& list, std::uint32_t* __restrict positions) const {
    std::uint32_t count = 0;
    for (std::uint32_t i = 0, size = list.size; i < size; ++i) {
      positions[count] = i;
      count += bits_of(list.rows[i]) & 1U;
    }
    return count;
  }
  bool has_any(const Neighbors& list) const {
    std::uint64_t found = 0;
    for (const Row row : std::span(list.rows, list.size)) found |= bits_of(row);
    return (found & 1U) != 0;
  }
  void add(const Neighbors& list) {
    for (const Row row : std::span(list.rows, list.size)) words_[row / 64 % kWords] |= std::uint64_t{1} << (row % 64);
  }
  /// Also clears the rows that share a word with these.
  void clear(const Neighbors& list) {
    for (const Row row : std::span(list.rows, list.size)) words_[row / 64 % kWords] = 0;
  }

 private:
  static constexpr std::size_t kWords = 1024;
  std::uint64_t bits_of(Row row) const { return words_[row / 64 % kWords] >> (row % 64); }
  std::array<std::uint64_t, kWords> words_{};
};

/// Marks the anchor's neighbours in a small bitmap, which then screens the lists of the rows that share the anchor.
class Intersect final : public StepOperator<IntersectStep> {
 public:
  Intersect(const IntersectStep& plan, const Site& site)
      : StepOperator(plan, site),
        anchor_router_(plan.anchor, site.context),
        other_router_(plan.other, site.context),
        earlier_edges_(plan.other.distinct_from) {
    earlier_edges_.remove(plan.anchor.edge);
  }

 private:
  /// With lists this much longer than the other's, searching them beats reading them.
  static constexpr std::uint32_t kSkew = 16;
  static constexpr std::uint32_t kShortList = 64;

  struct Rows {
    UsedEdges used_by_anchor;
    UsedEdges used_by_other;
    HopOutput output;
  };

  bool consume(const Batch& batch) override {
    const VectorPtr anchors = as_nodes(batch.at(plan_.anchor.from));
    const VectorPtr others = as_nodes(batch.at(plan_.other.from));
    Rows rows{{plan_.anchor.distinct_from, batch}, {earlier_edges_, batch}, {batch, step_.keep, kBatchRows}};
    NodeRef anchor = kNullNode;
    std::span<const EdgeList> anchor_lists;
    is_marked_ = false;
    std::size_t work = 0;
    const std::span<const EdgeList> other_lists = other_router_.lists(others->span<NodeRef>());
    for (std::size_t i = 0; i < other_lists.size(); ++i) {
      prefetch_ahead(other_lists, i);
      const EdgeList& other = other_lists[i];
      if (anchors->data<NodeRef>()[other.input] != anchor) {
        unmark(anchor_lists);
        anchor = anchors->data<NodeRef>()[other.input];
        anchor_lists = anchor_router_.lists({&anchor, 1});
      }
      work += other.neighbors.size;
      if (is_marked_ && other.neighbors.size <= kShortList && !marks_.has_any(other.neighbors)) continue;
      for (const EdgeList& list : anchor_lists) {
        if (list.lane->target == other.lane->target && !intersect(anchor_lists, list, other, rows)) return false;
      }
    }
    unmark(anchor_lists);
    context_.tick(work);
    return emit(rows.output.take(plan_.to, plan_.anchor.edge, plan_.other.edge));
  }

  bool intersect(std::span<const EdgeList> anchor_lists, const EdgeList& anchor, const EdgeList& other, Rows& rows) {
    if (other.neighbors.size / kSkew > anchor.neighbors.size) {
      for (std::uint32_t i = 0; i < anchor.neighbors.size; ++i) {
        if (!add(anchor, {i, i + 1}, other, other.positions_of(anchor.neighbors.rows[i]), rows)) return false;
      }
      return true;
    }
    if (!is_marked_) {
      searches_ += other.neighbors.size;
      if (searches_ >= anchor.neighbors.size / kSkew) mark(anchor_lists);
    }
    // Screening has no branch, and both lists are sorted, so each search goes on from the one before.
    candidates_.resize(std::max<std::size_t>(candidates_.size(), other.neighbors.size));
    const std::uint32_t count = is_marked_ ? marks_.screen(other.neighbors, candidates_.data()) : other.neighbors.size;
    const bool is_simple = count != 0 && is_simple_list(anchor, rows.used_by_anchor, other.input) &&
                           is_simple_list(other, rows.used_by_other, other.input);
    std::uint32_t at = 0;
    for (std::uint32_t candidate = 0; candidate < count; ++candidate) {
      const std::uint32_t i = is_marked_ ? candidates_[candidate] : candidate;
      const Row common = other.neighbors.rows[i];
      at = advance(anchor.neighbors, at, common);
      if (anchor.neighbors.rows[at] != common) continue;
      const bool goes_on = is_simple ? add_unless_same(anchor, anchor.lane->edge(anchor.from, common, 0), other,
                                                       other.lane->edge(other.from, common, 0), common, rows)
                                     : add(anchor, anchor.positions_of(common), other, {i, i + 1}, rows);
      if (!goes_on) return false;
    }
    return true;
  }

  /// Whether the list has one edge for each neighbour, and none to leave out.
  static bool is_simple_list(const EdgeList& list, const UsedEdges& used, std::uint32_t input) {
    return list.neighbors.ranks == nullptr && !may_leave_out(list, used, input);
  }

  /// The first position from `at` on whose row is not below this one, or else the last.
  static std::uint32_t advance(const Neighbors& list, std::uint32_t at, Row row) {
    constexpr std::uint32_t kNear = 16;
    if (at + kNear < list.size && list.rows[at + kNear] >= row) {
      const Row* const near = list.rows + at;
      for (std::uint32_t i = 0; i < kNear; ++i) at += near[i] < row ? 1 : 0;
      return at;
    }
    return at + first_not_below(list.rows + at, list.size - at, row);
  }

  void mark(std::span<const EdgeList> lists) {
    for (const EdgeList& list : lists) marks_.add(list.neighbors);
    is_marked_ = true;
  }

  void unmark(std::span<const EdgeList> lists) {
    searches_ = 0;
    if (!std::exchange(is_marked_, false)) return;
    for (const EdgeList& list : lists) marks_.clear(list.neighbors);
  }

  using Range = std::pair<std::uint32_t, std::uint32_t>;

  /// A row for each pair of edges; there are several where edges are parallel.
  bool add(const EdgeList& anchor, Range in_anchor, const EdgeList& other, Range in_other, Rows& rows) {
    for (std::uint32_t i = in_anchor.first; i < in_anchor.second; ++i) {
      for (std::uint32_t j = in_other.first; j < in_other.second; ++j) {
        const Row common = anchor.neighbors.rows[i];
        const EdgeRef first = anchor.edge(i);
        const EdgeRef second = other.edge(j);
        const bool is_left_out = anchor.skips(common) || other.skips(common) ||
                                 rows.used_by_anchor.has(other.input, first) ||
                                 rows.used_by_other.has(other.input, second);
        if (!is_left_out && !add_unless_same(anchor, first, other, second, common, rows)) return false;
      }
    }
    return true;
  }

  [[gnu::always_inline]] bool add_unless_same(const EdgeList& anchor, const EdgeRef& first, const EdgeList& other,
                                              const EdgeRef& second, Row common, Rows& rows) {
    if (first == second) return true;
    if (rows.output.room() == 0 && !emit(rows.output.take(plan_.to, plan_.anchor.edge, plan_.other.edge))) return false;
    const std::size_t place = rows.output.add_rows(1);
    rows.output.inputs()[place] = other.input;
    rows.output.nodes()[place] = {anchor.lane->target, common};
    if (keeps_edges_) {
      rows.output.edges(0)[place] = first;
      rows.output.edges(1)[place] = second;
    }
    return true;
  }

  Router anchor_router_;
  Router other_router_;
  Variables earlier_edges_;
  bool keeps_edges_ = keeps(plan_.anchor.edge) || keeps(plan_.other.edge);
  Indexes candidates_;
  Marks marks_;  // Stale marks only cost a search, so stopping early may leave some.
  bool is_marked_ = false;
  std::size_t searches_ = 0;
};

}  // namespace

OperatorPtr open(const IntersectStep& step, const Site& site) { return std::make_unique<Intersect>(step, site); }

}  // namespace anabranch::cypher

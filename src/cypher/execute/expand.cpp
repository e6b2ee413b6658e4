// The steps that follow single edges.

#include <algorithm>
#include <array>
#include <cstring>

#include "cypher/execute/edge_lists.h"
#include "cypher/execute/edge_screen.h"
#include "cypher/execute/operator.h"
#include "graph/topology.h"

namespace anabranch::cypher {
namespace {

/// Writing this many at a time, and past the end of a list, costs less than a loop whose length is hard to predict.
constexpr std::uint32_t kRowStride = 16;

/// Gathers the rows that a hop makes from one input batch.
class HopOutput {
 public:
  HopOutput(const Batch& input, const Variables& keep, std::size_t expected)
      : input_(input),
        keep_(keep),
        capacity_(std::clamp<std::size_t>(expected, 1, kBatchRows)),
        inputs_(capacity_ + kRowStride) {}

  std::size_t room() const { return capacity_ - size_; }
  /// Returns where the new rows start in the arrays, which the caller then fills.
  std::size_t add_rows(std::size_t count) { return std::exchange(size_, size_ + count); }

  // Each array has room for kRowStride more.
  std::uint32_t* inputs() { return inputs_.data(); }
  NodeRef* nodes() { return elements<NodeRef>(nodes_, VectorKind::kNode); }
  EdgeRef* edges(std::size_t which) { return elements<EdgeRef>(edges_[which], VectorKind::kEdge); }

  Batch take(VariableId node, VariableId edge, VariableId second_edge = kNoVariable) {
    Batch output = input_.take(std::span(inputs_).first(size_), keep_);
    const auto add = [&](VariableId variable, Vector& vector) {
      if (vector.size() == 0 || !keep_.has(variable)) return;
      vector.truncate(size_);
      output.set(variable, std::exchange(vector, {}));
    };
    add(node, nodes_);
    add(edge, edges_[0]);
    add(second_edge, edges_[1]);
    size_ = 0;
    return output;
  }

 private:
  template <class T>
  T* elements(Vector& vector, VectorKind kind) {
    if (vector.size() == 0) vector = Vector(kind, capacity_ + kRowStride);
    return vector.data<T>();
  }

  const Batch& input_;
  const Variables& keep_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  Indexes inputs_;
  Vector nodes_;
  std::array<Vector, 2> edges_;
};

/// Writes a row for each of `count` edges of a list, in one loop, since most lists are too short for several to pay.
template <bool kWithEdges>
void write_rows(const EdgeList& list, std::uint32_t begin, std::uint32_t count, HopOutput& output) {
  const std::size_t first = output.add_rows(count);
  std::uint32_t* __restrict inputs = output.inputs() + first;
  NodeRef* __restrict nodes = output.nodes() + first;
  EdgeRef* __restrict edges = kWithEdges ? output.edges(0) + first : nullptr;
  const Lane lane = *list.lane;
  const EdgeList local = list;
  for (std::uint32_t i = 0; i < count; ++i) {
    const Row neighbor = local.neighbors.rows[begin + i];
    inputs[i] = local.input;
    nodes[i] = {lane.target, neighbor};
    if constexpr (kWithEdges) edges[i] = lane.edge(local.from, neighbor, local.neighbors.rank(begin + i));
  }
}

/// The same for whole lists without their edges, for as long as they are `plain` and fit. Returns where it stopped.
template <class IsPlain>
std::size_t write_lists(std::span<const EdgeList> lists, std::size_t next, HopOutput& output, const IsPlain& is_plain) {
  const std::size_t first = output.add_rows(0);
  std::uint32_t* __restrict inputs = output.inputs() + first;
  NodeRef* __restrict nodes = output.nodes() + first;
  const std::size_t room = output.room();
  std::size_t count = 0;
  for (; next < lists.size(); ++next) {
    prefetch_ahead(lists, next);
    const EdgeList list = lists[next];
    if (list.neighbors.size > room - count || list.neighbors.slack < kRowStride || !is_plain(list)) break;
    const std::uint64_t table = list.lane->target;
    for (std::size_t done = 0; done < list.neighbors.size; done += kRowStride) {
      std::array<std::uint64_t, kRowStride> words;
      for (std::size_t i = 0; i < kRowStride; ++i)
        words[i] = table | (std::uint64_t{list.neighbors.rows[done + i]} << 32U);
      std::memcpy(nodes + count + done, words.data(), sizeof words);
      std::fill_n(inputs + count + done, kRowStride, list.input);
    }
    count += list.neighbors.size;
  }
  output.add_rows(count);
  return next;
}

/// An edge to leave out is rare, so it is cheaper to look for it in the list than to test each edge against it.
[[gnu::always_inline]] inline bool may_leave_out(const EdgeList& list, const UsedEdges& used, std::uint32_t input) {
  bool is_found = list.lane->skips_loops && list.loop_count() != 0;
  used.for_each(input, [&](const EdgeRef& edge) { is_found |= list.holds(edge); });
  return is_found;
}

class Expand final : public StepOperator<ExpandStep> {
 public:
  Expand(const ExpandStep& plan, const Site& site)
      : StepOperator(plan, site), router_(plan.hop, site.context), keeps_edge_(keeps(plan.hop.edge)) {}

 private:
  bool consume(const Batch& batch) override {
    const VectorPtr from = as_nodes(batch.at(plan_.hop.from));
    const VectorPtr to = plan_.to_is_bound ? as_nodes(batch.at(plan_.to)) : nullptr;
    const std::span<const EdgeList> lists = router_.lists(from->span<NodeRef>());
    const UsedEdges used(plan_.hop.distinct_from, batch);
    std::size_t total = 0;
    for (const EdgeList& list : lists) total += list.neighbors.size;

    HopOutput output(batch, step_.keep, total);
    const auto is_plain = [&](const EdgeList& list) { return !may_leave_out(list, used, list.input); };
    for (std::size_t i = 0; i < lists.size(); ++i) {
      if (!to && !keeps_edge_ && (i = write_lists(lists, i, output, is_plain)) == lists.size()) break;
      prefetch_ahead(lists, i);
      const EdgeList& list = lists[i];
      std::pair<std::uint32_t, std::uint32_t> range{0, list.neighbors.size};
      if (to) {
        const NodeRef target = to->data<NodeRef>()[list.input];
        if (target.table != list.lane->target) continue;
        range = list.positions_of(target.row);
      }
      if (!add_except_used(list, range.first, range.second, used, output)) return false;
    }
    return emit(output.take(plan_.to, plan_.hop.edge));
  }

  bool add_except_used(const EdgeList& list, std::uint32_t begin, std::uint32_t end, const UsedEdges& used,
                       HopOutput& output) {
    if (may_leave_out(list, used, list.input)) {
      for (std::uint32_t i = begin; i < end; ++i) {
        if (!list.skips(list.neighbors.rows[i]) && !used.has(list.input, list.edge(i))) continue;
        if (!add(list, begin, i, output)) return false;
        begin = i + 1;
      }
    }
    return add(list, begin, end, output);
  }

  bool add(const EdgeList& list, std::uint32_t begin, std::uint32_t end, HopOutput& output) {
    while (begin < end) {
      if (output.room() == 0 && !emit(output.take(plan_.to, plan_.hop.edge))) return false;
      const auto count = static_cast<std::uint32_t>(std::min<std::size_t>(end - begin, output.room()));
      if (keeps_edge_) {
        write_rows<true>(list, begin, count, output);
      } else {
        write_rows<false>(list, begin, count, output);
      }
      begin += count;
    }
    return true;
  }

  Router router_;
  bool keeps_edge_;
};

/// An Expand with bounds on its edge.
class ScreenedExpand final : public StepOperator<ExpandStep> {
 public:
  ScreenedExpand(const ExpandStep& plan, const Site& site)
      : StepOperator(plan, site), router_(plan.hop, site.context), screen_(plan.bounds, site.context) {}

 private:
  bool consume(const Batch& batch) override {
    const VectorPtr from = as_nodes(batch.at(plan_.hop.from));
    std::span<const EdgeList> lists = router_.lists(from->span<NodeRef>());
    const UsedEdges used(plan_.hop.distinct_from, batch);
    std::size_t total = 0;
    for (const EdgeList& list : lists) total += list.neighbors.size;

    HopOutput output(batch, step_.keep, total);
    const bool may_skip = plan_.hop.arrow == Arrow::kEither || !used.empty();
    const auto is_left_out = [&](const EdgeScreen::Passed& edge) {
      const EdgeList& list = *edge.list;
      return list.skips(list.neighbors.rows[edge.position]) || used.has(list.input, list.edge(edge.position));
    };
    while (!lists.empty()) {
      std::span<EdgeScreen::Passed> edges = screen_.screen_next(lists);
      if (may_skip) edges = edges.first(edges.size() - std::ranges::remove_if(edges, is_left_out).size());
      while (!edges.empty()) {
        if (output.room() == 0 && !emit(output.take(plan_.to, plan_.hop.edge))) return false;
        const std::size_t count = std::min(edges.size(), output.room());
        write(edges.first(count), output);
        edges = edges.subspan(count);
      }
    }
    return emit(output.take(plan_.to, plan_.hop.edge));
  }

  void write(std::span<const EdgeScreen::Passed> edges, HopOutput& output) const {
    const std::size_t first = output.add_rows(edges.size());
    std::uint32_t* __restrict inputs = output.inputs() + first;
    NodeRef* __restrict nodes = output.nodes() + first;
    for (const auto [list, position] : edges) {
      *inputs++ = list->input;
      *nodes++ = {list->lane->target, list->neighbors.rows[position]};
    }
    if (!keeps(plan_.hop.edge)) return;
    EdgeRef* __restrict refs = output.edges(0) + first;
    for (const auto [list, position] : edges) *refs++ = list->edge(position);
  }

  Router router_;
  EdgeScreen screen_;
};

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

OperatorPtr open(const ExpandStep& step, const Site& site) {
  if (!step.bounds.empty()) return std::make_unique<ScreenedExpand>(step, site);
  return std::make_unique<Expand>(step, site);
}

OperatorPtr open(const IntersectStep& step, const Site& site) { return std::make_unique<Intersect>(step, site); }

}  // namespace anabranch::cypher

// The step that follows single edges.

#include <algorithm>
#include <array>
#include <cstring>

#include "cypher/execute/edge_screen.h"
#include "cypher/execute/hop_output.h"
#include "cypher/execute/operator.h"

namespace anabranch::cypher {
namespace {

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

}  // namespace

OperatorPtr open(const ExpandStep& step, const Site& site) {
  if (!step.bounds.empty()) return std::make_unique<ScreenedExpand>(step, site);
  return std::make_unique<Expand>(step, site);
}

}  // namespace anabranch::cypher

#include <algorithm>
#include <limits>

#include "base/fail.h"
#include "cypher/execute/edge_lists.h"
#include "cypher/execute/kernels.h"
#include "cypher/execute/operator.h"
#include "graph/gather.h"

namespace anabranch::cypher {
namespace {

ANABRANCH_SIMD void multiply_counts(std::int64_t* __restrict counts, const std::int64_t* factors, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) counts[i] *= factors[i];
}

/// Nullopt if it is beyond 64 bits. No count is negative.
ANABRANCH_SIMD std::optional<std::int64_t> total_of(std::span<const std::int64_t> counts) {
  // The halves are added apart, where they cannot overflow, so that the loop needs no test.
  std::uint64_t low = 0;
  std::uint64_t high = 0;
  for (const std::int64_t count : counts) {
    low += static_cast<std::uint64_t>(count) & 0xffffffffU;
    high += static_cast<std::uint64_t>(count) >> 32U;
  }
  const __int128_t total = (__int128_t{high} << 32U) + low;
  if (total > std::numeric_limits<std::int64_t>::max()) return std::nullopt;
  return static_cast<std::int64_t>(total);
}

/// Counts the ways to take one or two hops from the lengths of lists, without listing an edge.
class Degree final : public StepOperator<DegreeStep> {
 public:
  Degree(const DegreeStep& plan, const Site& site) : StepOperator(plan, site), router_(plan.hop, site.context) {
    if (plan.second) second_router_.emplace(*plan.second, site.context);
  }

 private:
  /// One hop's side of a batch.
  struct Ends {
    Ends(const Hop& hop, Router& its_router, const Batch& batch)
        : router(its_router),
          held(as_nodes(batch.at(hop.from))),
          nodes(held->span<NodeRef>()),
          used(hop.distinct_from, batch) {}

    Router& router;
    VectorPtr held;
    std::span<const NodeRef> nodes;
    UsedEdges used;
  };

  bool consume(const Batch& batch) override {
    const Ends first(plan_.hop, router_, batch);
    Vector counts(VectorKind::kInt, batch.size());
    auto* count = counts.data<std::int64_t>();
    count_unused(first, count);
    if (plan_.second) {
      // Pairs of different edges: the product of the two degrees, less the edges that both hops can take.
      const Ends second(*plan_.second, *second_router_, batch);
      second_counts_.resize(batch.size());
      count_unused(second, second_counts_.data());
      multiply_counts(count, second_counts_.data(), batch.size());
      if (plan_.hop.from == plan_.second->from && first.used.empty() && second.used.empty()) {
        for_each_table_run(first.nodes, [&](std::size_t begin, std::span<const NodeRef> run) {
          subtract_shared_lists(run, count + begin);
        });
      } else {
        subtract_shared_edges(first, second, count);
      }
    }
    return emit(weighted(batch, std::move(counts)));
  }

  template <class Visit>
  static void for_each_table_run(std::span<const NodeRef> nodes, const Visit& visit) {
    for (std::size_t begin = 0, end = 0; begin < nodes.size(); begin = end) {
      end = end_of_table_run(nodes, begin);
      visit(begin, nodes.subspan(begin, end - begin));
    }
  }

  static void count_unused(const Ends& ends, std::int64_t* counts) {
    for_each_table_run(ends.nodes, [&](std::size_t begin, std::span<const NodeRef> run) {
      const std::span<const Lane> lanes = ends.router.lanes(run[0].table);
      count_edges(lanes, run, counts + begin);
      for (std::size_t i = begin; i < begin + run.size() && !ends.used.empty(); ++i) {
        ends.used.for_each(i,
                           [&](const EdgeRef& edge) { counts[i] -= is_among(lanes, ends.nodes[i].row, edge) ? 1 : 0; });
      }
    });
  }

  /// An edge that both hops can take lies between their nodes, unless those are the same.
  void subtract_shared_edges(const Ends& first, const Ends& second, std::int64_t* counts) {
    for (const EdgeList& list : first.router.lists(first.nodes)) {
      const NodeRef other = second.nodes[list.input];
      std::pair<std::uint32_t, std::uint32_t> range{0, list.neighbors.size};
      if (other != first.nodes[list.input]) {
        if (other.table != list.lane->target) continue;
        range = list.positions_of(other.row);
      }
      for (std::uint32_t i = range.first; i < range.second; ++i) {
        const EdgeRef edge = list.edge(i);
        const bool is_shared = !list.skips(list.neighbors.rows[i]) &&
                               is_among(second.router.lanes(other.table), other.row, edge) &&
                               !first.used.has(list.input, edge) && !second.used.has(list.input, edge);
        counts[list.input] -= is_shared ? 1 : 0;
      }
      context_.tick(range.second - range.first);
    }
  }

  static void add_loops(const Lane& lane, std::span<const NodeRef> nodes, int sign, std::int64_t* counts) {
    const Adjacency* first = lane.reader->ready_chunk(nodes.front().row);
    if (first != nullptr && !first->has_loops && first == lane.reader->ready_chunk(nodes.back().row) &&
        is_consecutive(nodes)) {
      return;
    }
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const Adjacency* chunk = lane.reader->ready_chunk(nodes[i].row);
      if (chunk != nullptr && !chunk->has_loops) continue;
      const EdgeList list{0, nodes[i].row, &lane, lane.reader->neighbors(nodes[i].row)};
      if (list.neighbors.size != 0) counts[i] += sign * std::int64_t{list.loop_count()};
    }
  }

  static void count_edges(std::span<const Lane> lanes, std::span<const NodeRef> nodes, std::int64_t* counts) {
    std::fill_n(counts, nodes.size(), 0);
    for (const Lane& lane : lanes) {
      lane.reader->add_degrees(nodes, counts);
      if (lane.skips_loops) add_loops(lane, nodes, -1, counts);
    }
  }

  static bool is_among(std::span<const Lane> lanes, Row row, const EdgeRef& edge) {
    return std::ranges::any_of(lanes, [&](const Lane& lane) { return EdgeList{0, row, &lane, {}}.holds(edge); });
  }

  /// The same as subtract_shared_edges, from the lengths of lists, for two hops at the same nodes of one table.
  void subtract_shared_lists(std::span<const NodeRef> nodes, std::int64_t* counts) {
    const std::span<const Lane> lanes = router_.lanes(nodes[0].table);
    const std::span<const Lane> second_lanes = second_router_->lanes(nodes[0].table);
    for (const Lane& first : lanes) {
      for (const Lane& second : second_lanes) {
        if (first.part != second.part) continue;
        const bool is_same_way = first.is_incoming == second.is_incoming;
        const bool both_have_loops = first.target == nodes[0].table && !first.skips_loops && !second.skips_loops;
        for (std::size_t i = 0; i < nodes.size() && is_same_way; ++i) {
          counts[i] -= first.reader->neighbors(nodes[i].row).size;
        }
        // Going the same way, the lists have all but skipped loops in common. Going opposite ways, only loops.
        const int loop_sign = is_same_way       ? (first.skips_loops || second.skips_loops ? 1 : 0)
                              : both_have_loops ? -1
                                                : 0;
        if (loop_sign != 0) add_loops(first, nodes, loop_sign, counts);
      }
    }
  }

  Batch weighted(const Batch& batch, Vector counts) const {
    auto* count = counts.data<std::int64_t>();
    const std::int64_t* weights = keeps(kWeight) ? batch.weights() : nullptr;
    const auto size = static_cast<std::uint32_t>(batch.size());
    bool overflows = false;
    for (std::uint32_t i = 0; i < size && weights != nullptr; ++i) {
      overflows |= __builtin_mul_overflow(count[i], weights[i], &count[i]);
    }
    if (overflows) fail_query("ArithmeticError", "IntegerOverflow", "the number of matches is beyond a 64-bit integer");
    // Rows that nothing tells apart become one.
    const bool is_only_counted = step_.keep.is_within({kWeight});
    if (const auto total = is_only_counted ? total_of(counts.span<std::int64_t>()) : std::nullopt) {
      Batch output(*total == 0 ? 0 : 1);
      if (keeps(kWeight)) output.set(kWeight, Vector::repeated(*total, output.size()));
      return output;
    }
    const Indexes rows = true_positions(*apply_operator(ExprKind::kNotEqual, counts, Vector::repeated(0, 1)));
    const bool keeps_all = rows.size() == batch.size();
    Batch output = keeps_all ? batch.only(step_.keep) : batch.take(rows, step_.keep);
    if (keeps(kWeight)) output.set(kWeight, keeps_all ? std::move(counts) : counts.take(rows));
    return output;
  }

  Router router_;
  std::optional<Router> second_router_;
  Buffer<std::int64_t> second_counts_;
};

}  // namespace

OperatorPtr open(const DegreeStep& step, const Site& site) { return std::make_unique<Degree>(step, site); }

}  // namespace anabranch::cypher

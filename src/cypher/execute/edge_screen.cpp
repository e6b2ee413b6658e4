#include "cypher/execute/edge_screen.h"

#include <algorithm>

#include "cypher/execute/evaluate.h"
#include "cypher/execute/kernels.h"
#include "graph/column_reader.h"
#include "graph/gather.h"

namespace anabranch::cypher {
namespace {

constexpr std::uint32_t kEdgesAtOnce = 2 * kBatchRows;
/// Reading in place may patch a whole chunk of values, which a few edges are not worth.
constexpr std::uint32_t kFewestEdgesInPlace = 64;
/// Writing this many at a time, and past the end of a list, costs less than a loop whose length is hard to predict.
constexpr std::size_t kFillStride = 16;

/// Dates and times are stored as integers that order as they do, so they too can be compared unboxed.
VectorPtr compare_stretch(ExprKind comparison, Cell first, std::size_t count, const Value& constant) {
  const Column& column = *first.column;
  if (column.encoding() == Encoding::kInt && column.int_kind() != ValueKind::kInt && column.null_count() == 0) {
    const Column packed = Column::from_values({&constant, 1});
    if (packed.encoding() == Encoding::kInt && packed.int_kind() == column.int_kind()) {
      Vector ints(VectorKind::kInt, count);
      column.ints().unpack(first.index, count, ints.data<std::int64_t>());
      return apply_operator(comparison, ints, Vector::repeated(packed.ints()[0], 1));
    }
  }
  return apply_operator(comparison, column.to_vector(first.index, count), Vector::repeated(constant, 1));
}

}  // namespace

std::span<EdgeScreen::Passed> EdgeScreen::screen_next(std::span<const EdgeList>& lists) {
  const std::span<const EdgeList> taken = take(lists);
  const Indexes edges = passing(taken);
  passed_.resize(edges.size());
  const std::uint16_t* const list_of = list_of_.data();
  const std::uint32_t* const starts = starts_.data();
  Passed* __restrict out = passed_.data();
  for (const std::uint32_t edge : edges) *out++ = {&taken[list_of[edge]], edge - starts[list_of[edge]]};
  return passed_;
}

std::span<const EdgeList> EdgeScreen::take(std::span<const EdgeList>& lists) {
  starts_.resize(std::min<std::size_t>(lists.size(), kEdgesAtOnce) + 1);
  std::size_t count = 0;
  std::uint32_t edges = 0;
  for (; count < lists.size() && edges < kEdgesAtOnce; ++count) {
    starts_[count] = edges;
    edges += lists[count].neighbors.size;
  }
  starts_.resize(count + 1);
  starts_[count] = edges;

  list_of_.resize(edges + kFillStride);
  std::uint16_t* const list_of = list_of_.data();
  for (std::size_t list = 0; list < count; ++list) {
    __builtin_prefetch(lists[list].neighbors.rows);
    for (std::size_t edge = starts_[list], end = starts_[list + 1]; edge < end; edge += kFillStride) {
      std::fill_n(list_of + edge, kFillStride, static_cast<std::uint16_t>(list));
    }
  }
  context_.tick(edges);
  return std::exchange(lists, lists.subspan(count)).first(count);
}

Indexes EdgeScreen::passing(std::span<const EdgeList> lists) {
  Indexes edges = true_positions(*test(bounds_.front(), lists));
  for (const EdgeBound& bound : bounds_.subspan(1)) {
    if (edges.empty()) break;
    Indexes kept = true_positions(test(bound, lists)->take(edges));
    for (std::uint32_t& index : kept) index = edges[index];
    edges = std::move(kept);
  }
  return edges;
}

VectorPtr EdgeScreen::test(const EdgeBound& bound, std::span<const EdgeList> lists) {
  const Value constant = evaluate_constant(*bound.value, context_);
  const std::uint32_t count = starts_.back();
  const std::vector<Cell> cells = first_cells(bound, lists);
  if (cells.size() == 1) return as_booleans(compare_stretch(bound.comparison, cells[0], count, constant));
  const auto is_plain_ints = [](const Cell& cell) { return has_plain_ints(*cell.column); };
  Vector values;
  if (!cells.empty() && std::ranges::all_of(cells, is_plain_ints)) {
    values = Vector(VectorKind::kInt, count);
    auto* __restrict const out = values.data<std::int64_t>();
    const std::uint16_t* const list_of = list_of_.data();
    const std::uint32_t* const starts = starts_.data();
    for (std::uint32_t edge = 0; edge < count; ++edge) {
      const Cell first = cells[list_of[edge]];
      out[edge] = first.column->ints()[first.index + edge - starts[list_of[edge]]];
    }
  } else if (!cells.empty()) {
    values = gather_cells(count, [&](std::size_t edge) {
      const std::uint32_t list = list_of_[edge];
      return Cell{cells[list].column, cells[list].index + static_cast<std::uint32_t>(edge) - starts_[list]};
    });
  } else {
    Buffer<EdgeRef> edges(count);
    for (std::uint32_t edge = 0; edge < count; ++edge) {
      edges[edge] = lists[list_of_[edge]].edge(edge - starts_[list_of_[edge]]);
    }
    values = context_.graph().property(edges, bound.property);
  }
  return as_booleans(apply_operator(bound.comparison, values, Vector::repeated(constant, 1)));
}

std::vector<Cell> EdgeScreen::first_cells(const EdgeBound& bound, std::span<const EdgeList> lists) {
  const Lane& lane = *lists.front().lane;
  if (lane.is_incoming || starts_.back() < kFewestEdgesInPlace) return {};
  bool is_one_lane = true;
  bool is_one_stretch = lane.reader->ready_chunk(lists.front().from) == lane.reader->ready_chunk(lists.back().from);
  for (std::size_t i = 1; i < lists.size(); ++i) {
    is_one_lane &= lists[i].lane == &lane;
    is_one_stretch &= lists[i].neighbors.rows == lists[i - 1].neighbors.rows + lists[i - 1].neighbors.size;
  }
  const auto column = context_.schema().table_of_part(lane.part).find_property(bound.property);
  if (!is_one_lane || !column) return {};

  EdgeColumnReader& reader = context_.graph().edge_column(lane.part, *column);
  std::vector<Cell> cells(is_one_stretch ? 1 : lists.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const Adjacency* chunk = lane.reader->ready_chunk(lists[i].from);
    if (chunk == nullptr) return {};
    Neighbors stretch = lists[i].neighbors;
    if (is_one_stretch) stretch.size = starts_.back();
    cells[i] = reader.stretch_of(*chunk, lists[i].from, stretch);
    if (cells[i].column == nullptr) return {};
    __builtin_prefetch(cells[i].column->address_of(cells[i].index));
  }
  return cells;
}

}  // namespace anabranch::cypher

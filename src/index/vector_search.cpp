#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/fail.h"
#include "base/work.h"
#include "graph/indexes.h"
#include "index/hnsw/kernels.h"
#include "index/search.h"
#include "index/vector_graph.h"
#include "index/vectors.h"

namespace anabranch {
namespace {

/// A stored breadth is for this many neighbours.
constexpr std::size_t kUsualCount = 10;

/// The part of a coverage that is among some nodes.
Coverage narrowed(const Coverage& whole, const SegmentedColumn& column, std::span<const NodeRef> nodes, Row row_count) {
  std::vector<bool> is_wanted(row_count);
  for (const NodeRef node : nodes) {
    if (node.table == column.table() && node.row < row_count) is_wanted[node.row] = true;
  }
  Coverage part = whole;
  for (std::size_t segment = 0; segment < part.cells.size(); ++segment) {
    std::vector<bool>& cells = part.cells[segment];
    for (std::uint32_t position = 0; position < cells.size(); ++position) {
      if (!cells[position] || is_wanted[column.segments()[segment].row_at(position)]) continue;
      cells[position] = false;
      --part.counts[segment];
    }
  }
  return part;
}

class VectorSearch {
 public:
  VectorSearch(const IndexDef& index, const List& query, const SearchLimits& limits, Work& work)
      : index_(index), limits_(limits), work_(work), dimension_(static_cast<std::uint32_t>(query.size())) {
    for (const Value& item : query) floats_.push_back(static_cast<float>(item.as_number()));
    if (!is_comparable(floats_, index.vector.metric)) {
      fail(ErrorKind::kInput, "a vector of zeros has no cosine with any other; search for another");
    }
    query_.assign(floats_.begin(), floats_.end());
    square_ = dot_and_square(query_.data(), floats_.data(), dimension_).square;
  }

  void search(const SegmentedColumn& column, const Coverage& coverage) {
    const bool has_base = !limits_.is_exact && search_graph(column, coverage);
    for (std::size_t segment = has_base ? column.base().size() : 0; segment < column.segments().size(); ++segment) {
      if (coverage.counts[segment] == 0) continue;
      work_.check();
      const SegmentVectors vectors(column, segment, dimension_);
      const Segment& cells = column.segments()[segment];
      for (std::uint32_t position = 0; position < cells.size; ++position) {
        if (coverage.cells[segment][position]) offer({column.table(), cells.row_at(position)}, vectors.at(position));
      }
    }
  }

  std::vector<Hit> finish() && {
    std::ranges::sort_heap(best_, &Hit::beats);
    return std::move(best_);
  }

 private:
  /// The graph also holds rows that are deleted, replaced or filtered out, so it is asked for more and more until
  /// enough are left. False once comparing with each of the rest would be quicker.
  bool search_graph(const SegmentedColumn& column, const Coverage& coverage) {
    std::size_t cells = 0;
    std::size_t covered = 0;
    for (std::size_t chunk = 0; chunk < column.base().size(); ++chunk) {
      cells += column.base()[chunk].size;
      covered += coverage.counts[chunk];
    }
    if (covered / ProximityGraph::kCostOfCandidate <= limits_.count) return false;
    const auto [graph, measured] = load_base_graph(column, index_, dimension_, work_);
    if (!graph) return false;
    const std::size_t usual = measured + 2 * (std::max(limits_.count, kUsualCount) - kUsualCount);
    const std::size_t breadth = std::clamp(limits_.breadth.value_or(usual), limits_.count, cells);
    const double share = static_cast<double>(covered) / static_cast<double>(cells);
    const double most = share * static_cast<double>(graph->size()) / ProximityGraph::kCostOfCandidate;

    const ChunkSize chunk_size = column.storage().chunk_size;
    const auto place_of = [&](Row row) {
      const std::uint32_t chunk = chunk_size.chunk_of(row);
      return std::pair(chunk, row - chunk_size.first_row(chunk));
    };
    for (auto asked = static_cast<std::size_t>(std::ceil(static_cast<double>(breadth) / share));
         static_cast<double>(asked) < most; asked *= 2) {
      work_.check();
      std::vector<Row> rows = graph->nearest(floats_, asked);
      std::erase_if(rows, [&](Row row) { return !coverage.cells[place_of(row).first][place_of(row).second]; });
      if (rows.size() < std::max(limits_.count, breadth / 2)) continue;
      for (const Row row : std::span(rows).first(limits_.count)) {
        const auto [chunk, position] = place_of(row);
        offer({column.table(), row}, SegmentVectors(column, chunk, dimension_).at(position));
      }
      return true;
    }
    return false;
  }

  void offer(NodeRef node, std::span<const float> vector) {
    if (vector.empty()) return;
    const Hit hit{node, score(vector)};
    if (std::isnan(hit.score) || (best_.size() == limits_.count && !hit.beats(best_.front()))) return;
    best_.push_back(hit);
    std::ranges::push_heap(best_, &Hit::beats);
    if (best_.size() <= limits_.count) return;
    std::ranges::pop_heap(best_, &Hit::beats);
    best_.pop_back();
  }

  /// NaN for the cosine with a vector of zeros.
  double score(std::span<const float> vector) const {
    const Metric metric = index_.vector.metric;
    if (metric == Metric::kL2) return 1 / (1 + squared_distance(query_.data(), vector.data(), dimension_));
    const auto [dot, square] = dot_and_square(query_.data(), vector.data(), dimension_);
    return metric == Metric::kDot ? dot : std::clamp(dot / std::sqrt(square * square_), -1.0, 1.0);
  }

  const IndexDef& index_;
  const SearchLimits& limits_;
  Work& work_;
  std::uint32_t dimension_;
  std::vector<float> floats_;
  std::vector<double> query_;
  double square_ = 0;
  std::vector<Hit> best_;  // A heap, with the worst in front.
};

}  // namespace

std::vector<Hit> search_vectors(const Snapshot& snapshot, const IndexDef& index, const Value& query,
                                const SearchLimits& limits, Work& work) {
  if (const std::string fault = vector_fault(query, vector_dimension(snapshot, index)); !fault.empty()) {
    fail(ErrorKind::kInput, "cannot search {}.{}: the vector given {}; pass one from the model that made the others",
         index.label, index.properties.front(), fault);
  }
  VectorSearch search(index, query.as_list(), limits, work);
  if (limits.count == 0) return {};
  for (const SegmentedColumn& column : columns_under(snapshot, index, index.properties.front())) {
    const std::shared_ptr<const Coverage> coverage = column.coverage(index.label);
    if (limits.among) {
      search.search(column, narrowed(*coverage, column, *limits.among, snapshot.nodes[column.table()]->row_count));
    } else {
      search.search(column, *coverage);
    }
  }
  return std::move(search).finish();
}

}  // namespace anabranch

#include "index/vector_graph.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <random>

#include "base/work.h"
#include "index/vectors.h"

namespace anabranch {
namespace {

/// Comparing with fewer vectors than this takes no longer than a search of their graph.
constexpr std::size_t kFewestForGraph = 1024;
/// With more than one in this many points gone, a new graph is better than a mended one.
constexpr std::size_t kPointsPerTolerableLoss = 3;
constexpr std::size_t kMostSamples = 100;
constexpr std::size_t kFewestSamples = 20;
constexpr std::size_t kPointsPerTask = 64;

std::uint64_t graph_recipe(const IndexDef& index) {
  const VectorSettings& settings = index.vector;
  return hash_bytes(fmt::format("vector {} {} {} {}", static_cast<int>(settings.metric), settings.dimension,
                                settings.links, settings.build_breadth));
}

Digest graph_id(const StoredIndex& stored) {
  Digest id{stored.recipe, stored.dimension};
  for (const IndexPiece& piece : stored.pieces) id = chain(chain(id, piece.source), piece.file.digest);
  return id;
}

VectorSettings settings_with(const IndexDef& index, std::uint32_t dimension) {
  VectorSettings settings = index.vector;
  settings.dimension = dimension;
  return settings;
}

std::size_t point_count(const StoredIndex& stored) {
  std::size_t count = 0;
  for (const IndexPiece& piece : stored.pieces) count += piece.file.rows;
  return count;
}

/// Tells a later compaction whether the row still has the vector that its links were made for.
std::int64_t vector_hash(std::span<const float> vector) {
  return static_cast<std::int64_t>(hash_bytes({reinterpret_cast<const char*>(vector.data()), vector.size_bytes()}) >>
                                   1U);
}

/// The vectors of a column's base chunks, by row.
class BaseVectors {
 public:
  BaseVectors(const SegmentedColumn& column, std::uint32_t dimension, Work& work)
      : chunk_size_(column.storage().chunk_size), chunks_(column.base().size()) {
    for (std::size_t chunk = 0; chunk < chunks_.size(); ++chunk) {
      work.check();
      chunks_[chunk] = SegmentVectors(column, chunk, dimension);
    }
  }

  std::span<const float> at(Row row) const {
    const std::uint32_t chunk = chunk_size_.chunk_of(row);
    return chunk < chunks_.size() ? chunks_[chunk].at(row - chunk_size_.first_row(chunk)) : std::span<const float>();
  }

 private:
  ChunkSize chunk_size_;
  std::vector<SegmentVectors> chunks_;
};

struct StoredPoint {
  Row row;
  std::int64_t hash;
  Value links;

  bool is_among(const BaseVectors& vectors) const {
    const std::span<const float> vector = vectors.at(row);
    return !vector.empty() && vector_hash(vector) == hash;
  }
};

std::vector<StoredPoint> read_points(const GraphStorage& storage, const ChunkRef& file) {
  std::vector<StoredPoint> points;
  if (!file.digest) return points;
  const std::vector<Column> columns = read_piece(storage, file, {Encoding::kInt, Encoding::kInt, Encoding::kBoxed});
  for (std::size_t i = 0; i < file.rows; ++i) {
    const std::int64_t row = columns[0].ints()[i];
    require_sound_piece(row >= 0 && row < kNoIndex && columns[2].boxed_at(i).is(ValueKind::kBytes), file);
    points.push_back({static_cast<Row>(row), columns[1].ints()[i], columns[2].boxed_at(i)});
  }
  return points;
}

ChunkRef write_points(const GraphStorage& storage, std::vector<StoredPoint> points) {
  if (points.empty()) return {};
  std::ranges::sort(points, {}, &StoredPoint::row);
  std::vector<Row> rows;
  std::vector<std::int64_t> hashes;
  std::vector<Value> links;
  for (const StoredPoint& point : points) {
    rows.push_back(point.row);
    hashes.push_back(point.hash);
    links.push_back(point.links);
  }
  const std::array columns{Column::from_rows(rows), Column::from_ints(hashes), Column::from_values(links)};
  return storage.chunks->write(std::array<ChunkColumn, 3>{{{"row", {TypeId::kUInt32}, &columns[0]},
                                                           {"hash", {TypeId::kInt64}, &columns[1]},
                                                           {"links", {TypeId::kBlob}, &columns[2]}}});
}

std::shared_ptr<const ProximityGraph> read_graph(const SegmentedColumn& column, const StoredIndex& stored,
                                                 const VectorSettings& settings, Work& work) {
  std::size_t cells = 0;
  for (std::size_t chunk = 0; chunk < stored.pieces.size(); ++chunk) {
    require_sound_piece(stored.pieces[chunk].file.rows <= column.base()[chunk].size, stored.pieces[chunk].file);
    cells += stored.pieces[chunk].file.rows;
  }
  const BaseVectors vectors(column, settings.dimension, work);
  auto graph = std::make_shared<ProximityGraph>(settings, cells);
  for (const IndexPiece& piece : stored.pieces) {
    work.check();
    for (const StoredPoint& point : read_points(column.storage(), piece.file)) {
      require_sound_piece(point.is_among(vectors), piece.file);
      graph->restore(point.row, vectors.at(point.row), point.links.as_string());
    }
  }
  graph->finish_restoring([&] { work.check(); });
  return graph;
}

/// Makes the graph of a base, from that of an earlier one where that pays.
class GraphBuilder {
 public:
  GraphBuilder(const SegmentedColumn& column, const VectorSettings& settings, Work& work)
      : column_(column), settings_(settings), work_(work), vectors_(column, settings.dimension, work) {
    for (const Segment& segment : column.base()) {
      for (Row row = segment.first_row; row < segment.first_row + segment.size; ++row) {
        if (is_comparable(vectors_.at(row), settings.metric)) missing_.push_back(row);
      }
    }
  }

  /// Fills in the pieces, and leaves the graph in the cache. With too few vectors, the pieces have no files.
  void build(const StoredIndex* earlier, StoredIndex& result) {
    const std::size_t count = missing_.size();
    if (count < kFewestForGraph) return;
    graph_ = std::make_shared<ProximityGraph>(settings_, count);
    if (earlier != nullptr && earlier->dimension == settings_.dimension && take_over(*earlier)) {
      result.breadth = earlier->breadth;
    }
    result.dimension = settings_.dimension;
    result.breadth = std::max(result.breadth, add_missing());
    write(result);
    column_.storage().cache->get(graph_id(result),
                                 [&] { return Cache::Item{graph_, ProximityGraph::bytes_for(settings_, count)}; });
  }

 private:
  bool take_over(const StoredIndex& earlier) {
    std::vector<StoredPoint> kept;
    std::vector<StoredPoint> gone;
    for (const IndexPiece& piece : earlier.pieces) {
      work_.check();
      for (StoredPoint& point : read_points(column_.storage(), piece.file)) {
        (point.is_among(vectors_) ? kept : gone).push_back(std::move(point));
      }
    }
    if (gone.size() * kPointsPerTolerableLoss > kept.size() + gone.size()) return false;
    for (const StoredPoint& point : kept) graph_->restore(point.row, vectors_.at(point.row), point.links.as_string());
    for (const StoredPoint& point : gone) graph_->leave_out(point.row, point.links.as_string());
    graph_->finish_restoring([&] { work_.check(); });
    std::erase_if(missing_, [&](Row row) { return std::ranges::binary_search(kept, row, {}, &StoredPoint::row); });
    return true;
  }

  /// Holds some vectors back until the end, to measure on them the breadth that it returns. 0 if there are too few.
  std::uint32_t add_missing() {
    // Rows often come topic by topic, and HNSW links those badly.
    std::ranges::shuffle(missing_, std::mt19937_64(missing_.size()));
    const std::size_t held = missing_.size() < kFewestSamples ? 0 : std::min(kMostSamples, missing_.size());
    add(std::span(missing_).subspan(held));
    std::vector<ProximityGraph::Floats> samples;
    for (const Row row : std::span(missing_).first(held)) samples.push_back(vectors_.at(row));
    const std::uint32_t breadth = held == 0 ? 0 : graph_->breadth_for(samples, [&] { work_.check(); });
    add(std::span(missing_).first(held));
    return breadth;
  }

  void add(std::span<const Row> rows) {
    if (graph_->size() == 0) {
      graph_->add(rows.front(), vectors_.at(rows.front()));
      rows = rows.subspan(1);
    }
    work_.parallel_for((rows.size() + kPointsPerTask - 1) / kPointsPerTask, [&](std::size_t task, std::size_t) {
      work_.check();
      const std::size_t end = std::min((task + 1) * kPointsPerTask, rows.size());
      for (std::size_t i = task * kPointsPerTask; i < end; ++i) graph_->add(rows[i], vectors_.at(rows[i]));
      work_.report("indexing vectors", added_ += end - task * kPointsPerTask, missing_.size());
    });
  }

  void write(StoredIndex& result) const {
    std::vector<std::vector<StoredPoint>> points(result.pieces.size());
    graph_->for_each_point([&](Row row, const std::string& links) {
      points[column_.storage().chunk_size.chunk_of(row)].push_back(
          {row, vector_hash(vectors_.at(row)), Value::bytes(links)});
    });
    work_.parallel_for(points.size(), [&](std::size_t chunk, std::size_t) {
      result.pieces[chunk].file = write_points(column_.storage(), std::move(points[chunk]));
    });
  }

  const SegmentedColumn& column_;
  VectorSettings settings_;
  Work& work_;
  BaseVectors vectors_;
  std::vector<Row> missing_;
  std::shared_ptr<ProximityGraph> graph_;
  std::atomic<std::size_t> added_ = 0;
};

/// 0 if the base has none.
std::uint32_t first_dimension(const SegmentedColumn& column) {
  for (std::size_t chunk = 0; chunk < column.base().size(); ++chunk) {
    const ColumnPtr values = column.values(chunk);
    for (std::size_t position = 0; position < values->size(); ++position) {
      const Value value = values->get(position);
      if (value.is(ValueKind::kList)) return static_cast<std::uint32_t>(value.as_list().size());
    }
  }
  return 0;
}

std::shared_ptr<const StoredIndex> current_graph(const SegmentedColumn& column, const IndexDef& index) {
  const auto stored = column.stored(graph_recipe(index));
  return stored && stored->breadth != 0 && column.is_current(*stored) ? stored : nullptr;
}

}  // namespace

BaseGraph load_base_graph(const SegmentedColumn& column, const IndexDef& index, std::uint32_t dimension, Work& work) {
  const auto stored = current_graph(column, index);
  if (!stored || stored->dimension != dimension) return {};
  const VectorSettings settings = settings_with(index, dimension);
  const std::size_t bytes = ProximityGraph::bytes_for(settings, point_count(*stored));
  Cache& cache = *column.storage().cache;
  // The chunks that it is made from have to stay beside it.
  if (2 * bytes > cache.budget_bytes()) return {};
  const auto load = [&] { return Cache::Item{read_graph(column, *stored, settings, work), bytes}; };
  return {std::static_pointer_cast<const ProximityGraph>(cache.get(graph_id(*stored), load)), stored->breadth};
}

std::shared_ptr<const StoredIndex> store_base_graph(const SegmentedColumn& column, const IndexDef& index, Work& work) {
  auto earlier = column.stored(graph_recipe(index));
  if (earlier && column.is_current(*earlier)) return earlier;
  std::size_t count = 0;
  for (const Segment& segment : column.base()) count += segment.chunk ? segment.size - segment.chunk->null_count : 0;
  if (count < kFewestForGraph) return nullptr;
  const VectorSettings settings =
      settings_with(index, index.vector.dimension != 0 ? index.vector.dimension : first_dimension(column));
  if (2 * ProximityGraph::bytes_for(settings, count) > work.memory_limit()) return nullptr;
  auto result = std::make_shared<StoredIndex>(column.blank_index(graph_recipe(index)));
  if (settings.dimension != 0) GraphBuilder(column, settings, work).build(earlier.get(), *result);
  return result;
}

void check_base_graph(const SegmentedColumn& column, const IndexDef& index, Work& work) {
  if (const auto stored = current_graph(column, index)) load_base_graph(column, index, stored->dimension, work);
}

}  // namespace anabranch

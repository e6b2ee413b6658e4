#include "index/hnsw/proximity_graph.h"

// This header defines functions that are not inline, so no other file may include it.
#include <hnswlib/hnswlib.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <queue>
#include <unordered_map>

#include "anabranch/error.h"
#include "base/huge_pages.h"
#include "index/hnsw/kernels.h"

namespace anabranch {
namespace {

using Hnsw = hnswlib::HierarchicalNSW<float>;
using PointId = hnswlib::tableint;
using Candidate = std::pair<float, PointId>;  // With its distance from the query.
using Candidates = std::priority_queue<Candidate>;
using LinkLevels = std::vector<std::vector<std::uint32_t>>;

constexpr PointId kNoPoint = std::numeric_limits<PointId>::max();
constexpr std::size_t kMeasuredNeighbors = 10;
constexpr double kWantedRecall = 0.98;
constexpr std::uint32_t kLeastBreadth = 64;
constexpr std::size_t kPointsBetweenChecks = 1024;

void require_sound_links(bool holds) {
  if (holds) return;
  throw Error(ErrorKind::kCorruption, "a vector index has impossible links; drop it and create it again");
}

LinkLevels decode_links(std::string_view bytes, std::size_t most_above_base) {
  require_sound_links(!bytes.empty() && bytes.size() % sizeof(std::uint32_t) == 0);
  std::vector<std::uint32_t> words(bytes.size() / sizeof(std::uint32_t));
  std::memcpy(words.data(), bytes.data(), bytes.size());
  LinkLevels levels;
  for (std::span<const std::uint32_t> rest(words); !rest.empty();) {
    const std::size_t count = rest.front();
    require_sound_links(count < rest.size() && count <= most_above_base * (levels.empty() ? 2 : 1));
    const auto rows = rest.subspan(1, count);
    levels.emplace_back(rows.begin(), rows.end());
    rest = rest.subspan(1 + count);
  }
  return levels;
}

/// Cosine is the distance between vectors scaled to length 1, which keeps more precision than their dot product.
class VectorSpace final : public hnswlib::SpaceInterface<float> {
 public:
  explicit VectorSpace(const VectorSettings& settings) : dimension_(settings.dimension), metric_(settings.metric) {}

  std::size_t get_data_size() override { return dimension_ * sizeof(float); }
  void* get_dist_func_param() override { return &dimension_; }
  hnswlib::DISTFUNC<float> get_dist_func() override {
    if (metric_ == Metric::kDot) {
      return [](const void* left, const void* right, const void* size) {
        return -quick_dot(floats(left), floats(right), *static_cast<const std::size_t*>(size));
      };
    }
    return [](const void* left, const void* right, const void* size) {
      return quick_squared_distance(floats(left), floats(right), *static_cast<const std::size_t*>(size));
    };
  }

  std::vector<float> prepared(std::span<const float> vector) const {
    std::vector<float> result(vector.begin(), vector.end());
    if (metric_ != Metric::kCosine) return result;
    const std::vector<double> wide(vector.begin(), vector.end());
    const double scale = 1 / std::sqrt(dot_and_square(wide.data(), vector.data(), dimension_).square);
    for (float& value : result) value = static_cast<float>(value * scale);
    return result;
  }

 private:
  static const float* floats(const void* data) { return static_cast<const float*>(data); }

  std::size_t dimension_;
  Metric metric_;
};

}  // namespace

class ProximityGraph::State {
 public:
  State(const VectorSettings& settings, std::size_t capacity)
      : space(settings), hnsw(&space, capacity, settings.links, settings.build_breadth, /*random_seed=*/capacity) {
    // A search jumps all over this memory.
    prefer_huge_pages(hnsw.data_level0_memory_, capacity * hnsw.size_data_per_element_);
  }

  std::span<PointId> links(PointId point, int level) const {
    hnswlib::linklistsizeint* list = hnsw.get_linklist_at_level(point, level);
    return {list + 1, hnsw.getListCount(list)};
  }

  void set_links(PointId point, int level, std::span<const PointId> to) const {
    hnswlib::linklistsizeint* list = hnsw.get_linklist_at_level(point, level);
    hnsw.setListCount(list, static_cast<unsigned short>(to.size()));
    std::ranges::copy(to, list + 1);
  }

  float distance(const void* vector, PointId point) const {
    return hnsw.fstdistfunc_(vector, hnsw.getDataByInternalId(point), hnsw.dist_func_param_);
  }

  /// The nearest `count` points that a walk finds, with the farthest on top. The library's own search waits for one
  /// vector after another, and counts its steps in atomics; this one has all of a point's neighbours fetched at once.
  Candidates search(const float* query, std::size_t count) const {
    Candidates best;
    if (hnsw.cur_element_count == 0 || count == 0) return best;
    std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> open;
    std::vector<bool> is_seen(hnsw.cur_element_count);
    std::vector<PointId> unseen;
    open.push(descend(query));
    best.push(open.top());
    is_seen[open.top().second] = true;
    while (!open.empty() && open.top().first <= best.top().first) {
      unseen.clear();
      for (const PointId point : links(open.top().second, 0)) {
        if (is_seen[point]) continue;
        is_seen[point] = true;
        unseen.push_back(point);
      }
      open.pop();
      for_each_distance(query, unseen, [&](const Candidate& found) {
        if (best.size() == count && found >= best.top()) return;
        __builtin_prefetch(hnsw.get_linklist0(found.second));
        open.push(found);
        best.push(found);
        if (best.size() > count) best.pop();
      });
    }
    return best;
  }

  /// Its links hold rows until resolve_links.
  void place(std::uint32_t row, Floats vector, const LinkLevels& levels) {
    const auto point = static_cast<PointId>(hnsw.cur_element_count);
    const int top = static_cast<int>(levels.size()) - 1;
    require_sound_links(point < hnsw.max_elements_ && points_.emplace(row, point).second);
    if (top > 0) {
      // The library frees it.
      hnsw.linkLists_[point] = static_cast<char*>(std::calloc(hnsw.size_links_per_element_ * top + sizeof(PointId), 1));
      if (hnsw.linkLists_[point] == nullptr) throw std::bad_alloc();
    }
    hnsw.element_levels_[point] = top;
    ++hnsw.cur_element_count;
    std::memset(hnsw.get_linklist0(point), 0, hnsw.size_links_level0_);
    std::memcpy(hnsw.getDataByInternalId(point), space.prepared(vector).data(), hnsw.data_size_);
    hnsw.setExternalLabel(point, row);
    for (int level = 0; level <= top; ++level) set_links(point, level, levels[level]);
    if (top > hnsw.maxlevel_) {
      hnsw.maxlevel_ = top;
      hnsw.enterpoint_node_ = point;
    }
  }

  void resolve_links(const std::function<void()>& check) {
    for (PointId point = 0; point < hnsw.cur_element_count; ++point) {
      if (point % kPointsBetweenChecks == 0) check();
      for (int level = 0; level <= hnsw.element_levels_[point]; ++level) resolve(point, level);
    }
    if (!gone.empty()) relink_strays(check);
    points_ = {};
    gone = {};
  }

  VectorSpace space;
  Hnsw hnsw;
  std::unordered_map<std::uint32_t, LinkLevels> gone;

 private:
  template <class Visit>
  void for_each_distance(const float* query, std::span<const PointId> points, const Visit& visit) const {
    constexpr std::size_t kLineBytes = 64;
    constexpr std::size_t kLeadBytes = 4 * kLineBytes;
    for (const PointId point : points) {
      for (std::size_t at = 0; at < std::min(kLeadBytes, hnsw.data_size_); at += kLineBytes) {
        __builtin_prefetch(hnsw.getDataByInternalId(point) + at);
      }
    }
    for (std::size_t i = 0; i < points.size(); ++i) {
      for (std::size_t at = kLeadBytes; i + 1 < points.size() && at < hnsw.data_size_; at += kLineBytes) {
        __builtin_prefetch(hnsw.getDataByInternalId(points[i + 1]) + at);
      }
      visit(Candidate(distance(query, points[i]), points[i]));
    }
  }

  /// Where the walk on the lowest level starts.
  Candidate descend(const float* query) const {
    Candidate nearest(distance(query, hnsw.enterpoint_node_), hnsw.enterpoint_node_);
    for (int level = hnsw.maxlevel_; level > 0;) {
      const PointId from = nearest.second;
      for_each_distance(query, links(from, level), [&](const Candidate& found) {
        if (found.first < nearest.first) nearest = found;
      });
      if (nearest.second == from) --level;
    }
    return nearest;
  }

  PointId point_at(std::uint32_t row, int level) const {
    const auto found = points_.find(row);
    if (found == points_.end()) return kNoPoint;
    require_sound_links(hnsw.element_levels_[found->second] >= level);
    return found->second;
  }

  /// A link to a point that is gone moves on to the nearest of that point's own neighbours.
  void resolve(PointId point, int level) const {
    std::vector<PointId> kept;
    std::vector<std::uint32_t> lost;
    for (const std::uint32_t row : links(point, level)) {
      const PointId to = point_at(row, level);
      (to == kNoPoint ? lost : kept).push_back(to == kNoPoint ? row : to);
    }
    for (const std::uint32_t row : lost) {
      const auto found = gone.find(row);
      require_sound_links(found != gone.end() && std::ssize(found->second) > level);
      std::pair best(std::numeric_limits<float>::infinity(), kNoPoint);
      for (const std::uint32_t beyond : found->second[level]) {
        const PointId to = point_at(beyond, level);
        if (to == kNoPoint || to == point || std::ranges::count(kept, to) != 0) continue;
        best = std::min(best, {distance(hnsw.getDataByInternalId(point), to), to});
      }
      if (best.second != kNoPoint) kept.push_back(best.second);
    }
    set_links(point, level, kept);
  }

  /// Inserts again the points that were left with hardly a way in or out.
  void relink_strays(const std::function<void()>& check) {
    constexpr std::size_t kFewLinks = 2;
    std::vector<std::uint32_t> incoming(hnsw.cur_element_count);
    for (PointId point = 0; point < incoming.size(); ++point) {
      for (const PointId to : links(point, 0)) ++incoming[to];
    }
    std::vector<bool> was_beside_gone(incoming.size());
    for (const auto& [row, levels] : gone) {
      for (const std::uint32_t neighbor : levels.front()) {
        if (const PointId point = point_at(neighbor, 0); point != kNoPoint) was_beside_gone[point] = true;
      }
    }
    for (PointId point = 0; point < incoming.size(); ++point) {
      if (!was_beside_gone[point] || std::min<std::size_t>(incoming[point], links(point, 0).size()) > kFewLinks)
        continue;
      check();
      hnsw.repairConnectionsForUpdate(hnsw.getDataByInternalId(point), hnsw.enterpoint_node_, point,
                                      hnsw.element_levels_[point], hnsw.maxlevel_);
    }
  }

  std::unordered_map<std::uint32_t, PointId> points_;  // By row, while restoring.
};

ProximityGraph::ProximityGraph(const VectorSettings& settings, std::size_t capacity)
    : state_(std::make_unique<State>(settings, capacity)) {}
ProximityGraph::~ProximityGraph() = default;

std::size_t ProximityGraph::bytes_for(const VectorSettings& settings, std::size_t capacity) {
  constexpr std::size_t kBookkeepingBytes = 112;
  const std::size_t words = std::size_t{settings.dimension} + std::size_t{2} * settings.links;
  constexpr std::size_t kLibraryLocks = 65536;
  return capacity * (words * sizeof(float) + kBookkeepingBytes) + kLibraryLocks * sizeof(std::mutex);
}

std::size_t ProximityGraph::size() const { return state_->hnsw.cur_element_count; }

void ProximityGraph::restore(std::uint32_t row, Floats vector, std::string_view links) {
  state_->place(row, vector, decode_links(links, state_->hnsw.maxM_));
}

void ProximityGraph::leave_out(std::uint32_t row, std::string_view links) {
  state_->gone[row] = decode_links(links, state_->hnsw.maxM_);
}

void ProximityGraph::finish_restoring(const std::function<void()>& check) { state_->resolve_links(check); }

void ProximityGraph::add(std::uint32_t row, Floats vector) {
  state_->hnsw.addPoint(state_->space.prepared(vector).data(), row);
}

void ProximityGraph::for_each_point(const std::function<void(std::uint32_t row, std::string links)>& visit) const {
  const Hnsw& hnsw = state_->hnsw;
  const auto row_of = [&](PointId point) { return static_cast<std::uint32_t>(hnsw.getExternalLabel(point)); };
  std::vector<std::uint32_t> words;
  for (PointId point = 0; point < size(); ++point) {
    words.clear();
    for (int level = 0; level <= hnsw.element_levels_[point]; ++level) {
      const std::span<const PointId> links = state_->links(point, level);
      words.push_back(static_cast<std::uint32_t>(links.size()));
      std::ranges::transform(links, std::back_inserter(words), row_of);
    }
    visit(row_of(point), {reinterpret_cast<const char*>(words.data()), words.size() * sizeof(std::uint32_t)});
  }
}

std::vector<std::uint32_t> ProximityGraph::nearest(Floats query, std::size_t count) const {
  Candidates found = state_->search(state_->space.prepared(query).data(), count);
  std::vector<std::uint32_t> rows(found.size());
  for (; !found.empty(); found.pop()) {
    rows[found.size() - 1] = static_cast<std::uint32_t>(state_->hnsw.getExternalLabel(found.top().second));
  }
  return rows;
}

std::uint32_t ProximityGraph::breadth_for(std::span<const Floats> samples, const std::function<void()>& check) const {
  std::vector<std::vector<float>> queries;
  for (const Floats sample : samples) queries.push_back(state_->space.prepared(sample));
  std::vector<std::priority_queue<float>> true_distances(queries.size());
  for (PointId point = 0; point < size(); ++point) {
    if (point % kPointsBetweenChecks == 0) check();
    for (std::size_t query = 0; query < queries.size(); ++query) {
      std::priority_queue<float>& least = true_distances[query];
      const float distance = state_->distance(queries[query].data(), point);
      if (least.size() < kMeasuredNeighbors || distance < least.top()) least.push(distance);
      if (least.size() > kMeasuredNeighbors) least.pop();
    }
  }
  std::uint32_t breadth = kLeastBreadth;
  for (; breadth * kCostOfCandidate < size(); breadth += breadth / 2) {
    std::size_t right = 0;
    for (std::size_t query = 0; query < queries.size(); ++query) {
      check();
      Candidates found = state_->search(queries[query].data(), breadth);
      while (!found.empty() && found.top().first > true_distances[query].top()) found.pop();
      right += std::min(found.size(), kMeasuredNeighbors);
    }
    if (static_cast<double>(right) >= kWantedRecall * static_cast<double>(kMeasuredNeighbors * queries.size())) break;
  }
  return breadth;
}

}  // namespace anabranch

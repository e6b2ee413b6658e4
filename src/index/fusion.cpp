#include <algorithm>
#include <map>

#include "index/search.h"

namespace anabranch {

std::vector<Hit> fuse_rankings(std::span<const std::vector<Hit>> rankings, std::size_t count) {
  // The usual constant, which keeps one first place from outweighing agreement further down.
  constexpr double kRankOffset = 60;
  std::map<NodeRef, double> scores;
  for (const std::vector<Hit>& ranking : rankings) {
    double rank = 0;
    for (const Hit& hit : ranking) scores[hit.node] += 1 / (kRankOffset + ++rank);
  }
  std::vector<Hit> hits;
  hits.reserve(scores.size());
  for (const auto& [node, score] : scores) hits.push_back({node, score});
  std::ranges::sort(hits, &Hit::beats);
  hits.resize(std::min(count, hits.size()));
  return hits;
}

}  // namespace anabranch

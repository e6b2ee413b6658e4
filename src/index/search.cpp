#include "index/search.h"

#include <algorithm>
#include <array>
#include <map>

#include "base/fail.h"
#include "graph/indexes.h"

namespace anabranch {
namespace {

/// The usual constant of reciprocal rank fusion, which keeps one first place from outweighing agreement further down.
constexpr double kRankOffset = 60;
/// Each side of a hybrid search ranks at least this many nodes, so that one that both rank fairly well can win.
constexpr std::size_t kFewestFused = 100;

std::vector<Hit> fuse_rankings(std::span<const std::vector<Hit>> rankings, std::size_t count) {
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

const IndexDef& require_index(const Schema& schema, IndexKind kind, std::string_view label, std::string_view property) {
  if (const IndexDef* index = find_index(schema, kind, label, property)) return *index;
  std::vector<std::string> indexed;
  for (const IndexDef& index : schema.indexes()) {
    if (index.kind != kind) continue;
    for (const std::string& name : index.properties) indexed.push_back(index.label + '.' + name);
  }
  const std::string wanted = fmt::format("{}.{}", label, property);
  const std::string near = suggestion(wanted, indexed);
  const std::string_view word = kind == IndexKind::kVector ? "vector" : "text";
  fail(ErrorKind::kSchema, "this version has no {} index on '{}'{}", word, wanted,
       near.empty() ? fmt::format("; make one with create_{}_index or CREATE {} INDEX", word, kind_name(kind)) : near);
}

}  // namespace

std::vector<Hit> search_nodes(const Snapshot& snapshot, const NodeSearch& search, SearchLimits limits, Work& work) {
  const auto by_vector = [&] {
    const IndexDef& index = require_index(*snapshot.schema, IndexKind::kVector, search.label, search.vector_property);
    return search_vectors(snapshot, index, search.vector, limits, work);
  };
  const auto by_text = [&] {
    const IndexDef& index = require_index(*snapshot.schema, IndexKind::kText, search.label, search.text_property);
    return search_text(snapshot, index, {&search.text_property, 1}, search.text, limits, work);
  };
  if (search.text_property.empty()) return by_vector();
  if (search.vector_property.empty()) return by_text();
  const std::size_t count = std::exchange(limits.count, std::max(limits.count, kFewestFused));
  return fuse_rankings(std::array{by_vector(), by_text()}, count);
}

}  // namespace anabranch

#include "cli/commit_graph.h"

#include <algorithm>

namespace anabranch::cli {
namespace {

/// A line of descent on its way from one lane to another.
struct Strand {
  std::size_t from;
  std::size_t to;
};

// Moves every strand one lane nearer to where it belongs.
std::string step(std::vector<Strand>& strands) {
  std::string line;
  for (Strand& strand : strands) {
    const std::size_t next =
        strand.to > strand.from ? strand.from + 1 : strand.from - (strand.to < strand.from ? 1 : 0);
    const std::size_t column = strand.from + next;
    const char stroke = next == strand.from ? '|' : next > strand.from ? '\\' : '/';
    line.resize(std::max(line.size(), column + 1), ' ');
    line[column] = line[column] == ' ' || line[column] == stroke ? stroke : 'X';
    strand.from = next;
  }
  return line;
}

}  // namespace

std::vector<std::string> CommitGraph::draw(const Revision& commit, const std::string& label) {
  if (std::ranges::count(lanes_, commit.ref) == 0) lanes_.push_back(commit.ref);
  std::vector<std::string> lines(1);
  std::vector<std::string> next;
  std::vector<Strand> strands;
  for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
    const bool is_own = lanes_[lane] == commit.ref;
    lines[0] += is_own ? "* " : "| ";
    for (const std::string& awaited : is_own ? commit.parents : std::vector{lanes_[lane]}) {
      const auto to = static_cast<std::size_t>(std::ranges::find(next, awaited) - next.begin());
      if (to == next.size()) next.push_back(awaited);
      strands.push_back({lane, to});
    }
  }
  lines[0] += label;
  while (std::ranges::any_of(strands, [](const Strand& strand) { return strand.from != strand.to; })) {
    lines.push_back(step(strands));
  }
  lanes_ = std::move(next);
  return lines;
}

}  // namespace anabranch::cli

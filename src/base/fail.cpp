#include "base/fail.h"

#include <algorithm>
#include <numeric>
#include <vector>

namespace anabranch {
namespace {

constexpr std::size_t kLongestComparedName = 256;

std::string folded(std::string_view name) {
  std::string result(name);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

// Insertions, deletions, substitutions and swaps of neighbours each count one.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> previous(b.size() + 1);
  std::vector<std::size_t> current(b.size() + 1);
  std::iota(previous.begin(), previous.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    current[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      current[j] = std::min({previous[j] + 1, current[j - 1] + 1, previous[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      const bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
      if (swapped) current[j] = std::min(current[j], older[j - 2] + 1);
    }
    older.swap(previous);
    previous.swap(current);
  }
  return previous[b.size()];
}

}  // namespace

void fail_query(std::string_view category, std::string_view code, const std::string& message) {
  throw Error(ErrorKind::kQuery, message, {.category = std::string(category), .code = std::string(code)});
}

void fail_internal(std::string_view what) { fail(ErrorKind::kInternal, "internal error: {}; please report it", what); }

std::string suggestion(std::string_view name, std::span<const std::string> candidates) {
  if (name.size() > kLongestComparedName) return "";
  const std::string wanted = folded(name);
  const std::string* best = nullptr;
  std::size_t best_distance = kLongestComparedName;
  for (const std::string& candidate : candidates) {
    if (candidate == name || candidate.size() > kLongestComparedName) continue;
    const std::size_t distance = edit_distance(wanted, folded(candidate));
    const bool likely = distance * 3 <= std::max(name.size(), candidate.size());
    if (likely && distance < best_distance) {
      best = &candidate;
      best_distance = distance;
    }
  }
  return best != nullptr ? fmt::format("; did you mean '{}'?", *best) : "";
}

}  // namespace anabranch

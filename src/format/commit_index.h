#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "format/objects.h"

namespace anabranch {

/// Finds the commits of one log by the first 64 bits of their ids. The newest are held inline, and the others in sorted
/// tiers of pages, so that adding one and finding one both cost the logarithm of their number.
class CommitIndex {
 public:
  struct Item {
    std::uint64_t id = 0;
    std::uint64_t number = 0;  ///< Of the commit's entry.
    auto operator<=>(const Item&) const = default;
  };

  static CommitIndex decode(std::string_view bytes);
  std::string encode() const;

  void add(const std::vector<Item>& items, Objects& objects);
  /// The items with low <= id <= high.
  std::vector<Item> find(std::uint64_t low, std::uint64_t high, const Objects& objects) const;
  std::vector<Digest> pages() const;

 private:
  /// The pages split the range of ids evenly.
  struct Tier {
    std::uint64_t size = 0;
    std::vector<Digest> pages;
  };

  static Tier write_tier(std::vector<Item> items, Objects& objects);

  std::vector<Item> recent_;
  std::vector<Tier> tiers_;  // Largest first.
};

}  // namespace anabranch

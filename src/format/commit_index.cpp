#include "format/commit_index.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "format/bytes.h"

namespace anabranch {
namespace {

using Item = CommitIndex::Item;

constexpr std::size_t kMaxInlineItems = 256;
constexpr std::size_t kItemsPerPage = 1024;
constexpr std::uint64_t kTierGrowth = 2;

void write_items(ByteWriter& out, std::span<const Item> items) {
  out.list(items, [&](const Item& item) {
    out.word(item.id);
    out.number(item.number);
  });
}

std::vector<Item> read_items(ByteReader& in) {
  return in.list([&] { return Item{in.word(), in.number()}; });
}

std::vector<Item> read_page(const Digest& page, const Objects& objects) {
  const std::string bytes = objects.get({ObjectKind::kPage, page});
  ByteReader in(bytes);
  return read_items(in);
}

std::size_t page_of(std::uint64_t id, std::size_t pages) {
  return static_cast<std::size_t>((static_cast<__uint128_t>(id) * pages) >> 64U);
}

}  // namespace

CommitIndex CommitIndex::decode(std::string_view bytes) {
  ByteReader in(bytes);
  CommitIndex index;
  index.recent_ = read_items(in);
  index.tiers_ = in.list([&] { return Tier{in.number(), in.list([&] { return in.digest(); })}; });
  for (const Tier& tier : index.tiers_) require_valid(!tier.pages.empty(), "an empty tier");
  in.expect_end();
  return index;
}

std::string CommitIndex::encode() const {
  ByteWriter out;
  write_items(out, recent_);
  out.list(tiers_, [&](const Tier& tier) {
    out.number(tier.size);
    out.list(tier.pages, [&](const Digest& page) { out.digest(page); });
  });
  return out.take();
}

void CommitIndex::add(const std::vector<Item>& items, Objects& objects) {
  recent_.insert(recent_.end(), items.begin(), items.end());
  if (recent_.size() <= kMaxInlineItems) return;
  std::vector<Item> merged = std::exchange(recent_, {});
  for (; !tiers_.empty() && tiers_.back().size <= kTierGrowth * merged.size(); tiers_.pop_back()) {
    for (const Digest& page : tiers_.back().pages)
      std::ranges::copy(read_page(page, objects), std::back_inserter(merged));
  }
  tiers_.push_back(write_tier(std::move(merged), objects));
}

CommitIndex::Tier CommitIndex::write_tier(std::vector<Item> items, Objects& objects) {
  std::ranges::sort(items);
  const std::size_t pages = items.size() / kItemsPerPage + 1;
  Tier tier{.size = items.size()};
  for (auto begin = items.begin(); tier.pages.size() < pages;) {
    const auto end = std::partition_point(
        begin, items.end(), [&](const Item& item) { return page_of(item.id, pages) == tier.pages.size(); });
    ByteWriter out;
    write_items(out, {begin, end});
    tier.pages.push_back(objects.put(ObjectKind::kPage, out.take()));
    begin = end;
  }
  return tier;
}

std::vector<Item> CommitIndex::find(std::uint64_t low, std::uint64_t high, const Objects& objects) const {
  std::vector<Item> found;
  const auto search = [&](const std::vector<Item>& items) {
    std::ranges::copy_if(items, std::back_inserter(found),
                         [&](const Item& item) { return item.id >= low && item.id <= high; });
  };
  search(recent_);
  for (const Tier& tier : tiers_) {
    for (std::size_t page = page_of(low, tier.pages.size()); page <= page_of(high, tier.pages.size()); ++page) {
      search(read_page(tier.pages[page], objects));
    }
  }
  return found;
}

std::vector<Digest> CommitIndex::pages() const {
  std::vector<Digest> pages;
  for (const Tier& tier : tiers_) pages.insert(pages.end(), tier.pages.begin(), tier.pages.end());
  return pages;
}

}  // namespace anabranch

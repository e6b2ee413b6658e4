#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "index/segments.h"

namespace anabranch {

class Work;

/// Which cells of a segment have each term.
struct Postings {
  struct Entry {
    std::uint32_t position;
    std::uint32_t count;
  };

  std::vector<std::string> terms{};    ///< Sorted.
  std::vector<std::size_t> starts{0};  ///< Where each term's entries begin, and then where the last one's end.
  std::vector<Entry> entries{};
  std::vector<std::uint32_t> lengths{};  ///< Of each cell, in terms.

  std::span<const Entry> find(std::string_view term) const;
  std::size_t bytes() const;
};

/// The value if it is a string, or the strings in it if it is a list.
std::vector<std::string_view> texts_in(const Value& value);

std::uint64_t text_recipe(const IndexDef& index);
/// From the cache, the stored piece or the text itself.
std::shared_ptr<const Postings> postings_of(const SegmentedColumn& column, std::size_t segment, const IndexDef& index,
                                            Work& work);
ChunkRef write_postings(const SegmentedColumn& column, std::size_t segment, const IndexDef& index, Work& work);

}  // namespace anabranch

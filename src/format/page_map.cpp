#include "format/page_map.h"

#include <arrow/buffer.h>
#include <parquet/page_index.h>

#include <algorithm>
#include <string>

#include "base/fail.h"
#include "format/page_reader.h"

namespace anabranch {
namespace {

/// Pages are read alone only if the dictionaries are at most one part in this many of the file.
constexpr std::size_t kBytesPerDictionaryByte = 8;
/// Nor if one is longer than this once decompressed, since a block is decoded with each repeat spelled out.
constexpr std::int64_t kLongestDictionaryBytes = std::int64_t{64} << 10U;

}  // namespace

std::size_t PageMap::Leaf::page_of(std::int64_t row) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(first_rows, row) - first_rows.begin()) - 1;
}

PageMap::PageMap(std::string_view bytes, parquet::ParquetFileReader& file) : metadata_(file.metadata()) {
  const auto indexes = metadata_->num_row_groups() == 1 ? file.GetPageIndexReader()->RowGroup(0) : nullptr;
  if (!indexes) return;
  const parquet::SchemaDescriptor& schema = *metadata_->schema();
  const std::unique_ptr<parquet::RowGroupMetaData> group = metadata_->RowGroup(0);
  std::vector<Leaf> leaves;
  std::size_t dictionary_bytes = 0;
  for (int position = 0; position < metadata_->num_columns(); ++position) {
    const std::shared_ptr<parquet::OffsetIndex> index = indexes->GetOffsetIndex(position);
    if (!index) return;
    Leaf& leaf = leaves.emplace_back(Leaf{.field = schema.group_node()->FieldIndex(*schema.GetColumnRoot(position))});
    for (const parquet::PageLocation& page : index->page_locations()) {
      leaf.first_rows.push_back(page.first_row_index);
      leaf.pages.push_back(bytes_at(bytes, page.offset, page.compressed_page_size));
    }
    if (leaf.pages.empty() || leaf.first_rows.front() != 0 || !std::ranges::is_sorted(leaf.first_rows)) {
      fail(ErrorKind::kCorruption, "its pages are out of order");
    }
    if (const auto column = group->ColumnChunk(position); column->has_dictionary_page()) {
      const std::int64_t start = column->dictionary_page_offset();
      leaf.dictionary = bytes_at(bytes, start, index->page_locations().front().offset - start);
      const std::int64_t saved = column->total_uncompressed_size() - column->total_compressed_size();
      if (std::ssize(leaf.dictionary) + saved > kLongestDictionaryBytes) return;
      dictionary_bytes += leaf.dictionary.size();
    }
  }
  if (dictionary_bytes * kBytesPerDictionaryByte <= bytes.size()) leaves_ = std::move(leaves);
}

std::size_t PageMap::memory_bytes() const {
  constexpr std::size_t kMetadataBytesPerColumn = 4096;
  std::size_t total = kMetadataBytesPerColumn * static_cast<std::size_t>(metadata_->num_columns());
  for (const Leaf& leaf : leaves_) total += leaf.pages.capacity() * (sizeof(std::int64_t) + sizeof(std::string_view));
  return total;
}

PageMap::Selection PageMap::select(int field, std::int64_t first, std::int64_t count) const {
  // Long values end a page early, so the leaves of a struct may have to go back to a row where all begin one.
  std::int64_t start = first;
  for (std::int64_t tried = -1; start != tried;) {
    tried = start;
    for (const Leaf& leaf : leaves_) {
      if (leaf.field == field) start = leaf.first_rows[leaf.page_of(start)];
    }
  }
  const auto pages = [this, start, last = first + count - 1](int position) {
    const Leaf& leaf = leaves_[static_cast<std::size_t>(position)];
    std::string bytes(leaf.dictionary);
    for (std::size_t page = leaf.page_of(start); page <= leaf.page_of(last); ++page) bytes += leaf.pages[page];
    return arrow::Buffer::FromString(std::move(bytes));
  };
  return {some_pages(metadata_, pages), start};
}

}  // namespace anabranch

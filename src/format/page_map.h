#pragma once

#include <parquet/file_reader.h>

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace anabranch {

/// Where the pages of a Parquet file with one row group lie, as its offset index has it.
class PageMap {
 public:
  /// The bytes of the file must outlive the map, and the map its selections.
  PageMap(std::string_view bytes, parquet::ParquetFileReader& file);

  /// False for a file without an index, or one whose dictionaries, which every read needs, are much of it.
  bool is_useful() const { return !leaves_.empty(); }
  std::size_t field_count() const { return static_cast<std::size_t>(metadata_->schema()->group_node()->field_count()); }
  std::size_t memory_bytes() const;

  /// A file in which one field seems to begin at `first_row`.
  struct Selection {
    std::unique_ptr<parquet::ParquetFileReader> file;
    std::int64_t first_row = 0;
  };
  /// The pages that hold these rows of a field.
  Selection select(int field, std::int64_t first, std::int64_t count) const;

 private:
  struct Leaf {
    int field = 0;
    std::string_view dictionary{};
    std::vector<std::int64_t> first_rows{};
    std::vector<std::string_view> pages{};

    std::size_t page_of(std::int64_t row) const;
  };

  std::shared_ptr<parquet::FileMetaData> metadata_;
  std::vector<Leaf> leaves_;
};

}  // namespace anabranch

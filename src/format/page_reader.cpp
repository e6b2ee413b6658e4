#include "format/page_reader.h"

#include <arrow/buffer.h>
#include <arrow/io/memory.h>
#include <arrow/util/compression.h>
#include <parquet/column_page.h>
#include <parquet/column_reader.h>

#include "base/fail.h"

namespace anabranch {
namespace {

/// Arrow would make a context for each page. That asks the processor for its features, which in a virtual machine
/// takes as long as decompressing the page does.
arrow::util::Decompressor& zstd_of_this_thread() {
  thread_local const std::shared_ptr<arrow::util::Decompressor> context = [] {
    PARQUET_ASSIGN_OR_THROW(auto codec, arrow::util::Codec::Create(arrow::Compression::ZSTD));
    PARQUET_ASSIGN_OR_THROW(auto made, codec->MakeDecompressor());
    return made;
  }();
  PARQUET_THROW_NOT_OK(context->Reset());
  return *context;
}

/// Decompresses the pages that another reader gives as they are stored.
class ZstdPages final : public parquet::PageReader {
 public:
  explicit ZstdPages(std::unique_ptr<parquet::PageReader> stored) : stored_(std::move(stored)) {}

  std::shared_ptr<parquet::Page> NextPage() override {
    const std::shared_ptr<parquet::Page> page = stored_->NextPage();
    if (!page) return nullptr;
    if (page->type() == parquet::PageType::DICTIONARY_PAGE) {
      constexpr std::int64_t kLikelyRatio = 8;
      const auto& words = static_cast<const parquet::DictionaryPage&>(*page);
      return std::make_shared<parquet::DictionaryPage>(decompress(words, words.size() * kLikelyRatio),
                                                       words.num_values(), words.encoding());
    }
    if (page->type() != parquet::PageType::DATA_PAGE) fail(ErrorKind::kCorruption, "a page is of an unknown kind");
    const auto& data = static_cast<const parquet::DataPageV1&>(*page);
    return std::make_shared<parquet::DataPageV1>(decompress(data, data.uncompressed_size()), data.num_values(),
                                                 data.encoding(), data.definition_level_encoding(),
                                                 data.repetition_level_encoding(), data.uncompressed_size());
  }
  void set_max_page_header_size(std::uint32_t size) override { stored_->set_max_page_header_size(size); }

 private:
  /// The result lasts until the next call.
  std::shared_ptr<arrow::Buffer> decompress(const parquet::Page& page, std::int64_t likely_size) {
    arrow::util::Decompressor& zstd = zstd_of_this_thread();
    std::int64_t read = 0;
    std::int64_t written = 0;
    for (std::int64_t room = likely_size + 1; !zstd.IsFinished(); room *= 2) {
      PARQUET_THROW_NOT_OK(buffer_->Resize(room, /*shrink_to_fit=*/false));
      PARQUET_ASSIGN_OR_THROW(auto step, zstd.Decompress(page.size() - read, page.data() + read, room - written,
                                                         buffer_->mutable_data() + written));
      read += step.bytes_read;
      written += step.bytes_written;
      if (written < room && !zstd.IsFinished()) fail(ErrorKind::kCorruption, "a page is cut short");
    }
    PARQUET_THROW_NOT_OK(buffer_->Resize(written, /*shrink_to_fit=*/false));
    return buffer_;
  }

  std::unique_ptr<parquet::PageReader> stored_;
  std::shared_ptr<arrow::ResizableBuffer> buffer_ = parquet::AllocateBuffer(chunk_pool());
};

class OnlyRowGroup final : public parquet::RowGroupReader::Contents {
 public:
  OnlyRowGroup(const parquet::FileMetaData& file, const PagesOfLeaf& pages)
      : metadata_(file.RowGroup(0)), pages_(pages) {}

  std::unique_ptr<parquet::PageReader> GetColumnPageReader(int leaf) override {
    const std::unique_ptr<parquet::ColumnChunkMetaData> column = metadata_->ColumnChunk(leaf);
    const bool is_zstd = column->compression() == arrow::Compression::ZSTD;
    auto stored =
        parquet::PageReader::Open(std::make_shared<arrow::io::BufferReader>(pages_(leaf)), column->num_values(),
                                  is_zstd ? arrow::Compression::UNCOMPRESSED : column->compression(), properties_,
                                  *metadata_->schema()->Column(leaf));
    if (!is_zstd) return stored;
    return std::make_unique<ZstdPages>(std::move(stored));
  }
  const parquet::RowGroupMetaData* metadata() const override { return metadata_.get(); }
  const parquet::ReaderProperties* properties() const override { return &properties_; }

 private:
  std::unique_ptr<parquet::RowGroupMetaData> metadata_;
  const PagesOfLeaf& pages_;
  parquet::ReaderProperties properties_{chunk_pool()};
};

class FileOfPages final : public parquet::ParquetFileReader::Contents {
 public:
  FileOfPages(std::shared_ptr<parquet::FileMetaData> metadata, PagesOfLeaf pages)
      : metadata_(std::move(metadata)), pages_(std::move(pages)) {}

  std::shared_ptr<parquet::RowGroupReader> GetRowGroup(int /*index*/) override {
    return std::make_shared<parquet::RowGroupReader>(std::make_unique<OnlyRowGroup>(*metadata_, pages_));
  }
  std::shared_ptr<parquet::FileMetaData> metadata() const override { return metadata_; }
  std::shared_ptr<parquet::PageIndexReader> GetPageIndexReader() override { return nullptr; }
  parquet::BloomFilterReader& GetBloomFilterReader() override { fail_internal("a chunk has no Bloom filter"); }
  void Close() override {}

 private:
  std::shared_ptr<parquet::FileMetaData> metadata_;
  PagesOfLeaf pages_;
};

}  // namespace

std::string_view bytes_at(std::string_view file, std::int64_t offset, std::int64_t size) {
  if (offset < 0 || size < 0 || size > std::ssize(file) - offset)
    fail(ErrorKind::kCorruption, "a page lies outside it");
  return file.substr(static_cast<std::size_t>(offset), static_cast<std::size_t>(size));
}

std::unique_ptr<parquet::ParquetFileReader> some_pages(std::shared_ptr<parquet::FileMetaData> metadata,
                                                       PagesOfLeaf pages) {
  if (metadata->num_row_groups() != 1) fail(ErrorKind::kCorruption, "it does not have one row group");
  auto reader = std::make_unique<parquet::ParquetFileReader>();
  reader->Open(std::make_unique<FileOfPages>(std::move(metadata), std::move(pages)));
  return reader;
}

std::unique_ptr<parquet::ParquetFileReader> all_pages(std::string_view file,
                                                      const std::shared_ptr<parquet::FileMetaData>& metadata) {
  return some_pages(metadata, [file, metadata](int leaf) {
    const auto column = metadata->RowGroup(0)->ColumnChunk(leaf);
    const std::int64_t start =
        column->has_dictionary_page() ? column->dictionary_page_offset() : column->data_page_offset();
    return std::make_shared<arrow::Buffer>(bytes_at(file, start, column->total_compressed_size()));
  });
}

}  // namespace anabranch

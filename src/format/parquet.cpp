#include "format/parquet.h"

#include <arrow/array/array_base.h>
#include <arrow/array/concatenate.h>
#include <arrow/array/util.h>
#include <arrow/c/bridge.h>
#include <arrow/chunked_array.h>
#include <arrow/io/memory.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/writer.h>
#include <parquet/metadata.h>

#include <algorithm>
#include <limits>

#include "backend/segment.h"
#include "base/fail.h"
#include "format/arrow_import.h"
#include "format/page_map.h"
#include "format/page_reader.h"
#include "format/parquet_plan.h"

namespace anabranch {
namespace {

/// Enough that most pages end with their block, even those of vectors.
constexpr std::int64_t kPageBytes = std::int64_t{8} << 20U;

void set_packing(parquet::WriterProperties::Builder& properties, const std::string& name, Packing packing) {
  if (packing == Packing::kDictionary) properties.enable_dictionary(name);
  if (packing == Packing::kDelta || packing == Packing::kCompressedDelta) {
    properties.encoding(name, parquet::Encoding::DELTA_BINARY_PACKED);
  }
  if (packing == Packing::kDelta) properties.compression(name, parquet::Compression::UNCOMPRESSED);
}

std::string write(std::span<const ChunkColumn> columns) {
  const std::size_t rows = columns.front().values->size();
  parquet::WriterProperties::Builder properties;
  properties.memory_pool(chunk_pool())
      ->created_by("Anabranch")  // With no version, so that an upgrade does not rename every chunk.
      ->compression(parquet::Compression::ZSTD)
      ->disable_dictionary()
      ->data_pagesize(kPageBytes)
      ->max_rows_per_page(block_rows(rows))
      ->write_batch_size(8192)
      ->max_row_group_length(std::numeric_limits<std::int64_t>::max())
      ->enable_store_decimal_as_integer()
      ->disable_statistics()  // The manifest has them.
      ->disable_write_page_index()
      ->set_size_statistics_level(parquet::SizeStatisticsLevel::None);
  if (rows > kLeastBlockRows) properties.enable_write_page_index();

  arrow::FieldVector fields;
  arrow::ArrayVector arrays;
  for (const ChunkColumn& column : columns) {
    StoredColumn stored = plan_column(column);
    PARQUET_ASSIGN_OR_THROW(auto field, arrow::ImportField(stored.schema.get()));
    PARQUET_ASSIGN_OR_THROW(auto array, arrow::ImportArray(stored.array.get(), field->type()));
    // A required column has no definition levels to write or read.
    fields.push_back(field->WithNullable(array->null_count() != 0 || field->type()->id() == arrow::Type::NA));
    arrays.push_back(std::move(array));
    // Parquet finds a column's settings by its name, so columns that share one keep the defaults.
    if (std::ranges::count(columns, column.name, &ChunkColumn::name) == 1) {
      set_packing(properties, column.name, stored.packing);
    }
  }

  PARQUET_ASSIGN_OR_THROW(auto sink, arrow::io::BufferOutputStream::Create(4096, chunk_pool()));
  PARQUET_ASSIGN_OR_THROW(
      auto writer, parquet::arrow::FileWriter::Open(arrow::Schema(fields), chunk_pool(), sink, properties.build()));
  PARQUET_THROW_NOT_OK(writer->NewRowGroup());
  for (const auto& array : arrays) PARQUET_THROW_NOT_OK(writer->WriteColumnChunk(*array));
  PARQUET_THROW_NOT_OK(writer->Close());
  PARQUET_ASSIGN_OR_THROW(auto buffer, sink->Finish());
  return buffer->ToString();
}

parquet::ArrowReaderProperties reader_properties() {
  parquet::ArrowReaderProperties properties(/*use_threads=*/false);
  properties.set_pre_buffer(false);
  properties.set_arrow_extensions_enabled(true);
  return properties;
}

parquet::ArrowReaderProperties keeping_dictionaries(const parquet::FileMetaData& file) {
  parquet::ArrowReaderProperties properties = reader_properties();
  for (int i = 0; i < file.num_columns(); ++i) {
    const bool is_text = file.schema()->Column(i)->logical_type()->is_string();
    if (is_text && file.RowGroup(0)->ColumnChunk(i)->has_dictionary_page()) properties.set_read_dictionary(i, true);
  }
  return properties;
}

/// The cells from `first` on.
Column to_column(const arrow::ChunkedArray& parts, std::int64_t first = 0) {
  if (parts.length() == 0) return Column::all_null(0);
  std::shared_ptr<arrow::Array> whole = parts.chunk(0);
  if (parts.num_chunks() > 1) {
    PARQUET_ASSIGN_OR_THROW(whole, arrow::Concatenate(parts.chunks(), chunk_pool()));
  }
  SchemaHandle schema;
  ArrayHandle array;
  PARQUET_THROW_NOT_OK(arrow::ExportArray(*whole, array.get(), schema.get()));
  return import_column(ArrowField::of(*schema, JsonCells::kStored), *array, static_cast<std::size_t>(first),
                       static_cast<std::size_t>(whole->length() - first));
}

std::unique_ptr<parquet::ParquetFileReader> open(std::string_view bytes) {
  auto source = std::make_shared<arrow::io::BufferReader>(std::make_shared<arrow::Buffer>(bytes));
  return parquet::ParquetFileReader::Open(source, parquet::ReaderProperties(chunk_pool()));
}

std::vector<Column> read_columns(std::string_view bytes) {
  const std::shared_ptr<parquet::FileMetaData> metadata = open(bytes)->metadata();
  PARQUET_ASSIGN_OR_THROW(auto reader, parquet::arrow::FileReader::Make(chunk_pool(), all_pages(bytes, metadata),
                                                                        keeping_dictionaries(*metadata)));
  std::vector<Column> columns;
  for (int i = 0; i < metadata->schema()->group_node()->field_count(); ++i) {
    std::shared_ptr<arrow::ChunkedArray> parts;
    PARQUET_THROW_NOT_OK(reader->ReadColumn(i, &parts));
    if (parts->length() != metadata->num_rows()) fail(ErrorKind::kCorruption, "its columns differ in length");
    columns.push_back(to_column(*parts));
  }
  return columns;
}

Column read_rows(const PageMap& pages, int field, std::int64_t first, std::int64_t count) {
  auto [file, first_row] = pages.select(field, first, count);
  PARQUET_ASSIGN_OR_THROW(auto reader,
                          parquet::arrow::FileReader::Make(chunk_pool(), std::move(file), reader_properties()));
  std::unique_ptr<parquet::arrow::ColumnReader> column;
  PARQUET_THROW_NOT_OK(reader->GetColumn(field, &column));
  std::shared_ptr<arrow::ChunkedArray> parts;
  PARQUET_THROW_NOT_OK(column->NextBatch(first + count - first_row, &parts));
  if (parts->length() != first + count - first_row) fail(ErrorKind::kCorruption, "it has too few rows");
  return to_column(*parts, first - first_row);
}

template <class Decode>
auto blaming(const std::string& file, const Decode& decode) {
  try {
    return decode();
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    fail_damaged(file, fmt::format("it is not the Parquet that was written: {}", error.what()));
  }
}

class ParquetFile final : public ChunkFile {
 public:
  ParquetFile(std::string bytes, std::string name)
      : bytes_(std::move(bytes)), name_(std::move(name)), pages_(bytes_, *open(bytes_)) {}

  std::size_t bytes() const override { return bytes_.size() + pages_.memory_bytes(); }
  std::size_t column_count() const override { return pages_.field_count(); }
  bool has_blocks() const override { return pages_.is_useful(); }
  Column read(std::size_t column, std::size_t first, std::size_t count) const override {
    return blaming(name_, [&] {
      return read_rows(pages_, static_cast<int>(column), static_cast<std::int64_t>(first),
                       static_cast<std::int64_t>(count));
    });
  }
  std::vector<Column> read_all() const override { return decode_parquet(bytes_, name_); }

 private:
  std::string bytes_;
  std::string name_;
  PageMap pages_;
};

}  // namespace

std::string encode_parquet(std::span<const ChunkColumn> columns) {
  try {
    return write(columns);
  } catch (const parquet::ParquetException& error) {
    fail(ErrorKind::kStorage, "cannot encode a chunk as Parquet: {}", error.what());
  }
}

std::vector<Column> decode_parquet(std::string_view bytes, const std::string& file) {
  return blaming(file, [&] { return read_columns(bytes); });
}

std::shared_ptr<const ChunkFile> open_parquet(std::string bytes, const std::string& file) {
  return blaming(file, [&] { return std::make_shared<const ParquetFile>(std::move(bytes), file); });
}

}  // namespace anabranch

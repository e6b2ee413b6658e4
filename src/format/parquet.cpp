#include "format/parquet.h"

#include <arrow/array/array_base.h>
#include <arrow/array/concatenate.h>
#include <arrow/array/util.h>
#include <arrow/c/bridge.h>
#include <arrow/chunked_array.h>
#include <arrow/io/memory.h>
#include <arrow/memory_pool.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/writer.h>
#include <parquet/metadata.h>

#include <algorithm>
#include <limits>

#include "base/fail.h"
#include "format/arrow_import.h"
#include "format/parquet_plan.h"

namespace anabranch {
namespace {

constexpr std::int64_t kPageBytes = std::int64_t{1} << 20U;

// Arrow's own allocator reserves address space and starts slowly, for no gain on buffers of this size.
arrow::MemoryPool* pool() { return arrow::system_memory_pool(); }

void set_packing(parquet::WriterProperties::Builder& properties, const std::string& name, Packing packing) {
  if (packing == Packing::kDictionary) properties.enable_dictionary(name);
  if (packing == Packing::kDelta || packing == Packing::kCompressedDelta) {
    properties.encoding(name, parquet::Encoding::DELTA_BINARY_PACKED);
  }
  if (packing == Packing::kDelta) properties.compression(name, parquet::Compression::UNCOMPRESSED);
}

std::string write(std::span<const ChunkColumn> columns) {
  parquet::WriterProperties::Builder properties;
  properties.memory_pool(pool())
      ->created_by("Anabranch")  // With no version, so that an upgrade does not rename every chunk.
      ->compression(parquet::Compression::ZSTD)
      ->disable_dictionary()
      ->data_pagesize(kPageBytes)
      ->max_rows_per_page(kPageBytes)
      ->write_batch_size(8192)
      ->max_row_group_length(std::numeric_limits<std::int64_t>::max())
      ->enable_store_decimal_as_integer()
      ->disable_statistics()  // The manifest has them.
      ->disable_write_page_index()
      ->set_size_statistics_level(parquet::SizeStatisticsLevel::None);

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

  PARQUET_ASSIGN_OR_THROW(auto sink, arrow::io::BufferOutputStream::Create(4096, pool()));
  PARQUET_ASSIGN_OR_THROW(auto writer,
                          parquet::arrow::FileWriter::Open(arrow::Schema(fields), pool(), sink, properties.build()));
  PARQUET_THROW_NOT_OK(writer->NewRowGroup());
  for (const auto& array : arrays) PARQUET_THROW_NOT_OK(writer->WriteColumnChunk(*array));
  PARQUET_THROW_NOT_OK(writer->Close());
  PARQUET_ASSIGN_OR_THROW(auto buffer, sink->Finish());
  return buffer->ToString();
}

parquet::ArrowReaderProperties reader_properties(const parquet::FileMetaData& file) {
  parquet::ArrowReaderProperties properties(/*use_threads=*/false);
  properties.set_pre_buffer(false);
  properties.set_arrow_extensions_enabled(true);
  for (int i = 0; i < file.num_columns() && file.num_row_groups() == 1; ++i) {
    const bool is_text = file.schema()->Column(i)->logical_type()->is_string();
    if (is_text && file.RowGroup(0)->ColumnChunk(i)->has_dictionary_page()) properties.set_read_dictionary(i, true);
  }
  return properties;
}

Column to_column(const arrow::ChunkedArray& parts) {
  if (parts.length() == 0) return Column::all_null(0);
  std::shared_ptr<arrow::Array> whole = parts.chunk(0);
  if (parts.num_chunks() > 1) {
    PARQUET_ASSIGN_OR_THROW(whole, arrow::Concatenate(parts.chunks(), pool()));
  }
  SchemaHandle schema;
  ArrayHandle array;
  PARQUET_THROW_NOT_OK(arrow::ExportArray(*whole, array.get(), schema.get()));
  return import_column(ArrowField::of(*schema, JsonCells::kStored), *array, 0,
                       static_cast<std::size_t>(whole->length()));
}

std::vector<Column> read(std::string_view bytes) {
  auto source = std::make_shared<arrow::io::BufferReader>(std::make_shared<arrow::Buffer>(bytes));
  auto file = parquet::ParquetFileReader::Open(source, parquet::ReaderProperties(pool()));
  const std::shared_ptr<parquet::FileMetaData> metadata = file->metadata();
  PARQUET_ASSIGN_OR_THROW(auto reader,
                          parquet::arrow::FileReader::Make(pool(), std::move(file), reader_properties(*metadata)));
  std::vector<Column> columns;
  for (int i = 0; i < metadata->schema()->group_node()->field_count(); ++i) {
    std::shared_ptr<arrow::ChunkedArray> parts;
    PARQUET_THROW_NOT_OK(reader->ReadColumn(i, &parts));
    if (parts->length() != metadata->num_rows()) fail(ErrorKind::kCorruption, "its columns differ in length");
    columns.push_back(to_column(*parts));
  }
  return columns;
}

}  // namespace

std::string encode_parquet(std::span<const ChunkColumn> columns) {
  try {
    return write(columns);
  } catch (const parquet::ParquetException& error) {
    fail(ErrorKind::kStorage, "cannot encode a chunk as Parquet: {}", error.what());
  }
}

std::vector<Column> decode_parquet(std::string_view bytes) {
  try {
    return read(bytes);
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    fail(ErrorKind::kCorruption, "a chunk is not the Parquet that was written: {}", error.what());
  }
}

}  // namespace anabranch

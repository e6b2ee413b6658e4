#include "exchange/arrow_files.h"

#include <arrow/adapters/orc/adapter.h>
#include <arrow/array/array_base.h>
#include <arrow/buffer.h>
#include <arrow/c/bridge.h>
#include <arrow/io/compressed.h>
#include <arrow/io/file.h>
#include <arrow/ipc/reader.h>
#include <arrow/memory_pool.h>
#include <arrow/record_batch.h>
#include <arrow/util/compression.h>
#include <arrow/util/key_value_metadata.h>
#include <parquet/arrow/reader.h>
#include <parquet/arrow/writer.h>
#include <parquet/metadata.h>
#include <parquet/schema.h>
#include <unistd.h>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/target.h"

namespace anabranch {
namespace {

using BatchReader = std::shared_ptr<arrow::RecordBatchReader>;
using InputFile = std::shared_ptr<arrow::io::RandomAccessFile>;

constexpr std::int64_t kBufferBytes = std::int64_t{1} << 20U;

arrow::MemoryPool* pool() { return arrow::system_memory_pool(); }

// Arrow reports by status, and Parquet by exception. Inside `body`, both are exceptions.
template <class Body>
auto reading(const ByteFile& file, std::string_view format, Body body) {
  try {
    return body();
  } catch (const parquet::ParquetException& error) {
    fail_at({.file = file.name()},
            fmt::format("cannot read it as {}; is it damaged or cut short? {}", format, error.what()));
  }
}

InputFile open_input(const ByteFile& file) {
  PARQUET_ASSIGN_OR_THROW(auto input, arrow::io::ReadableFile::Open(::dup(file.descriptor()), pool()));
  return input;
}

std::shared_ptr<arrow::io::InputStream> from_start(const InputFile& input, const ByteFile& file) {
  PARQUET_ASSIGN_OR_THROW(auto stream,
                          arrow::io::RandomAccessFile::GetStream(input, 0, static_cast<std::int64_t>(file.size())));
  return stream;
}

// Batches from a function. Each is checked, since an IPC file's offsets come straight from its bytes.
class CheckedBatches : public arrow::RecordBatchReader {
 public:
  using Next = std::function<arrow::Result<std::shared_ptr<arrow::RecordBatch>>()>;
  CheckedBatches(std::shared_ptr<arrow::Schema> schema, Next next, bool is_trusted)
      : schema_(std::move(schema)), next_(std::move(next)), is_trusted_(is_trusted) {}

  std::shared_ptr<arrow::Schema> schema() const override { return schema_; }
  arrow::Status ReadNext(std::shared_ptr<arrow::RecordBatch>* batch) override {
    ARROW_ASSIGN_OR_RAISE(*batch, next_());
    if (!*batch) return arrow::Status::OK();
    return is_trusted_ ? (*batch)->Validate() : (*batch)->ValidateFull();
  }

 private:
  std::shared_ptr<arrow::Schema> schema_;
  Next next_;
  bool is_trusted_;
};

BatchReader read_row_group(const InputFile& input, const std::shared_ptr<parquet::FileMetaData>& metadata, int group,
                           std::optional<std::size_t> column) {
  parquet::ReaderProperties file_properties(pool());
  file_properties.enable_buffered_stream();
  file_properties.set_buffer_size(kBufferBytes);
  file_properties.set_page_checksum_verification(true);
  parquet::ArrowReaderProperties properties(/*use_threads=*/false);
  properties.set_pre_buffer(false);
  properties.set_arrow_extensions_enabled(true);
  properties.set_batch_size(kBatchRows);
  properties.set_coerce_int96_timestamp_unit(arrow::TimeUnit::MICRO);
  PARQUET_ASSIGN_OR_THROW(std::shared_ptr<parquet::arrow::FileReader> reader,
                          parquet::arrow::FileReader::Make(
                              pool(), parquet::ParquetFileReader::Open(input, file_properties, metadata), properties));
  const std::vector<int> groups(group < metadata->num_row_groups() ? 1 : 0, group);
  const parquet::SchemaDescriptor& schema = *metadata->schema();
  std::vector<int> leaves;
  for (int leaf = 0; leaf < schema.num_columns(); ++leaf) {
    if (!column || schema.GetColumnRoot(leaf) == schema.group_node()->field(static_cast<int>(*column)).get()) {
      leaves.push_back(leaf);
    }
  }
  PARQUET_ASSIGN_OR_THROW(BatchReader batches, reader->GetRecordBatchReader(groups, leaves));
  return std::make_shared<CheckedBatches>(batches->schema(), [reader, batches] { return batches->Next(); }, true);
}

BatchReader read_ipc(const InputFile& input, const ByteFile& file) {
  auto options = arrow::ipc::IpcReadOptions::Defaults();
  options.use_threads = false;
  options.memory_pool = pool();
  if (file.read(0, 6) != "ARROW1") {
    PARQUET_ASSIGN_OR_THROW(auto stream, arrow::ipc::RecordBatchStreamReader::Open(from_start(input, file), options));
    return std::make_shared<CheckedBatches>(stream->schema(), [stream] { return stream->Next(); }, false);
  }
  PARQUET_ASSIGN_OR_THROW(auto reader, arrow::ipc::RecordBatchFileReader::Open(input, options));
  auto next = [reader, index = 0]() mutable -> arrow::Result<std::shared_ptr<arrow::RecordBatch>> {
    if (index == reader->num_record_batches()) return nullptr;
    return reader->ReadRecordBatch(index++);
  };
  return std::make_shared<CheckedBatches>(reader->schema(), next, false);
}

BatchReader read_orc(const InputFile& input) {
  PARQUET_ASSIGN_OR_THROW(std::shared_ptr<arrow::adapters::orc::ORCFileReader> reader,
                          arrow::adapters::orc::ORCFileReader::Open(input, pool()));
  PARQUET_ASSIGN_OR_THROW(BatchReader batches, reader->GetRecordBatchReader(kBatchRows, {}));
  return std::make_shared<CheckedBatches>(batches->schema(), [reader, batches] { return batches->Next(); }, true);
}

void write_columns(const std::string& path, std::span<StoredColumn> columns,
                   std::span<const std::pair<std::string, std::string>> metadata) {
  constexpr std::int64_t kRowGroupRows = 2 * kBatchRows;
  arrow::FieldVector fields;
  arrow::ArrayVector arrays;
  for (StoredColumn& column : columns) {
    PARQUET_ASSIGN_OR_THROW(fields.emplace_back(), arrow::ImportField(column.schema.get()));
    PARQUET_ASSIGN_OR_THROW(arrays.emplace_back(), arrow::ImportArray(column.array.get(), fields.back()->type()));
  }
  const auto schema = arrow::schema(fields);
  parquet::WriterProperties::Builder properties;
  properties.memory_pool(pool())->compression(parquet::Compression::ZSTD)->max_row_group_length(kRowGroupRows);
  PARQUET_ASSIGN_OR_THROW(auto sink, arrow::io::FileOutputStream::Open(path));
  PARQUET_ASSIGN_OR_THROW(auto writer, parquet::arrow::FileWriter::Open(*schema, pool(), sink, properties.build()));
  PARQUET_THROW_NOT_OK(writer->WriteRecordBatch(*arrow::RecordBatch::Make(schema, arrays[0]->length(), arrays)));
  for (const auto& [key, value] : metadata)
    PARQUET_THROW_NOT_OK(writer->AddKeyValueMetadata(arrow::key_value_metadata({key}, {value})));
  PARQUET_THROW_NOT_OK(writer->Close());
  PARQUET_THROW_NOT_OK(sink->Close());
}

std::string_view name_of(ColumnarFormat format) {
  if (format == ColumnarFormat::kOrc) return "ORC";
  return format == ColumnarFormat::kParquet ? "Parquet" : "Arrow IPC";
}

arrow::Compression::type compression_of(std::string_view head) {
  if (head.starts_with("\x1f\x8b")) return arrow::Compression::GZIP;
  if (head.starts_with("\x28\xb5\x2f\xfd")) return arrow::Compression::ZSTD;
  if (head.starts_with("BZh") && head.ends_with("1AY&SY")) return arrow::Compression::BZ2;
  return arrow::Compression::UNCOMPRESSED;
}

}  // namespace

ByteFile decompressed(ByteFile file, Work& work) {
  const arrow::Compression::type compression = compression_of(file.read(0, 10));
  if (compression == arrow::Compression::UNCOMPRESSED) return file;
  return reading(file, arrow::util::Codec::GetCodecAsString(compression), [&] {
    PARQUET_ASSIGN_OR_THROW(auto codec, arrow::util::Codec::Create(compression));
    PARQUET_ASSIGN_OR_THROW(
        auto input, arrow::io::CompressedInputStream::Make(codec.get(), from_start(open_input(file), file), pool()));
    ByteFile copy = ByteFile::temporary(file.name());
    while (true) {
      work.check();
      PARQUET_ASSIGN_OR_THROW(auto bytes, input->Read(kBufferBytes));
      if (bytes->size() == 0) return copy;
      copy.append(std::string_view(*bytes));
      work.report("unpacking " + file.name(), copy.size(), 0);
    }
  });
}

struct ColumnarFile::State {
  ByteFile file;
  ColumnarFormat format;
  InputFile input{};
  std::shared_ptr<parquet::FileMetaData> parquet{};
  std::vector<std::uint64_t> first_rows{0};
};

ColumnarFile::ColumnarFile(ByteFile file, ColumnarFormat format)
    : state_(std::make_unique<State>(std::move(file), format)) {
  reading(state_->file, name_of(state_->format), [&] {
    state_->input = open_input(state_->file);
    if (format != ColumnarFormat::kParquet) return;
    state_->parquet = parquet::ParquetFileReader::Open(state_->input, parquet::ReaderProperties(pool()))->metadata();
    for (int group = 0; group < state_->parquet->num_row_groups(); ++group) {
      const auto rows = static_cast<std::uint64_t>(state_->parquet->RowGroup(group)->num_rows());
      state_->first_rows.push_back(state_->first_rows.back() + rows);
    }
  });
  if (state_->first_rows.size() == 1) state_->first_rows.push_back(0);
}

ColumnarFile::~ColumnarFile() = default;

std::size_t ColumnarFile::part_count() const { return state_->first_rows.size() - 1; }

std::uint64_t ColumnarFile::first_row(std::size_t part) const { return state_->first_rows[part]; }

StreamHandle ColumnarFile::open_part(std::size_t part, std::optional<std::size_t> column) const {
  return reading(state_->file, name_of(state_->format), [&] {
    BatchReader batches;
    if (state_->parquet) {
      batches = read_row_group(state_->input, state_->parquet, static_cast<int>(part), column);
    } else {
      batches =
          state_->format == ColumnarFormat::kOrc ? read_orc(state_->input) : read_ipc(state_->input, state_->file);
    }
    StreamHandle stream;
    PARQUET_THROW_NOT_OK(arrow::ExportRecordBatchReader(std::move(batches), stream.get()));
    return stream;
  });
}

void write_parquet_file(const std::string& path, std::span<StoredColumn> columns,
                        std::span<const std::pair<std::string, std::string>> metadata) {
  try {
    write_columns(path, columns, metadata);
  } catch (const parquet::ParquetException& error) {
    fail_at({.file = path}, fmt::format("cannot write it: {}", error.what()), ErrorKind::kStorage);
  }
}

}  // namespace anabranch

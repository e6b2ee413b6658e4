#include "exchange/arrow_input.h"

#include <algorithm>
#include <system_error>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/input.h"

namespace anabranch {
namespace {

void check(StreamHandle& stream, int status, const std::string& file) {
  if (status == 0) return;
  const char* message = stream->get_last_error(stream.get());
  fail_at({.file = file}, fmt::format("cannot read the {}: {}", file.empty() ? "Arrow stream" : "file",
                                      message != nullptr ? message : std::generic_category().message(status)));
}

// The slow way, for a range that has a malformed value: each such is a null and a fault.
Column import_singly(const ArrowField& field, const ArrowArray& array, std::size_t begin, RawBatch& raw) {
  List values(raw.rows.size);
  for (std::size_t row = 0; row < values.size(); ++row) {
    try {
      values[row] = import_column(field, array, begin + row, 1).get(0);
    } catch (const Error& error) {
      raw.faults.push_back({row, raw.rows.columns.size(), error.detail().value, error.what()});
    }
  }
  return Column::from_values(values);
}

}  // namespace

std::vector<ArrowField> stream_fields(StreamHandle& stream, const std::string& file, JsonCells json) {
  if (!stream) fail(ErrorKind::kInput, "the Arrow stream has already been read; make a new one");
  SchemaHandle schema;
  check(stream, stream->get_schema(stream.get(), schema.get()), file);
  ArrowField row = ArrowField::of(*schema, json);
  if (row.layout != ArrowField::Layout::kStruct) {
    fail_at({.file = file}, "the Arrow data is one column of values; pass a table with named columns");
  }
  return std::move(row.children);
}

ArrayHandle next_batch(StreamHandle& stream, const std::string& file) {
  ArrayHandle batch;
  check(stream, stream->get_next(stream.get(), batch.get()), file);
  return batch;
}

BatchImporter::BatchImporter(const Target& target, StreamHandle& stream, std::string file)
    : target_(target), file_(std::move(file)) {
  const std::vector<ArrowField> parsed = stream_fields(stream, file_, JsonCells::kParsed);
  const std::vector<ArrowField> as_text = stream_fields(stream, file_, JsonCells::kText);
  std::vector<std::string> names;
  std::vector<const Field*> fields;
  for (const ArrowField& column : parsed) {
    if (!column.name.empty() && std::ranges::count(names, column.name) != 0) {
      fail_at({.file = file_, .column_name = column.name}, "two columns have this name; rename or remove one");
    }
    names.push_back(is_unnamed_index(column.name) ? "" : column.name);
    fields.push_back(target.find(column.name));
  }
  if (!file_.empty()) fields = target.bind(names, {.file = file_});
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (fields[i] == nullptr && (!file_.empty() || is_unnamed_index(parsed[i].name))) continue;
    const bool wants_text = fields[i] != nullptr && fields[i]->type.id == TypeId::kString;
    columns_.push_back({i, wants_text ? as_text[i] : parsed[i], fields[i]});
  }
}

Rows BatchImporter::import(const ArrowArray& batch, std::uint64_t first_row, Work& work) const {
  const auto size = static_cast<std::size_t>(batch.length);
  std::vector<Rows> parts((size + kBatchRows - 1) / kBatchRows);
  work.check();
  work.parallel_for(parts.size(), [&](std::size_t part, std::size_t /*worker*/) {
    work.check();
    parts[part] =
        import_range(batch, part * kBatchRows, std::min(kBatchRows, size - part * kBatchRows), first_row, work);
  });
  return Rows::join(std::move(parts));
}

Rows BatchImporter::import_range(const ArrowArray& batch, std::size_t begin, std::size_t count, std::uint64_t first_row,
                                 Work& work) const {
  RawBatch raw{.rows = {.size = count, .file = file_, .first_line = first_row + begin + 1}, .line_word = "row"};
  begin += static_cast<std::size_t>(batch.offset);
  for (const Wanted& wanted : columns_) {
    if (std::cmp_greater_equal(wanted.position, batch.n_children)) {
      fail_at({.file = file_}, "an Arrow batch has fewer columns than its schema");
    }
    const ArrowArray& array = *batch.children[wanted.position];
    Column values;
    try {
      values = import_column(wanted.arrow, array, begin, count);
    } catch (const Error&) {
      values = import_singly(wanted.arrow, array, begin, raw);
    }
    raw.rows.columns.push_back({.name = wanted.arrow.name,
                                .values = share(std::move(values)),
                                .position = static_cast<std::uint32_t>(wanted.position + 1)});
    raw.fields.push_back(wanted.field);
  }
  return target_.finish(std::move(raw), work);
}

std::vector<InputBatch> read_arrow(const Schema& schema, const TableDef& table, ArrowArrayStream* stream, Work& work) {
  StreamHandle input(stream);
  const FileOptions options;
  Target target(schema, table, options);
  target.allow_parking(work);
  const BatchImporter importer(target, input, "");
  Rows rows;
  std::uint64_t done = 0;
  // Only this thread pulls batches, since the stream's maker may need that.
  while (const ArrayHandle batch = next_batch(input, "")) {
    rows.append(importer.import(*batch, done, work));
    rows.require_no_bad_rows();
    done += static_cast<std::uint64_t>(batch->length);
    work.report("reading", done, 0);
  }
  return std::move(rows.batches);
}

}  // namespace anabranch

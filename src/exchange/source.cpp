#include "exchange/source.h"

#include <algorithm>
#include <atomic>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/arrow_files.h"
#include "exchange/arrow_input.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

class ColumnarSource : public Source {
 public:
  ColumnarSource(ByteFile file, ColumnarFormat format) : name_(file.name()), file_(std::move(file), format) {}

  std::vector<SourceColumn> describe(Work& /*work*/) const override {
    StreamHandle stream = file_.open_part(0);
    std::vector<SourceColumn> columns;
    for (const ArrowField& field : stream_fields(stream, name_, JsonCells::kText)) {
      if (!is_unnamed_index(field.name)) columns.push_back({field.name, field.type});
    }
    return columns;
  }

  Rows read(const Target& target, Work& work) const override {
    const std::string stage = "reading " + name_;
    std::vector<Rows> parts(file_.part_count());
    std::atomic<std::uint64_t> done = 0;
    work.parallel_for(parts.size(), [&](std::size_t part, std::size_t /*worker*/) {
      StreamHandle stream = file_.open_part(part);
      const BatchImporter importer(target, stream, name_);
      std::uint64_t first_row = file_.first_row(part);
      while (const ArrayHandle batch = next_batch(stream, name_)) {
        parts[part].append(importer.import(*batch, first_row, work));
        first_row += static_cast<std::uint64_t>(batch->length);
        work.report(stage, done += static_cast<std::uint64_t>(batch->length), file_.first_row(parts.size()));
      }
    });
    return Rows::join(std::move(parts));
  }

 private:
  std::string name_;
  ColumnarFile file_;
};

std::string_view detect_format(const ByteFile& file) {
  const std::string head = file.read(0, 256);
  if (head.starts_with("PAR1") && file.read(file.size() - 4, 4) == "PAR1") return "parquet";
  if (head.starts_with("ARROW1") || head.starts_with("\xff\xff\xff\xff")) return "arrow";
  if (head.starts_with("PK\x03\x04") || head.starts_with("\xd0\xcf\x11\xe0")) {
    fail_at({.file = file.name()}, "this is a spreadsheet or a zip archive; save it as CSV, or unpack it");
  }
  if (const std::string_view named = format_of_name(file.name()); !named.empty()) return named;
  // Past white space, byte-order marks and the zeros of UTF-16.
  const auto first = std::ranges::find_if(head, [](char c) { return c > ' ' && c <= '~'; });
  return first != head.end() && (*first == '[' || *first == '{') ? "json" : "csv";
}

}  // namespace

std::unique_ptr<Source> open_source(const std::string& path, const FileOptions& options,
                                    const ExpectedColumns& expected, Work& work) {
  ByteFile file = decompressed(ByteFile::open(path, work), work);
  const std::string_view format = options.format.empty() ? detect_format(file) : options.format;
  if (format == "csv" || format == "tsv") return open_csv(std::move(file), options, expected, work);
  if (format == "json" || format == "jsonl") return open_json(std::move(file), format == "jsonl", options, work);
  if (format == "parquet") return std::make_unique<ColumnarSource>(std::move(file), ColumnarFormat::kParquet);
  if (format == "arrow") return std::make_unique<ColumnarSource>(std::move(file), ColumnarFormat::kArrow);
  fail(ErrorKind::kInput, "unknown file format '{}'; use csv, json, jsonl, parquet or arrow", excerpt(format));
}

}  // namespace anabranch

#include "exchange/source.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/arrow_files.h"
#include "exchange/arrow_input.h"
#include "exchange/infer.h"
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
      for (ArrayHandle next = next_batch(stream, name_); next;) {
        const ArrayHandle batch = std::exchange(next, {});
        // Many files have only one part, so a thread with nothing else to do takes one of these.
        work.parallel_for(2, [&](std::size_t task, std::size_t /*worker*/) {
          if (task == 0) parts[part].append(importer.import(*batch, first_row, work));
          if (task == 1) next = next_batch(stream, name_);
        });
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
  if (head.starts_with("ORC") && file.read(file.size() - 4, 3) == "ORC") return "orc";
  if (head.starts_with("PK\x03\x04") || head.starts_with("\xd0\xcf\x11\xe0")) {
    fail_at({.file = file.name()}, "this is a spreadsheet or a zip archive; save it as CSV, or unpack it");
  }
  if (const std::string_view named = format_of_name(file.name()); !named.empty()) return named;
  // Past white space, byte-order marks and the zeros of UTF-16.
  const auto first = std::ranges::find_if(head, [](char c) { return c > ' ' && c <= '~'; });
  return first != head.end() && (*first == '[' || *first == '{') ? "json" : "csv";
}

// Tells the format from the options, the first bytes and the name, in that order.
std::unique_ptr<Source> open_source(const std::string& path, const FileOptions& options,
                                    const ExpectedColumns& expected, Work& work) {
  ByteFile file = decompressed(ByteFile::open(path, work), work);
  const std::string_view format = options.format.empty() ? detect_format(file) : options.format;
  if (format == "csv" || format == "tsv") return open_csv(std::move(file), options, expected, work);
  if (format == "json" || format == "jsonl") return open_json(std::move(file), format == "jsonl", options, work);
  if (format == "parquet") return std::make_unique<ColumnarSource>(std::move(file), ColumnarFormat::kParquet);
  if (format == "arrow") return std::make_unique<ColumnarSource>(std::move(file), ColumnarFormat::kArrow);
  if (format == "orc") return std::make_unique<ColumnarSource>(std::move(file), ColumnarFormat::kOrc);
  fail(ErrorKind::kInput, "unknown file format '{}'; use csv, json, jsonl, parquet, arrow or orc", excerpt(format));
}

}  // namespace

SourceFiles::SourceFiles(std::span<const std::string> paths, const FileOptions& options, ExpectedColumns expected,
                         Work& work)
    : paths_(expand_paths(paths)),
      kept_(paths_.size()),
      options_(options),
      expected_(std::move(expected)),
      work_(work) {}

std::vector<SourceColumn> SourceFiles::describe() {
  std::vector<std::vector<SourceColumn>> found(paths_.size());
  for_each([&](std::size_t index, const Source& source) { found[index] = source.describe(work_); });
  std::vector<SourceColumn> all;
  for (const std::vector<SourceColumn>& columns : found) merge_columns(all, columns);
  return all;
}

Rows SourceFiles::read(const Target& target) {
  std::vector<Rows> parts(paths_.size());
  for_each([&](std::size_t index, const Source& source) { parts[index] = source.read(target, work_); });
  return Rows::join(std::move(parts));
}

void SourceFiles::for_each(const std::function<void(std::size_t, const Source&)>& visit) {
  work_.parallel_for(paths_.size(), [&](std::size_t i, std::size_t /*worker*/) {
    if (!kept_[i]) kept_[i] = open_source(paths_[i], options_, expected_, work_);
    visit(i, *kept_[i]);
    if (paths_.size() > 1 && can_reopen(paths_[i])) kept_[i].reset();
  });
}

}  // namespace anabranch

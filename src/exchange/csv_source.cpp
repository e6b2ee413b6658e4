#include <algorithm>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/cells.h"
#include "exchange/csv_header.h"
#include "exchange/infer.h"
#include "exchange/source.h"
#include "exchange/spelling.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

// The records of one block, column by column. A malformed record is a row of nulls, and a fault.
class Grid {
 public:
  Grid(std::string_view text, const CsvHeader& header, std::uint64_t first_line, bool ignores_unnamed)
      : tokens_(text, header.dialect, first_line), columns_(header.names.size()) {
    std::size_t named = header.names.size();
    while (named > 0 && header.names[named - 1].empty()) --named;
    const bool has_gaps = std::ranges::count(header.names, "") != 0;
    const std::size_t most = std::min<std::size_t>(count_line_ends(text), text.size() / columns_.size()) + 1;
    for (auto& column : columns_) column.reserve(most);
    lines_.reserve(most);
    texts_.reserve(most);

    for (CsvRecord record; tokens_.next(record);) {
      const std::string_view first = record.cells[0];
      const bool starts_with_value = !first.empty() && first[0] > ' ' && first[0] <= '~';
      if (!starts_with_value && is_blank(record, header.quotes_all)) continue;
      if (record.cells.size() != columns_.size() || !record.problem.empty() || has_gaps) {
        if (std::string problem = find_problem(record, header, named, ignores_unnamed); !problem.empty()) {
          faults_.push_back({lines_.size(), Fault::kWholeRow, excerpt(record.text), std::move(problem)});
          record.cells.clear();
        }
        record.cells.resize(columns_.size());
      }
      for (std::size_t c = 0; c < columns_.size(); ++c) columns_[c].push_back(record.cells[c]);
      lines_.push_back(record.line);
      texts_.push_back(record.text);
    }
  }

  TextColumn column(std::size_t position) const { return {columns_[position], lines_}; }

  /// With no columns yet.
  RawBatch start_batch(const std::string& file) const {
    RawBatch raw{.rows = {.size = lines_.size(), .file = file},
                 .faults = faults_,
                 .record_text = [this](std::size_t row) { return std::string(texts_[row]); }};
    if (lines_.empty()) return raw;
    raw.rows.first_line = lines_.front();
    if (lines_.back() - lines_.front() + 1 != lines_.size()) raw.rows.lines = lines_;
    return raw;
  }

 private:
  static std::string find_problem(const CsvRecord& record, const CsvHeader& header, std::size_t named,
                                  bool ignores_unnamed) {
    if (!record.problem.empty()) return fmt::format("{}: {}", record.problem, excerpt(record.text));
    const auto wrong_count = [&](std::string_view advice) {
      return fmt::format("the row has {} field(s) and the header has {}{}: {}", record.cells.size(), named, advice,
                         excerpt(record.text));
    };
    if (record.cells.size() < named) return wrong_count("");
    for (std::size_t c = 0; c < record.cells.size(); ++c) {
      if (trim_spaces(record.cells[c]).empty()) continue;
      if (c >= header.names.size()) return wrong_count(" (a value that holds the delimiter needs quotes)");
      if (!header.names[c].empty() || ignores_unnamed) continue;
      return fmt::format("column {} holds '{}' but has no name; name it, or skip it with --unknown-columns ignore",
                         c + 1, excerpt(record.cells[c]));
    }
    return "";
  }

  CsvTokenizer tokens_;
  std::vector<std::vector<std::string_view>> columns_;
  std::vector<std::uint64_t> lines_;
  std::vector<std::string_view> texts_;
  std::vector<Fault> faults_;
};

class CsvSource : public Source {
 public:
  CsvSource(ByteFile file, const FileOptions& options, const ExpectedColumns& expected, Work& work)
      : options_(options),
        text_(std::move(file), options.encoding, work),
        header_(find_csv_header(text_, expected, options.delimiter)),
        blocks_(text_.split(
            header_.body_offset, header_.body_line,
            [&](std::string_view text) { return whole_csv_records(text, header_.dialect); }, work)) {}

  std::vector<SourceColumn> describe(Work& work) const override {
    std::vector<std::vector<TextProfile>> found(blocks_.size());
    text_.for_each(blocks_, work, [&](std::size_t block, std::string_view text) {
      const Grid grid = grid_of(block, text);
      for (std::size_t c = 0; c < header_.names.size(); ++c) found[block].emplace_back(grid.column(c).cells, options_);
    });
    std::vector<TextProfile> profiles(header_.names.size());
    for (const std::vector<TextProfile>& block : found) {
      for (std::size_t c = 0; c < block.size(); ++c) profiles[c].add(block[c]);
    }
    return infer_text_columns(header_.names, profiles, options_);
  }

  Rows read(const Target& target, Work& work) const override {
    Rows rows{.warnings = text_.warnings()};
    if (header_.names.empty()) return rows;
    const ErrorDetail header{.file = text_.name(), .line = header_.line};
    const std::vector<const Field*> fields = target.bind(header_.names, header);
    if (header_.skipped_lines != 0) {
      rows.warnings.push_back(fmt::format("{}this is the header; skipped {} line(s) of text above it",
                                          place_text(header), header_.skipped_lines));
    }
    std::vector<ColumnEvidence> columns;
    for (std::size_t c = 0; c < fields.size(); ++c) {
      if (fields[c] == nullptr) continue;
      columns.push_back({fields[c],
                         {.file = text_.name(), .column = c + 1, .column_name = header_.names[c]},
                         Convention::of(fields[c]->type, options_)});
    }
    const auto read_block = [&](std::size_t block, std::string_view text, std::span<Evidence> evidence) {
      return convert(grid_of(block, text), target, columns, evidence, work);
    };
    rows.append(read_settled(text_, blocks_, columns, header_.dialect.delimiter, read_block, work));
    if (ends_with_total())
      rows.warnings.push_back(text_.name() + ": the last row looks like a total, but was read as data");
    return rows;
  }

 private:
  Grid grid_of(std::size_t block, std::string_view text) const {
    return {text, header_, blocks_[block].first_line, options_.unknown_columns == UnknownColumns::kIgnore};
  }

  Rows convert(const Grid& grid, const Target& target, std::span<const ColumnEvidence> columns,
               std::span<Evidence> evidence, Work& work) const {
    RawBatch raw = grid.start_batch(text_.name());
    for (std::size_t c = 0; c < columns.size(); ++c) {
      const ColumnEvidence& column = columns[c];
      Column values = read_cells(grid.column(column.place.column - 1), *column.field, column.convention, evidence[c], c,
                                 !target.skips_bad_rows(), raw.faults);
      raw.rows.columns.push_back({.name = column.place.column_name,
                                  .values = share(std::move(values)),
                                  .position = static_cast<std::uint32_t>(column.place.column)});
      raw.fields.push_back(column.field);
    }
    return target.finish(std::move(raw), work);
  }

  bool ends_with_total() const {
    constexpr std::uint64_t kTailBytes = 4096;
    const std::string tail =
        text_.read({text_.size() - std::min(kTailBytes, text_.size() - header_.body_offset), kTailBytes});
    const std::size_t last = tail.find_last_not_of(std::string(" \r\n") + header_.dialect.delimiter);
    CsvTokenizer tokens(std::string_view(tail).substr(tail.find_last_of("\r\n", last) + 1), header_.dialect, 1);
    CsvRecord record;
    const std::string first = tokens.next(record) ? fold_name(record.cells[0]) : "";
    return first == "total" || first == "totals" || first == "grand total";
  }

  const FileOptions& options_;
  TextFile text_;
  CsvHeader header_;
  std::vector<TextBlock> blocks_;
};

}  // namespace

std::unique_ptr<Source> open_csv(ByteFile file, const FileOptions& options, const ExpectedColumns& expected,
                                 Work& work) {
  return std::make_unique<CsvSource>(std::move(file), options, expected, work);
}

}  // namespace anabranch

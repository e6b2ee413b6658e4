#include "exchange/graphs/typed_csv.h"

#include <re2/re2.h>

#include <algorithm>

#include "base/fail.h"
#include "exchange/arrow_files.h"
#include "exchange/csv_header.h"
#include "format/bytes_text.h"

namespace anabranch {
namespace {

constexpr std::size_t kHeadBytes = std::size_t{1} << 20U;

// The one that the header has most of, outside the braces of options.
char header_delimiter(std::string_view head) {
  std::string line;
  int depth = 0;
  for (const char c : head.substr(0, head.find_first_of("\r\n"))) {
    depth += static_cast<int>(c == '{') - static_cast<int>(c == '}');
    if (depth == 0) line += c;
  }
  return std::ranges::max(std::string_view(",|\t;"), {}, [&](char c) { return std::ranges::count(line, c); });
}

// A line of plain words is a valid header, so a title above the real one would turn that into a row.
void refuse_title_lines(std::string_view head, const std::string& file) {
  constexpr std::uint64_t kMostTitleLines = 16;
  static const RE2 identity(R"((:ID|:START_ID|~id|~from)(\([^)]*\))?"?([,;|\t{\r]|$))");
  for (std::uint64_t line = 1; line <= kMostTitleLines && !head.empty(); ++line) {
    const std::string_view text = head.substr(0, head.find('\n'));
    if (RE2::PartialMatch({text.data(), text.size()}, identity)) {
      if (line > 1) fail_at({.file = file, .line = line}, "this looks like the header; remove the lines above it");
      return;
    }
    // A typed field shows that the first line is the header.
    if (line == 1 && RE2::PartialMatch({text.data(), text.size()}, R"(:[A-Za-z])")) return;
    head.remove_prefix(std::min(head.size(), text.size() + 1));
  }
}

class GroupReader {
 public:
  GroupReader(const CsvGroup& group, bool is_edges, const CsvImport& options, Work& work)
      : group_(group), is_edges_(is_edges), options_(options), work_(work) {}

  void read(const std::string& path, std::vector<TypedBlock>& out, std::vector<std::string>& warnings) {
    const TextFile file(decompressed(ByteFile::open(path, work_), work_), options_.encoding, work_);
    const TextBlock body = skip_header(file);
    const std::vector<TextBlock> blocks = file.split(
        body.offset, body.first_line, [&](std::string_view text) { return whole_csv_records(text, dialect_); }, work_);
    const std::size_t first = out.size();
    out.resize(first + blocks.size(), {header_, &group_, file.name()});
    file.for_each(blocks, work_, [&](std::size_t index, std::string_view text) {
      parse(text, blocks[index].first_line, out[first + index]);
    });
    warnings.insert(warnings.end(), file.warnings().begin(), file.warnings().end());
  }

 private:
  // Neo4j's later files have no header, and Neptune's each have their own.
  TextBlock skip_header(const TextFile& file) {
    const std::string head = file.read({file.start(), kHeadBytes});
    if (!header_) {
      refuse_title_lines(head, file.name());
      dialect_.delimiter = options_.delimiter.empty() ? header_delimiter(head) : parse_delimiter(options_.delimiter);
      dialect_.quote = options_.quote == "\"" ? '"' : parse_delimiter(options_.quote);
    }
    CsvTokenizer tokens(head, dialect_, 1);
    CsvRecord record;
    if (!tokens.next(record) && !header_) fail_at({.file = file.name()}, "the file is empty, where a header belongs");
    const bool is_gremlin_header = std::ranges::count(record.cells, is_edges_ ? "~from" : "~id") != 0;
    if (header_ && record.text != header_text_ && !is_gremlin_header) return {file.start()};
    header_ = std::make_shared<TypedHeader>(
        TypedHeader::parse(record.cells, is_edges_, options_.integer_ids, {.file = file.name(), .line = 1}));
    header_text_ = record.text;
    dialect_.skips_leading_spaces = dialect_.skips_trailing_spaces = header_->is_gremlin;
    return {file.start() + tokens.position(), 0, tokens.line()};
  }

  void check_shape(const CsvRecord& record, const TypedBlock& block) const {
    const ErrorDetail place{.file = block.file, .line = record.line, .value = excerpt(record.text)};
    if (!record.problem.empty()) fail_at(place, fmt::format("{}: {}", record.problem, place.value));
    const std::size_t width = header_->columns.size();
    const auto extra = std::span(record.cells).subspan(std::min(width, record.cells.size()));
    if (options_.ignore_extra_columns || std::ranges::all_of(extra, is_null_cell)) return;
    fail_at(place,
            fmt::format("the row has {} fields and the header has {} (--ignore-extra-columns drops the rest): {}",
                        record.cells.size(), width, place.value));
  }

  void parse(std::string_view text, std::uint64_t first_line, TypedBlock& block) const {
    const std::vector<TypedColumn>& columns = header_->columns;
    const TypedCells cells(options_, header_->is_gremlin);
    std::vector<List> values(columns.size());
    CsvTokenizer tokens(text, dialect_, first_line);
    for (CsvRecord record; tokens.next(record);) {
      if (is_blank(record, false)) continue;
      if (record.cells.size() > columns.size() || !record.problem.empty()) check_shape(record, block);
      record.cells.resize(columns.size());  // As in Neo4j, a row may leave out its last fields.
      block.lines.push_back(record.line);
      for (std::size_t c = 0; c < columns.size(); ++c) {
        std::optional<Value> value =
            columns[c].role == TypedColumn::Role::kIgnore ? Value() : cells.parse(record.cells[c], columns[c]);
        if (!value) {
          fail_at({block.file, record.line, c + 1, columns[c].text, std::string(record.cells[c])},
                  fmt::format("'{}' is not a valid {}{}", excerpt(record.cells[c]), kind_name(columns[c].kind),
                              columns[c].is_array ? " array" : ""));
        }
        values[c].push_back(std::move(*value));
      }
    }
    for (const List& column : values) block.columns.push_back(Column::from_values(column));
  }

  const CsvGroup& group_;
  bool is_edges_;
  const CsvImport& options_;
  Work& work_;
  CsvDialect dialect_;
  std::shared_ptr<const TypedHeader> header_;
  std::string header_text_;
};

}  // namespace

ErrorDetail TypedBlock::place(std::size_t row, std::size_t column) const {
  const Value value = columns[column].get(row);
  return {file, lines[row], column + 1, header->columns[column].text, value.is_null() ? "" : value.to_text()};
}

std::vector<TypedBlock> read_typed_csv(const CsvGroup& group, bool is_edges, const CsvImport& options, Work& work,
                                       std::vector<std::string>& warnings) {
  std::vector<TypedBlock> blocks;
  GroupReader reader(group, is_edges, options, work);
  for (const std::string& path : expand_paths(group.paths)) reader.read(path, blocks, warnings);
  return blocks;
}

}  // namespace anabranch

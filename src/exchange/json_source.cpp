#include <algorithm>
#include <utility>

#include "base/fail.h"
#include "base/work.h"
#include "exchange/cells.h"
#include "exchange/infer.h"
#include "exchange/source.h"
#include "exchange/text_file.h"
#include "format/bytes_text.h"
#include "format/json.h"

namespace anabranch {
namespace {

constexpr std::string_view kWhiteSpace = " \t\r\n";
constexpr std::size_t kNone = std::string_view::npos;

// Just past the bracket that closes the one at `begin`, or kNone.
std::size_t end_of_container(std::string_view text, std::size_t begin) {
  std::size_t depth = 0;
  bool in_string = false;
  for (std::size_t at = begin; at < text.size(); ++at) {
    const char c = text[at];
    if (in_string) {
      if (c == '\\') ++at;
      in_string = c != '"';
    } else if (c == '"') {
      in_string = true;
    } else if (c == '{' || c == '[') {
      ++depth;
    } else if ((c == '}' || c == ']') && --depth == 0) {
      return at + 1;
    }
  }
  return kNone;
}

// The next record at or after `at`, or "". It runs to the end of the text if nothing closes it.
std::string_view next_record(std::string_view text, std::size_t at, bool is_lines) {
  const std::size_t begin = text.find_first_not_of(is_lines ? kWhiteSpace : " \t\r\n,", at);
  if (begin == kNone) return {};
  const bool is_container = !is_lines && (text[begin] == '{' || text[begin] == '[');
  const std::size_t end =
      is_container ? end_of_container(text, begin) : text.find_first_of(is_lines ? "\r\n" : ",\r\n", begin);
  return text.substr(begin, std::min(end, text.size()) - begin);
}

std::size_t end_of(std::string_view record, std::string_view text) {
  return static_cast<std::size_t>(record.data() - text.data()) + record.size();
}

struct Record {
  std::string_view text;
  std::uint64_t line;
  Value value = Map();
  std::string problem{};
};

Record parse_record(std::string_view text, std::uint64_t line) {
  Record record{text, line};
  try {
    Value value = from_json(text);
    if (!value.is(ValueKind::kMap)) fail(ErrorKind::kInput, "a record must be a JSON object, not {}", excerpt(text));
    record.value = std::move(value);
  } catch (const Error& error) {
    record.problem = error.what();
    record.line += std::max<std::uint64_t>(error.detail().line, 1) - 1;
  }
  return record;
}

// Reads the strings among a column's values as cells of a text file: JSON has no dates, and people quote numbers.
void parse_texts(InputColumn& input, const ColumnEvidence& column, Evidence& evidence, bool first_fault_only,
                 RawBatch& raw) {
  const Column& values = *input.values;
  const TypeId id = column.field->type.id;
  if (id == TypeId::kString || id == TypeId::kAny) return;
  if (values.encoding() != Encoding::kString && values.encoding() != Encoding::kBoxed) return;
  List all(values.size());
  std::vector<std::string_view> cells(all.size());
  for (std::size_t row = 0; row < all.size(); ++row) {
    all[row] = values.get(row);
    if (all[row].is(ValueKind::kString)) cells[row] = all[row].as_string();
  }
  const Column parsed = read_cells({cells, raw.rows.lines}, *column.field, column.convention, evidence,
                                   raw.rows.columns.size(), first_fault_only, raw.faults);
  for (std::size_t row = 0; row < all.size(); ++row) {
    if (all[row].is(ValueKind::kString)) all[row] = parsed.get(row);
  }
  input.values = share(Column::from_values(all));
}

/// An array of objects, or objects one after another.
class JsonSource : public Source {
 public:
  JsonSource(ByteFile file, bool is_lines, const FileOptions& options, Work& work)
      : options_(options), text_(std::move(file), options.encoding, work), is_lines_(is_lines) {
    constexpr std::size_t kSniffedBytes = 65536;
    const std::string head = text_.read({text_.start(), kSniffedBytes});
    const std::size_t first = head.find_first_not_of(kWhiteSpace);
    const bool is_array = first != kNone && head[first] == '[';
    is_lines_ &= !is_array;
    const std::size_t skipped = is_array ? first + 1 : 0;
    blocks_ = text_.split(
        text_.start() + skipped, 1 + count_line_ends(std::string_view(head).substr(0, skipped)),
        [&](std::string_view text) { return whole_records(text); }, work);
    if (is_array) drop_closing_bracket();
  }

  std::vector<SourceColumn> describe(Work& work) const override {
    std::vector<std::vector<SourceColumn>> found(blocks_.size());
    text_.for_each(blocks_, work, [&](std::size_t block, std::string_view text) {
      const std::vector<Record> records = parse(text, block);
      for (const InputColumn& column : columns(records)) {
        SourceColumn& described = found[block].emplace_back(SourceColumn{column.name});
        for (std::size_t row = 0; row < records.size(); ++row) widen(described.type, type_of(column.values->get(row)));
      }
    });
    std::vector<SourceColumn> all;
    for (const std::vector<SourceColumn>& block : found) merge_columns(all, block);
    return all;
  }

  Rows read(const Target& target, Work& work) const override {
    std::vector<ColumnEvidence> readings;
    for (const Field& field : target.fields()) {
      readings.push_back(
          {&field, {.file = text_.name(), .column_name = field.input_name}, Convention::of(field.type, options_)});
    }
    const auto read_block = [&](std::size_t block, std::string_view text, std::span<Evidence> evidence) {
      return convert(parse(text, block), target, readings, evidence, work);
    };
    Rows rows{.warnings = text_.warnings()};
    rows.append(read_settled(text_, blocks_, readings, ',', read_block, work));
    return rows;
  }

 private:
  std::size_t whole_records(std::string_view text) const {
    if (is_lines_) return whole_lines(text);
    for (std::size_t whole = 0;;) {
      const std::string_view record = next_record(text, whole, false);
      if (record.empty() || record[0] == ']' || end_of(record, text) == text.size()) return whole;
      whole = end_of(record, text);
    }
  }

  void drop_closing_bracket() {
    const std::string tail = blocks_.empty() ? "" : text_.read(blocks_.back());
    const std::size_t last = tail.find_last_not_of(kWhiteSpace);
    if (last == kNone || tail[last] != ']') {
      fail_at({.file = text_.name(), .line = blocks_.empty() ? 1 : blocks_.back().first_line + count_line_ends(tail)},
              "the JSON array does not end with ']'; is the file cut short?");
    }
    blocks_.back().size = last;
  }

  std::vector<Record> parse(std::string_view text, std::size_t block) const {
    std::vector<Record> records;
    std::uint64_t line = blocks_[block].first_line;
    const char* counted = text.data();
    for (std::string_view record = next_record(text, 0, is_lines_); !record.empty();
         record = next_record(text, end_of(record, text), is_lines_)) {
      line += count_line_ends({std::exchange(counted, record.data()), record.data()});
      records.push_back(parse_record(record, line));
    }
    return records;
  }

  static std::vector<InputColumn> columns(const std::vector<Record>& records) {
    std::vector<const Map*> maps;
    for (const Record& record : records) maps.push_back(&record.value.as_map());
    return columns_of(maps);
  }

  // `readings` and `evidence` are in the order of the target's fields.
  Rows convert(const std::vector<Record>& records, const Target& target, std::span<const ColumnEvidence> readings,
               std::span<Evidence> evidence, Work& work) const {
    RawBatch raw{.rows = {.size = records.size(), .file = text_.name()},
                 .record_text = [&](std::size_t row) { return std::string(records[row].text); }};
    for (const Record& record : records) {
      if (!record.problem.empty())
        raw.faults.push_back({raw.rows.lines.size(), Fault::kWholeRow, excerpt(record.text), record.problem});
      raw.rows.lines.push_back(record.line);
    }
    const bool is_hopeless = target.skips_bad_rows() ? raw.faults.size() == records.size() : !raw.faults.empty();
    if (is_hopeless || records.empty()) return target.finish(std::move(raw), work);

    std::vector<InputColumn> found = columns(records);
    std::vector<std::string> names;
    std::vector<ErrorDetail> places;
    for (const InputColumn& column : found) {
      const auto first = static_cast<std::size_t>(std::ranges::find(column.omitted, 0) - column.omitted.begin());
      names.push_back(column.name);
      places.push_back({.file = text_.name(), .line = records[first].line, .column_name = column.name});
    }
    const std::vector<const Field*> fields =
        target.bind(names, {.file = text_.name(), .line = records[0].line}, places);
    for (std::size_t c = 0; c < found.size(); ++c) {
      if (fields[c] == nullptr) continue;
      const auto field = static_cast<std::size_t>(fields[c] - target.fields().data());
      parse_texts(found[c], readings[field], evidence[field], !target.skips_bad_rows(), raw);
      raw.rows.columns.push_back(std::move(found[c]));
      raw.fields.push_back(fields[c]);
    }
    return target.finish(std::move(raw), work);
  }

  const FileOptions& options_;
  TextFile text_;
  bool is_lines_;
  std::vector<TextBlock> blocks_;
};

}  // namespace

std::unique_ptr<Source> open_json(ByteFile file, bool is_lines, const FileOptions& options, Work& work) {
  return std::make_unique<JsonSource>(std::move(file), is_lines, options, work);
}

}  // namespace anabranch

#include "cli/row_writer.h"

#include <algorithm>

#include "anabranch/text.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

constexpr std::size_t kRowsMeasured = 1000;
constexpr std::size_t kMaxPadding = 80;  // One long cell should not push every row's later cells away.

std::string cell_text(const Value& value) { return harmless(value.to_text()); }

void print_csv_row(std::span<const Value> row) {
  std::string line;
  for (const Value& value : row) {
    if (&value != row.data()) line += ',';
    if (value.is_null()) continue;
    const bool is_nested = value.kind() >= ValueKind::kList;
    append_csv_cell(is_nested ? to_json(value) : value.to_text(), line);
  }
  print_line(line);
}

std::string json_object(std::span<const std::string> columns, std::span<const Value> row) {
  std::string text = "{";
  for (std::size_t i = 0; i < row.size(); ++i)
    text += (i == 0 ? "" : ",") + to_json(columns[i]) + ':' + to_json(row[i]);
  return text + '}';
}

std::string padding(std::string_view text, std::size_t width) {
  std::string spaces(width - std::min(width, display_width(text)), ' ');
  return spaces;
}

}  // namespace

RowWriter::RowWriter(Format format, std::vector<std::string> columns) : format_(format), columns_(std::move(columns)) {
  if (format_ == Format::kCsv && !columns_.empty()) print_csv_row(List(columns_.begin(), columns_.end()));
}

void RowWriter::add(std::span<const Value> row) {
  ++count_;
  switch (format_) {
    case Format::kCsv:
      return print_csv_row(row);
    case Format::kJson:
      return print((count_ == 1 ? "[\n" : ",\n") + json_object(columns_, row));
    case Format::kJsonLines:
      return print_line(json_object(columns_, row));
    case Format::kTable:
      if (!widths_.empty()) return print_table_row(row);
      held_.emplace_back(row.begin(), row.end());
      if (held_.size() == kRowsMeasured) print_held_rows();
  }
}

void RowWriter::flush() {
  if (format_ == Format::kTable && widths_.empty()) print_held_rows();
  flush_output();
}

void RowWriter::finish() {
  if (format_ == Format::kJson) print_line(count_ == 0 ? "[]" : "\n]");
  flush();
}

void RowWriter::print_held_rows() {
  if (columns_.empty()) return;
  std::string header;
  std::string rule;
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const std::string name = harmless(columns_[i]);
    std::size_t width = display_width(name);
    for (const List& row : held_) width = std::max(width, std::min(display_width(cell_text(row[i])), kMaxPadding));
    widths_.push_back(width);
    const bool is_last = i + 1 == columns_.size();
    header += paint(name, Color::kBold) + (is_last ? "" : padding(name, width) + " | ");
    rule += std::string(width, '-') + (is_last ? "" : "-+-");
  }
  print_line(header);
  print_line(rule);
  for (const List& row : held_) print_table_row(row);
  held_.clear();
}

void RowWriter::print_table_row(std::span<const Value> row) const {
  std::string line;
  for (std::size_t i = 0; i < row.size(); ++i) {
    const std::string text = cell_text(row[i]);
    const bool is_last = i + 1 == row.size();
    if (row[i].is_number()) line += padding(text, widths_[i]);
    line += row[i].is_null() ? paint(text, Color::kDim) : text;
    if (!is_last) line += (row[i].is_number() ? "" : padding(text, widths_[i])) + " | ";
  }
  print_line(line);
}

void print_record(const Map& record, Format format) {
  std::vector<std::string> names;
  List values;
  for (const auto& [name, value] : record) {
    if (format == Format::kTable) print_line(name + ": " + cell_text(value));
    names.push_back(name);
    values.push_back(value);
  }
  if (format == Format::kTable) return;
  RowWriter(format == Format::kCsv ? format : Format::kJsonLines, names).add(values);
}

}  // namespace anabranch::cli

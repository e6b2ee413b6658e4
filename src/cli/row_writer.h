#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "anabranch/value.h"
#include "cli/arguments.h"

namespace anabranch::cli {

/// Prints rows as they come. A table takes its widths from its first rows.
class RowWriter {
 public:
  RowWriter(Format format, std::vector<std::string> columns);

  void add(std::span<const Value> row);
  void add(std::initializer_list<Value> row) { add(std::span(row.begin(), row.size())); }
  /// Prints all that was added. More rows may follow.
  void flush();
  void finish();

 private:
  void print_held_rows();
  void print_table_row(std::span<const Value> row) const;

  Format format_;
  std::vector<std::string> columns_;
  std::size_t count_ = 0;
  std::vector<List> held_;
  std::vector<std::size_t> widths_;  // Empty until the table's header is printed.
};

/// One record: "name: value" lines, a CSV row or a JSON object.
void print_record(const Map& record, Format format);

}  // namespace anabranch::cli

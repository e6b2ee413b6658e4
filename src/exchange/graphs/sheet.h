#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "anabranch/file_options.h"
#include "graph/cell.h"
#include "graph/schema.h"

namespace anabranch {

class Work;

/// One column of a whole table.
struct SheetColumn {
  std::string name;
  Type type{};  ///< kAny if the values decide.
  ColumnPtr values{};
};

/// Columns of one length.
using Sheet = std::vector<SheetColumn>;

/// Null if absent.
const SheetColumn* find_column(const Sheet& sheet, std::string_view name);

ColumnPtr slice(const ColumnPtr& values, std::size_t begin, std::size_t count);
Sheet slice(Sheet sheet, std::size_t begin, std::size_t count);

/// Applies `change` to each value that is not null.
template <class Change>
ColumnPtr map_values(const Column& values, Change change) {
  List changed(values.size());
  for (std::size_t i = 0; i < changed.size(); ++i) {
    if (!values.is_null(i)) changed[i] = change(values.get(i));
  }
  return share(Column::from_values(changed));
}

/// Strings as they are, containers as JSON, and the rest as they print.
std::string cell_text(const Value& value);
/// The Parquet type that holds the column exactly, or kAny if there is none, or no value to tell by.
Type exact_type(const SheetColumn& column);

/// These columns of the files, or all of them if none is given. Throws kInput if one is missing.
Sheet read_sheet(std::span<const std::string> paths, Sheet columns, const FileOptions& options, Work& work);
/// Throws kInput, naming the file, unless the column holds only integers below `limit`.
std::vector<std::uint32_t> to_rows(const SheetColumn& column, std::uint64_t limit, const std::string& file);

using FileMetadata = std::vector<std::pair<std::string, std::string>>;
void write_parquet(const std::string& path, const Sheet& sheet, const FileMetadata& metadata = {});

}  // namespace anabranch

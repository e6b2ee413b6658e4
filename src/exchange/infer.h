#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "exchange/source.h"

namespace anabranch {

/// Which types could hold every cell of a column of text.
class TextProfile {
 public:
  TextProfile() = default;
  TextProfile(std::span<const std::string_view> cells, const FileOptions& options);

  void add(const TextProfile& other);
  /// The decimal marks under which it is a column of numbers.
  bool is_numeric(bool with_comma) const;
  /// `decimal` is the file's decimal mark, or "" if it is not known.
  SourceColumn to_column(std::string name, std::string_view decimal) const;

 private:
  std::uint32_t possible_ = ~0U;
  bool has_values_ = false;
};

/// Leaves out columns with no name.
std::vector<SourceColumn> infer_text_columns(std::span<const std::string> names, std::span<const TextProfile> profiles,
                                             const FileOptions& options);

/// kAny for null, and for the elements of an empty list.
Type type_of(const Value& value);
/// Makes `type` hold values of `other` too. If no type does, it becomes STRING.
void widen(Type& type, const Type& other);
/// Adds or widens columns, matching names loosely.
void merge_columns(std::vector<SourceColumn>& all, std::span<const SourceColumn> more);

/// Whether the options name the ends of edges, and the columns have them.
bool has_ends(std::span<const SourceColumn> columns, const FileOptions& options);
/// A table for these columns. It is an edge table if the options name ends that the columns have, or name no key.
CreateTable infer_table(const Schema& schema, std::string_view name, std::span<const SourceColumn> columns,
                        const FileOptions& options);
ColumnDef infer_property(const SourceColumn& column);

}  // namespace anabranch

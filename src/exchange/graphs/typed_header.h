#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/error.h"
#include "anabranch/transfer.h"
#include "value/temporal.h"

namespace anabranch {

/// One column of a header such as `id:ID(Person),name,born:int,:LABEL` or `~id,~label,tags:String[]`.
struct TypedColumn {
  enum class Role : std::uint8_t { kProperty, kId, kLabel, kStart, kEnd, kType, kIgnore };

  std::string text;  ///< As written.
  Role role = Role::kProperty;
  std::string property{};  ///< Empty if its values are not stored.
  std::string space{};     ///< Of an id.
  std::string label{};     ///< That an id column gives its nodes.
  ValueKind kind = ValueKind::kString;
  std::optional<Zone> zone{};
  bool is_array = false;
  bool is_single = false;  ///< Gremlin's cardinality: a second value is an error.
};

struct TypedHeader {
  std::vector<TypedColumn> columns{};
  bool is_gremlin = false;

  /// Throws kInput, at `place`.
  static TypedHeader parse(std::span<const std::string_view> cells, bool is_edges, bool integer_ids,
                           const ErrorDetail& place);

  std::vector<std::size_t> positions(TypedColumn::Role role) const;
};

/// Reads the cells of one group of files.
class TypedCells {
 public:
  TypedCells(const CsvImport& options, bool is_gremlin);

  /// Null for an empty cell, and nullopt for one that is not of the column's type.
  std::optional<Value> parse(std::string_view cell, const TypedColumn& column) const;
  /// The items of an array, or the labels of a node.
  std::vector<std::string> split(std::string_view cell) const;

 private:
  char array_delimiter_;
  bool is_gremlin_;
  bool trims_;
  bool ignores_empty_;
};

}  // namespace anabranch

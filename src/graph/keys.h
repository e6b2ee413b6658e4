#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "graph/snapshot.h"
#include "value/column.h"

// A key's form is what the key index sorts and element ids show: the key itself if it is one integer or one string,
// and otherwise a text that no other key of the table has.

namespace anabranch {

bool has_integer_key(const TableDef& table);

/// Cell `index` of a column of forms, as std::int64_t or std::string_view.
template <class Form>
Form form_at(const Column& forms, std::size_t index) {
  if constexpr (std::is_same_v<Form, std::int64_t>) {
    return forms.ints()[index];
  } else {
    return forms.string_at(index);
  }
}

/// Calls visit(Form{}) with the table's type of form.
template <class Visit>
decltype(auto) with_form_type(const TableDef& table, Visit visit) {
  return has_integer_key(table) ? visit(std::int64_t{}) : visit(std::string_view{});
}

/// The form of a key whose parts have the table's types. A key of several columns is a list.
Value key_form(const TableDef& table, const Value& key);
/// The same for many, given one column for each part. Null where a part is null.
ColumnPtr key_forms(const TableDef& table, std::span<const ColumnPtr> parts);
/// The form of the key that equals this value by Cypher's `=`; null if the table can have none.
Value form_of_equal_key(const TableDef& table, const Value& key);

/// The key columns at these rows.
std::vector<ColumnPtr> read_key_parts(const Snapshot& snapshot, TableIndex table, std::span<const Row> rows,
                                      Purpose purpose = Purpose::kOther);
/// One column of keys from one for each part, and back. Each key must be a list of that many parts, or null.
ColumnPtr join_key_parts(std::span<const ColumnPtr> parts);
std::vector<ColumnPtr> split_keys(const ColumnPtr& keys, std::size_t part_count);

std::string node_element_id(const TableDef& table, const Value& key);
/// The ends are element ids. They play no part if the key is generated; the key is null if the table has none.
std::string edge_element_id(const TableDef& table, std::string_view src, std::string_view dst, const Value& key);

struct ElementId {
  bool is_edge = false;
  TableId table{};
  std::string_view form;  ///< An integer is in decimal.

  static std::optional<ElementId> parse(std::string_view text);
  std::optional<std::int64_t> integer() const;
};

}  // namespace anabranch

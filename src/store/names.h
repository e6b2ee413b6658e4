#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "graph/keys.h"
#include "graph/schema.h"

// Finds the tables and keys that callers name. A name or key that cannot be right throws kSchema or kInput.

namespace anabranch::store {

struct NamedTable {
  TableIndex index = 0;
  bool is_edge = false;

  const TableDef& in(const Schema& schema) const {
    return is_edge ? schema.edge_table(index) : schema.node_table(index);
  }
};

/// A declared table.
std::optional<NamedTable> find_declared(const Schema& schema, std::string_view name);
NamedTable require_declared(const Schema& schema, std::string_view name);
const TableDef& require_declared(const Schema& schema, std::string_view name, bool is_edge);
/// Whether schemaless nodes have this label, or schemaless edges this type.
bool is_schemaless_name(const Schema& schema, std::string_view name);

/// The names of the key's columns; none if the key is generated.
std::vector<std::string> key_names(const TableDef& table);
/// The key itself, or the key within a map of a row's properties.
Value key_within(const TableDef& table, const Value& key_or_row);
/// The key in the table's types. A generated one is given as an element id.
Value typed_key(const TableDef& table, const Value& key);
/// An element id that holds a generated key.
ElementId require_element_id(const Value& id);

/// What users know a node by: its key if it is declared, and else its element id.
inline Value visible_key(const TableDef& table, const Value& key) {
  return table.is_declared ? key : Value(node_element_id(table, key));
}

}  // namespace anabranch::store

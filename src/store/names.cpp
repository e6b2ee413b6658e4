#include "store/names.h"

#include "base/fail.h"
#include "value/cast.h"
#include "value/text.h"

namespace anabranch::store {
namespace {

[[noreturn]] void fail_key(const TableDef& table, const Value& key, std::string_view why) {
  throw Error(ErrorKind::kInput, fmt::format("{} is not a key of {}: {}", brief(key), table.name, why),
              {.value = key.to_text()});
}

Value typed_part(const TableDef& table, const Value& key, std::size_t part, const Value& value) {
  if (value.is_null()) fail_key(table, key, "a key cannot be null");
  std::string why;
  const std::optional<Value> typed = coerce(value, table.columns[table.key[part]].type, &why);
  if (!typed) fail_key(table, key, why);
  return *typed;
}

}  // namespace

std::optional<NamedTable> find_declared(const Schema& schema, std::string_view name) {
  if (const auto index = schema.find_declared_node_table(name)) return NamedTable{*index, false};
  const auto index = schema.find_edge_table(name);
  if (index && schema.edge_table(*index).is_declared) return NamedTable{*index, true};
  return std::nullopt;
}

bool is_schemaless_name(const Schema& schema, std::string_view name) {
  return !find_declared(schema, name) && (schema.find_edge_table(name) || !schema.tables_with_label(name).empty());
}

NamedTable require_declared(const Schema& schema, std::string_view name) {
  if (const auto table = find_declared(schema, name)) return *table;
  if (is_schemaless_name(schema, name)) {
    fail(ErrorKind::kSchema, "'{}' is schemaless, and this call needs a declared table; use Cypher instead", name);
  }
  std::vector<std::string> names;
  for (const auto* tables : {&schema.node_tables(), &schema.edge_tables()}) {
    for (const TableDefPtr& table : *tables) {
      if (table->is_declared) names.push_back(table->name);
    }
  }
  const std::string near = suggestion(name, names);
  fail(ErrorKind::kSchema, "there is no table '{}'{}", name,
       near.empty() ? "; declare it with CREATE NODE TABLE or CREATE REL TABLE" : near);
}

const TableDef& require_declared(const Schema& schema, std::string_view name, bool is_edge) {
  const NamedTable table = require_declared(schema, name);
  if (table.is_edge != is_edge) {
    fail(ErrorKind::kSchema, "'{0}' is a table of {1}; use the call for {1}", name, table.is_edge ? "edges" : "nodes");
  }
  return table.in(schema);
}

std::vector<std::string> key_names(const TableDef& table) {
  std::vector<std::string> names;
  if (table.has_generated_key()) return names;
  for (const std::uint32_t column : table.key) names.push_back(table.columns[column].name);
  return names;
}

Value key_within(const TableDef& table, const Value& key_or_row) {
  if (!key_or_row.is(ValueKind::kMap)) return key_or_row;
  List parts;
  for (const std::uint32_t column : table.key) {
    const std::string& name = table.columns[column].name;
    const Value* part = key_or_row.as_map().find(name);
    if (part == nullptr) fail_key(table, key_or_row, fmt::format("it has no '{}'", name));
    parts.push_back(*part);
  }
  return parts.size() == 1 ? parts.front() : Value(std::move(parts));
}

ElementId require_element_id(const Value& id) {
  const auto parsed = id.is(ValueKind::kString) ? ElementId::parse(id.as_string()) : std::nullopt;
  if (parsed && parsed->integer()) return *parsed;
  throw Error(ErrorKind::kInput, brief(id) + " is not an element id; pass what elementId() or _id gave",
              {.value = id.to_text()});
}

Value typed_key(const TableDef& table, const Value& key) {
  const Value bare = key_within(table, key);
  if (table.has_generated_key()) return require_element_id(bare).integer().value_or(0);
  if (table.key.size() == 1) return typed_part(table, key, 0, bare);
  if (!bare.is(ValueKind::kList) || bare.as_list().size() != table.key.size()) {
    fail_key(table, key, fmt::format("its key has {} parts", table.key.size()));
  }
  List parts;
  for (const Value& part : bare.as_list()) parts.push_back(typed_part(table, key, parts.size(), part));
  return parts;
}

}  // namespace anabranch::store

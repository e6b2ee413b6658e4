#include <absl/strings/ascii.h>

#include <algorithm>

#include "base/fail.h"
#include "graph/indexes.h"
#include "graph/tables.h"
#include "graph/writes.h"

namespace anabranch {
namespace {

bool suits_index(const Type& type, IndexKind kind) {
  const bool is_list = type.id == TypeId::kList || type.id == TypeId::kArray;
  const TypeId item = is_list ? type.children.front().id : type.id;
  if (type.id == TypeId::kAny) return true;
  if (kind == IndexKind::kVector) return is_list && (item == TypeId::kFloat || item == TypeId::kDouble);
  return kind != IndexKind::kText || item == TypeId::kString;
}

void check_indexed_columns(const TableDef& table, IndexDef& index) {
  for (const std::string& property : index.properties) {
    const Type& type = table.columns[require_property(table, property)].type;
    if (!suits_index(type, index.kind)) {
      fail(ErrorKind::kSchema, "{}.{} is {}, and this index needs {}", table.name, property, type.to_string(),
           index.kind == IndexKind::kVector ? "a column such as FLOAT[384]" : "STRING or STRING[]");
    }
    if (index.kind != IndexKind::kVector || type.id != TypeId::kArray) continue;
    if (index.vector.dimension != 0 && index.vector.dimension != type.length) {
      fail(ErrorKind::kSchema, "{}.{} is {}, so its index cannot have {} dimensions; leave them out", table.name,
           property, type.to_string(), index.vector.dimension);
    }
    index.vector.dimension = type.length;
  }
}

void check_index_shape(const Schema& schema, const IndexDef& index) {
  if (index.label.empty()) fail(ErrorKind::kSchema, "an index needs a label");
  if (schema.find_edge_table(index.label) && schema.tables_with_label(index.label).empty()) {
    fail(ErrorKind::kSchema, "'{}' is a type of edge, and only nodes can be indexed", index.label);
  }
  if (index.properties.empty() || (index.kind == IndexKind::kVector && index.properties.size() > 1)) {
    fail(ErrorKind::kSchema, "this index needs one property, and has {}", index.properties.size());
  }
  for (const std::string& property : index.properties) {
    if (property.empty() || is_reserved_name(property)) {
      fail(ErrorKind::kSchema, "'{}' cannot be a property's name, so it cannot be indexed", property);
    }
    if (std::ranges::count(index.properties, property) > 1) {
      fail(ErrorKind::kSchema, "the property '{}' is named twice; name it once", property);
    }
  }
  if (!index.vector.is_valid()) {
    fail(ErrorKind::kSchema, "a vector index needs an m from 2 to {} and an ef_construction from 1 to {}",
         VectorSettings::kMostLinks, VectorSettings::kMostBreadth);
  }
}

/// The same on every branch, so that two that make the same index agree.
std::string default_index_name(const Schema& schema, const IndexDef& index) {
  std::string stem = index.label;
  for (const std::string& property : index.properties) stem += '_' + property;
  stem += '_' + absl::AsciiStrToLower(std::string(index.kind == IndexKind::kUnique ? "unique" : kind_name(index.kind)));
  std::string name = stem;
  for (int number = 2; find_index(schema, name) != nullptr; ++number) name = fmt::format("{}_{}", stem, number);
  return name;
}

bool asks_for(const IndexDef& present, IndexDef wanted) {
  if (wanted.name.empty()) wanted.name = present.name;
  if (wanted.vector.dimension == 0) wanted.vector.dimension = present.vector.dimension;
  return wanted == present;
}

}  // namespace

Applied carry_out(Editor& editor, const CreateIndex& change, Work& /*work*/) {
  const Schema& schema = editor.schema();
  IndexDef index = change.index;
  index.graph = schema.graphs().own;
  check_index_shape(schema, index);

  const IndexDef* present = find_index(schema, index.name);
  if (present == nullptr) present = find_equivalent(schema.indexes(), index);
  if (present != nullptr) {
    if (change.if_present == CreateIndex::IfPresent::kKeep) return {};
    if (change.if_present == CreateIndex::IfPresent::kKeepIfSame && asks_for(*present, index)) return {};
    fail(ErrorKind::kSchema, "there is already {}, made by {}; keep it, or first run {}", mention(*present),
         create_ddl(*present), drop_ddl(*present));
  }

  if (const TableDef* table = declared_table(schema, index)) check_indexed_columns(*table, index);
  if (index.kind == IndexKind::kVector) index.vector.dimension = vector_dimension(editor.snapshot(), index);
  if (index.name.empty()) index.name = default_index_name(schema, index);
  editor.change_schema({.indexes = {std::move(index)}});
  return {};
}

Applied carry_out(Editor& editor, const DropIndex& change, Work& /*work*/) {
  const IndexDef* index = find_index(editor.schema(), change.name);
  if (index == nullptr) {
    if (change.is_optional) return {};
    std::vector<std::string> names;
    for (const IndexDef& other : editor.schema().indexes()) names.push_back(other.name);
    const std::string near = suggestion(change.name, names);
    fail(ErrorKind::kSchema, "there is no {} '{}'{}", change.is_constraint ? "constraint" : "index", change.name,
         near.empty() ? "; SHOW INDEXES lists them" : near);
  }
  if (change.is_constraint != (index->kind == IndexKind::kUnique)) {
    fail(ErrorKind::kSchema, "that is the name of {}; run {}", mention(*index), drop_ddl(*index));
  }
  editor.change_schema({.dropped_indexes = {{index->graph, index->name}}});
  return {};
}

void follow_with_indexes(Editor& editor, const Schema& before) {
  SchemaDelta delta;
  for (const IndexDef& index : before.indexes()) {
    const std::optional<IndexDef> followed = follow_renames(index, before, editor.schema());
    if (followed == index) continue;
    delta.dropped_indexes.emplace_back(index.graph, index.name);
    if (followed) delta.indexes.push_back(*followed);
  }
  if (!delta.dropped_indexes.empty()) editor.change_schema(delta);
}

}  // namespace anabranch

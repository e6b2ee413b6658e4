#include "graph/indexes.h"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <array>

#include "base/fail.h"
#include "graph/tables.h"

namespace anabranch {
namespace {

std::string property_list(const IndexDef& index) {
  std::string text;
  for (const std::string& property : index.properties) text += (text.empty() ? "n." : ", n.") + ddl_name(property);
  return text;
}

std::string index_options(const IndexDef& index) {
  std::string settings;
  if (index.kind == IndexKind::kVector) {
    const VectorSettings& vector = index.vector;
    settings = fmt::format("`vector.similarity_function`: '{}'", metric_name(vector.metric));
    if (vector.dimension != 0) settings += fmt::format(", `vector.dimensions`: {}", vector.dimension);
    if (vector.links != VectorSettings().links) settings += fmt::format(", `vector.hnsw.m`: {}", vector.links);
    if (vector.build_breadth != VectorSettings().build_breadth) {
      settings += fmt::format(", `vector.hnsw.ef_construction`: {}", vector.build_breadth);
    }
  } else if (!index.language.empty()) {
    settings = "`fulltext.analyzer`: " + Value(index.language).to_literal();
  }
  return settings.empty() ? "" : " OPTIONS {indexConfig: {" + settings + "}}";
}

}  // namespace

std::string_view kind_name(IndexKind kind) {
  static constexpr std::array<std::string_view, 4> kNames{"RANGE", "UNIQUENESS", "VECTOR", "FULLTEXT"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::string_view metric_name(Metric metric) {
  static constexpr std::array<std::string_view, 3> kNames{"cosine", "euclidean", "dot"};
  return kNames.at(static_cast<std::size_t>(metric));
}

Metric parse_metric(std::string_view name) {
  const std::string lower = absl::AsciiStrToLower(std::string(name));
  if (lower == "cosine") return Metric::kCosine;
  if (lower == "l2" || lower == "euclidean") return Metric::kL2;
  if (lower == "dot" || lower == "dot_product" || lower == "dotproduct" || lower == "ip") return Metric::kDot;
  fail(ErrorKind::kSchema, "there is no metric '{}'; choose cosine, l2 or dot", name);
}

std::string mention(const IndexDef& index) {
  return fmt::format("the {} '{}'", index.kind == IndexKind::kUnique ? "constraint" : "index", index.name);
}

std::string create_ddl(const IndexDef& index) {
  const std::string head = fmt::format("{} FOR (n:{})", ddl_name(index.name), ddl_name(index.label));
  const std::string properties = property_list(index);
  if (index.kind == IndexKind::kUnique) {
    return fmt::format("CREATE CONSTRAINT {} REQUIRE {} IS UNIQUE", head,
                       index.properties.size() == 1 ? properties : "(" + properties + ")");
  }
  return fmt::format("CREATE {} INDEX {} ON {}{}", kind_name(index.kind), head,
                     index.kind == IndexKind::kText ? "EACH [" + properties + "]" : "(" + properties + ")",
                     index_options(index));
}

std::string drop_ddl(const IndexDef& index) {
  return (index.kind == IndexKind::kUnique ? "DROP CONSTRAINT " : "DROP INDEX ") + ddl_name(index.name);
}

const IndexDef* find_index(const Schema& schema, std::string_view name) {
  const auto found = std::ranges::find(schema.indexes(), name, &IndexDef::name);
  return found == schema.indexes().end() ? nullptr : &*found;
}

const IndexDef* find_index(const Schema& schema, IndexKind kind, std::string_view label, std::string_view property) {
  const IndexDef* best = nullptr;
  for (const IndexDef& index : schema.indexes()) {
    const bool fits = index.kind == kind || (kind == IndexKind::kRange && index.kind == IndexKind::kUnique);
    if (!fits || index.label != label || std::ranges::count(index.properties, property) == 0) continue;
    if (best == nullptr || index.properties.size() < best->properties.size()) best = &index;
  }
  return best;
}

const IndexDef* find_equivalent(std::span<const IndexDef> indexes, const IndexDef& index) {
  const auto found = std::ranges::find_if(indexes, [&](const IndexDef& other) {
    return other.kind == index.kind && other.label == index.label && other.properties == index.properties;
  });
  return found == indexes.end() ? nullptr : &*found;
}

std::vector<TableIndex> tables_under(const Schema& schema, const IndexDef& index) {
  std::vector<TableIndex> tables;
  std::ranges::copy_if(schema.tables_with_label(index.label), std::back_inserter(tables),
                       [&](TableIndex table) { return schema.node_table(table).graph == index.graph; });
  return tables;
}

const TableDef* declared_table(const Schema& schema, const IndexDef& index) {
  for (const TableIndex position : tables_under(schema, index)) {
    const TableDef& table = schema.node_table(position);
    if (table.is_declared && table.name == index.label) return &table;
  }
  return nullptr;
}

std::optional<IndexDef> follow_renames(IndexDef index, const Schema& from, const Schema& to) {
  const TableDef* before = declared_table(from, index);
  if (before == nullptr) return index;
  const TableDefPtr after = find_table(to, before->id);
  if (!after) return std::nullopt;
  index.label = after->name;
  for (std::string& property : index.properties) {
    const std::optional<std::uint32_t> old = before->find_property(property);
    if (!old) continue;
    const std::optional<std::uint32_t> kept = after->find_column(before->columns[*old].id);
    if (!kept) return std::nullopt;
    property = after->columns[*kept].name;
  }
  return index;
}

std::uint32_t vector_dimension(const Snapshot& snapshot, const IndexDef& index, std::span<const NodeRef> ignored) {
  if (index.vector.dimension != 0) return index.vector.dimension;
  const ChunkSize chunk_size = snapshot.storage->chunk_size;
  for (const TableIndex table : tables_under(*snapshot.schema, index)) {
    const auto column = snapshot.schema->node_table(table).find_property(index.properties.front());
    if (!column) continue;
    const NodeTableData& data = *snapshot.nodes[table];
    LabelReader nodes(snapshot, table, index.label);
    NodeColumnReader cells(snapshot, table, *column);
    for (std::uint32_t chunk = 0; chunk < chunk_size.chunks_for(data.row_count); ++chunk) {
      if (base_chunk(data.columns[*column], chunk) == nullptr && !overlay_touches(data.columns[*column], chunk))
        continue;
      for (Row row = chunk_size.first_row(chunk); row < data.row_count && chunk_size.chunk_of(row) == chunk; ++row) {
        if (!nodes.has(row) || std::ranges::binary_search(ignored, NodeRef{table, row})) continue;
        const Value value = cells.cell(row).get();
        if (value.is(ValueKind::kList)) return static_cast<std::uint32_t>(value.as_list().size());
      }
    }
  }
  return 0;
}

LabelReader::LabelReader(const Snapshot& snapshot, TableIndex table, std::string_view label)
    : label_(label), liveness_(snapshot, table) {
  const TableDef& definition = snapshot.schema->node_table(table);
  const bool is_declared = definition.is_declared && definition.name == label;
  is_default_ = std::ranges::binary_search(definition.labels, label_);
  if (!is_declared && std::ranges::binary_search(definition.varying_labels, label_)) {
    labels_.emplace(snapshot, table, column_position(definition, kLabelsColumn).value());
  }
  has_all_ = is_default_ && !labels_ && snapshot.nodes[table]->live_count == snapshot.nodes[table]->row_count;
}

bool LabelReader::has(Row row) {
  if (!liveness_.is_live(row)) return false;
  const Value labels = labels_ ? labels_->cell(row).get() : Value();
  if (labels.is_null()) return is_default_;
  return std::ranges::any_of(labels.as_list(), [&](const Value& label) { return label.as_string() == label_; });
}

}  // namespace anabranch

#include "store/scan/scan_columns.h"

#include <algorithm>

#include "anabranch/text.h"
#include "base/fail.h"
#include "store/names.h"

namespace anabranch::store {
namespace {

/// Picks the source or the target of an edge part.
using End = TableIndex EdgePart::*;

Type text_type() { return {.id = TypeId::kString}; }

template <class Element, class Cell>
Vector computed(const std::vector<Element>& elements, const Cell& cell) {
  List values;
  values.reserve(elements.size());
  for (const Element& element : elements) values.emplace_back(cell(element));
  return Vector::from_values(std::move(values));
}

std::vector<NodeRef> ends_of(const GraphReader& graph, const ScanBatch& batch, End end) {
  std::vector<NodeRef> nodes;
  nodes.reserve(batch.edges.size());
  for (const EdgeRef edge : batch.edges) nodes.push_back(end == &EdgePart::src ? graph.src(edge) : graph.dst(edge));
  return nodes;
}

template <class Element>
Vector element_ids(GraphReader& graph, const std::vector<Element>& elements) {
  return computed(elements, [&](Element element) { return graph.element_id(element); });
}

/// Of nodes from one table.
Vector visible_keys(GraphReader& graph, const std::vector<NodeRef>& nodes) {
  const TableDef& table = graph.schema().node_table(nodes.front().table);
  if (!table.is_declared) return element_ids(graph, nodes);
  if (table.key.size() == 1) return graph.column(std::span(nodes), table.key.front());
  return computed(nodes, [&](NodeRef node) { return graph.key(node); });
}

Type visible_key_type(const TableDef& table) {
  if (!table.is_declared) return text_type();
  const Type& first = table.columns[table.key.front()].type;
  if (table.key.size() == 1) return first;
  const bool is_uniform =
      std::ranges::all_of(table.key, [&](std::uint32_t part) { return table.columns[part].type == first; });
  return is_uniform ? Type{.id = TypeId::kList, .children = {first}} : Type{};
}

class ColumnList {
 public:
  ColumnList(const Schema& schema, const ScanTarget& target) : schema_(schema), target_(target) {
    if (target.is_edge) {
      add_edge_columns();
    } else {
      add_node_columns();
    }
    for (const std::uint32_t home : target.homes) add_properties(target.table(schema, home));
  }

  std::vector<ScanColumn> take() && { return std::move(columns_); }

 private:
  void add_node_columns() {
    const auto ids = [](GraphReader& graph, const ScanBatch& batch) { return element_ids(graph, batch.nodes); };
    const auto labels = [](GraphReader& graph, const ScanBatch& batch) {
      return computed(batch.nodes, [&](NodeRef node) {
        const std::vector<std::string> names = graph.labels(node);
        return List(names.begin(), names.end());
      });
    };
    columns_.push_back({std::string(kIdColumn), text_type(), ids, !target_.is_declared});
    columns_.push_back(
        {std::string(kLabelsColumn), {.id = TypeId::kList, .children = {text_type()}}, labels, !target_.is_declared});
  }

  void add_edge_columns() {
    const std::pair<std::string, End> ends[] = {{"src", &EdgePart::src}, {"dst", &EdgePart::dst}};
    for (const auto& [name, end] : ends) {
      columns_.push_back({name, key_type(end), [at = end](GraphReader& graph, const ScanBatch& batch) {
                            return visible_keys(graph, ends_of(graph, batch, at));
                          }});
    }
    for (const auto& [name, end] : ends) {
      const auto tables = [at = end](GraphReader& graph, const ScanBatch& batch) {
        const EdgePart& part = graph.schema().parts()[batch.edges.front().part];
        return Vector::repeated(graph.schema().node_table(part.*at).name, batch.size());
      };
      const auto ids = [at = end](GraphReader& graph, const ScanBatch& batch) {
        return element_ids(graph, ends_of(graph, batch, at));
      };
      columns_.push_back({name + "_table", text_type(), tables, names_end_tables()});
      columns_.push_back({"_" + name, text_type(), ids, false});
    }
    const auto ids = [](GraphReader& graph, const ScanBatch& batch) { return element_ids(graph, batch.edges); };
    const bool is_generated = schema_.edge_table(schema_.require_edge_table(target_.name)).has_generated_key();
    columns_.push_back({std::string(kIdColumn), text_type(), ids, is_generated});
  }

  Type key_type(End end) const {
    std::optional<Type> shared;
    for (const PartIndex part : target_.homes) {
      const Type type = visible_key_type(schema_.node_table(schema_.parts()[part].*end));
      shared = !shared || shared == type ? type : Type{};
    }
    return shared.value_or(text_type());
  }

  // As in the rows of a diff.
  bool names_end_tables() const {
    if (target_.is_declared) return target_.homes.size() > 1;
    return std::ranges::any_of(target_.homes, [&](PartIndex part) {
      const EdgePart& ends = schema_.parts()[part];
      return schema_.node_table(ends.src).is_declared || schema_.node_table(ends.dst).is_declared;
    });
  }

  void add_properties(const TableDef& table) {
    for (const ColumnDef& column : table.columns) {
      if (column.is_internal) continue;
      const auto known = std::ranges::find(columns_, column.name, &ScanColumn::name);
      const auto read = [name = column.name](GraphReader& graph, const ScanBatch& batch) {
        return batch.edges.empty() ? graph.property(std::span(batch.nodes), name)
                                   : graph.property(std::span(batch.edges), name);
      };
      ScanColumn property{column.name, target_.is_declared ? column.type : Type{}, read};
      if (known == columns_.end()) {
        columns_.push_back(std::move(property));
      } else if (!known->is_default) {
        *known = std::move(property);
      }
    }
  }

  const Schema& schema_;
  const ScanTarget& target_;
  std::vector<ScanColumn> columns_;
};

}  // namespace

std::vector<ScanColumn> scan_columns(const Schema& schema, const ScanTarget& target,
                                     const std::optional<std::vector<std::string>>& names) {
  std::vector<ScanColumn> all = ColumnList(schema, target).take();
  if (!names) {
    std::erase_if(all, [](const ScanColumn& column) { return !column.is_default; });
    return all;
  }
  if (names->empty()) fail(ErrorKind::kInput, "a scan needs at least one column");
  std::vector<std::string> known;
  for (const ScanColumn& column : all) known.push_back(column.name);
  std::vector<ScanColumn> picked;
  for (const std::string& name : *names) {
    const auto found = std::ranges::find(all, name, &ScanColumn::name);
    if (found == all.end())
      fail(ErrorKind::kSchema, "{} has no column '{}'{}", target.name, name, suggestion(name, known));
    picked.push_back(*found);
  }
  return picked;
}

}  // namespace anabranch::store

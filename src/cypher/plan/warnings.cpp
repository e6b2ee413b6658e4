#include "cypher/plan/warnings.h"

#include <set>

#include "base/fail.h"
#include "cypher/plan/syntax.h"

namespace anabranch::cypher {
namespace {

struct Names {
  std::set<std::string> labels;
  std::set<std::string> types;
  std::set<std::string> properties;
};

void add_names(const LabelExpr& expr, std::set<std::string>& names) {
  if (expr.kind == LabelExpr::Kind::kName) names.insert(expr.name);
  for (const LabelExpr& operand : expr.operands) add_names(operand, names);
}

void add_names(const PathPattern& path, Names& names) {
  const auto add = [&](const std::optional<LabelExpr>& labels, const ExprPtr& properties, std::set<std::string>& to) {
    if (labels) add_names(*labels, to);
    if (properties) names.properties.insert(properties->keys.begin(), properties->keys.end());
  };
  for (const NodePattern& node : path.nodes) add(node.labels, node.properties, names.labels);
  for (const EdgePattern& edge : path.edges) add(edge.types, edge.properties, names.types);
}

void add_names(const std::vector<SetItem>& items, Names& names) {
  for (const SetItem& item : items) {
    names.labels.insert(item.labels.begin(), item.labels.end());
    names.properties.insert(item.property);
  }
}

void add_names(const Schema& schema, Names& names) {
  const auto add_properties = [&](const TableDef& table) {
    for (const ColumnDef& column : table.columns) {
      if (!column.is_internal) names.properties.insert(column.name);
    }
  };
  for (const TableDefPtr& table : schema.node_tables()) {
    names.labels.insert(table->labels.begin(), table->labels.end());
    names.labels.insert(table->varying_labels.begin(), table->varying_labels.end());
    add_properties(*table);
  }
  for (const TableDefPtr& table : schema.edge_tables()) {
    names.types.insert(table->name);
    add_properties(*table);
  }
}

void warn(std::string_view what, const std::set<std::string>& read, const std::set<std::string>& known,
          std::vector<std::string>& warnings) {
  for (const std::string& name : read) {
    if (known.contains(name)) continue;
    const std::vector<std::string> candidates(known.begin(), known.end());
    warnings.push_back(fmt::format("the graph has no {} '{}'{}", what, name, suggestion(name, candidates)));
  }
}

}  // namespace

std::vector<std::string> unknown_name_warnings(const Query& query, const Schema& schema) {
  Names read;
  Names known;
  Variables nodes;
  Variables edges;
  const Visitor visitor{
      .expr =
          [&](const Expr& expr) {
            if (expr.args.empty() || !expr.args[0] || expr.args[0]->kind != ExprKind::kVariable) return true;
            const bool is_node = nodes.has(expr.args[0]->variable.id);
            if (!is_node && !edges.has(expr.args[0]->variable.id)) return true;
            if (expr.kind == ExprKind::kProperty) read.properties.insert(expr.name);
            if (expr.kind == ExprKind::kHasLabels) add_names(expr.labels, is_node ? read.labels : read.types);
            return true;
          },
      .node = [&](const NodePattern& node) { nodes.add(node.variable.id); },
      .edge = [&](const EdgePattern& edge) { edges.add(edge.variable.id); },
      .clause =
          [&](const Clause& clause) {
            if (const auto* match = std::get_if<Match>(&clause.body)) {
              for (const PathPattern& path : match->paths) add_names(path, read);
            } else if (const auto* create = std::get_if<Create>(&clause.body)) {
              for (const PathPattern& path : create->paths) add_names(path, known);
            } else if (const auto* merge = std::get_if<Merge>(&clause.body)) {
              add_names(merge->path, known);
              add_names(merge->on_create, known);
              add_names(merge->on_match, known);
            } else if (const auto* set = std::get_if<Set>(&clause.body)) {
              add_names(set->items, known);
            }
            return true;
          },
  };
  visitor.visit(query);
  add_names(schema, known);

  std::vector<std::string> warnings;
  warn("label", read.labels, known.labels, warnings);
  warn("relationship type", read.types, known.types, warnings);
  warn("property", read.properties, known.properties, warnings);
  return warnings;
}

}  // namespace anabranch::cypher

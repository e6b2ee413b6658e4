#include "store/model.h"

namespace anabranch::model {
namespace {

Map properties_of(const Graph& graph, const Id& id) {
  Map properties;
  for (const auto& [column, value] : graph.elements.at(id).values) {
    properties.set(graph.tables.at(id.table).columns.at(column).name, value);
  }
  return properties;
}

std::string line_of(const Graph& graph, const Id& id) {
  const Table& table = graph.tables.at(id.table);
  const Element& element = graph.elements.at(id);
  if (table.is_edge) {
    return edge_text(line_of(graph, *element.src), table.name, properties_of(graph, id), line_of(graph, *element.dst));
  }
  std::set<std::string> labels = element.labels;
  if (table.is_declared) labels.insert(table.name);
  return node_text(labels, properties_of(graph, id));
}

std::string row_of(const Graph& graph, const Id& id) {
  const Element& element = graph.elements.at(id);
  Map row = properties_of(graph, id);
  if (element.src && graph.tables.at(id.table).is_declared) {
    row.set("src", graph.key_of(element.src->table, graph.elements.at(*element.src)));
    row.set("dst", graph.key_of(element.dst->table, graph.elements.at(*element.dst)));
  }
  return text_of(row);
}

}  // namespace

void Element::set(Token column, const Value& value) {
  values.erase(column);
  if (!value.is_null()) values.emplace(column, value);
}

std::vector<Id> Graph::ids_in(Token table) const {
  std::vector<Id> ids;
  for (const auto& [id, element] : elements) {
    if (id.table == table) ids.push_back(id);
  }
  return ids;
}

Value Graph::key_of(Token table, const Element& element) const {
  List parts;
  for (const Token column : tables.at(table).key) parts.push_back(element.get(column));
  return parts.size() == 1 ? parts.front() : Value(parts);
}

Id Graph::id_of(Token table, const Element& element) const {
  const std::string ends = element.src ? element.src->key + " " + element.dst->key + " " : "";
  return {table, ends + key_of(table, element).to_literal()};
}

void Graph::sweep() {
  std::erase_if(elements, [&](const auto& entry) { return !tables.contains(entry.first.table); });
  std::erase_if(elements, [&](const auto& entry) {
    const Element& edge = entry.second;
    return edge.src && (find(*edge.src) == nullptr || find(*edge.dst) == nullptr);
  });
  for (auto& [id, element] : elements) {
    const Table& table = tables.at(id.table);
    std::erase_if(element.values, [&](const auto& entry) { return !table.columns.contains(entry.first); });
  }
}

std::string text_of(const Map& properties) {
  std::set<std::string> entries;
  for (const auto& [name, value] : properties) {
    if (!value.is_null()) entries.insert(name + "=" + value.to_literal());
  }
  std::string text;
  for (const std::string& entry : entries) text += " " + entry;
  return "{" + text + " }";
}

std::string node_text(const std::set<std::string>& labels, const Map& properties) {
  std::string text;
  for (const std::string& label : labels) text += ":" + label;
  return "(" + text + text_of(properties) + ")";
}

std::string edge_text(const std::string& src, const std::string& type, const Map& properties, const std::string& dst) {
  return src + "-[:" + type + text_of(properties) + "]->" + dst;
}

std::multiset<std::string> lines_of(const Graph& graph) {
  std::multiset<std::string> lines;
  for (const auto& [id, element] : graph.elements) lines.insert(line_of(graph, id));
  return lines;
}

std::multiset<std::string> changes_between(const Graph& from, const Graph& to) {
  std::multiset<std::string> lines;
  for (const auto& [id, element] : from.elements) {
    if (to.find(id) == nullptr) {
      lines.insert("- " + row_of(from, id));
    } else if (*to.find(id) != element) {
      lines.insert(row_of(from, id) + " -> " + row_of(to, id));
    }
  }
  for (const auto& [id, element] : to.elements) {
    if (from.find(id) == nullptr) lines.insert("+ " + row_of(to, id));
  }
  return lines;
}

}  // namespace anabranch::model

#include "store/model_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace anabranch::model {
namespace {

/// Few keys, so that writes meet.
constexpr int kKeyCount = 9;
const std::vector<std::string> kLabels{"A", "B", "C"};
const std::vector<std::string> kTypes{"INT64", "STRING", "DOUBLE", "BOOL", "INT64[]"};

bool is_key(const Table& table, Token column) { return std::ranges::count(table.key, column) != 0; }

std::string create_statement(const Graph& graph, const Table& table) {
  std::string text = fmt::format("CREATE {} TABLE {}(", table.is_edge ? "REL" : "NODE", table.name);
  if (table.is_edge)
    text += fmt::format("FROM {} TO {}, ", graph.tables.at(table.src).name, graph.tables.at(table.dst).name);
  std::string key;
  for (const auto& [token, column] : table.columns) {
    const bool is_edge_key = table.is_edge && !table.is_generated && is_key(table, token);
    text += fmt::format("{} {}{}, ", column.name, column.type, is_edge_key ? " KEY" : "");
    if (is_key(table, token)) key += (key.empty() ? "" : ", ") + column.name;
  }
  text.resize(text.size() - 2);
  return text + (!table.is_edge ? ", PRIMARY KEY (" + key + ")" : table.is_generated ? ", MULTI" : "") + ")";
}

/// A pattern that binds `variable` to the element alone.
std::string pattern_of(const Graph& graph, const Id& id, const std::string& variable) {
  const Table& table = graph.tables.at(id.table);
  const Element& element = graph.elements.at(id);
  Map key;
  for (const Token column : table.key) key.set(table.columns.at(column).name, element.get(column));
  const std::string inside =
      fmt::format("{}{}{} {}", variable, table.name.empty() ? "" : ":", table.name, Value(key).to_literal());
  if (!table.is_edge) return "(" + inside + ")";
  return pattern_of(graph, *element.src, "") + "-[" + inside + "]->" + pattern_of(graph, *element.dst, "");
}

}  // namespace

Token Writer::add_table(Graph& graph, Table table, const std::vector<Column>& columns, std::size_t key_size) {
  for (const Column& column : columns) {
    if (table.key.size() < key_size) table.key.push_back(next_token_);
    table.columns.emplace(next_token_++, column);
  }
  graph.tables.emplace(next_token_, std::move(table));
  return next_token_++;
}

Graph Writer::initial_graph() {
  Graph graph;
  person_ = add_table(graph, {"Person"}, {{"id", "INT64"}, {"name", "STRING"}, {"score", "DOUBLE"}}, 1);
  const Token place = add_table(graph, {"Place"}, {{"land", "STRING"}, {"code", "INT64"}, {"size", "INT64"}}, 2);
  add_table(graph, {"Word"}, {{"text", "STRING"}, {"uses", "INT64[]"}}, 1);
  add_table(graph, {.name = "KNOWS", .is_edge = true, .src = person_, .dst = person_}, {{"since", "INT64"}}, 0);
  add_table(graph, {.name = "VISITED", .is_edge = true, .src = person_, .dst = place},
            {{"day", "STRING"}, {"cost", "DOUBLE"}}, 1);
  add_table(graph, {.name = "PAID", .is_generated = true, .is_edge = true, .src = person_, .dst = person_},
            {{"uid", "INT64"}, {"note", "STRING"}}, 1);
  const std::vector<Column> loose{{"uid", "INT64"}, {"x", "ANY"}, {"y", "ANY"}};
  add_table(graph, {.is_declared = false, .is_generated = true}, loose, 1);
  add_table(graph, {.name = "LINK", .is_declared = false, .is_generated = true, .is_edge = true}, loose, 1);
  return graph;
}

std::string Writer::ddl_of(const Graph& graph) {
  std::string text;
  for (const auto& [token, table] : graph.tables) {
    if (table.is_declared) text += create_statement(graph, table) + ";\n";
  }
  return text;
}

Value Writer::random_value(const std::string& type) {
  if (dice_.one_in(5)) return {};
  if (type == "INT64") return dice_.below(4) - 1;
  if (type == "STRING") return dice_.any_of(std::vector<Value>{"", "a", "b", "it's"});
  if (type == "DOUBLE") return dice_.any_of(std::vector<Value>{0.0, -0.0, 1.0, -2.5, std::nan("")});
  if (type == "BOOL") return dice_.one_in(2);
  if (type == "INT64[]") return List(dice_.below(3), 1);
  return random_value(dice_.any_of(kTypes));
}

Element Writer::random_identity(const Graph& graph, Token token) {
  const Table& table = graph.tables.at(token);
  const std::vector<Id> existing = graph.ids_in(token);
  Element element;
  if (!existing.empty() && dice_.one_in(3)) {
    const Element& old = graph.elements.at(dice_.any_of(existing));
    for (const Token column : table.key) element.set(column, old.get(column));
    element.src = old.src;
    element.dst = old.dst;
    return element;
  }
  for (const Token column : table.key) {
    const int number =
        table.is_generated ? next_token_++ : dice_.below(table.key.size() == 1 && !table.is_edge ? kKeyCount : 3);
    element.set(column,
                table.columns.at(column).type == "STRING" ? Value(std::string(number, 'k')) : Value(number - 1));
  }
  return element;
}

/// The part of a record that says which row it is about.
Map Writer::identify(anabranch::Graph& store, const Graph& graph, Token token, const Element& element) {
  const Table& table = graph.tables.at(token);
  Map record;
  for (const Token column : table.key) record.set(table.columns.at(column).name, element.get(column));
  if (const Id id = graph.id_of(token, element); table.is_generated && graph.find(id) != nullptr) {
    record.set("_id", store.execute("MATCH " + pattern_of(graph, id, "e") + " RETURN elementId(e)").rows.at(0).at(0));
  }
  if (element.src) {
    record.set("src", graph.key_of(table.src, graph.elements.at(*element.src)));
    record.set("dst", graph.key_of(table.dst, graph.elements.at(*element.dst)));
  }
  return record;
}

void Writer::upsert(anabranch::Graph& store, Graph& graph, Token token) {
  const Table& table = graph.tables.at(token);
  const UpsertOptions options{.replace = dice_.one_in(4),
                              .prune = !table.is_generated && dice_.one_in(8),
                              .on_missing = dice_.one_in(2) ? MissingEndpoints::kSkip : MissingEndpoints::kCreate};
  Graph named = graph;  // With the ends that edges name, whether they exist or not.
  Graph result = graph;
  std::set<Id> written;
  std::vector<Map> records;
  for (int count = 1 + dice_.below(8); count > 0; --count) {
    Element element = random_identity(graph, token);
    for (const auto& [end, end_table] : {std::pair(&element.src, table.src), std::pair(&element.dst, table.dst)}) {
      if (!table.is_edge || *end) continue;
      const Element node = random_identity(graph, end_table);
      *end = named.elements.emplace(graph.id_of(end_table, node), node).first->first;
    }
    const Id id = graph.id_of(token, element);
    Map& record = records.emplace_back(identify(store, named, token, element));
    if (const Element* old = result.find(id)) {
      element.labels = old->labels;
      if (!options.replace) element = *old;
    }
    for (const auto& [column, definition] : table.columns) {
      if (is_key(table, column) || dice_.one_in(3)) continue;
      record.set(definition.name, random_value(definition.type));
      element.set(column, record.at(definition.name));
    }
    result.elements.insert_or_assign(id, element);
    written.insert(id);
  }
  if (options.on_missing == MissingEndpoints::kCreate) result.elements.merge(named.elements);
  for (const Id& id : result.ids_in(token)) {
    if (options.prune && !written.contains(id)) result.elements.erase(id);
  }
  result.sweep();
  table.is_edge ? store.upsert_edges(table.name, records, options) : store.upsert_nodes(table.name, records, options);
  graph = std::move(result);
}

void Writer::remove(anabranch::Graph& store, Graph& graph, Token token) {
  const Table& table = graph.tables.at(token);
  const std::size_t odds = dice_.one_in(4) ? 1 : 4;
  List keys;
  std::vector<Map> records;
  for (const Id& id : graph.ids_in(token)) {
    if (!dice_.one_in(odds)) continue;
    keys.push_back(graph.key_of(token, graph.elements.at(id)));
    records.push_back(identify(store, graph, token, graph.elements.at(id)));
    graph.elements.erase(id);
  }
  table.is_edge ? store.delete_edges(table.name, records) : store.delete_nodes(table.name, keys);
  graph.sweep();
}

void Writer::create_schemaless(anabranch::Graph& store, Graph& graph, Token token) {
  const Table& table = graph.tables.at(token);
  Element element;
  Map properties;
  for (const auto& [column, definition] : table.columns) {
    element.set(column, is_key(table, column) ? Value(next_token_++) : random_value(definition.type));
    properties.set(definition.name, element.get(column));
  }
  std::string statement;
  if (table.is_edge) {
    std::vector<Id> nodes = graph.ids_in(person_);
    for (const auto& [id, node] : graph.elements) {
      if (!node.src && !graph.tables.at(id.table).is_declared) nodes.push_back(id);
    }
    if (nodes.empty()) return;
    element.src = dice_.any_of(nodes);
    element.dst = dice_.any_of(nodes);
    statement = fmt::format("MATCH {}, {} CREATE (a)-[e:{}]->(b)", pattern_of(graph, *element.src, "a"),
                            pattern_of(graph, *element.dst, "b"), table.name);
  } else {
    statement = "CREATE (e";
    for (const std::string& label : kLabels) {
      if (dice_.one_in(3)) statement += ":" + *element.labels.insert(label).first;
    }
    statement += ')';
  }
  store.execute(statement + " SET e = $properties", {{"properties", properties}});
  graph.elements.emplace(graph.id_of(token, element), element);
}

void Writer::edit_in_cypher(anabranch::Graph& store, Graph& graph, const Id& id) {
  const Table& table = graph.tables.at(id.table);
  const std::string match = "MATCH " + pattern_of(graph, id, "e");
  Element& element = graph.elements.at(id);
  const auto [column, definition] = dice_.any_of(table.columns);
  if (dice_.one_in(4)) {
    store.execute(match + " DETACH DELETE e");
    graph.elements.erase(id);
    graph.sweep();
  } else if (!is_key(table, column)) {
    element.set(column, random_value(definition.type));
    store.execute(match + " SET e." + definition.name + " = $value", {{"value", element.get(column)}});
  } else if (!table.is_edge) {
    const std::string label = dice_.any_of(kLabels);
    store.execute(match + (element.labels.contains(label) ? " REMOVE e:" : " SET e:") + label);
    if (element.labels.erase(label) == 0) element.labels.insert(label);
  }
}

void Writer::write(anabranch::Graph& store, Graph& graph) {
  const Token token = dice_.one_in(6) ? person_ : dice_.any_of(graph.tables).first;
  if (!graph.elements.empty() && dice_.one_in(4)) {
    edit_in_cypher(store, graph, dice_.any_of(graph.elements).first);
  } else if (!graph.tables.at(token).is_declared) {
    create_schemaless(store, graph, token);
  } else if (dice_.one_in(5)) {
    remove(store, graph, token);
  } else {
    upsert(store, graph, token);
  }
}

void Writer::change_schema(anabranch::Graph& store, Graph& graph) {
  const Token token = dice_.any_of(graph.tables).first;
  Table& table = graph.tables.at(token);
  const std::string fresh = fmt::format("n{}", next_token_++);
  const std::string alter = "ALTER TABLE " + table.name;
  const auto [column, definition] = dice_.any_of(table.columns);
  const int choice = table.is_declared ? dice_.below(8) : -1;
  const auto is_end = [&](const auto& entry) { return entry.second.src == token || entry.second.dst == token; };
  if (choice < 0) {
    const bool is_edge = dice_.one_in(2);
    const Token added = add_table(
        graph, {.name = fresh, .is_edge = is_edge, .src = is_edge ? person_ : 0, .dst = is_edge ? person_ : 0},
        {{"k", "INT64"}, {"v", "STRING"}}, 1);
    store.execute(create_statement(graph, graph.tables.at(added)));
  } else if (choice < 2) {
    const Column& added = table.columns[next_token_++] = {fresh, dice_.any_of(kTypes)};
    store.execute(fmt::format("{} ADD {} {}", alter, added.name, added.type));
  } else if (choice < 5 && !is_key(table, column) && table.columns.size() > 1) {
    store.execute(alter + " DROP " + definition.name);
    table.columns.erase(column);
  } else if (choice == 5 && token != person_ && table.key.size() < 2 && std::ranges::none_of(graph.tables, is_end)) {
    store.execute("DROP TABLE " + table.name);
    graph.tables.erase(token);
  } else if (choice == 6) {
    store.execute(alter + " RENAME TO " + fresh);
    table.name = fresh;
  } else if (!table.is_generated || !is_key(table, column)) {
    store.execute(fmt::format("{} RENAME {} TO {}", alter, definition.name, fresh));
    table.columns.at(column).name = fresh;
  }
  graph.sweep();
}

}  // namespace anabranch::model

#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "anabranch/value.h"

// A graph as plain dictionaries, for the store to be compared with. It shares no code with the store.

namespace anabranch::model {

/// Stands for a table or a column, whatever it is called at the time.
using Token = int;

struct Column {
  std::string name;
  std::string type;
  bool operator==(const Column&) const = default;
};

struct Table {
  std::string name;
  bool is_declared = true;
  std::map<Token, Column> columns{};
  std::vector<Token> key{};
  /// Whether the store makes up the ids. `key` is then a property that the test keeps unique.
  bool is_generated = false;
  bool is_edge = false;
  Token src = 0;  ///< Of a declared edge table.
  Token dst = 0;
  bool operator==(const Table&) const = default;
};

struct Id {
  Token table = 0;
  std::string key;
  auto operator<=>(const Id&) const = default;
};

struct Element {
  std::map<Token, Value> values{};  ///< Without nulls.
  std::set<std::string> labels{};   ///< The undeclared ones.
  std::optional<Id> src{};
  std::optional<Id> dst{};

  Value get(Token column) const { return values.contains(column) ? values.at(column) : Value(); }
  void set(Token column, const Value& value);
  bool operator==(const Element&) const = default;
};

struct Graph {
  std::map<Token, Table> tables;
  std::map<Id, Element> elements;

  /// Null if absent.
  const Element* find(const Id& id) const { return elements.contains(id) ? &elements.at(id) : nullptr; }
  std::vector<Id> ids_in(Token table) const;
  Id id_of(Token table, const Element& element) const;
  /// A list if the key has several columns.
  Value key_of(Token table, const Element& element) const;
  /// Removes the elements whose table or ends are gone, and the values whose column is.
  void sweep();
  bool operator==(const Graph&) const = default;
};

// Both the model and the store's answers are turned into these texts.
std::string text_of(const Map& properties);
std::string node_text(const std::set<std::string>& labels, const Map& properties);
std::string edge_text(const std::string& src, const std::string& type, const Map& properties, const std::string& dst);

std::multiset<std::string> lines_of(const Graph& graph);
/// "+ row", "- row" or "row -> row". A declared edge's row has its ends' keys.
std::multiset<std::string> changes_between(const Graph& from, const Graph& to);

struct Merged {
  Graph graph;
  bool has_conflicts = false;
};

Merged merge(const Graph& base, const Graph& ours, const Graph& theirs, bool prefers_theirs);

}  // namespace anabranch::model

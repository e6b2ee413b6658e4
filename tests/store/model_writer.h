#pragma once

#include <cstdint>
#include <random>
#include <string>
#include <vector>

#include "anabranch/store.h"
#include "store/model.h"

namespace anabranch::model {

class Dice {
 public:
  explicit Dice(std::uint32_t seed) : random_(seed) {}

  int below(std::size_t bound) { return static_cast<int>(random_() % bound); }
  bool one_in(std::size_t count) { return below(count) == 0; }
  template <class Items>
  auto any_of(const Items& items) {
    return *std::next(items.begin(), below(items.size()));
  }

 private:
  std::mt19937 random_;
};

/// Does the same random writes to a store or a transaction, and to a model.
class Writer {
 public:
  explicit Writer(Dice& dice) : dice_(dice) {}

  /// Has every form of key, parallel edges, and tables for schemaless data.
  Graph initial_graph();
  static std::string ddl_of(const Graph& graph);

  // Each makes at most one commit.
  void write(anabranch::Graph& store, Graph& graph);
  void change_schema(anabranch::Graph& store, Graph& graph);

 private:
  Token add_table(Graph& graph, Table table, const std::vector<Column>& columns, std::size_t key_size);
  Value random_value(const std::string& type);
  Element random_identity(const Graph& graph, Token table);
  static Map identify(anabranch::Graph& store, const Graph& graph, Token table, const Element& element);

  void upsert(anabranch::Graph& store, Graph& graph, Token table);
  void remove(anabranch::Graph& store, Graph& graph, Token table);
  void create_schemaless(anabranch::Graph& store, Graph& graph, Token table);
  void edit_in_cypher(anabranch::Graph& store, Graph& graph, const Id& id);

  Dice& dice_;
  Token next_token_ = 1;
  Token person_ = 0;
};

}  // namespace anabranch::model

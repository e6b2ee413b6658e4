#include "queries/random_graph.h"

#include <fmt/core.h>

#include <algorithm>

namespace anabranch::queries {
namespace {

std::optional<int> draw_value(Dice& dice) { return dice.one_in(4) ? std::nullopt : std::optional(dice.below(4)); }
std::string literal(std::optional<int> value) { return value ? std::to_string(*value) : "null"; }

GraphStore create_store(Dice& dice, std::string& history) {
  const std::uint32_t chunk_size = dice.pick<std::uint32_t>({2, 3, 1024});
  history = fmt::format("// {} rows to a chunk\n", chunk_size);
  return GraphStore::create(Location::memory(), "", {.threads = 4, .chunk_size = chunk_size});
}

class Builder {
 public:
  Builder(RandomGraph& graph, Dice& dice) : graph_(graph), model_(graph.model), dice_(dice) {}

  void build(int scale) {
    declare_tables();
    const int nodes = 3 + dice_.below(4);
    add(scale * nodes, scale * (5 + dice_.below(5)));
    if (!dice_.one_in(4)) compact();
    if (dice_.one_in(3)) return;
    const int more_nodes = dice_.below(3);
    add(scale * more_nodes, scale * dice_.below(5));
    for (int changes = scale * dice_.below(5); changes > 0; --changes) change();
    if (dice_.one_in(4)) compact();
  }

 private:
  void run(const std::string& cypher) {
    graph_.history += cypher + ";\n";
    graph_.store.execute(cypher);
  }

  void compact() {
    graph_.history += "// compact\n";
    graph_.store.compact();
  }

  // None, all, or some, so that declared and schemaless data also meet in one pattern.
  void declare_tables() {
    const int declared = dice_.below(4);
    if (declared >= 1) run("CREATE NODE TABLE A(id INT64 PRIMARY KEY, x INT64)");
    if (declared < 2) return;
    run("CREATE NODE TABLE B(id INT64 PRIMARY KEY, x INT64)");
    for (const char type : std::string(declared == 2 ? "R" : "RS")) {
      run(fmt::format(
          "CREATE REL TABLE {}(FROM A TO A, FROM A TO B, FROM B TO A, FROM B TO B, id INT64, w INT64, MULTI)", type));
    }
  }

  void add(int nodes, int edges) {
    for (int i = 0; i < nodes; ++i) {
      ModelGraph::Node node{next_id_++, dice_.one_in(3) ? "B" : "A", draw_value(dice_)};
      if (dice_.one_in(4)) node.labels += 'C';
      run(fmt::format("CREATE (:{}{} {{id: {}, x: {}}})", node.labels[0], node.labels.size() > 1 ? ":C" : "", node.id,
                      literal(node.x)));
      model_.nodes.push_back(node);
    }
    for (int i = 0; i < edges; ++i) {
      ModelGraph::Edge edge{next_id_++, dice_.one_in(3) ? 'S' : 'R', dice_.pick(model_.nodes).id,
                            dice_.pick(model_.nodes).id, draw_value(dice_)};
      run(fmt::format("MATCH (a {{id: {}}}), (b {{id: {}}}) CREATE (a)-[:{} {{id: {}, w: {}}}]->(b)", edge.src,
                      edge.dst, edge.type, edge.id, literal(edge.w)));
      model_.edges.push_back(edge);
    }
  }

  void change() {
    if (dice_.one_in(2) && !model_.edges.empty()) return change_edge();
    const auto node = model_.nodes.begin() + dice_.below(model_.nodes.size());
    const std::string match = fmt::format("MATCH (n {{id: {}}}) ", node->id);
    if (dice_.one_in(4) && model_.nodes.size() > 2) {
      run(match + "DETACH DELETE n");
      std::erase_if(model_.edges, [&](const auto& edge) { return edge.src == node->id || edge.dst == node->id; });
      model_.nodes.erase(node);
    } else if (dice_.one_in(2)) {
      node->x = draw_value(dice_);
      run(match + "SET n.x = " + literal(node->x));
    } else {
      const bool had_label = node->labels.size() > 1;
      node->labels = node->labels.substr(0, 1) + (had_label ? "" : "C");
      run(match + (had_label ? "REMOVE n:C" : "SET n:C"));
    }
  }

  void change_edge() {
    const auto edge = model_.edges.begin() + dice_.below(model_.edges.size());
    const std::string match = fmt::format("MATCH ()-[r {{id: {}}}]->() ", edge->id);
    if (dice_.one_in(2)) {
      run(match + "DELETE r");
      model_.edges.erase(edge);
    } else {
      edge->w = draw_value(dice_);
      run(match + "SET r.w = " + literal(edge->w));
    }
  }

  RandomGraph& graph_;
  ModelGraph& model_;
  Dice& dice_;
  int next_id_ = 0;
};

}  // namespace

const ModelGraph::Node& ModelGraph::node(int id) const {
  return *std::find_if(nodes.begin(), nodes.end(), [&](const Node& one) { return one.id == id; });
}

RandomGraph::RandomGraph(Dice& dice, int scale) : store(create_store(dice, history)) {
  Builder(*this, dice).build(scale);
}

}  // namespace anabranch::queries

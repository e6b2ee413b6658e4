// Random histories, run on a store and on a model of plain dictionaries.
// A failure names its seed; ANABRANCH_LONG_TESTS=1 runs many more.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "backend/given_place.h"
#include "store/model_writer.h"

namespace anabranch::model {
namespace {

using Lines = std::multiset<std::string>;

constexpr const char* kIndexes = "CREATE INDEX FOR (n:A) ON (n.x); CREATE INDEX FOR (n:B) ON (n.x, n.y)";

void expect_indexes_to_agree_with_scans(anabranch::Graph& store, const Ref& ref) {
  for (const char* match : {"UNWIND [0, 1.0, 'a', true, []] AS x MATCH (n:A {x: x})", "MATCH (n:B) WHERE n.x > -1",
                            "MATCH (n:A) WHERE n.x STARTS WITH 'i'"}) {
    const std::string query = fmt::format("{} RETURN n.uid ORDER BY n.uid", match);
    EXPECT_EQ(store.execute(query, {}, {.ref = ref}).rows,
              store.execute(query, {}, {.ref = ref, .optimize = false}).rows)
        << query;
  }
}

Lines read_lines(anabranch::Graph& store, const Ref& ref = {}) {
  expect_indexes_to_agree_with_scans(store, ref);
  Lines lines;
  std::map<std::string, std::string> nodes;
  for (const List& row : store.execute("MATCH (n) RETURN n", {}, {.ref = ref}).rows) {
    const Node& node = row[0].as_node();
    lines.insert(nodes[node.id] = node_text({node.labels.begin(), node.labels.end()}, node.properties));
  }
  std::array<Lines, 2> edges;
  for (const bool is_incoming : {false, true}) {
    const char* const query = is_incoming ? "MATCH (n)<-[e]-() RETURN e" : "MATCH (n)-[e]->() RETURN e";
    for (const List& row : store.execute(query, {}, {.ref = ref, .optimize = false}).rows) {
      const Edge& edge = row[0].as_edge();
      edges.at(is_incoming ? 1 : 0)
          .insert(edge_text(nodes.at(edge.src), edge.type, edge.properties, nodes.at(edge.dst)));
    }
  }
  EXPECT_EQ(edges[0], edges[1]);
  lines.merge(edges[0]);
  return lines;
}

Lines change_lines(const Changes& changes) {
  Lines lines;
  for (const auto* tables : {&changes.nodes, &changes.edges}) {
    for (const TableChanges& table : *tables) {
      const auto text = [&](const Map& row) {
        Map shown;
        for (const auto& [name, value] : row) {
          const bool names_an_end = name.starts_with("src") || name.starts_with("dst");
          if (!name.starts_with('_') && !(names_an_end && table.table == "LINK")) shown.set(name, value);
        }
        return text_of(shown);
      };
      for (const Map& row : table.added) lines.insert("+ " + text(row));
      for (const Map& row : table.removed) lines.insert("- " + text(row));
      for (const RowUpdate& row : table.updated) lines.insert(text(row.before) + " -> " + text(row.after));
    }
  }
  return lines;
}

/// Says only what differs, since whole graphs are too long to read.
testing::AssertionResult agree(const Lines& found, const Lines& expected) {
  if (found == expected) return testing::AssertionSuccess();
  std::vector<std::string> extra;
  std::vector<std::string> missing;
  std::ranges::set_difference(found, expected, std::back_inserter(extra));
  std::ranges::set_difference(expected, found, std::back_inserter(missing));
  return testing::AssertionFailure() << "\nonly in the store: " << testing::PrintToString(extra)
                                     << "\nonly in the model: " << testing::PrintToString(missing);
}

class Simulation {
 public:
  Simulation(std::uint32_t seed, std::optional<std::uint32_t> chunk_size) : dice_(seed), writer_(dice_) {
    const Graph graph = writer_.initial_graph();
    store_ = GraphStore::create(place_, Writer::ddl_of(graph) + kIndexes, {.threads = 2, .chunk_size = chunk_size});
    commits_[heads_["main"] = store_->head()] = {graph};
  }

  void step_on_one_branch() {
    const int choice = dice_.below(20);
    if (choice < 12) return edit([&](Graph& graph) { writer_.write(*store_, graph); });
    if (choice < 14) return transact();
    if (choice < 16) return compact();
    if (choice < 17) return restore();
    if (choice < 18) return reopen();
    check_changes();
  }

  void step_on_any_branch() {
    store_ = store_->checkout(dice_.any_of(heads_).first);
    const int choice = dice_.below(40);
    if (choice < 22) {
      step_on_one_branch();
    } else if (choice < 26) {
      edit([&](Graph& graph) { writer_.change_schema(*store_, graph); });
    } else if (choice < 29) {
      make_or_delete_branch();
    } else if (choice < 37) {
      merge_in(dice_.one_in(3) ? any_kept_commit() : dice_.any_of(heads_).second);
    } else if (choice < 38) {
      revert();
    } else if (choice < 39) {
      tags_.insert(store_->tag(fmt::format("t{}", next_name_++)));
    } else {
      expire();
    }
  }

  void verify() { store_->verify(); }

  void check_every_version() {
    for (const auto& [ref, commit] : commits_) {
      if (commit.has_expired) continue;
      EXPECT_TRUE(agree(read_lines(*store_, ref), lines_of(commit.graph))) << "at " << ref;
    }
    for (int round = 0; round < 10; ++round) check_changes();
  }

 private:
  struct Commit {
    Graph graph;
    std::vector<std::string> parents{};
    bool has_expired = false;
  };

  std::string& head() { return heads_.at(store_->branch_name()); }
  const Graph& graph_at(const std::string& ref) const { return commits_.at(ref).graph; }

  std::string any_kept_commit() {
    // In the order of making, since ids differ from run to run.
    std::vector<std::string> kept = order_;
    kept.push_back(head());
    std::erase_if(kept, [&](const std::string& ref) { return commits_.at(ref).has_expired; });
    return dice_.any_of(kept);
  }

  void record(const Graph& graph, std::vector<std::string> parents) {
    head() = store_->head();
    if (commits_.try_emplace(head(), Commit{graph, std::move(parents)}).second) order_.push_back(head());
    EXPECT_TRUE(agree(read_lines(*store_), lines_of(graph)));
  }

  void edit(const std::function<void(Graph&)>& change) {
    Graph graph = graph_at(head());
    change(graph);
    EXPECT_EQ(store_->head() == head(), graph == graph_at(head()))
        << "a commit is made if and only if something changes";
    record(graph, {head()});
  }

  void transact() {
    edit([&](Graph& graph) {
      Transaction transaction = store_->transaction();
      Graph inside = graph;
      for (int count = dice_.below(5); count > 0; --count) writer_.write(transaction, inside);
      EXPECT_TRUE(agree(read_lines(transaction), lines_of(inside)));
      if (dice_.one_in(5)) return transaction.rollback();
      transaction.commit();
      graph = inside;
    });
  }

  void compact() {
    edit([&](Graph& graph) {
      const Table table = dice_.any_of(graph.tables).second;
      store_->compact(table.is_declared && dice_.one_in(2) ? std::vector{table.name} : std::vector<std::string>{});
    });
  }

  void restore() {
    edit([&](Graph& graph) {
      const std::string ref = any_kept_commit();
      store_->restore(ref);
      graph = graph_at(ref);
    });
  }

  void reopen() {
    edit([&](Graph&) { store_ = GraphStore(place_, {.branch = store_->branch_name(), .threads = 2}); });
  }

  void check_changes() {
    const std::string from = any_kept_commit();
    const std::string to = any_kept_commit();
    EXPECT_TRUE(agree(change_lines(store_->changes(from, to)), changes_between(graph_at(from), graph_at(to))));
  }

  void make_or_delete_branch() {
    if (heads_.size() < 4) {
      const std::string name = fmt::format("b{}", next_name_++);
      heads_[name] = store_->branch(name, dice_.one_in(3) ? any_kept_commit() : head()).head();
    } else if (const std::string name = store_->branch_name(); name != "main") {
      store_ = store_->checkout("main");
      EXPECT_EQ(store_->delete_branch(name), heads_.extract(name).mapped());
    }
  }

  std::set<std::string> ancestors_of(std::vector<std::string> pending) const {
    std::set<std::string> found;
    while (!pending.empty()) {
      const std::string ref = pending.back();
      pending.pop_back();
      if (found.insert(ref).second) std::ranges::copy(commits_.at(ref).parents, std::back_inserter(pending));
    }
    return found;
  }

  std::vector<std::string> best_ancestors(const std::string& ours, const std::string& theirs) const {
    std::vector<std::string> common;
    std::ranges::set_intersection(ancestors_of({ours}), ancestors_of({theirs}), std::back_inserter(common));
    std::vector<std::string> parents;
    for (const std::string& ref : common) std::ranges::copy(commits_.at(ref).parents, std::back_inserter(parents));
    std::erase_if(common, [&](const std::string& ref) { return std::ranges::count(parents, ref) != 0; });
    return common;
  }

  /// Nullopt if it has expired, or if several ancestors disagree, which leaves the store a choice.
  std::optional<Graph> merge_base(const std::string& ours, const std::string& theirs) const {
    const std::vector<std::string> bases = best_ancestors(ours, theirs);
    const auto has_expired = [&](const std::string& ref) { return commits_.at(ref).has_expired; };
    if (bases.size() > 2 || std::ranges::any_of(bases, has_expired)) return std::nullopt;
    if (bases.size() == 1) return graph_at(bases[0]);
    const std::optional<Graph> older = merge_base(bases[0], bases[1]);
    if (!older) return std::nullopt;
    const Merged merged = merge(*older, graph_at(bases[0]), graph_at(bases[1]), false);
    return merged.has_conflicts ? std::nullopt : std::optional(merged.graph);
  }

  void merge_in(const std::string& theirs) {
    const std::string ours = head();
    const std::optional<Graph> base = merge_base(ours, theirs);
    if (!base) return;
    const bool prefers_theirs = dice_.one_in(2);
    const Merged expected = merge(*base, graph_at(ours), graph_at(theirs), prefers_theirs);
    if (expected.has_conflicts) {
      EXPECT_THROW(store_->merge_branch(theirs), MergeConflictError);
      ASSERT_EQ(store_->head(), ours);
    } else {
      GraphStore reverse = store_->branch("reverse", theirs);
      reverse.merge_branch(ours);
      EXPECT_TRUE(agree(read_lines(reverse), lines_of(expected.graph))) << "merging the other way";
      store_->delete_branch("reverse");
    }
    const MergeReport report =
        store_->merge_branch(theirs, {.on_conflict = prefers_theirs ? OnConflict::kTheirs : OnConflict::kOurs});
    EXPECT_EQ(!report.conflicts.empty(), expected.has_conflicts);
    EXPECT_EQ(report.fast_forward, ours != theirs && ancestors_of({theirs}).contains(ours));
    record(expected.graph, {ours, theirs});
  }

  void revert() {
    const std::string ref = any_kept_commit();
    const std::vector<std::string> parents = commits_.at(ref).parents;
    if (parents.empty() || commits_.at(parents[0]).has_expired) return;
    edit([&](Graph& graph) {
      store_->revert(ref, {}, OnConflict::kTheirs);
      graph = merge(graph_at(ref), graph, graph_at(parents[0]), true).graph;
    });
  }

  void expire() {
    std::set<std::string> needed = tags_;
    for (const auto& [name, ours] : heads_) {
      for (const auto& [other, theirs] : heads_) {
        for (const std::string& ref : best_ancestors(ours, theirs)) needed.insert(ref);
      }
    }
    std::erase_if(needed, [&](const std::string& ref) { return commits_.at(ref).has_expired; });
    store_->expire(store_->snapshots(any_kept_commit(), 1).back().time);
    for (auto& [ref, commit] : commits_) {
      try {
        if (!commit.has_expired) store_->execute("RETURN 1", {}, {.ref = ref});
      } catch (const Error& error) {
        EXPECT_EQ(error.kind(), ErrorKind::kRef) << error.what();
        EXPECT_FALSE(needed.contains(ref)) << error.what();
        commit.has_expired = true;
      }
    }
    check_every_version();
  }

  Dice dice_;
  Writer writer_;
  Location place_ = test::given_place().empty() ? Location::memory() : Location(test::new_given_place());
  std::optional<GraphStore> store_;
  std::map<std::string, Commit> commits_;
  std::vector<std::string> order_;
  std::map<std::string, std::string> heads_;
  std::set<std::string> tags_;
  int next_name_ = 0;
};

void simulate(int step_count, const std::function<void(Simulation&)>& step) {
  const bool is_long = std::getenv("ANABRANCH_LONG_TESTS") != nullptr;
  // Over HTTP, tiny chunks take too many requests for a quick run.
  const bool is_brief = !is_long && test::given_place().find("://") != std::string::npos;
  const std::uint32_t seed_end = is_long ? 300 : 6;
  for (std::uint32_t seed = is_brief ? seed_end - 1 : 0; seed < seed_end; ++seed) {
    const std::array<std::optional<std::uint32_t>, 3> chunk_sizes{2, 5, std::nullopt};
    Simulation simulation(seed, chunk_sizes.at(seed % chunk_sizes.size()));
    for (int done = 0; done <= step_count; ++done) {
      SCOPED_TRACE(fmt::format("seed {}, step {}", seed, done));
      EXPECT_NO_THROW(done < step_count ? step(simulation) : (simulation.verify(), simulation.check_every_version()));
      if (testing::Test::HasFailure()) return;
    }
  }
}

TEST(Model, EveryVersionAndDiffOfOneBranchAgrees) { simulate(120, &Simulation::step_on_one_branch); }

TEST(Model, BranchesSchemaChangesMergesAndExpiriesAgree) {
  simulate(100, [](Simulation& simulation) {
    simulation.step_on_any_branch();
    simulation.verify();
  });
}

}  // namespace
}  // namespace anabranch::model

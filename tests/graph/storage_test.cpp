#include <cmath>
#include <random>

#include "graph/check.h"
#include "graph/compact.h"
#include "graph/reader.h"
#include "graph/sandbox.h"

namespace anabranch::test {
namespace {

using testing::ElementsAre;

std::string sku(int number) { return "p" + std::to_string(100000 + number); }

/// `count` parts, each of which contains the next three.
void fill(Sandbox& box, int count) {
  std::vector<Map> nodes;
  std::vector<Map> edges;
  for (int i = count - 1; i >= 0; --i) {
    nodes.push_back({{"sku", sku(i)}, {"grams", i}});
    for (int step = 1; step <= 3; ++step) {
      edges.push_back({{"src", sku(i)}, {"dst", sku((i + step) % count)}, {"quantity", i * 10 + step}});
    }
  }
  box.apply(box.nodes(nodes));
  box.apply(box.edges(edges));
}

void delete_parts(Sandbox& box, int begin, int end) {
  std::vector<Map> keys;
  for (int i = begin; i < end; ++i) keys.push_back({{"sku", sku(i)}});
  box.apply(DeleteNodes{box.id("Part"), {batch_of(keys)}});
}

TEST(Compaction, KeepsEachValueAndItsType) {
  const std::vector<Value> values{{},  0,  "",     -7,  1,    1.0,      std::nan(""), -0.0,
                                  0.0, {}, List{}, "x", true, Date{-3}, 1e300,        List{1, 2.0}};
  for (const std::uint32_t chunk_size : {1U, 2U, 5U, 100U}) {
    Sandbox box(chunk_size);
    std::vector<NodeRef> nodes;
    for (std::uint32_t i = 0; i < values.size(); ++i) {
      box.apply(box.nodes({{{"sku", sku(static_cast<int>(i))}, {"note", values[i]}}}));
      nodes.push_back({0, i});
    }
    box.compact();
    const Vector read = GraphReader(box.cold()).property(nodes, "note");
    for (std::size_t i = 0; i < values.size(); ++i) EXPECT_EQ(read.get(i), values[i]) << values[i].to_literal();
  }
}

TEST(Compaction, RewritesOnlyTheChunksThatChanged) {
  Sandbox box(10);
  fill(box, 100);
  box.compact();
  const auto writes_for = [&](const Change& change) {
    const int before = box.chunks->writes;
    box.apply(change);
    box.compact();
    return box.chunks->writes - before;
  };
  EXPECT_EQ(writes_for(box.nodes({{{"sku", sku(42)}, {"grams", -1}}})), 1);
  EXPECT_EQ(writes_for(box.edges({{{"src", sku(5)}, {"dst", sku(6)}, {"quantity", 0}}})), 1);
  EXPECT_EQ(writes_for(box.edges({{{"src", sku(5)}, {"dst", sku(77)}}})), 3) << "both directions and one column";
  EXPECT_EQ(writes_for(box.nodes({{{"sku", sku(100)}}})), 3) << "the key, and a chunk of the index split in two";
  EXPECT_EQ(compact(box.head, box.work), box.head);
}

TEST(Compaction, RenumbersOnlyWhenMostRowsAreHoles) {
  Sandbox box(4);
  fill(box, 40);
  delete_parts(box, 0, 20);
  box.compact();
  EXPECT_EQ(box.head->nodes[0]->row_count, 40);
  delete_parts(box, 25, 30);
  const std::vector<std::string> before = box.lines();
  const TableId only_nodes = box.id("Part");
  box.head = compact(box.head, {&only_nodes, 1}, box.work);
  check_snapshot(box.cold(), box.work);
  EXPECT_EQ(box.head->nodes[0]->row_count, 15);
  EXPECT_EQ(box.lines(), before);
  EXPECT_EQ(footprint(*box.head).overlay_cells, 0);
}

TEST(Compaction, PurgeLeavesNoDeletedValueAndLaterDeltasStillReplay) {
  Sandbox box(4);
  fill(box, 12);
  box.apply(box.nodes({{{"sku", sku(3)}, {"note", "secret"}}}));
  box.compact();
  delete_parts(box, 1, 11);
  const SnapshotPtr purged = purge(store_runs(box.head, box.work), box.work);
  for_each_chunk(*purged, [&](const ChunkRef& chunk) {
    for (const Column& column : box.chunks->read(chunk)) {
      for (std::size_t i = 0; i < column.size(); ++i)
        EXPECT_THAT(column.get(i).to_text(), testing::Not(testing::AnyOf("secret", sku(3))));
    }
  });
  Draft draft(box.head);
  draft.apply(box.nodes({{{"sku", sku(3)}, {"grams", 3}}, {{"sku", sku(4)}}}), box.work);
  draft.apply(box.edges({{{"src", sku(3)}, {"dst", sku(4)}, {"quantity", 31}}}), box.work);
  box.commit(draft);
  const SnapshotPtr replayed = replay(*purged, box.last_delta);
  EXPECT_EQ(dump(replayed), box.lines());
  check_snapshot(compact(replayed, box.work), box.work);
}

TEST(Runs, StayFewAndAreReadOnlyWhenNeeded) {
  Sandbox box(16);
  box.checks_replay = false;
  fill(box, 64);
  box.compact();
  for (int i = 0; i < 500; ++i) {
    box.apply(box.nodes({{{"sku", sku(i % 32)}, {"grams", -i}}, {{"sku", sku(1000 + i)}}}));
    if (i % 50 == 49) box.head = store_runs(box.head, box.work);
    ASSERT_LE(box.head->nodes[0]->columns[0].runs.size(), 8);
  }
  EXPECT_EQ(footprint(*box.head).unstored_cells, 0);
  const std::vector<std::string> expected = box.lines();
  box.head = box.cold();
  box.chunks->reads = 0;
  const NodeRef untouched{0, 40};
  EXPECT_EQ(GraphReader(box.head).property({&untouched, 1}, "grams").get(0), Value(40));
  EXPECT_EQ(box.chunks->reads, 1);
  EXPECT_EQ(box.lines(), expected);
}

TEST(Reader, PatchesAChunkOnlyOnceReadsPayForItAndSharesThePatch) {
  Sandbox box(256);
  box.checks_replay = false;
  fill(box, 512);
  box.compact();
  box.apply(box.edges({{{"src", sku(0)}, {"dst", sku(9)}}}));
  const auto read_first = [&] {
    GraphReader reader(box.head);
    AdjacencyReader& adjacency = reader.adjacency(0, Direction::kOut);
    const Neighbors list = adjacency.neighbors(0);
    EXPECT_THAT(std::vector(list.rows, list.rows + list.size), ElementsAre(1, 2, 3, 9));
    return adjacency.ready_chunk(0);
  };
  EXPECT_EQ(read_first(), nullptr);
  for (int i = 0; i < 100; ++i) read_first();
  const Adjacency* patched = read_first();
  ASSERT_NE(patched, nullptr);
  for (int i = 0; i < 5; ++i) box.apply(box.edges({{{"src", sku(300)}, {"dst", sku(i)}}}));
  EXPECT_EQ(read_first(), patched);
}

TEST(Reader, ALargeChangePaysForOnePatchOfItsChunk) {
  Sandbox box(4096);
  box.checks_replay = false;
  fill(box, 4096);
  box.compact();
  const auto reads_until_patched = [&] {
    GraphReader reader(box.head);
    AdjacencyReader& adjacency = reader.adjacency(0, Direction::kOut);
    int reads = 0;
    for (; adjacency.ready_chunk(0) == nullptr; ++reads) adjacency.neighbors(4000);
    return reads;
  };
  std::vector<Map> many;
  for (int i = 0; i < 100; ++i) many.push_back({{"src", sku(i)}, {"dst", sku(i + 9)}});
  box.apply(box.edges(many));
  EXPECT_LT(reads_until_patched(), 10);
  box.apply(box.edges({{{"src", sku(0)}, {"dst", sku(99)}}}));
  EXPECT_GT(reads_until_patched(), 100);
}

TEST(Reader, GathersTheSameInAnyOrderAndState) {
  Sandbox box(64);
  box.checks_replay = false;
  fill(box, 6000);
  std::mt19937 random(1);
  for (int round = 0; round < 3; ++round) {
    std::vector<NodeRef> nodes;
    std::vector<EdgeRef> edges;
    for (Row row = 130; row < 148; ++row) {
      nodes.push_back({0, row});
      for (Row step = 1; step <= 3; ++step) edges.push_back({0, row, row + step, 0});
    }
    for (int order = 0; order < 2; ++order) {
      const Vector skus = GraphReader(box.cold()).property(nodes, "sku");
      const Vector quantities = GraphReader(box.cold()).property(edges, "quantity");
      ASSERT_EQ(std::pair(skus.kind(), quantities.kind()), std::pair(VectorKind::kString, VectorKind::kInt));
      for (std::size_t i = 0; i < nodes.size(); ++i) EXPECT_EQ(skus.get(i), Value(sku(static_cast<int>(nodes[i].row))));
      for (std::size_t i = 0; i < edges.size(); ++i) {
        EXPECT_EQ(quantities.get(i), Value(std::int64_t{edges[i].src * 9 + edges[i].dst}));
      }
      std::shuffle(nodes.begin() + 1, nodes.end() - 1, random);
      std::shuffle(edges.begin() + 1, edges.end() - 1, random);
    }
    box.compact();
    box.apply(box.edges({{{"src", sku(128 + round)}, {"dst", sku(0)}, {"quantity", 0}}}));
  }
}

TEST(Reader, FindsKeysOfEveryFormByCyphersEquality) {
  const Type text{TypeId::kString};
  const std::vector<std::tuple<std::vector<Type>, std::vector<Value>, Value, Value>> cases{
      // The key's types, some keys, a value equal to the first, and one equal to none.
      {{{TypeId::kInt64}}, {1, std::numeric_limits<std::int64_t>::min(), 7}, 1.0, 1.5},
      {{{TypeId::kUInt64}}, {0, Decimal{__int128_t{1} << 63U, 0}}, -0.0, -1},
      {{{TypeId::kDouble}}, {0.0, 2.5}, -0.0, "0"},
      {{{TypeId::kDate}}, {Date{1}, Date{-1}}, Date{1}, "1970-01-02"},
      {{{TypeId::kBlob}}, {Value::bytes("\xff"), Value::bytes("")}, Value::bytes("\xff"), 1},
      {{text, text}, {List{"a|", "b"}, List{"a", "|b"}, List{"a\\", "|b"}}, List{"a|", "b"}, List{"a|"}},
      {{text, {TypeId::kInt8}}, {List{"", -1}, List{"", 1}}, List{"", -1.0}, List{"", {}}},
  };
  for (const auto& [types, keys, equal, unequal] : cases) {
    Sandbox box(2);
    CreateTable table{.name = "T"};
    std::vector<Map> records(keys.size());
    for (std::size_t part = 0; part < types.size(); ++part) {
      table.key.push_back("k" + std::to_string(part));
      table.columns.push_back({.name = table.key.back(), .type = types[part]});
      for (std::size_t i = 0; i < keys.size(); ++i) {
        records[i].set(table.key.back(), types.size() == 1 ? keys[i] : keys[i].as_list()[part]);
      }
    }
    box.apply(table);
    EXPECT_EQ(box.apply(UpsertNodes{box.id("T"), {batch_of(records)}}).added, keys.size());
    for (int round = 0; round < 2; ++round, box.compact()) {
      GraphReader reader(box.cold());
      for (const Value& key : keys) {
        const NodeRef node{1, reader.find_node(1, key).value()};
        EXPECT_EQ(reader.key(node), key);
        EXPECT_EQ(reader.find_node(reader.element_id(node)), node);
      }
      EXPECT_EQ(reader.find_node(1, equal), reader.find_node(1, keys.front())) << equal.to_literal();
      EXPECT_EQ(reader.find_node(1, unequal), std::nullopt) << unequal.to_literal();
    }
  }
}

TEST(Reader, BoundsSkipChunksButNotTheirOverlay) {
  Sandbox box(10);
  fill(box, 30);
  box.compact();
  const auto chunks_with = [&](const Value& low, const Value& high) {
    std::vector<std::uint32_t> chunks{0, 1, 2};
    std::erase_if(chunks, [&](std::uint32_t chunk) { return !GraphReader(box.head).may_hold(0, 1, chunk, low, high); });
    return chunks;
  };
  EXPECT_THAT(chunks_with(9.5, 19), ElementsAre(1));
  EXPECT_THAT(chunks_with({}, 10), ElementsAre(0, 1));
  box.apply(box.nodes({{{"sku", sku(25)}, {"grams", 12}}}));
  EXPECT_THAT(chunks_with(9.5, 19), ElementsAre(1, 2));
}

TEST(Check, FindsBrokenInvariants) {
  Sandbox box(4);
  fill(box, 12);
  box.compact();
  const SnapshotPtr before = box.head;
  delete_parts(box, 5, 6);
  box.compact();
  const auto problem = [&](const std::function<void(NodeTableData&, EdgePartData&)>& damage) {
    NodeTableData nodes = *box.head->nodes[0];
    EdgePartData edges = *box.head->edges[0];
    damage(nodes, edges);
    const auto damaged = std::make_shared<const Snapshot>(Snapshot{box.head->storage,
                                                                   box.head->schema,
                                                                   {std::make_shared<const NodeTableData>(nodes)},
                                                                   {std::make_shared<const EdgePartData>(edges)}});
    const Error error = error_of([&] { check_snapshot(damaged, box.work); });
    EXPECT_EQ(error.kind(), ErrorKind::kCorruption);
    return std::string(error.what());
  };
  using testing::HasSubstr;
  EXPECT_THAT(problem([&](auto& nodes, auto&) { --nodes.live_count; }), HasSubstr("node count"));
  EXPECT_THAT(problem([&](auto& nodes, auto&) { nodes.key_index = nullptr; }), HasSubstr("not in the index"));
  EXPECT_THAT(problem([&](auto& nodes, auto&) { nodes.columns[1] = nodes.columns[0]; }), HasSubstr("wrong type"));
  EXPECT_THAT(problem([&](auto&, auto& edges) { edges = *before->edges[0]; }), HasSubstr("lacks one of its ends"));
  EXPECT_THAT(problem([&](auto&, auto& edges) { edges.in = edges.out; }), HasSubstr("two directions"));
}

}  // namespace
}  // namespace anabranch::test

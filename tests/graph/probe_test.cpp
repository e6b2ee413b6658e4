#include <algorithm>
#include <random>

#include "graph/elements.h"
#include "graph/reader.h"
#include "graph/sandbox.h"

namespace anabranch::test {
namespace {

constexpr int kParts = 20000;

std::string sku(std::size_t number) { return "p" + std::to_string(100000 + number); }

/// One chunk of parts, each of which contains one other, apart from the first, which contains a quarter of them.
class Probes : public testing::Test {
 protected:
  Probes() {
    box.checks_replay = false;
    std::vector<Map> nodes;
    std::vector<Map> edges;
    for (int i = 0; i < kParts; ++i) {
      nodes.push_back({{"sku", sku(i)}, {"grams", i}});
      edges.push_back({{"src", sku(i % 4 == 0 ? 0 : i)}, {"dst", sku(i * 7 % kParts)}, {"quantity", i}});
    }
    box.apply(box.nodes(nodes));
    box.apply(box.edges(edges));
    box.compact();
  }

  PartId contains() const { return part_id(*box.head->schema, 0); }

  /// Probes a cold copy of the head, and compares that with what whole chunks give.
  template <class Address>
  void expect_same_as_whole(const typename Elements<Address>::Id& id, std::span<const Address> addresses) {
    const SnapshotPtr cold = box.cold();
    const Elements<Address> whole(*box.head, id);
    const Elements<Address> probed(*cold, id, Purpose::kProbe);
    const auto keys = whole.keys_of(addresses);
    EXPECT_TRUE(probed.find(keys, box.work) == whole.find(keys, box.work));
    for (std::uint32_t column = 0; column < whole.table()->columns.size(); ++column) {
      const ColumnPtr expected = whole.read(column, addresses);
      const ColumnPtr found = probed.read(column, addresses);
      for (std::size_t i = 0; i < addresses.size(); ++i) ASSERT_EQ(found->get(i), expected->get(i)) << i;
    }
  }

  Sandbox box{kDefaultChunkSize};
};

TEST_F(Probes, AgreeWithWholeChunksUnderAnOverlayAndInAnyOrder) {
  Buffer<Row> rows = Elements<Row>(*box.head, box.id("Part")).live();
  Buffer<EdgeSlot> slots = Elements<EdgeSlot>(*box.head, contains()).live();
  std::mt19937 random(11);
  for (int size = 500; size > 0; size /= 3) {
    std::vector<Map> nodes;
    std::vector<Map> edges;
    for (int i = 0; i < size; ++i) {
      const std::size_t part = random() % kParts;
      nodes.push_back({{"sku", sku(part)}, {"grams", i % 9 == 0 ? Value() : Value(-size)}});
      edges.push_back({{"src", sku(part)}, {"dst", sku(part * 7 % kParts)}, {"quantity", -size}});
    }
    box.apply(box.nodes(nodes));
    box.apply(box.edges(edges));
  }
  std::vector<Map> doomed;
  for (int i = 1; i < kParts; i += 97) doomed.push_back({{"sku", sku(i)}});
  box.apply(DeleteNodes{box.id("Part"), {batch_of(doomed)}});

  // Much longer lists of keys would be found by hashing the table.
  constexpr std::size_t kListed = 2000;
  std::ranges::shuffle(rows, random);
  std::ranges::shuffle(slots, random);
  rows.resize(kListed);
  slots.resize(kListed);
  for (int round = 0; round < 2; ++round) {
    expect_same_as_whole<Row>(box.id("Part"), rows);
    expect_same_as_whole<EdgeSlot>(contains(), slots);
    std::ranges::sort(rows);
    std::ranges::sort(slots);
  }
}

TEST_F(Probes, FindTheKeysAtTheEdgesOfBlocksAndNoneBetween) {
  List keys;
  Buffer<Row> expected;
  for (Row first = 0; first < kParts; first += kLeastBlockRows) {
    for (const Row row : {first, std::min<Row>(first + kLeastBlockRows, kParts) - 1}) {
      keys.insert(keys.end(), {sku(row), sku(row) + "+"});
      expected.insert(expected.end(), {row, kNoIndex});
    }
  }
  const SnapshotPtr cold = box.cold();
  const NodeKeys listed{box.id("Part"), share(Column::from_values(keys))};
  EXPECT_EQ(Elements<Row>(*cold, listed.table, Purpose::kProbe).find(listed, box.work), expected);
}

TEST_F(Probes, DecodeOnlyTheBlocksThatTheyNeedAndFetchEachFileOnce) {
  const SnapshotPtr cold = box.cold();
  const Row row = 12345;
  const EdgeSlot slot{row, row * 7 % kParts, 0};
  const auto read = [&](Purpose purpose) {
    box.chunks->reads = 0;
    box.chunks->decoded_cells = 0;
    EXPECT_EQ(Elements<Row>(*cold, box.id("Part"), purpose).read(1, {&row, 1})->get(0), Value(12345));
    EXPECT_EQ(Elements<EdgeSlot>(*cold, contains(), purpose).read(0, {&slot, 1})->get(0), Value(12345));
  };
  read(Purpose::kProbe);
  EXPECT_EQ(box.chunks->reads, 3);
  EXPECT_LE(box.chunks->decoded_cells, 8 * kLeastBlockRows);
  read(Purpose::kProbe);
  EXPECT_EQ(box.chunks->decoded_cells, 0);
  read(Purpose::kOther);
  EXPECT_EQ(box.chunks->reads, 0);
  EXPECT_EQ(box.chunks->decoded_cells, 4 * kParts);
}

/// A node's weight and its edges in both directions, as a query of its own reads them.
std::vector<Value> facts_of(const SnapshotPtr& snapshot, Row row) {
  GraphReader graph(snapshot);
  const NodeRef node{0, row};
  std::vector<Value> facts{graph.property({&node, 1}, "grams").get(0), graph.key(node)};
  for (const Direction direction : {Direction::kOut, Direction::kIn}) {
    const Neighbors list = graph.adjacency(0, direction).neighbors(row);
    List neighbors;
    for (std::uint32_t i = 0; i < list.size; ++i) neighbors.emplace_back(std::int64_t{list.rows[i]});
    facts.emplace_back(std::move(neighbors));
  }
  return facts;
}

TEST_F(Probes, ServeTheFirstQueriesOfAStoreAndThenGiveWayToWholeChunks) {
  const SnapshotPtr cold = box.cold();
  box.chunks->reads = 0;
  box.chunks->decoded_cells = 0;
  EXPECT_EQ(facts_of(cold, 12345), facts_of(box.head, 12345));
  EXPECT_LE(box.chunks->decoded_cells, 10 * kLeastBlockRows);
  for (Row row = 1; row < kParts; row += 97) EXPECT_EQ(facts_of(cold, row), facts_of(box.head, row));
  EXPECT_EQ(box.chunks->reads, 4);
  EXPECT_NE(cached_column(*cold->storage, cold->nodes[0]->columns[1].base->front()), nullptr);
  EXPECT_NE(cached_adjacency(*cold->storage, cold->edges[0]->in.base->front()), nullptr);
}

TEST_F(Probes, GiveQueriesTheSameAnswersForHubsAndUnderAnOverlay) {
  const auto expect_same = [&] {
    // Row 0 is the hub, and 4 has no outgoing edge.
    for (const Row row : {0, 1, 4, 7, 1023, 1024, 1365, 1366, kParts - 1}) {
      EXPECT_EQ(facts_of(box.cold(), row), facts_of(box.head, row)) << row;
    }
  };
  expect_same();
  box.apply(box.nodes({{{"sku", sku(1)}, {"grams", Value()}}, {{"sku", sku(1024)}, {"grams", -1}}}));
  box.apply(box.edges({{{"src", sku(4)}, {"dst", sku(7)}}, {{"src", sku(1023)}, {"dst", sku(0)}}}));
  box.apply(DeleteEdges{box.id("CONTAINS"), {batch_of({{{"src", sku(1)}, {"dst", sku(7)}}})}});
  expect_same();
}

}  // namespace
}  // namespace anabranch::test

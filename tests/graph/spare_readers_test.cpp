#include "graph/spare_readers.h"

#include "base/cache.h"
#include "graph/reader.h"
#include "graph/sandbox.h"

namespace anabranch::test {
namespace {

class SpareReadersTest : public testing::Test {
 protected:
  void set_grams(int grams) { box.apply(box.nodes({{{"sku", "bike"}, {"grams", grams}}})); }
  static Value grams_in(const SnapshotPtr& version) {
    return *GraphReader(version).properties(NodeRef{0, 0}).find("grams");
  }
  static bool has_spare(const SnapshotPtr& version) {
    return version->storage->spare_readers->take(*version) != nullptr;
  }

  Sandbox box;
};

TEST_F(SpareReadersTest, AreKeptForTheLastFewVersionsOnly) {
  std::vector<SnapshotPtr> versions;
  for (int grams = 0; grams < 100; ++grams) {
    set_grams(grams);
    if (grams % 10 == 0) box.compact();
    versions.push_back(box.head);
  }
  for (int grams = 0; grams < 100; ++grams) {
    EXPECT_EQ(grams_in(versions[grams]), Value(grams));
    EXPECT_EQ(grams_in(versions[grams / 2]), Value(grams / 2));
  }
  EXPECT_TRUE(has_spare(versions[99]));
  EXPECT_FALSE(has_spare(versions[60]));
}

TEST_F(SpareReadersTest, DoNotKeepAVersionAlive) {
  set_grams(1);
  EXPECT_EQ(grams_in(box.head), Value(1));
  const std::weak_ptr<const Snapshot> first = box.head;
  set_grams(2);
  EXPECT_TRUE(first.expired());
  EXPECT_EQ(grams_in(box.head), Value(2));
}

TEST_F(SpareReadersTest, GoOnceTheCacheFillsUp) {
  set_grams(1);
  const SnapshotPtr first = box.head;
  EXPECT_EQ(grams_in(first), Value(1));
  set_grams(2);
  Cache& cache = *box.head->storage->cache;
  cache.get(Digest::of("ballast"), [&] { return Cache::Item{std::make_shared<int>(), cache.budget_bytes() / 2}; });
  EXPECT_EQ(grams_in(box.head), Value(2));
  EXPECT_FALSE(has_spare(first));
  EXPECT_FALSE(has_spare(box.head));
}

}  // namespace
}  // namespace anabranch::test

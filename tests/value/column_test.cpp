#include "value/column.h"

#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <limits>
#include <random>

#include "anabranch/error.h"

namespace anabranch {
namespace {

constexpr std::int64_t kLowest = std::numeric_limits<std::int64_t>::min();
constexpr std::int64_t kHighest = std::numeric_limits<std::int64_t>::max();
const Value kUuid = Value::uuid("123e4567-e89b-12d3-a456-426614174000");

/// Each family is meant for one encoding, or is a near miss for one.
const std::vector<List> kFamilies{
    {Value()},
    {true, false},
    {7},
    {-3, 252},
    {-3, 253, 65532},
    {0, 65536, std::int64_t{1} << 31},
    {kLowest, kHighest, 0},
    {1.0, 0.0, -0.0, NAN, HUGE_VAL, 0.1},
    {1, 1.0},
    {"", "a", "é", std::string("\0x", 2)},
    {"123e4567-e89b-12d3-a456-426614174000", kUuid},
    {Value::bytes("a"), "a"},
    {Date{-1}, Date{20000}},
    {LocalTime{0}, LocalTime{86'399'999'999'999}},
    {LocalDateTime{-1, 999'999'000}, LocalDateTime{5, 0}},
    {LocalDateTime{0, 1}, LocalDateTime{31'000'000'000'000'000, 0}, LocalDateTime{0, 0}},
    {DateTime{1, 1000}, DateTime{-1, 0}},
    {DateTime{1, 0, 3600}, DateTime{1, 0, 0, "UTC"}, DateTime{1, 0}},
    {List{0.5, -0.0}, List{NAN, 1.0}},
    {List{0.1, 1.0}, List{1e300, 1.0}, List{1, 1.0}, List{1.0}, List{}, List{0.5, 1.0}},
    {NodeRef{1, 2}, NodeRef{0, 0}},
    {EdgeRef{0, 1, 2, 3}},
    {Decimal{150, 2}, Duration{1, 2, 3, 4}, Map{{"a", 1}}},
};

class RandomCells : public testing::Test {
 protected:
  static int rounds() { return std::getenv("ANABRANCH_LONG_TESTS") != nullptr ? 50'000 : 1500; }
  std::uint32_t below(std::size_t end) { return static_cast<std::uint32_t>(random_() % end); }
  const List& family() { return kFamilies[below(kFamilies.size())]; }

  List draw(const List& from) {
    const bool has_nulls = below(2) == 0;
    List values(1 + below(below(2) == 0 ? 4 : 150));
    for (Value& value : values) value = has_nulls && below(3) == 0 ? Value() : from[below(from.size())];
    return values;
  }

  template <class Cells>
  static void expect_holds(const Cells& cells, std::span<const Value> values) {
    ASSERT_EQ(cells.size(), values.size());
    for (std::size_t index = 0; index < values.size(); ++index) {
      const Value cell = cells.get(index);
      ASSERT_TRUE(cell == values[index]) << cell.to_literal() << " for " << values[index].to_literal();
      ASSERT_EQ(cell.is_uuid(), values[index].is_uuid());
      ASSERT_EQ(cells.is_null(index), values[index].is_null());
    }
  }

 private:
  std::mt19937_64 random_{1};
};

TEST_F(RandomCells, ColumnsGiveBackWhatTheyWereGiven) {
  for (int round = 0; round < rounds(); ++round) {
    const List values = draw(family());
    const Column column = Column::from_values(values);
    expect_holds(column, values);
    expect_holds(Column::from_vector(Vector::from_values(values)), values);
    const std::size_t begin = below(values.size());
    expect_holds(column.to_vector(begin, values.size() - begin), std::span(values).subspan(begin));
  }
}

TEST_F(RandomCells, GatherPicksCellsAndSameCellAgreesWithValues) {
  for (int round = 0; round < rounds(); ++round) {
    const List& shared = family();
    const std::vector<List> values{draw(shared), draw(shared), draw(below(2) == 0 ? shared : family())};
    const std::vector<Column> columns{Column::from_values(values[0]), Column::from_values(values[1]),
                                      Column::from_values(values[2])};
    std::vector<CellPick> picks(below(200));
    List expected;
    for (CellPick& pick : picks) {
      const std::uint32_t source = below(4);
      pick = source == 3 ? CellPick{kNoIndex, 0} : CellPick{source, below(values[source].size())};
      expected.push_back(source == 3 ? Value() : values[source][pick.row]);
    }
    const std::vector<const Column*> sources{&columns[0], &columns[1], &columns[2]};
    const Column gathered = Column::gather(sources, picks);
    expect_holds(gathered, expected);
    for (std::size_t index = 0; index < expected.size(); ++index) {
      ASSERT_EQ(gathered.same_cell(index, columns[2], 0), expected[index] == values[2][0]);
    }
  }
}

TEST_F(RandomCells, VectorsOutliveTheirSources) {
  for (int round = 0; round < rounds(); ++round) {
    const List& shared = family();
    List all = draw(shared);
    Vector joined;
    {
      const List middle = draw(below(2) == 0 ? shared : family());
      const Vector first = Vector::from_values(all);
      const Vector second = Vector::from_values(middle);
      const Vector third = Vector::repeated(shared.front(), 3);
      joined = Vector::concatenate(std::vector{&first, &second, &third});
      all.insert(all.end(), middle.begin(), middle.end());
      all.insert(all.end(), 3, shared.front());
    }
    expect_holds(joined, all);
    expect_holds(joined.slice(1, all.size() - 2), std::span(all).subspan(1, all.size() - 2));

    std::vector<std::uint32_t> indexes(below(20));
    List expected;
    for (std::uint32_t& index : indexes) {
      index = below(20) == 0 ? kNoIndex : below(all.size());
      expected.push_back(index == kNoIndex ? Value() : all[index]);
    }
    expect_holds(joined.take_or_null(indexes), expected);
  }
}

TEST(Column, ChoosesACompactEncoding) {
  const auto encoding = [](const List& values) { return Column::from_values(values).encoding(); };
  EXPECT_EQ(encoding({Value(), Value()}), Encoding::kNull);
  EXPECT_EQ(encoding({Date{1}, Value()}), Encoding::kInt);
  EXPECT_EQ(encoding({DateTime{1, 1000}}), Encoding::kInt);
  EXPECT_EQ(encoding({List{0.5, 2.0}, Value()}), Encoding::kFloatVectors);
  EXPECT_TRUE(Column::from_values(List(10, "same")).has_dictionary());
  EXPECT_FALSE(Column::from_values(List{"a", "b", "c"}).has_dictionary());

  std::vector<std::int64_t> years(1000, 2000);
  years[5] = 2255;
  EXPECT_LT(PackedInts(years).bytes(), 1100);
}

TEST(Column, KeepsOnlyTheDistinctEntriesInUse) {
  const std::vector<std::string_view> dictionary{"a", "dropped", "a"};
  const Column column = Column::from_dictionary(dictionary, std::vector<std::int64_t>{0, 2, 0, 2, 2, 0});
  EXPECT_EQ(column.entry_count(), 1);
  EXPECT_EQ(column.string_at(1), "a");
  EXPECT_THROW(Column::from_dictionary(dictionary, std::vector<std::int64_t>{3}), Error);
}

TEST(Column, RefusesMoreCharactersThanItsOffsetsReach) {
  // Overlapping views stand in for 4 GB of distinct text.
  const std::string text(2'200'000, 'x');
  std::vector<std::string_view> values;
  for (std::size_t skipped = 0; skipped < 2000; ++skipped) values.push_back(std::string_view(text).substr(skipped));
  try {
    Column::from_strings(values);
    FAIL();
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), ErrorKind::kLimit);
  }
}

}  // namespace
}  // namespace anabranch

#include "format/parquet.h"

#include <gtest/gtest.h>

#include <cmath>
#include <cstdlib>
#include <limits>
#include <random>

#include "anabranch/error.h"
#include "format/json.h"

namespace anabranch {
namespace {

constexpr std::int64_t kMost = std::numeric_limits<std::int64_t>::max();
constexpr std::int64_t kLeast = std::numeric_limits<std::int64_t>::min();
constexpr const char* kUuid = "123e4567-e89b-12d3-a456-426614174000";

std::string encode(const Type& type, const Column& column) {
  const ChunkColumn chunk{"a.b c", type, &column};
  return encode_parquet({&chunk, 1});
}

// The variant form tells every two values apart, which makes it a strict comparison.
void expect_round_trip(const Type& type, const List& values) {
  const std::vector<Column> columns = decode_parquet(encode(type, Column::from_values(values)), "chunk");
  ASSERT_EQ(columns.size(), 1U);
  ASSERT_EQ(columns[0].size(), values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    ASSERT_EQ(to_variant(columns[0].get(i)), to_variant(values[i])) << type.to_string() << ", row " << i;
    ASSERT_TRUE(columns[0].get(i) == values[i]) << values[i].to_literal();
  }
}

Type list_of(Type item) { return {.id = TypeId::kList, .children = {std::move(item)}}; }

struct Sample {
  Type type;
  List values;
};

std::vector<Sample> typed_samples() {
  const Type pair{.id = TypeId::kStruct,
                  .children = {{TypeId::kInterval}, list_of({TypeId::kUuid})},
                  .field_names = {"span", "ids"}};
  return {
      {{TypeId::kBool}, {true, false}},
      {{TypeId::kInt8}, {-128, 127}},
      {{TypeId::kInt16}, {-32768, 32767}},
      {{TypeId::kInt32}, {-2147483647 - 1, 2147483647}},
      {{TypeId::kInt64}, {kLeast, kMost, 0, -1}},
      {{TypeId::kUInt8}, {0, 255}},
      {{TypeId::kUInt16}, {0, 65535}},
      {{TypeId::kUInt32}, {0, std::int64_t{4294967295}}},
      {{TypeId::kUInt64}, {0, kMost, Decimal{~std::uint64_t{0}, 0}}},
      {{TypeId::kFloat}, {0.5, -0.0, 0.0, std::nan("")}},
      {{TypeId::kDouble}, {0.1, 0.0, -0.0, std::nan(""), HUGE_VAL, -HUGE_VAL, 5e-324, 1e22, 0.30000000000000004}},
      {{.id = TypeId::kDecimal, .precision = 5, .scale = 2}, {Decimal{-150, 2}, Decimal{99999, 2}}},
      {{.id = TypeId::kDecimal, .precision = 38, .scale = 3}, {Decimal{__int128_t{kMost} * kMost, 3}, Decimal{0, 3}}},
      {{TypeId::kString}, {"", "NA", "Zoë \"\\\n", std::string("a\0b", 3)}},
      {{TypeId::kBlob}, {Value::bytes(""), Value::bytes("\xff\x01")}},
      {{TypeId::kUuid}, {Value::uuid(kUuid)}},
      {{TypeId::kDate}, {Date{-719162}, Date{0}}},
      {{TypeId::kDate}, {Date{300'000'000'000}}},
      {{TypeId::kTime}, {LocalTime{0}, LocalTime{86'399'999'999'000}}},
      {{TypeId::kTimestamp}, {LocalDateTime{-1, 999'999'000}, LocalDateTime{253'402'300'799, 0}}},
      {{TypeId::kTimestampTz}, {DateTime{-1, 1000}, DateTime{1'700'000'000}}},
      {{TypeId::kInterval}, {Duration{1, -2, -3, 4}, Duration{kMost, kLeast, kMost, 999'999'999}}},
      {list_of({TypeId::kString}), {List{}, List{"a", {}}}},
      {list_of(list_of({TypeId::kInt8})), {List{List{1}, List{}, {}}, List{}}},
      {{.id = TypeId::kArray, .length = 2, .children = {{TypeId::kFloat}}}, {List{0.5, -1.0}, List{2.0, 3.0}}},
      {{.id = TypeId::kArray, .length = 2, .children = {{TypeId::kInt32}}}, {List{1, {}}}},
      {pair, {Map{{"span", Duration{1}}, {"ids", List{Value::uuid(kUuid)}}}, Map{{"span", {}}, {"ids", {}}}}},
      {{}, {1, 1.0, "1", true, List{1, 1.0}}},
      {{}, {LocalTime{1}, LocalTime{2000}}},
      {{}, {Time{1, -3600}}},
      {{}, {LocalDateTime{0, 1}}},
      {{}, {LocalDateTime{31'000'000'000'000'000, 1}}},
      {{}, {DateTime{0, 1}}},
      {{}, {DateTime{0, 0, 3600, "Europe/Oslo"}, DateTime{0, 0, -60}}},
      {{}, {Decimal{10, 1}, Decimal{100, 2}, 1}},
      {{}, {Value::uuid(kUuid), kUuid}},
      {{}, {List{}, List{Value()}}},
  };
}

TEST(Parquet, GivesBackEveryTypeDeclaredOrNot) {
  for (const Sample& sample : typed_samples()) {
    for (const Type& type : {sample.type, Type{}}) {
      expect_round_trip(type, sample.values);
      expect_round_trip(type, {});
      expect_round_trip(type, {Value(), Value()});
      List repeated;
      for (int i = 0; i < 40; ++i) {
        repeated.insert(repeated.end(), sample.values.begin(), sample.values.end());
        repeated.emplace_back();
      }
      expect_round_trip(type, repeated);
    }
  }
}

TEST(Parquet, GivesBackRandomMixtures) {
  List pool{Value()};
  for (const Sample& sample : typed_samples()) pool.insert(pool.end(), sample.values.begin(), sample.values.end());
  std::mt19937 random(7);
  for (int round = std::getenv("ANABRANCH_LONG_TESTS") == nullptr ? 300 : 30000; round > 0; --round) {
    const std::size_t first = random() % pool.size();
    const std::size_t span = 1 + random() % 6;
    const auto pick = [&] { return pool[(first + random() % span) % pool.size()]; };
    const bool is_nested = random() % 2 == 0;
    List values(random() % 40);
    for (Value& value : values) value = is_nested ? Value(List{pick(), pick()}) : pick();
    expect_round_trip({}, values);
  }
}

std::shared_ptr<const ChunkFile> open(const Type& type, const List& values) {
  return open_parquet(encode(type, Column::from_values(values)), "chunk");
}

void expect_blocks(const ChunkFile& file, const List& values) {
  for (std::size_t first = 0; first < values.size(); first += kLeastBlockRows) {
    const Column block = file.read(0, first, std::min<std::size_t>(kLeastBlockRows, values.size() - first));
    ASSERT_EQ(block.size(), std::min<std::size_t>(kLeastBlockRows, values.size() - first));
    for (std::size_t i = 0; i < block.size(); ++i) {
      ASSERT_EQ(to_variant(block.get(i)), to_variant(values[first + i])) << "row " << first + i;
    }
  }
}

TEST(Parquet, GivesBackEachBlockOfEveryType) {
  std::mt19937 random(3);
  for (const Sample& sample : typed_samples()) {
    List values(3 * kLeastBlockRows + 5);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const bool is_null = i / kLeastBlockRows == 1 || random() % 5 == 0;
      if (!is_null) values[i] = sample.values[random() % sample.values.size()];
    }
    const auto file = open(sample.type, values);
    ASSERT_TRUE(file->has_blocks()) << sample.type.to_string();
    expect_blocks(*file, values);
  }
}

TEST(Parquet, GivesBackBlocksWhoseLongValuesEndPagesEarly) {
  const Type type{.id = TypeId::kStruct,
                  .children = {{TypeId::kInt64}, list_of({TypeId::kString})},
                  .field_names = {"number", "texts"}};
  List values;
  for (int i = 0; i < 2500; ++i)
    values.emplace_back(
        Map{{"number", i}, {"texts", List(i < 1000 ? 20 : 1, std::string(500, 'a') + std::to_string(i))}});
  expect_blocks(*open(type, values), values);
}

TEST(Parquet, HasNoBlocksIfTheyWouldSaveLittle) {
  std::mt19937_64 random(5);
  List entries(1500);
  for (Value& entry : entries) entry = std::to_string(random());
  List values(8 * std::size_t{kLeastBlockRows});
  for (Value& value : values) value = entries[random() % entries.size()];
  EXPECT_FALSE(open({}, values)->has_blocks());
  const List texts{std::string(200'000, 'a'), "b", "c", "d"};
  for (Value& value : values) value = texts[random() % texts.size()];
  EXPECT_FALSE(open({}, values)->has_blocks());
  EXPECT_FALSE(open({}, List(kLeastBlockRows, 1))->has_blocks());
}

TEST(Parquet, ReportsRowsThatABlockLacksAsCorruption) {
  try {
    open({}, List(kLeastBlockRows + 1, 1))->read(0, kLeastBlockRows, 2);
    ADD_FAILURE();
  } catch (const Error& error) {
    EXPECT_EQ(error.kind(), ErrorKind::kCorruption);
    EXPECT_EQ(error.detail().file, "chunk");
  }
}

TEST(Parquet, BytesDependOnValuesAlone) {
  const std::vector<std::string_view> dictionary{"unused", "b", "a"};
  std::vector<std::int64_t> codes;
  List values;
  for (std::int64_t i = 0; i < 500; ++i) {
    codes.push_back(2 - i % 2);
    values.emplace_back(dictionary[codes.back()]);
  }
  EXPECT_EQ(encode({}, Column::from_dictionary(dictionary, codes)), encode({}, Column::from_values(values)));
}

TEST(Parquet, PacksSortedAndRepeatingValues) {
  std::mt19937 random(1);
  std::vector<std::int64_t> sorted;
  std::vector<std::int64_t> repeating;
  for (std::int64_t i = 0; i < 32768; ++i) {
    sorted.push_back(i * 1000 + static_cast<std::int64_t>(random() % 8));
    repeating.push_back(static_cast<std::int64_t>(random() % 16) << 40U);
  }
  EXPECT_LT(encode({}, Column::from_ints(sorted)).size(), sorted.size() * 5 / 8);
  EXPECT_LT(encode({}, Column::from_ints(repeating)).size(), repeating.size() * 5 / 8);
}

TEST(Parquet, KeepsColumnsInOrderEvenWithOneName) {
  const Column numbers = Column::from_values(List(50, 7));
  const Column words = Column::from_values(List(50, "seven"));
  const std::vector<ChunkColumn> chunk{{"x", {}, &numbers}, {"x", {}, &words}};
  const std::vector<Column> columns = decode_parquet(encode_parquet(chunk), "chunk");
  ASSERT_EQ(columns.size(), 2U);
  EXPECT_TRUE(columns[0].get(49) == Value(7));
  EXPECT_TRUE(columns[1].get(49) == Value("seven"));
}

TEST(Parquet, ReportsAShortFileAsCorruption) {
  const std::string bytes = encode({}, Column::from_values(List{1, 2, 3}));
  for (std::size_t size = 0; size < bytes.size(); ++size) {
    try {
      decode_parquet(std::string_view(bytes).substr(0, size), "chunk");
      ADD_FAILURE() << size;
    } catch (const Error& error) {
      EXPECT_EQ(error.kind(), ErrorKind::kCorruption);
    }
  }
}

}  // namespace
}  // namespace anabranch

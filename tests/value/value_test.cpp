#include "anabranch/value.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>

#include "anabranch/error.h"
#include "base/hash.h"
#include "value/arithmetic.h"
#include "value/cast.h"
#include "value/compare.h"
#include "value/decimal.h"
#include "value/temporal.h"

namespace anabranch {
namespace {

using testing::HasSubstr;

constexpr std::int64_t kMin = std::numeric_limits<std::int64_t>::min();
constexpr std::int64_t kMax = std::numeric_limits<std::int64_t>::max();

Value decimal(std::string_view text) { return parse_decimal(text).value(); }
Value temporal(std::string_view text, ValueKind kind) { return parse_temporal(text, kind).value(); }
Value duration(std::string_view text) { return temporal(text, ValueKind::kDuration); }
Value date(std::string_view text) { return temporal(text, ValueKind::kDate); }
Value date_time(std::string_view text) { return temporal(text, ValueKind::kDateTime); }

TEST(Value, PrintsAsCypher) {
  const Node ada{"1", {"Person", "two words"}, {{"age", 36}}};
  const std::vector<std::pair<Value, std::string>> cases{
      {List{1, 2.0, 1e7, 1.5e-4, -0.0, NAN, -HUGE_VAL}, "[1, 2.0, 1.0E7, 1.5E-4, -0.0, NaN, -Infinity]"},
      {Map{{"a`b", Value()}, {"s", "it's\n\\"}}, R"({`a``b`: null, s: 'it\'s\n\\'})"},
      {List{Decimal{-5, 2}, Date{0}}, "[-0.05, '1970-01-01']"},
      {Value::path({ada, Edge{"e", "R", "2", "1", {}}, Node{"2", {}, {}}}), "(:Person:`two words` {age: 36})<-[:R]-()"},
  };
  for (const auto& [value, text] : cases) EXPECT_EQ(value.to_literal(), text);
}

TEST(Value, RefusesNestingThatWouldOverflowTheStack) {
  const auto nest = [] {
    Value value;
    for (int depth = 0; depth < 100'000; ++depth) value = depth % 2 == 0 ? Value(List(1, value)) : Map{{"a", value}};
  };
  EXPECT_THAT(nest, testing::ThrowsMessage<Error>(HasSubstr("nest at most")));
}

TEST(Map, KeepsFirstOrderAtAnySize) {
  Map map;
  for (int round = 0; round < 2; ++round) {
    for (int key = 0; key < 500; ++key) map.set(std::to_string(key), key + round);
  }
  ASSERT_EQ(map.size(), 500);
  int key = 0;
  for (const auto& [name, value] : map) EXPECT_TRUE(name == std::to_string(key++) && map.at(name) == Value(key));
  EXPECT_EQ(map.find("500"), nullptr);
}

TEST(Compare, OrdersAndHashesEveryKindConsistently) {
  // In rising order; those in one group are equivalent.
  const std::vector<List> groups{
      {Map{{"a", 1}, {"b", Value()}}, Map{{"b", Value()}, {"a", 1.0}}},
      {NodeRef{0, 1}},
      {EdgeRef{0, 0, 0, 0}},
      {List{}},
      {List{1, NAN}, List{1.0, -NAN}},
      {date_time("2020-01-01T00:30+01:00")},
      {date_time("2020-01-01T00:00Z")},
      {date("2020-01-01")},
      {duration("P30D")},
      {duration("P1M")},
      {"Z"},
      {"é"},
      {false},
      {-HUGE_VAL},
      {kMin, -0x1p63},
      {0, -0.0, decimal("0.00")},
      {0.1, decimal("0.10")},
      {decimal("0.100000000000000000001")},
      {std::int64_t{1} << 53, 0x1p53},
      {(std::int64_t{1} << 53) + 1, decimal("9007199254740993.0")},
      {kMax},
      {0x1p63},
      {decimal("18446744073709551615")},
      {1e300},
      {NAN},
      {Value()},
  };
  for (std::size_t first = 0; first < groups.size(); ++first) {
    for (std::size_t second = 0; second < groups.size(); ++second) {
      for (const Value& left : groups[first]) {
        for (const Value& right : groups[second]) {
          SCOPED_TRACE(left.to_literal() + " and " + right.to_literal());
          EXPECT_EQ(order(left, right) <=> 0, first <=> second);
          EXPECT_EQ(equivalent(left, right), first == second);
          EXPECT_TRUE(first != second || hash_value(left) == hash_value(right));
        }
      }
    }
  }
  EXPECT_EQ(hash_value(5.0), hash_int(5));
  EXPECT_EQ(hash_value("text"), hash_bytes("text"));
}

TEST(Compare, FollowsCyphersRulesForNullAndNaN) {
  EXPECT_EQ(equals(List{1, Value()}, List{1, 2}), std::nullopt);
  EXPECT_EQ(equals(List{Value(), 1}, List{1, 2}), false);
  EXPECT_EQ(equals(Map{{"a", Value()}}, Map{{"b", Value()}}), false);
  EXPECT_EQ(equals(NAN, NAN), false);
  EXPECT_EQ(compare(NAN, 1), Comparison::kUnordered);
  EXPECT_EQ(compare("1", 1), Comparison::kNull);
  EXPECT_EQ(compare(List{1, Value()}, List{2, 1}), Comparison::kLess);
  EXPECT_EQ(compare(duration("P1D"), duration("P2D")), Comparison::kNull);
}

TEST(Arithmetic, GivesTheResultOrNamesTheFault) {
  struct Case {
    Value (*apply)(const Value&, const Value&);
    Value left;
    Value right;
    std::string expected;  // The result as text, or the error's code.
  };
  const std::vector<Case> cases{
      {add, kMax, 1, "IntegerOverflow"},
      {divide, kMin, -1, "IntegerOverflow"},
      {modulo, kMin, -1, "0"},
      {modulo, -7, 2, "-1"},
      {divide, 1, 0, "DivisionByZero"},
      {divide, 1.0, 0, "Infinity"},
      {add, "n", 1.0, "n1.0"},
      {add, 0, List{1, 2}, "[0, 1, 2]"},
      {add, true, 1, "InvalidArgumentType"},
      {add, decimal("0.10"), decimal("0.2"), "0.30"},
      {multiply, decimal("1.10"), -3, "-3.30"},
      {multiply, decimal("1e37"), 10, "NumberOutOfRange"},
      {divide, decimal("1.0"), 4, "0.25"},
      {add, date("2024-01-31"), duration("P1M"), "2024-02-29"},
      {add, date("+999999999-12-31"), duration("P1D"), "NumberOutOfRange"},
      {subtract, date("2024-01-01"), Duration{kMin, kMin, kMin}, "NumberOutOfRange"},
      {add, date_time("2024-03-30T12:00[Europe/Oslo]"), duration("P1D"), "2024-03-31T12:00+02:00[Europe/Oslo]"},
      {add, date_time("2024-03-30T12:00[Europe/Oslo]"), duration("PT24H"), "2024-03-31T13:00+02:00[Europe/Oslo]"},
      {divide, duration("P1M"), 3, "P10DT3H29M42S"},
      {multiply, duration("P3D"), 1.0 / 3, "P1D"},
      {multiply, duration("P3D"), NAN, "NumberOutOfRange"},
      {multiply, Duration{0, 0, kMax}, kMax, "NumberOutOfRange"},
  };
  for (const auto& [apply, left, right, expected] : cases) {
    try {
      EXPECT_EQ(apply(left, right).to_text(), expected);
    } catch (const Error& error) {
      EXPECT_EQ(error.detail().code, expected) << error.what();
    }
  }
}

TEST(Cast, ReadsTextOrSaysWhyNot) {
  const Type money{.id = TypeId::kDecimal, .precision = 5, .scale = 2};
  const Type strings{.id = TypeId::kList, .children = {{TypeId::kString}}};
  const Type pair{.id = TypeId::kArray, .length = 2, .children = {{TypeId::kFloat}}};
  const Type record{.id = TypeId::kStruct, .children = {{TypeId::kDate}, strings}, .field_names = {"born", "tags"}};
  const std::vector<std::tuple<std::string, Type, std::string>> cases{
      {" +42 ", {TypeId::kInt8}, "42"},
      {"300", {TypeId::kInt8}, "300 is beyond INT8"},
      {"3.0", {TypeId::kInt64}, "3"},
      {"3.5", {TypeId::kInt64}, "3.5 is not a whole number, as needed for INT64"},
      {"18446744073709551615", {TypeId::kUInt64}, "18446744073709551615"},
      {"", {TypeId::kDouble}, "'' is not a valid DOUBLE"},
      {"1e39", {TypeId::kFloat}, "1.0E39 is beyond FLOAT"},
      {"TRUE", {TypeId::kBool}, "true"},
      {" 007", {TypeId::kString}, " 007"},
      {"1.5", money, "1.50"},
      {"1.005", money, "'1.005' has too many decimal places for DECIMAL(5, 2)"},
      {"1000", money, "'1000' is beyond DECIMAL(5, 2)"},
      {"123E4567E89B12D3A456426614174000", {TypeId::kUuid}, "123e4567-e89b-12d3-a456-426614174000"},
      {R"(a\xff\x5C)", {TypeId::kBlob}, R"(a\xFF\x5C)"},
      {"2023-02-29", {TypeId::kDate}, "'2023-02-29' is not a valid DATE; write it like 2024-01-31"},
      {"2020-01-01 10:00:00.5+02", {TypeId::kTimestamp}, "2020-01-01T08:00:00.500"},
      {"2020-01-01", {TypeId::kTimestampTz}, "2020-01-01T00:00Z"},
      {"10:00:00.0000001", {TypeId::kTime}, "'10:00:00.0000001' is finer than the microseconds of TIME"},
      {"1 year 2 days -03:00:00", {TypeId::kInterval}, "P1Y2DT-3H"},
      {R"([a b, "c,\"]", null, 'null', 07, "\ud83d\ude00"])", strings, R"(['a b', 'c,"]', null, 'null', '07', '😀'])"},
      {"[a,", strings, "'[a,' is not a valid STRING[]"},
      {"[1, x]", pair, "element 1 of FLOAT[2]: 'x' is STRING, not FLOAT"},
      {"[1]", pair, "[1.0] has 1 elements, which does not fit FLOAT[2]"},
      {R"({tags: [], "born": 1815-12-10})", record, "{born: '1815-12-10', tags: []}"},
      {"{tag: 1}", record,
       "{tag: 1} has a field 'tag' that is not in STRUCT(born DATE, tags STRING[]); did you mean 'tags'?"},
  };
  for (const auto& [text, type, expected] : cases) {
    std::string why;
    const std::optional<Value> value = parse_as(text, type, &why);
    EXPECT_EQ(value ? value->to_text() : why, expected);
  }
  EXPECT_FALSE(parse_as(std::string(100'000, '['), strings));
  EXPECT_EQ(coerce(2.675, money).value().to_text(), "2.68");
  EXPECT_FALSE(coerce("1", {TypeId::kInt64}));
  EXPECT_FALSE(coerce(List{1, Map{}}, {}));
}

TEST(Temporal, ReadsBackWhatItPrints) {
  std::mt19937_64 random(1);
  const auto any = [&](std::int64_t bound) {
    return std::uniform_int_distribution<std::int64_t>(-bound, bound)(random) >> (random() % 48);
  };
  for (int round = 0; round < 2000; ++round) {
    const LocalDateTime time{any(31'000'000'000'000'000), static_cast<std::int32_t>(std::abs(any(999'999'999)))};
    const auto offset = static_cast<std::int32_t>(any(kMaxOffsetSeconds));
    for (const Value& value :
         List{date_of(time), time_of(time), Time{time_of(time).nanos, offset}, time, at_instant(time, {offset}),
              at_instant(time, {.name = "America/St_Johns"}), Duration{any(kMax), any(kMax), any(kMax), time.nanos}}) {
      ASSERT_TRUE(parse_temporal(value.to_text(), value.kind()) == value) << value.to_text();
    }
  }
}

TEST(Temporal, RefusesWhatIsNotATime) {
  for (const char* text : {"", "2020-13-01", "2021-W53-1", "2021-366", "2020-01-01T24:00", "2020-01-01T", "20-01-01",
                           "2020-01-01T10:00+19:00", "2020-01-01T10:00+05:00[Europe/Oslo]", "2020-01-01T10:00[Mars]",
                           "2020-01-01T10:00[Europe/../UTC]", "2020-01-01T10:00[/etc/localtime]"}) {
    EXPECT_FALSE(parse_date_time(text)) << text;
  }
  for (const char* text : {"", "P", "PT", "P1DT", "P1S", "P1D1Y", "1", "1 fortnight", "P99999999999999999999Y"}) {
    EXPECT_FALSE(parse_duration(text)) << text;
  }
}

TEST(Temporal, SettlesGapsAndOverlapsAsJavaDoes) {
  EXPECT_EQ(date_time("2024-03-31T02:30[Europe/Oslo]").to_text(), "2024-03-31T03:30+02:00[Europe/Oslo]");
  EXPECT_EQ(date_time("2024-10-27T02:30[Europe/Oslo]").to_text(), "2024-10-27T02:30+02:00[Europe/Oslo]");
  EXPECT_EQ(date_time("2024-10-27T02:30+01:00[Europe/Oslo]").as_date_time().offset_seconds, 3600);
}

TEST(Temporal, LinkedZonesShareTheirEarlyHistory) {
  for (const auto& [link, zone] :
       {std::pair{"Europe/Oslo", "Europe/Berlin"}, {"Atlantic/Reykjavik", "Africa/Abidjan"}}) {
    const LocalDateTime in_1850{-3'786'825'600, 0};
    EXPECT_EQ(at_instant(in_1850, {.name = link}).offset_seconds, at_instant(in_1850, {.name = zone}).offset_seconds);
  }
}

}  // namespace
}  // namespace anabranch

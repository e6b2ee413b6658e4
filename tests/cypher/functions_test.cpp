#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>

#include "anabranch/error.h"
#include "base/cache.h"
#include "base/work.h"
#include "cypher/functions/function.h"
#include "graph/reader.h"
#include "value/temporal.h"

namespace anabranch::cypher {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr std::int64_t kMin = std::numeric_limits<std::int64_t>::min();
constexpr std::int64_t kMax = std::numeric_limits<std::int64_t>::max();

/// Awkward values, by kind. The first four are the kinds that have typed vectors.
const std::vector<List> kSamples{
    {true, false},
    {0, 1, 2, 3, -1, 40, kMin, kMax},
    {0.0, -0.0, 2.5, -2.5, 1e-320, 1e300, 0x1p63, NAN, -HUGE_VAL},
    {"", " 12 ", "7", "1e400", "ǅß ΑΣ", "\xff\x80 a\xc3", "day", "weekYear", "UP", "NFD", "2024-02-29", "Asia/Tokyo"},
    {Decimal{-25, 1}, Decimal{kMax, 38}},
    {List{}, List{1, 2.0}, List{"", Value()}, List{List{}}},
    {Date{0}, calendar_date(kMaxYear, 12, 31).value(), calendar_date(-kMaxYear, 1, 1).value()},
    {LocalTime{1}, Time{1, -kMaxOffsetSeconds}, LocalDateTime{-1, 1}, at_instant({0, 0}, {.name = "Europe/Oslo"})},
    {Duration{kMin, kMax, kMin, 1}, Value::bytes("\xff")},
    {Map{}, Map{{"year", kMin}}, Map{{"year", 1}, {"week", kMax}}, Map{{"hour", 1}, {"timezone", 1}},
     Map{{"epochSeconds", kMax}}, Map{{"date", Value()}}, Map{{"years", 1e300}}, Map{{"day", 31}}},
};

class Functions : public testing::Test {
 protected:
  std::size_t below(std::size_t end) { return random_() % end; }
  Value draw(const List& from) { return below(8) == 0 ? Value() : from[below(from.size())]; }

  /// The samples of a kind that this parameter takes, among the first `count`, if a few tries find them.
  const List& samples_for(const Function& function, std::size_t index, std::size_t count) {
    const KindSet wanted = function.parameters[std::min(index, function.parameters.size() - 1)];
    const List* samples = &kSamples[below(count)];
    for (int tries = 0; tries < 20 && (kind_set(samples->front().kind()) & wanted) == 0; ++tries) {
      samples = &kSamples[below(count)];
    }
    return *samples;
  }

  std::size_t arity(const Function& function) {
    return function.min_args + below(std::min<std::size_t>(function.max_args, 4) - function.min_args + 1);
  }

  /// Nullopt if it fails as a query may.
  std::optional<Value> call(const Function& function, const List& args) {
    try {
      return call_function(function, args, context_);
    } catch (const Error& error) {
      EXPECT_THAT(error.kind(), testing::AnyOf(ErrorKind::kQuery, ErrorKind::kLimit)) << error.what();
      return std::nullopt;
    }
  }

  CallContext& context() { return context_; }

 private:
  std::mt19937_64 random_{1};
  GraphReader graph_{
      empty_snapshot(std::make_shared<const GraphStorage>(GraphStorage{.cache = std::make_shared<Cache>(0)}))};
  Work work_{{.memory_limit = 1'000'000}};
  CallContext context_{graph_, work_, 0};
};

TEST_F(Functions, GiveTheirDeclaredKindOrAQueryError) {
  for (const std::string& name : function_names()) {
    const Function& function = *find_function(name);
    for (int round = 0; round < 300; ++round) {
      List args(arity(function));
      for (std::size_t index = 0; index < args.size(); ++index) {
        args[index] = draw(samples_for(function, index, kSamples.size()));
      }
      const Value result = call(function, args).value_or(Value());
      ASSERT_TRUE(result.is_null() || (kind_set(result.kind()) & function.result) != 0)
          << name << Value(args).to_literal();
      const std::optional<Moment> moment = to_moment(result);
      ASSERT_TRUE(!moment || !moment->date || is_in_range(*moment->date)) << name << Value(args).to_literal();
    }
  }
}

TEST_F(Functions, KernelsAgreeWithBodies) {
  constexpr std::size_t kRows = 3;
  for (const std::string& name : function_names()) {
    const Function& function = *find_function(name);
    if (function.kernel == nullptr) continue;
    int compared = 0;
    for (int round = 0; round < 300; ++round) {
      std::vector<List> rows(kRows);
      std::vector<VectorPtr> columns(arity(function));
      for (std::size_t index = 0; index < columns.size(); ++index) {
        const List& samples = samples_for(function, index, 4);
        List column;
        for (List& row : rows) column.push_back(row.emplace_back(draw(samples)));
        columns[index] = share(Vector::from_values(column));
      }
      if (!std::ranges::all_of(rows, [&](const List& row) { return call(function, row).has_value(); })) continue;
      Vector result;
      if (!function.kernel(columns, result)) continue;
      columns.clear();
      ++compared;
      for (std::size_t row = 0; row < kRows; ++row) {
        ASSERT_TRUE(result.get(row) == call(function, rows[row])) << name << Value(rows[row]).to_literal();
      }
    }
    EXPECT_GT(compared, 0) << name;
  }
}

TEST_F(Functions, LargeResultsCountAgainstTheMemoryLimit) {
  const Value text(std::string(2000, 'a'));
  EXPECT_THROW(call_function(*find_function("RANGE"), List{0, 100'000}, context()), Error);
  EXPECT_THROW(call_function(*find_function("replace"), List{text, "a", text}, context()), Error);
}

TEST(Regex, ReadsJavasSyntax) {
  EXPECT_FALSE(matches_regex("abc", "b"));
  EXPECT_TRUE(matches_regex("ÉCOLE", "(?iu)é.*"));
  EXPECT_TRUE(matches_regex("é1", R"((?<letter>\u00e9)\d)"));
  EXPECT_TRUE(matches_regex("жж", R"(\p{IsCyrillic}+)"));
  EXPECT_TRUE(matches_regex("(?=+]", R"(\Q(?=\E[*+]+\])"));
  EXPECT_FALSE(matches_regex(std::string(10'000, 'a'), "(a+)+b"));
}

TEST(Regex, RefusesByName) {
  for (const auto& [pattern, reason] :
       std::vector<std::pair<std::string, std::string>>{{"a(?!b)", "lookahead"},
                                                        {"(?<=a)b", "lookbehind"},
                                                        {R"((a)\1)", "backreference"},
                                                        {"a*+", "possessive"},
                                                        {"[a-z&&[^b]]", "class inside another"},
                                                        {"(?U)a", "flag (?U)"},
                                                        {"(a", "not valid"},
                                                        {"a\\", "not valid"}}) {
    const auto match = [text = pattern] { matches_regex("a", text); };
    EXPECT_THAT(match, ThrowsMessage<Error>(HasSubstr(reason)));
  }
}

}  // namespace
}  // namespace anabranch::cypher

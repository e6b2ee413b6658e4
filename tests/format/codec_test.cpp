#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>

#include "anabranch/backend.h"
#include "format/column_codec.h"
#include "format/commit_index.h"
#include "format/delta_codec.h"
#include "format/ref_table.h"
#include "format/value_codec.h"

namespace anabranch {
namespace {

/// Values of one kind to a list.
std::vector<List> samples() {
  using Limits = std::numeric_limits<std::int64_t>;
  return {{true, false},
          {0, -1, Limits::min(), Limits::max()},
          {5, 6, 7},
          {0.0, -0.0, std::nan(""), 1e300},
          {"", "a", std::string("\0b", 2), "żółw"},
          {Value::bytes(""), Value::bytes("\xFF")},
          {Value::uuid("01234567-89ab-cdef-0123-456789abcdef")},
          {Decimal{-12345, 2}, Decimal{__int128_t{1} << 100U, 0}},
          {Date{-719162}, Date{20000}},
          {LocalTime{1}, LocalTime{86'399'999'999'999}},
          {Time{5, -3600}},
          {LocalDateTime{-1, 1000}, LocalDateTime{1, 1}},
          {DateTime{1, 2000}, DateTime{1, 2, 3600, "Europe/Oslo"}},
          {Duration{-1, 2, -3, 4}},
          {List{0.5, 1.5}, List{-2.0, 0.25}},
          {List{}, List{1, 1.0, Value(), List{"x"}}, Map{{"a", 1}, {"", Map{}}}, 1, 1.0, "1"}};
}

List random_cells(const List& choices, std::mt19937& random) {
  List cells(random() % 200);
  const auto nulls_in_four = random() % 5;
  for (Value& cell : cells) {
    if (random() % 4 >= nulls_in_four) cell = choices[random() % choices.size()];
  }
  return cells;
}

std::string encoded(const Column& column) {
  ByteWriter out;
  write_column(out, column);
  return out.take();
}

TEST(ColumnCodec, GivesBackExactlyTheValues) {
  std::mt19937 random(1);
  for (const List& choices : samples()) {
    for (int round = 0; round < 20; ++round) {
      const List cells = round == 0 ? choices : random_cells(choices, random);
      const std::string bytes = encoded(Column::from_values(cells));
      ByteReader in(bytes);
      const Column column = read_column(in);
      EXPECT_TRUE(in.at_end());
      ASSERT_EQ(column.size(), cells.size());
      for (std::size_t index = 0; index < cells.size(); ++index) {
        ASSERT_TRUE(column.get(index) == cells[index] && column.get(index).is_uuid() == cells[index].is_uuid())
            << cells[index].to_literal();
      }
    }
  }
}

TEST(ColumnCodec, RisingAndRepeatedValuesAreSmall) {
  List rising;
  for (int index = 0; index < 1000; ++index) rising.emplace_back(1'000'000'000 + index);
  EXPECT_LT(encoded(Column::from_values(rising)).size(), 20U);
  EXPECT_LT(encoded(Column::from_values(List(1000, "the same text"))).size(), 40U);
}

TEST(ColumnCodec, LeavesOutDictionaryEntriesThatNoCellUses) {
  const std::vector<std::string_view> entries = {"secret", "kept"};
  EXPECT_EQ(encoded(Column::from_dictionary(entries, std::vector<std::int64_t>(8, 1))).find("secret"),
            std::string::npos);
}

TableDefPtr sample_table() {
  const Type decimal{.id = TypeId::kDecimal, .precision = 9, .scale = 2};
  const Type vector{.id = TypeId::kArray, .length = 3, .children = {{TypeId::kFloat}}};
  const Type nested{.id = TypeId::kStruct, .children = {decimal, vector}, .field_names = {"a", "b"}};
  return std::make_shared<const TableDef>(
      TableDef{TableId{7},
               "Jar",
               true,
               {{ColumnId{1}, "id", decimal, true}, {ColumnId{2}, "s", nested, false, 5, true}},
               {0},
               {"A"},
               {"B"}});
}

Delta sample_delta() {
  const ColumnPtr rows = share(Column::from_values(List{1, 2}));
  const PartId part{TableId{8}, TableId{7}, TableId{7}};
  Delta delta{.schema = {{TableId{1}}, {{TableId{2}, ColumnId{3}}}, {part}, {sample_table()}, {}, {part}},
              .has_ddl = true,
              .nodes = {{TableId{7}, 3, 2}},
              .edges = {{part, 2, {{{rows, rows, rows}, {ColumnId{4}}, {rows}}}}},
              .touched = {{{TableId{7}, rows}}, {{part, rows, rows, rows}}, {TableId{9}}}};
  for (const List& values : samples()) {
    const ColumnPtr column = share(Column::from_values(values));
    delta.nodes[0].blocks.push_back({{column}, {ColumnId{2}}, {column}});
  }
  return delta;
}

TEST(DeltaCodec, KeepsEveryPart) {
  const Delta delta = sample_delta();
  const Delta back = decode_cells(encode_cells(delta));
  EXPECT_EQ(*back.schema.node_tables.at(0), *sample_table());
  EXPECT_EQ(back.schema.dropped_columns, delta.schema.dropped_columns);
  EXPECT_EQ(back.cell_count(), delta.cell_count());
  EXPECT_EQ(encode_cells(back), encode_cells(delta));
  const Touched touched = decode_touched(encode_touched(delta.touched));
  EXPECT_EQ(touched.edges.at(0).keys->get(1), Value(2));
  EXPECT_EQ(touched.whole_tables, delta.touched.whole_tables);
}

TEST(Decoders, ThrowCorruptionAndNothingElseOnMangledBytes) {
  const Position position{LogId{1}, 5};
  const Entry entry{.position = position,
                    .time = 1,
                    .head = {{1, 2}, position},
                    .parents = {{{3, 4}, {LogId{2}, 9}}},
                    .basis = Position{LogId{1}, 4},
                    .description = encode_description("load", {"m", "a", {{"n", 1}}})};
  const RefTable table{16, 2, {{"main", {entry.version(), kMainLog}}}, {LogId{3}}, {{{LogId{3}, 2}}, {{1, 2}}}};
  const std::vector<std::pair<std::string, std::function<void(std::string_view)>>> decoders = {
      {encode_cells(sample_delta()), decode_cells},
      {encode_touched(sample_delta().touched), decode_touched},
      {encode_entry(entry), [&](std::string_view bytes) { revision_of(decode_entry(position, bytes)); }},
      {encode_ref_entry({0, table}), decode_ref_entry}};
  std::mt19937 random(2);
  for (const auto& [good, decode] : decoders) {
    decode(good);
    for (std::size_t length = 0; length < good.size(); ++length) EXPECT_THROW(decode(good.substr(0, length)), Error);
    for (int round = 0; round < 2000; ++round) {
      std::string bad = good;
      bad[random() % bad.size()] = static_cast<char>(random());
      try {
        decode(bad);
      } catch (const Error& error) {
        ASSERT_EQ(error.kind(), ErrorKind::kCorruption) << error.what();
      }
    }
  }
}

TEST(CommitIndex, FindsEveryCommitAndStaysSmall) {
  StoredObjects objects(std::make_shared<MemoryBackend>(), 0, [] { return Epoch{0}; });
  std::mt19937_64 random(3);
  std::vector<CommitIndex::Item> all;
  std::string root = CommitIndex().encode();
  for (int batch = 0; batch < 200; ++batch) {
    std::vector<CommitIndex::Item> items;
    while (items.size() < 100) items.push_back(all.emplace_back(CommitIndex::Item{random(), all.size()}));
    CommitIndex index = CommitIndex::decode(root);
    index.add(items, objects);
    root = index.encode();
    ASSERT_LT(root.size(), 4096U);
  }
  const CommitIndex index = CommitIndex::decode(root);
  EXPECT_EQ(index.find(0, UINT64_MAX, objects).size(), all.size());
  for (std::size_t number = 0; number < all.size(); number += 97) {
    EXPECT_EQ(index.find(all[number].id, all[number].id, objects), std::vector{all[number]});
  }
}

}  // namespace
}  // namespace anabranch

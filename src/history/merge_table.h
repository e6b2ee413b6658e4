#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "history/diff_rows.h"
#include "history/merge_steps.h"

namespace anabranch {

/// Merges some rows of one node table or edge part, by property.
template <class Address>
class TableMerger {
 public:
  using Keys = typename Elements<Address>::Keys;

  /// One version's rows, in the order of the keys.
  struct Rows {
    Rows(const Snapshot& snapshot, const Keys& keys, Work& work);
    bool has(std::uint32_t index) const { return places[index] != Elements<Address>::none(); }
    Cell cell(std::uint32_t index, std::size_t column) const { return {columns[column].get(), index}; }
    bool same_as(const Rows& other, std::uint32_t index) const;

    Buffer<Address> places;
    std::vector<ColumnPtr> columns;
  };

  /// No key may come twice.
  TableMerger(const ThreeWay& conformed, const ThreeWay& original, Keys keys, Referee& referee, Work& work);

  const Keys& keys() const { return keys_; }
  std::uint32_t size() const { return static_cast<std::uint32_t>(ours_.places.size()); }
  const Rows& base() const { return base_; }
  const Rows& ours() const { return ours_; }
  const Rows& theirs() const { return theirs_; }

  // Each row is given to one of these two, once.
  void merge(std::uint32_t index);
  /// Has a clash over the whole row settled. `story` follows the row's name. Returns whether the row stays.
  bool settle_row(std::uint32_t index, Clash::Kind kind, std::string_view story);

  /// Where ours has the rows that are to go.
  const Buffer<Address>& doomed() const { return doomed_; }
  void add_upsert(Changeset& changes) const;

 private:
  void merge_properties(std::uint32_t index);
  /// Nullopt if the whole row is to be as in the base.
  std::optional<Cell> merge_cell(std::uint32_t index, std::uint32_t column);
  Cell merge_labels(std::uint32_t index, std::uint32_t column);
  void take(const Rows& rows, std::uint32_t index);
  void write_given(std::uint32_t index, const Value& row);
  void write(std::uint32_t index, std::span<const Cell> cells);
  Cell own(const Value& value);
  Value shown_row(const Rows& rows, std::uint32_t index) const;
  std::string describe(std::uint32_t index) const;

  Keys keys_;
  TableDefPtr table_;
  TableDefPtr our_table_;  ///< These two are as the sides had them; null if they did not.
  TableDefPtr their_table_;
  Referee& referee_;
  Rows base_;
  Rows ours_;
  Rows theirs_;

  Buffer<Address> doomed_;
  Buffer<std::uint32_t> written_;
  std::vector<CellCollector> cells_;
  std::deque<Column> given_;
};

}  // namespace anabranch

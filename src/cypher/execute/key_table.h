#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "cypher/execute/batch.h"
#include "cypher/execute/code_memo.h"

namespace anabranch::cypher {

/// Numbers distinct tuples of values from 0, in the order first seen, by the sameness of DISTINCT.
/// Keys stay in typed arrays for as long as each column's vectors have one kind.
class KeyTable {
 public:
  explicit KeyTable(std::size_t columns);
  KeyTable(KeyTable&&) noexcept;
  KeyTable& operator=(KeyTable&&) noexcept;
  ~KeyTable();

  std::size_t size() const { return size_; }
  std::size_t bytes() const;
  bool has_nulls() const;

  /// The number of each row's tuple, which is added if it is new. There is a vector for each of one or more columns.
  Indexes insert(std::span<const VectorPtr> keys);
  /// The same for each of another table's tuples.
  Indexes adopt(const KeyTable& other);
  /// Hashes the tuples that so far were told apart by their codes alone.
  void hash_all();
  /// The same as insert, with kNoIndex for a tuple that is absent. It comes after hash_all, on any threads.
  Indexes find(std::span<const VectorPtr> keys) const;

  /// The tuples with these numbers, a vector for each column.
  std::vector<VectorPtr> keys(std::span<const std::uint32_t> numbers) const;

 private:
  class KeyColumn;
  struct Slot {
    std::uint32_t tag;
    std::uint32_t number;
  };

  template <class OnAbsent>
  Indexes look_up(std::span<const VectorPtr> keys, const OnAbsent& on_absent) const;
  Indexes insert_by_hash(std::span<const VectorPtr> keys);
  Indexes insert_fresh(std::span<const VectorPtr> keys);
  void make_room_for(std::span<const VectorPtr> keys);
  /// Makes room to hash so many tuples in all, and gives a slot to each that has a hash, from `first_unplaced` on.
  void place(std::size_t first_unplaced, std::size_t count);

  std::vector<KeyColumn> columns_;
  std::size_t size_ = 0;
  Buffer<std::uint64_t> hashes_;  // Of the first tuples. Only those have slots.
  Buffer<Slot> slots_;
  CodeMemo memo_;
};

/// The rows at which `numbers`, from KeyTable::insert, first has each number from `known` up.
Indexes first_sightings(const Indexes& numbers, std::size_t known);

}  // namespace anabranch::cypher

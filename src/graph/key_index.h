#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/work.h"
#include "graph/blocks.h"
#include "graph/snapshot.h"

namespace anabranch {

/// Finds rows by the forms of their keys (see graph/keys.h), on one thread: in the key column's runs, each of which
/// gets a hash table on first use, and in the stored index.
class NodeFinder {
 public:
  NodeFinder(const Snapshot& snapshot, TableIndex table, Purpose purpose = Purpose::kOther)
      : snapshot_(snapshot), table_(table), purpose_(purpose) {}

  /// The row, which may have been deleted since the last compaction, or kNoIndex.
  Row find(std::int64_t form) { return find_form(form); }
  Row find(std::string_view form) { return find_form(form); }

 private:
  template <class Form>
  Row find_form(Form form);
  template <class Form>
  Row find_in_runs(std::span<const RunPtr<Row>> runs, Form form) const;
  template <class Form>
  Row find_in_index(Form form);

  const Snapshot& snapshot_;
  TableIndex table_;
  Purpose purpose_;
  // Most finders use one chunk, and then allocate nothing.
  std::size_t first_chunk_ = 0;
  std::optional<BaseKeys> first_;
  std::vector<std::unique_ptr<BaseKeys>> chunks_;
};

struct KeyLookup {
  ColumnPtr forms;
  Row* rows;  ///< Gets a row or kNoIndex for each form.
};

enum class Deleted : std::uint8_t { kFind, kIgnore };

/// Finds the rows of many keys, on any threads. If they are many against the table, it hashes all the table's keys.
class RowFinder {
 public:
  RowFinder(const Snapshot& snapshot, TableIndex table, std::size_t lookup_count, Deleted deleted, Work& work,
            Purpose purpose = Purpose::kOther);

  void find(std::span<const KeyLookup> lookups) const;

 private:
  const Snapshot& snapshot_;
  TableIndex table_;
  Deleted deleted_;
  Purpose purpose_;
  Work& work_;
  Reservation memory_;
  std::shared_ptr<const void> keys_;  // A KeyTable of the table's form, or null.
};

/// One use of a RowFinder.
void find_rows(const Snapshot& snapshot, TableIndex table, std::span<const KeyLookup> lookups, Deleted deleted,
               Work& work);
/// The nodes that exist with these keys, which have the table's types and are lists if it has several key columns.
Buffer<Row> find_nodes(const Snapshot& snapshot, TableIndex table, const ColumnPtr& keys, Work& work,
                       Purpose purpose = Purpose::kOther);

/// The table's key index with the overlay folded in. Only chunks that gain or lose a key are written.
std::shared_ptr<const std::vector<ChunkRef>> fold_key_index(const Snapshot& snapshot, TableIndex table, Work& work);

}  // namespace anabranch

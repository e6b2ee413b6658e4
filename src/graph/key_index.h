#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "graph/files.h"
#include "graph/snapshot.h"

namespace anabranch {

class Work;

/// Finds rows by the forms of their keys (see graph/keys.h), on one thread: in the key column's runs, each of which
/// gets a hash table on first use, and then in the stored index.
class NodeFinder {
 public:
  NodeFinder(const Snapshot& snapshot, TableIndex table) : snapshot_(snapshot), table_(table) {}

  /// The row, which may have been deleted since the last compaction, or kNoIndex.
  Row find(std::int64_t form) { return find_form(form); }
  Row find(std::string_view form) { return find_form(form); }

 private:
  template <class Form>
  Row find_form(Form form);
  const IndexChunk& index_chunk(std::size_t chunk);

  const Snapshot& snapshot_;
  TableIndex table_;
  std::vector<std::shared_ptr<const IndexChunk>> chunks_;
};

struct KeyLookup {
  ColumnPtr forms;
  Row* rows;  ///< Gets a row or kNoIndex for each form.
};

enum class Deleted : std::uint8_t { kFind, kIgnore };

/// Many lookups at once. If they are many against the table, they go in parallel through a table made for the purpose.
void find_rows(const Snapshot& snapshot, TableIndex table, std::span<const KeyLookup> lookups, Deleted deleted,
               Work& work);
/// The nodes that exist with these keys, which have the table's types and are lists if it has several key columns.
Buffer<Row> find_nodes(const Snapshot& snapshot, TableIndex table, const ColumnPtr& keys, Work& work);

/// The table's key index with the overlay folded in. Only chunks that gain or lose a key are written.
std::shared_ptr<const std::vector<ChunkRef>> fold_key_index(const Snapshot& snapshot, TableIndex table, Work& work);

}  // namespace anabranch

#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "graph/adjacency.h"
#include "graph/run.h"
#include "graph/snapshot.h"

// What each kind of chunk file holds. Reads go through the cache, and writes leave what they wrote in it.

namespace anabranch {

using AdjacencyPtr = std::shared_ptr<const Adjacency>;

/// One column, under its name at the time. No file, if all its cells are null.
ChunkRef write_column(const GraphStorage& storage, const ColumnDef& definition, const ColumnPtr& values);
/// Empty for a null `chunk`.
ColumnPtr read_column(const GraphStorage& storage, const ChunkRef* chunk);

/// The columns `row`, `neighbor` and, unless all are 0, `rank`. No file, if there are no edges.
ChunkRef write_adjacency(const GraphStorage& storage, const AdjacencyPtr& adjacency);
/// Empty for a null `chunk`.
AdjacencyPtr read_adjacency(const GraphStorage& storage, const ChunkRef* chunk);

/// A piece of a key index: key forms in rising order, and their rows.
struct IndexChunk {
  Column keys;
  Column rows;
};

/// The columns `key` and `row`.
ChunkRef write_index_chunk(const GraphStorage& storage, IndexChunk chunk);
std::shared_ptr<const IndexChunk> read_index_chunk(const GraphStorage& storage, const ChunkRef& chunk);

/// The address columns, and `value`.
template <class Address>
ChunkRef write_cells(const GraphStorage& storage, const Cells<Address>& cells, const Type& type);
template <class Address>
Cells<Address> read_cells(const GraphStorage& storage, const ChunkRef& chunk);

/// `row`; or `row`, `neighbor` and `rank`.
template <class Address>
std::vector<Column> address_columns(std::span<const Address> addresses);
/// Throws kCorruption unless these are such columns, in rising order of address.
template <class Address>
Addresses<Address> addresses_from(std::span<const Column* const> columns);

// Null unless the whole chunk is decoded already.
ColumnPtr cached_column(const GraphStorage& storage, const ChunkRef& chunk);
AdjacencyPtr cached_adjacency(const GraphStorage& storage, const ChunkRef& chunk);
std::shared_ptr<const IndexChunk> cached_index_chunk(const GraphStorage& storage, const ChunkRef& chunk);

/// Whether queries should decode only the blocks that they need. That is so in a store that has just been opened,
/// perhaps for one question, and in one whose chunks do not all fit in the cache. Otherwise whole chunks pay.
bool favours_blocks(const GraphStorage& storage);
// Whether a query's next read of one cell, or one list, should be by blocks. Each counts the read, and says no once the
// chunk has had so many that decoding it whole would have cost about as much.
bool should_read_cell_by_block(const GraphStorage& storage, const ChunkRef* chunk);
bool should_read_run_by_block(const GraphStorage& storage, const Run<Row>& run);
bool should_read_list_by_block(const GraphStorage& storage, const ChunkRef* chunk);

/// Null if the chunk is better decoded whole, which then does not fetch its file again.
std::shared_ptr<const ChunkFile> open_blocks(const GraphStorage& storage, const ChunkRef& chunk);
ColumnPtr read_block(const GraphStorage& storage, const ChunkRef& chunk, const ChunkFile& file, std::size_t column,
                     std::size_t block);

[[noreturn]] void fail_shape(const ChunkRef& chunk, std::string_view expected);

inline std::size_t bytes_of(const Column& column) { return column.bytes(); }

}  // namespace anabranch

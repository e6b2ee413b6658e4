#pragma once

#include <cstdint>
#include <memory>
#include <span>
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

inline std::size_t bytes_of(const Column& column) { return column.bytes(); }

}  // namespace anabranch

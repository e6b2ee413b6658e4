#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/arrow_abi.h"
#include "anabranch/file_options.h"
#include "anabranch/value.h"
#include "graph/changeset.h"

namespace anabranch {

class Work;

// Each of these turns a user's rows into batches for `table`, which is one of the schema's node or edge tables.
// They throw kInput with the place of what is malformed. Draft::apply converts values to the declared types and checks
// keys. Edges name their ends in "src" and "dst", and in "src_table" and "dst_table" if the table has several pairs.

/// A property that a record leaves out is omitted, which is not the same as null. Also reads the keys of edges.
std::vector<InputBatch> read_records(const Schema& schema, const TableDef& table, std::span<const Map> records,
                                     Work& work);

/// The keys of nodes. A key of several columns is a list.
std::vector<InputBatch> read_node_keys(const TableDef& table, std::span<const Value> keys);

/// Reads the stream to its end, and releases it, also on failure.
std::vector<InputBatch> read_arrow(const Schema& schema, const TableDef& table, ArrowArrayStream* stream, Work& work);

/// What read_files found.
struct FileInput {
  /// To apply before the batches: the CreateTable of a table that did not exist, or the columns that are to be added.
  Changeset schema_changes{};
  bool is_edge = false;
  std::vector<InputBatch> batches{};
  std::uint64_t rows = 0;      ///< In the batches.
  std::uint64_t rejected = 0;  ///< Rows that went to FileOptions::rejects.
  std::vector<std::string> warnings{};
};

/// Reads CSV, JSON, JSON Lines, Parquet or Arrow IPC, on all of the work's threads. A path is a file, a folder, a glob,
/// or "-" for standard input.
///
/// A table that the schema lacks is inferred from the files if the options name its key or its ends, and is otherwise
/// kSchema. A caller that prunes should refuse input with no rows unless FileOptions::allow_empty is set.
FileInput read_files(const Schema& schema, std::string_view table, std::span<const std::string> paths,
                     const FileOptions& options, Work& work);

/// Whether reading these again would come to the same, as it would not with a pipe or once a file of rejects is there.
bool can_read_again(std::span<const std::string> paths, const FileOptions& options);

/// Whether a table that is inferred from these files would be one of edges. It reads them only if the options name both
/// a key and ends, and takes a pipe, which it cannot look into, for edges.
bool holds_edges(std::span<const std::string> paths, const FileOptions& options, Work& work);

}  // namespace anabranch

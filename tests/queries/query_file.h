#pragma once

#include <array>
#include <istream>
#include <string>
#include <string_view>
#include <vector>

#include "anabranch/results.h"

/// Query tests as text. A file is records with blank lines between them, and `#` begins a comment between records.
/// A record is a header, Cypher, and for some a line of `----` and what is expected:
///
///     statement ok            It succeeds.
///     statement error KIND    It fails with that ErrorKind, such as Query, and its message has each expected line.
///     statement warning       It succeeds, and its warnings have each expected line.
///     query                   It gives the expected rows in order: literals with ` | ` between them.
///     query rowsort           The same in any order.
///     parameters              In place of Cypher, a map that later records get as their parameters.
///     reset                   Starts again with an empty store.
namespace anabranch::queries {

/// How the store is kept while a file runs. The answers must be the same in all.
struct StorageState {
  std::string_view name;
  bool in_transaction = false;
  int compact_every = 0;  ///< Counts the commits.
  bool reopens = false;
  bool tiny_chunks = false;
  bool optimizes = true;
};

inline constexpr auto kStorageStates = std::to_array<StorageState>({
    {.name = "uncommitted", .in_transaction = true},
    {.name = "committed"},
    {.name = "compacted", .compact_every = 1},
    {.name = "reopened", .reopens = true},
    {.name = "two rows to a chunk", .compact_every = 1, .reopens = true, .tiny_chunks = true},
    {.name = "partly compacted", .compact_every = 2, .tiny_chunks = true},
    {.name = "unoptimised", .optimizes = false},
});

/// Returns the failures, each beginning "name:line (state)".
std::vector<std::string> run_query_file(std::istream& in, std::string_view name, const StorageState& state);

/// One line for each row, as the files write them.
std::vector<std::string> format_rows(const QueryResult& result);

}  // namespace anabranch::queries

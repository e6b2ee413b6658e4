#pragma once

#include <string>
#include <vector>

#include "anabranch/store.h"
#include "cli/arguments.h"

namespace anabranch::cli {

// Each command writes its result to standard output, and throws Error or UsageError if it fails.

void run_init(const Arguments& arguments);
void run_load(const Arguments& arguments);
void run_query(const Arguments& arguments);
void run_execute(const Arguments& arguments);
void run_shell(const Arguments& arguments);
void run_search(const Arguments& arguments);
void run_neighbors(const Arguments& arguments);
void run_info(const Arguments& arguments);

void run_import(const Arguments& arguments);
void run_export(const Arguments& arguments);

void run_log(const Arguments& arguments);
void run_diff(const Arguments& arguments);
void run_history(const Arguments& arguments);
void run_watch(const Arguments& arguments);

void run_tag(const Arguments& arguments);
void run_branch(const Arguments& arguments);
void run_merge(const Arguments& arguments);
void run_restore(const Arguments& arguments);
void run_revert(const Arguments& arguments);

void run_compact(const Arguments& arguments);
void run_expire(const Arguments& arguments);
void run_verify(const Arguments& arguments);
void run_clone(const Arguments& arguments);

// What commands share.

enum class Access : std::uint8_t { kRead, kWrite };

/// The options as typed, joined to Ctrl-C and the progress line.
StoreOptions store_options(const Arguments& arguments, Access access);
/// Never creates one.
GraphStore open_store(const Arguments& arguments, Access access);

/// Runs the statements and prints their rows.
QueryResult run_cypher(GraphStore& store, const std::string& cypher, const Map& params, const Arguments& arguments,
                       Access access);
/// Whether the row is what EXPLAIN gives.
bool is_plan(std::span<const std::string> columns, std::span<const Value> row);
/// ", nodes created: 2", for each count that is not 0.
std::string describe_stats(const QueryStats& stats);

/// All of a file, or of standard input for "-".
std::string read_text_file(const std::string& path);
Map parse_params(const std::vector<std::string>& params);
std::vector<std::string> split(const std::string& text, char separator);

/// Prints the id that a write led to, and says on standard error if it changed nothing.
void print_commit(const std::string& ref, bool is_new, Format format);
/// Makes the write, and names the head if there is a `tag`. A tag that cannot be given stops the write.
WriteResult write_and_tag(GraphStore& store, const std::function<WriteResult(Graph&, const CommitOptions&)>& write,
                          const std::string& tag, const CommitOptions& commit);
/// The warnings, the DDL that is new, and the counts.
void print_load(GraphStore& store, const WriteResult& result, const std::string& old_schema,
                std::span<const FileLoad> loads, Format format);
void print_changes(const Changes& changes, Format format);
/// "name: 1 -> 2", for each property that differs.
std::string describe_update(const Map& before, const Map& after);

inline Value count_value(std::uint64_t count) { return static_cast<std::int64_t>(count); }
inline std::string short_ref(const std::string& ref) { return ref.substr(0, 12); }

}  // namespace anabranch::cli

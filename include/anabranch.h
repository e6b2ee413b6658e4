#pragma once

// The C API. Calls have the names and meanings of those in anabranch/store.h. docs/c.md is the guide.
//
// - Text is UTF-8, and ends in a NUL. A `ref` that may be NULL then means the head.
// - Options may be NULL, and a field left at zero has its default.
// - A call that fails returns its code, changes nothing, sets `*out` to NULL, and leaves the rest to ana_last_error().
// - The caller frees what a call puts in `*out`. An `ana_value** out` may be NULL if the answer is not wanted.
// - A store may be shared by threads. Handles, values and streams may be freed in any order.

// NOLINTBEGIN(modernize-*): this is C.
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "anabranch/arrow_abi.h"

#ifdef __cplusplus
extern "C" {
#endif

/// One branch of a store, or a transaction on one.
typedef struct ana_store ana_store;
/// An immutable Cypher value: an argument or an answer.
typedef struct ana_value ana_value;
/// The change between two versions, held as columns.
typedef struct ana_difference ana_difference;
/// Follows the commits of one branch.
typedef struct ana_watcher ana_watcher;

/// The release, such as "0.1.0".
const char* ana_version(void);

// Errors

typedef enum ana_code {
  ANA_OK = 0,
  ANA_QUERY_ERROR = 1,       ///< A statement is malformed, or failed while it ran.
  ANA_SCHEMA_ERROR = 2,      ///< An unknown table or column, or DDL that does not fit the schema.
  ANA_CONSTRAINT_ERROR = 3,  ///< A write would break a constraint.
  ANA_INPUT_ERROR = 4,       ///< A record, file or argument is malformed.
  ANA_REF_ERROR = 5,         ///< A ref is unknown, ambiguous, taken or expired.
  ANA_CONFLICT = 6,          ///< A transaction cannot be ordered after a rival's commit.
  ANA_MERGE_CONFLICT = 7,    ///< A merge has unsettled conflicts.
  ANA_LIMIT_ERROR = 8,       ///< Time, memory or a stated limit ran out.
  ANA_STORAGE_ERROR = 9,     ///< The backend failed, and nothing was committed.
  ANA_OUTCOME_UNKNOWN = 10,  ///< The backend failed, and the commit may exist.
  ANA_CORRUPTION = 11,       ///< Stored bytes are damaged or missing.
  ANA_CANCELLED = 12,        ///< The caller interrupted the work.
  ANA_NO_MEMORY = 13,        ///< The system refused an allocation.
  ANA_INTERNAL = 14          ///< A bug in Anabranch.
} ana_code;

/// A field that does not apply is "" or 0.
typedef struct ana_error {
  ana_code code;
  const char* message;
  const char* file;
  uint64_t line;               ///< From 1: a line of a statement or a file, or the number of a record.
  uint64_t column;             ///< From 1: a character of a statement's line, or a field of a record.
  const char* column_name;     ///< The input column at fault.
  const char* value;           ///< The input value at fault.
  const ana_value* conflicts;  ///< With ANA_MERGE_CONFLICT, a list as ana_merge_branch gives it. Otherwise NULL.
} ana_error;

/// The calling thread's latest failure. Never NULL, and valid until that thread's next failure.
const ana_error* ana_last_error(void);

// Making values
//
// Each returns NULL on failure. A call that is given that NULL in place of a value fails in turn, so makers can be
// nested and checked once. Where NULL also means "none", as for `params`, check it first.

ana_value* ana_null(void);
ana_value* ana_bool(bool value);
ana_value* ana_int(int64_t value);
ana_value* ana_float(double value);
ana_value* ana_string(const char* text);
/// For text that holds a NUL, or does not end in one.
ana_value* ana_string_n(const char* text, size_t size);
ana_value* ana_bytes(const void* data, size_t size);
/// An instant, in microseconds since 1970-01-01T00:00Z.
ana_value* ana_timestamp(int64_t micros);
/// Takes the items over, even if it fails.
ana_value* ana_list(size_t count, ana_value* const* items);
/// Takes the values over, even if it fails.
ana_value* ana_map(size_t count, const char* const* names, ana_value* const* values);
/// From JSON or a Cypher literal, such as "[{sku: 'bike', grams: 9000}]".
ana_value* ana_parse(const char* text);
/// Cheap, and outlives what it was borrowed from.
ana_value* ana_value_copy(const ana_value* value);
void ana_value_free(ana_value* value);

// Reading values
//
// Given NULL, a value of another kind, or a place that is absent, each returns NULL, false or 0. What they return is
// borrowed from the value. In an answer, a node is a map of _id, _labels and its properties; an edge, of _id, _type,
// _src, _dst and its properties; a path, of nodes and edges.

typedef enum ana_kind {
  ANA_NULL = 0,
  ANA_BOOL = 1,
  ANA_INT = 2,
  ANA_FLOAT = 3,
  ANA_STRING = 4,
  ANA_BYTES = 5,
  ANA_LIST = 6,
  ANA_MAP = 7,
  ANA_TIMESTAMP = 8,
  // Read these with ana_to_text, or as Arrow.
  ANA_DECIMAL = 9,
  ANA_DATE = 10,
  ANA_LOCAL_TIME = 11,
  ANA_TIME = 12,
  ANA_LOCAL_DATE_TIME = 13,
  ANA_DURATION = 14
} ana_kind;

ana_kind ana_kind_of(const ana_value* value);
bool ana_as_bool(const ana_value* value);
int64_t ana_as_int(const ana_value* value);
/// Of a float, an integer or a decimal.
double ana_as_float(const ana_value* value);
/// Of a string or bytes. A NUL follows the last byte.
const char* ana_as_string(const ana_value* value);
/// In microseconds since 1970-01-01T00:00Z, rounded down, and held to the range of the type.
int64_t ana_as_timestamp(const ana_value* value);
/// The items of a list or a map, or the bytes of a string.
size_t ana_size(const ana_value* value);
/// Of a list or a map.
const ana_value* ana_at(const ana_value* value, size_t index);
const char* ana_name_at(const ana_value* map, size_t index);
const ana_value* ana_get(const ana_value* map, const char* name);

/// As Cypher would write it, but with no quotes around a string or a temporal value at the top. Free it with free().
char* ana_to_text(const ana_value* value);
/// Free it with free().
char* ana_to_json(const ana_value* value);

// Opening

typedef struct ana_store_options {
  const char* branch;
  bool read_only;
  size_t threads;
  size_t memory_limit;  ///< In bytes.
  double compaction_threshold_ratio;
  uint32_t chunk_size;
  double refresh_interval;  ///< In seconds.
  /// Polled on the calling thread, about every 20 ms of a call. True ends the call with ANA_CANCELLED.
  bool (*interrupted)(void* context);
  void* context;
} ana_store_options;

// `where` is a folder, a .db or .sqlite file, s3://bucket/prefix or lakefs://repo/branch/prefix.

/// A new store. `where` may be NULL for memory, and `schema_cypher` for no tables.
ana_code ana_create(const char* where, const char* schema_cypher, const ana_store_options* options, ana_store** out);
/// Opens the store, or creates one if nothing is there. `where` may be NULL for memory.
ana_code ana_open(const char* where, const ana_store_options* options, ana_store** out);
ana_code ana_open_existing(const char* where, const ana_store_options* options, ana_store** out);
/// Frees a store or a transaction, and rolls back what it has not committed. NULL is no error.
void ana_close(ana_store* store);
ana_code ana_refresh(ana_store* store);
/// `branch` may be NULL for all, and `as` for the same name. Gives {commits, files, bytes, branches, tags, ahead}.
ana_code ana_clone(const char* from, const char* to, const char* branch, const char* as, ana_value** out);

// Reads and writes, on a store or a transaction

typedef struct ana_commit_options {
  const char* message;
  const char* author;
  const ana_value* metadata;  ///< A map.
} ana_commit_options;

typedef struct ana_query_options {
  const ana_value* params;  ///< A map.
  const char* ref;          ///< With one, the text must only read.
  double timeout;           ///< In seconds.
  ana_commit_options commit;
} ana_query_options;

/// Any statements. Gives {columns, rows, ref, stats, warnings}, where each row is a map.
ana_code ana_execute(ana_store* store, const char* cypher, const ana_query_options* options, ana_value** out);
/// Read-only. The whole result is computed before this returns. On failure, `out->release` is NULL.
ana_code ana_query(ana_store* store, const char* cypher, const ana_query_options* options,
                   struct ArrowArrayStream* out);
/// The same, but runs only a few batches ahead of the reader. A later failure is the stream's get_last_error.
ana_code ana_stream(ana_store* store, const char* cypher, const ana_query_options* options,
                    struct ArrowArrayStream* out);
/// Gives a string.
ana_code ana_explain(ana_store* store, const char* cypher, const ana_query_options* options, bool profile,
                     ana_value** out);
/// Each gives a list of keys. `ref` may be NULL.
ana_code ana_out_neighbors(ana_store* store, const char* table, const ana_value* key, const char* edge, const char* ref,
                           ana_value** out);
ana_code ana_in_neighbors(ana_store* store, const char* table, const ana_value* key, const char* edge, const char* ref,
                          ana_value** out);
/// Gives {ref, schema_cypher, tables: [{name, is_edge, is_declared, rows, key}]}. `ref` may be NULL.
ana_code ana_info(ana_store* store, const char* ref, ana_value** out);

typedef enum ana_on_missing { ANA_MISSING_ERROR = 0, ANA_MISSING_SKIP = 1, ANA_MISSING_CREATE = 2 } ana_on_missing;

typedef struct ana_upsert_options {
  bool replace;  ///< What a record leaves out becomes its default, or null.
  bool prune;    ///< Also deletes the rows that the input lacks.
  ana_on_missing on_missing;
  ana_commit_options commit;
} ana_upsert_options;

/// Whatever is left NULL is found from the file. docs/files.md has the meanings.
typedef struct ana_file_options {
  // The file's columns. Each list of them ends in a NULL.
  const char* const* key;
  const char* const* src;
  const char* const* dst;
  const char* edge_key;

  const char* src_table;
  const char* dst_table;
  const char* format;
  const char* encoding;
  const char* delimiter;
  const char* decimal;
  const char* date_order;
  const char* rejects;
  bool ignore_unknown_columns;
  bool add_unknown_columns;
  bool allow_empty;
} ana_file_options;

// Each write gives {ref, committed, tables: [{table, added, updated, unchanged, removed, ...}], warnings}.

/// `records` is a list of maps.
ana_code ana_upsert_nodes(ana_store* store, const char* table, const ana_value* records,
                          const ana_upsert_options* options, ana_value** out);
ana_code ana_upsert_edges(ana_store* store, const char* table, const ana_value* records,
                          const ana_upsert_options* options, ana_value** out);
/// Takes the stream over, even if it fails.
ana_code ana_upsert_nodes_arrow(ana_store* store, const char* table, struct ArrowArrayStream* records,
                                const ana_upsert_options* options, ana_value** out);
ana_code ana_upsert_edges_arrow(ana_store* store, const char* table, struct ArrowArrayStream* records,
                                const ana_upsert_options* options, ana_value** out);
/// `path` is a file, a folder or a glob.
ana_code ana_upsert_nodes_from(ana_store* store, const char* table, const char* path, const ana_file_options* file,
                               const ana_upsert_options* options, ana_value** out);
ana_code ana_upsert_edges_from(ana_store* store, const char* table, const char* path, const ana_file_options* file,
                               const ana_upsert_options* options, ana_value** out);
/// `keys` is a list. An edge's key is a map of src, dst and its key column.
ana_code ana_delete_nodes(ana_store* store, const char* table, const ana_value* keys, const ana_commit_options* commit,
                          ana_value** out);
ana_code ana_delete_edges(ana_store* store, const char* table, const ana_value* keys, const ana_commit_options* commit,
                          ana_value** out);

/// The reads and writes on `*out` see each other, and make one commit.
ana_code ana_transaction(ana_store* store, const ana_commit_options* commit, ana_store** out);
/// Ends the transaction, whether it succeeds or not. The handle must still be closed.
ana_code ana_commit(ana_store* transaction, ana_value** out);

// Versions, on a store

// Each gives the id of a commit, as a string.
ana_code ana_head(ana_store* store, ana_value** out);
ana_code ana_resolve(ana_store* store, const char* ref, ana_value** out);
/// `ref` may be NULL.
ana_code ana_tag(ana_store* store, const char* name, const char* ref, ana_value** out);
ana_code ana_delete_tag(ana_store* store, const char* name, ana_value** out);
ana_code ana_delete_branch(ana_store* store, const char* name, ana_value** out);

// Each gives a map from names to commit ids.
ana_code ana_tags(ana_store* store, ana_value** out);
ana_code ana_branches(ana_store* store, ana_value** out);

/// Makes a branch, and gives a store on it. `source_ref` may be NULL.
ana_code ana_branch(ana_store* store, const char* name, const char* source_ref, ana_store** out);
ana_code ana_checkout(ana_store* store, const char* name, ana_store** out);

/// Gives [{ref, parents, time, author, message, metadata, operation}], oldest first. `ref` may be NULL. With a `limit`
/// above 0, only the newest.
ana_code ana_snapshots(ana_store* store, const char* ref, size_t limit, ana_value** out);
/// The same for the commits that changed one node or edge, each also with `before` and `after`.
ana_code ana_history(ana_store* store, const char* table, const ana_value* key, const char* ref, ana_value** out);

/// For the commits after `from_ref`, or after the head if that is NULL.
ana_code ana_watch(ana_store* store, const char* from_ref, ana_watcher** out);
/// Gives a commit as ana_snapshots does, or a null value after `timeout` seconds. A negative timeout never ends.
ana_code ana_watcher_next(ana_watcher* watcher, double timeout, ana_value** out);
void ana_watcher_free(ana_watcher* watcher);

// In these, `to_ref` and `params` may be NULL.

/// Gives {nodes: {TABLE: {added: [row], removed: [row], updated: [{before, after}]}}, edges: {...}, schema: [DDL]}.
ana_code ana_changes(ana_store* store, const char* from_ref, const char* to_ref, ana_value** out);
/// Gives {added: [row], removed: [row]}.
ana_code ana_diff_query(ana_store* store, const char* cypher, const char* from_ref, const char* to_ref,
                        const ana_value* params, ana_value** out);
/// For changes too large for values.
ana_code ana_diff(ana_store* store, const char* from_ref, const char* to_ref, ana_difference** out);

/// ANA_BEFORE and ANA_AFTER are the updated rows, in the same order.
typedef enum ana_side { ANA_ADDED = 0, ANA_REMOVED = 1, ANA_BEFORE = 2, ANA_AFTER = 3 } ana_side;

/// As ana_changes, with counts in place of the lists of rows.
ana_code ana_difference_counts(const ana_difference* difference, ana_value** out);
ana_code ana_difference_nodes(const ana_difference* difference, const char* table, ana_side side,
                              struct ArrowArrayStream* out);
ana_code ana_difference_edges(const ana_difference* difference, const char* table, ana_side side,
                              struct ArrowArrayStream* out);
void ana_difference_free(ana_difference* difference);

typedef enum ana_on_conflict { ANA_MANUAL = 0, ANA_OURS = 1, ANA_THEIRS = 2 } ana_on_conflict;

typedef struct ana_merge_options {
  const char* into;
  ana_on_conflict on_conflict;
  /// Returns a new value to keep, which the merge frees, or NULL to leave the conflict to `on_conflict`.
  ana_value* (*resolve)(const ana_value* conflict, void* context);
  void* context;
  bool dry_run;
  ana_commit_options commit;
} ana_merge_options;

/// Gives {ref, fast_forward, up_to_date, conflicts: [{kind, table, key, property, base, ours, theirs, message}]}.
ana_code ana_merge_branch(ana_store* store, const char* source, const ana_merge_options* options, ana_value** out);
// Each gives what a write does.
ana_code ana_restore(ana_store* store, const char* ref, const ana_commit_options* commit, ana_value** out);
ana_code ana_revert(ana_store* store, const char* ref, const ana_commit_options* commit, ana_value** out);

/// Gives the head.
ana_code ana_compact(ana_store* store, ana_value** out);
/// `before` is an ISO 8601 time. Gives {commits, files, bytes}.
ana_code ana_expire(ana_store* store, const char* before, bool dry_run, ana_value** out);
/// Gives {commits, files, bytes}, or ANA_CORRUPTION.
ana_code ana_verify(ana_store* store, ana_value** out);

#ifdef __cplusplus
}
#endif
// NOLINTEND(modernize-*)

// The calls that write rows. Each reads its input, and then commits what it has staged.

#include <algorithm>

#include "anabranch/store.h"
#include "base/fail.h"
#include "cypher/parse/parser.h"
#include "exchange/input.h"
#include "store/call.h"
#include "store/names.h"
#include "store/staged_write.h"

namespace anabranch {
namespace {

using store::Call;
using store::StagedTable;
using store::StagedWrite;

template <class Staged>
WriteResult commit_staged(Call& call, std::string operation, const CommitOptions& options, Staged staged) {
  WriteResult result = call.write(std::move(operation), options, std::move(staged));
  result.ref = call.ref();
  result.committed = call.has_committed();
  return result;
}

WriteResult commit_table(Call& call, std::string operation, const CommitOptions& options, StagedTable table) {
  StagedWrite staged;
  staged.tables.push_back(std::move(table));
  return commit_staged(call, std::move(operation), options, std::move(staged));
}

/// Refuses a read-only store before any input is read.
SnapshotPtr snapshot_to_write(const Call& call) {
  call.require_writable();
  return call.snapshot();
}

std::vector<InputBatch> read_input(const Schema& schema, const TableDef& table, const Records& records, Work& work) {
  if (records.stream() == nullptr) return read_records(schema, table, records.maps(), work);
  ArrowArrayStream stream{};
  std::move(*records.stream()).export_to(&stream);
  return read_arrow(schema, table, &stream, work);
}

OnMissing to_policy(MissingEndpoints choice) {
  if (choice == MissingEndpoints::kError) return OnMissing::kError;
  return choice == MissingEndpoints::kSkip ? OnMissing::kSkip : OnMissing::kCreate;
}

Change upsert_of(const TableDef& table, bool is_edge, std::vector<InputBatch> batches, const UpsertOptions& options) {
  const WriteMode mode = options.replace ? WriteMode::kReplace : WriteMode::kUpsert;
  if (is_edge) return UpsertEdges{table.id, std::move(batches), mode, options.prune, to_policy(options.on_missing)};
  return UpsertNodes{table.id, std::move(batches), mode, options.prune};
}

StagedTable stage_records(const SchemaPtr& schema, std::string_view name, bool is_edge, const Records& records,
                          const UpsertOptions& options, Work& work) {
  const TableDef& table = store::require_declared(*schema, name, is_edge);
  Change rows = upsert_of(table, is_edge, read_input(*schema, table, records, work), options);
  return {.name = table.name, .is_edge = is_edge, .rows = std::move(rows), .schema = schema};
}

void check_prune(const FileLoad& load, const FileInput& input) {
  if (!load.upsert.prune) return;
  if (input.rejected != 0) {
    fail(ErrorKind::kInput,
         "{} rows for {} were rejected into {}, and pruning would delete them; mend them, or load without prune",
         input.rejected, load.table, load.file.rejects);
  }
  if (input.rows == 0 && !load.file.allow_empty) {
    fail(ErrorKind::kInput,
         "the input for {} has no rows, so pruning would empty the table; if that is meant, allow it "
         "with allow_empty (--allow-empty)",
         load.table);
  }
}

/// `scratch` takes on the tables and columns that the files add, so that later files can refer to them.
void stage_files(const FileLoad& load, Draft& scratch, StagedWrite& staged, Work& work) {
  if (store::is_schemaless_name(*scratch.snapshot()->schema, load.table))
    store::require_declared(*scratch.snapshot()->schema, load.table);
  FileInput input = read_files(*scratch.snapshot()->schema, load.table, load.paths, load.file, work);
  check_prune(load, input);
  for (Change& change : input.schema_changes) {
    // A rival that loads the same files may get there first.
    if (auto* create = std::get_if<CreateTable>(&change)) create->if_not_exists = true;
    if (auto* alter = std::get_if<AlterTable>(&change)) alter->is_optional = true;
    scratch.apply(change, work);
  }
  const SchemaPtr& schema = scratch.snapshot()->schema;
  const TableDef& table = store::require_declared(*schema, load.table, input.is_edge);
  staged.tables.push_back({.name = load.table,
                           .is_edge = input.is_edge,
                           .schema_changes = std::move(input.schema_changes),
                           .rows = upsert_of(table, input.is_edge, std::move(input.batches), load.upsert),
                           .schema = schema,
                           .rejected = input.rejected});
  std::ranges::move(input.warnings, std::back_inserter(staged.warnings));
}

std::vector<const FileLoad*> nodes_before_edges(const Schema& schema, std::span<const FileLoad> loads, Work& work) {
  std::vector<const FileLoad*> ordered;
  for (const FileLoad& load : loads) {
    if (load.upsert.prune && std::ranges::count(loads, load.table, &FileLoad::table) > 1) {
      fail(ErrorKind::kInput, "{} is loaded twice, and one load would prune the other; give all its files to one",
           load.table);
    }
    ordered.push_back(&load);
  }
  std::ranges::stable_partition(ordered, [&](const FileLoad* load) {
    const std::optional<store::NamedTable> table = store::find_declared(schema, load->table);
    return table ? !table->is_edge : loads.size() == 1 || !holds_edges(load->paths, load->file, work);
  });
  return ordered;
}

bool is_large(StagedWrite& staged) {
  constexpr std::size_t kManyRows = 500'000;
  std::size_t rows = 0;
  for (StagedTable& table : staged.tables) {
    for (const InputBatch& batch : store::batches_of(table.rows)) {
      if (batch.parked || (rows += batch.size) >= kManyRows) return true;
    }
  }
  return false;
}

WriteResult use_up(StagedWrite staged, Draft& draft, Work& work) {
  for (StagedTable& table : staged.tables) {
    if (auto* edges = std::get_if<UpsertEdges>(&table.rows)) edges->is_applied_once = true;
  }
  return staged(draft, work);
}

WriteResult load_files(Call& call, std::string operation, std::span<const FileLoad> loads,
                       const CommitOptions& options) {
  StagedWrite staged = store::stage_loads(Draft(snapshot_to_write(call)), loads, call.work());
  const auto is_repeatable = [](const FileLoad& load) { return can_read_again(load.paths, load.file); };
  if (call.in_transaction() || !is_large(staged) || !std::ranges::all_of(loads, is_repeatable)) {
    return commit_staged(call, std::move(operation), options, std::move(staged));
  }
  // Input this large is not kept in case a rival commits first. The files are then read again.
  std::optional<StagedWrite> unused(std::move(staged));
  return commit_staged(call, std::move(operation), options, [&](Draft& draft, Work& work) {
    return use_up(unused ? *std::exchange(unused, std::nullopt) : store::stage_loads(draft, loads, work), draft, work);
  });
}

WriteResult load_one(Call& call, bool is_edge, const FileLoad& load, const CommitOptions& options) {
  const SchemaPtr schema = call.snapshot()->schema;
  if (store::find_declared(*schema, load.table)) store::require_declared(*schema, load.table, is_edge);
  return load_files(call, is_edge ? "upsert_edges_from" : "upsert_nodes_from", {&load, 1}, options);
}

AlterTable add_column(std::string_view table, const std::string& name, const std::string& type) {
  const std::string prefix = "ALTER TABLE t ADD c ";
  std::string why = "it is more than one type";
  try {
    const std::vector<cypher::Statement> statements = cypher::parse(prefix + type);
    if (const auto* parsed = std::get_if<AlterTable>(&statements.front().body);
        parsed != nullptr && statements.size() == 1) {
      AlterTable change = *parsed;
      change.table = table;
      change.column.name = name;
      return change;
    }
  } catch (const Error& error) {
    why = error.what();
    why = why.substr(0, std::min(why.find('\n'), why.rfind(" (line ")));
  }
  throw Error(ErrorKind::kSchema, fmt::format("cannot add '{}' with the type '{}': {}", name, type, why),
              {.column_name = name, .value = type});
}

}  // namespace

StagedWrite store::stage_loads(Draft scratch, std::span<const FileLoad> loads, Work& work) {
  StagedWrite staged;
  for (const FileLoad* load : nodes_before_edges(*scratch.snapshot()->schema, loads, work)) {
    stage_files(*load, scratch, staged, work);
  }
  return staged;
}

WriteResult Graph::upsert_nodes(std::string_view table, const Records& records, const UpsertOptions& options,
                                const CommitOptions& commit) {
  Call call(*database_, transaction_);
  const SchemaPtr schema = snapshot_to_write(call)->schema;
  return commit_table(call, "upsert_nodes", commit, stage_records(schema, table, false, records, options, call.work()));
}

WriteResult Graph::upsert_edges(std::string_view table, const Records& records, const UpsertOptions& options,
                                const CommitOptions& commit) {
  Call call(*database_, transaction_);
  const SchemaPtr schema = snapshot_to_write(call)->schema;
  return commit_table(call, "upsert_edges", commit, stage_records(schema, table, true, records, options, call.work()));
}

WriteResult Graph::upsert_nodes_from(std::string_view table, const std::string& path, const FileOptions& file,
                                     const UpsertOptions& options, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  return load_one(call, false, {std::string(table), {path}, file, options}, commit);
}

WriteResult Graph::upsert_edges_from(std::string_view table, const std::string& path, const FileOptions& file,
                                     const UpsertOptions& options, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  return load_one(call, true, {std::string(table), {path}, file, options}, commit);
}

WriteResult Graph::load(std::span<const FileLoad> loads, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  return load_files(call, "load", loads, commit);
}

WriteResult Graph::delete_nodes(std::string_view table, const List& keys, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  const SchemaPtr schema = snapshot_to_write(call)->schema;
  const TableDef& definition = store::require_declared(*schema, table, false);
  List bare_keys;
  bare_keys.reserve(keys.size());
  for (const Value& key : keys) bare_keys.push_back(store::key_within(definition, key));
  Change rows = DeleteNodes{definition.id, read_node_keys(definition, bare_keys)};
  return commit_table(call, "delete_nodes", commit,
                      {.name = definition.name, .rows = std::move(rows), .schema = schema});
}

WriteResult Graph::delete_edges(std::string_view table, const Records& keys, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  const SchemaPtr schema = snapshot_to_write(call)->schema;
  const TableDef& definition = store::require_declared(*schema, table, true);
  Change rows = DeleteEdges{definition.id, read_input(*schema, definition, keys, call.work())};
  return commit_table(call, "delete_edges", commit,
                      {.name = definition.name, .is_edge = true, .rows = std::move(rows), .schema = schema});
}

WriteResult Graph::add_property_group(std::string_view table,
                                      const std::vector<std::pair<std::string, std::string>>& properties,
                                      const Records& values, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  Draft scratch(snapshot_to_write(call));
  const bool is_edge = store::require_declared(*scratch.base()->schema, table).is_edge;
  Changeset additions;
  for (const auto& [name, type] : properties)
    scratch.apply(additions.emplace_back(add_column(table, name, type)), call.work());
  StagedTable staged = stage_records(scratch.snapshot()->schema, table, is_edge, values, {}, call.work());
  staged.schema_changes = std::move(additions);
  staged.only_updates = true;
  return commit_table(call, "add_property_group", commit, std::move(staged));
}

}  // namespace anabranch

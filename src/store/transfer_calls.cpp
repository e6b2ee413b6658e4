// The calls that bring in or write out a whole graph.

#include <algorithm>

#include "anabranch/store.h"
#include "base/fail.h"
#include "cypher/parse/parser.h"
#include "exchange/graphs/formats.h"
#include "store/call.h"
#include "store/staged_write.h"

namespace anabranch {
namespace {

using store::Call;

/// Input that has been read, and can be applied again after a lost race.
struct StagedImport {
  Changeset tables{};
  store::StagedWrite loads{};
  Dataset data{};

  WriteResult operator()(Draft& draft, Work& work) {
    Draft edited = draft;
    for (const Change& table : tables) edited.apply(table, work);
    WriteResult result = loads(edited, work);
    for (const auto& [table, is_edge, counts] : apply_dataset(data, edited, work)) {
      result.tables.push_back(
          {table, is_edge, counts.added, counts.updated, counts.unchanged, 0, counts.repeated_keys});
    }
    result.warnings.insert(result.warnings.end(), data.warnings.begin(), data.warnings.end());
    draft = std::move(edited);
    return result;
  }
};

Changeset declared_tables(const std::string& schema_cypher) {
  Changeset tables;
  if (schema_cypher.find_first_not_of(" \t\r\n") == std::string::npos) return tables;
  for (cypher::Statement& statement : cypher::parse(schema_cypher)) {
    auto* table = std::get_if<CreateTable>(&statement.body);
    if (table == nullptr) fail(ErrorKind::kInput, "an export's schema.cypher may only create tables");
    table->if_not_exists = true;
    tables.emplace_back(std::move(*table));
  }
  return tables;
}

WriteResult commit_import(Call& call, StagedImport staged, const CommitOptions& commit) {
  WriteResult result = call.write("import", commit, std::move(staged));
  result.ref = call.ref();
  result.committed = call.has_committed();
  return result;
}

}  // namespace

WriteResult Graph::import_from(GraphFormat format, const std::string& path, const std::string& schema_path,
                               const CommitOptions& commit) {
  Call call(*database_, transaction_);
  call.require_writable();
  GraphInput input = read_graph(format, path, schema_path, call.work());
  StagedImport staged{.tables = declared_tables(input.schema_cypher), .data = std::move(input.data)};
  Draft scratch(call.snapshot());
  for (const Change& table : staged.tables) scratch.apply(table, call.work());
  std::vector<FileLoad> loads;
  for (const auto& [table, file] : input.files) loads.push_back({table, {file}, input.file_options});
  staged.loads = store::stage_loads(std::move(scratch), loads, call.work());
  // The file of an empty table is no cause for concern here.
  staged.loads.warnings.clear();
  return commit_import(call, std::move(staged), commit);
}

WriteResult Graph::import_csv(const CsvImport& files, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  call.require_writable();
  return commit_import(call, {.data = read_csv_import(files, call.work())}, commit);
}

ExportResult GraphStore::export_to(GraphFormat format, const std::string& path, const ExportOptions& options) {
  Call call(*database_);
  call.require_no_transaction("export");
  const auto write = [&](const SnapshotPtr& snapshot, Work& work) {
    return export_graph(snapshot, format, path, options, work);
  };
  ExportResult result = call.read_stored(options.ref, write, [] { return true; });
  result.ref = call.ref();
  return result;
}

}  // namespace anabranch

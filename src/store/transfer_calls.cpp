// The calls that bring in or write out a whole graph.

#include <algorithm>

#include "anabranch/store.h"
#include "base/fail.h"
#include "cypher/parse/parser.h"
#include "exchange/graphs/formats.h"
#include "exchange/graphs/graph_list.h"
#include "store/call.h"
#include "store/staged_write.h"

namespace anabranch {
namespace {

using store::Call;

/// Input that has been read, and can be applied again after a lost race.
struct StagedImport {
  std::string graph;
  Changeset tables{};
  store::StagedWrite loads{};
  Dataset data{};

  WriteResult apply(Draft& draft, Work& work) {
    for (const Change& table : tables) draft.apply(table, work);
    WriteResult result = loads(draft, work);
    for (const auto& [table, is_edge, counts] : apply_dataset(data, draft, work)) {
      result.tables.push_back(
          {table, is_edge, counts.added, counts.updated, counts.unchanged, 0, counts.repeated_keys});
    }
    result.warnings.insert(result.warnings.end(), data.warnings.begin(), data.warnings.end());
    return result;
  }
};

Changeset declared_tables(const std::string& schema_cypher) {
  Changeset tables;
  if (schema_cypher.find_first_not_of(" \t\r\n") == std::string::npos) return tables;
  for (cypher::Statement& statement : cypher::parse(schema_cypher)) {
    if (auto* index = std::get_if<CreateIndex>(&statement.body)) {
      index->if_present = CreateIndex::IfPresent::kKeep;
      tables.emplace_back(std::move(*index));
      continue;
    }
    auto* table = std::get_if<CreateTable>(&statement.body);
    if (table == nullptr) fail(ErrorKind::kInput, "an export's schema.cypher may only create tables and indexes");
    table->if_not_exists = true;
    tables.emplace_back(std::move(*table));
  }
  return tables;
}

StagedImport stage_graph(Call& call, const ListedGraph& graph, GraphFormat format, const std::string& schema_path) {
  if (graph.path.empty()) return {graph.name};
  GraphInput input = read_graph(format, graph.path, schema_path, call.work());
  StagedImport staged{
      .graph = graph.name, .tables = declared_tables(input.schema_cypher), .data = std::move(input.data)};
  Draft scratch(view_or_empty(call.snapshot_all(), graph.name));
  for (const Change& table : staged.tables) scratch.apply(table, call.work());
  std::vector<FileLoad> loads;
  for (const auto& [table, file] : input.files) loads.push_back({table, {file}, input.file_options});
  staged.loads = store::stage_loads(std::move(scratch), loads, call.work());
  // The file of an empty table is no cause for concern here.
  staged.loads.warnings.clear();
  return staged;
}

/// Creates the graphs that are missing.
WriteResult commit_import(Call& call, std::vector<StagedImport> graphs, const CommitOptions& commit) {
  auto apply = [staged = std::move(graphs)](Draft& draft, Work& work) mutable {
    Draft edited = draft;
    WriteResult all;
    for (StagedImport& each : staged) {
      edited.apply(AlterGraphs{.name = each.graph, .is_optional = true}, work);
      WriteResult one = edit_graph(edited, each.graph, [&](Draft& part) { return each.apply(part, work); });
      const bool names_graph = staged.size() > 1 && each.graph != kMainGraph;
      for (TableCounts& counts : one.tables) {
        if (names_graph) counts.table = each.graph + '.' + counts.table;
        all.tables.push_back(std::move(counts));
      }
      std::ranges::move(one.warnings, std::back_inserter(all.warnings));
    }
    draft = std::move(edited);
    return all;
  };
  WriteResult result = call.write_all("import", commit, std::move(apply));
  result.ref = call.ref();
  result.committed = call.has_committed();
  return result;
}

}  // namespace

WriteResult Graph::import_from(GraphFormat format, const std::string& path, const std::string& schema_path,
                               const CommitOptions& commit) {
  Call call(*database_, transaction_);
  call.require_writable();
  std::vector<StagedImport> staged;
  for (const ListedGraph& graph : graphs_at(path, call.chosen_graph(), call.work())) {
    staged.push_back(stage_graph(call, graph, format, schema_path));
  }
  return commit_import(call, std::move(staged), commit);
}

WriteResult Graph::import_csv(const CsvImport& files, const CommitOptions& commit) {
  Call call(*database_, transaction_);
  call.require_writable();
  std::vector<StagedImport> staged;
  staged.push_back({.graph = std::string(call.graph()), .data = read_csv_import(files, call.work())});
  return commit_import(call, std::move(staged), commit);
}

ExportResult GraphStore::export_to(GraphFormat format, const std::string& path, const ExportOptions& options) {
  Call call(*database_);
  call.require_no_transaction("export");
  const auto write = [&](const SnapshotPtr& version, Work& work) {
    return export_graph(call.chosen_graph() ? view_of(version, call.graph()) : version, format, path, options, work);
  };
  ExportResult result = call.read_all_stored(options.ref, write, [] { return true; });
  result.ref = call.ref();
  return result;
}

}  // namespace anabranch

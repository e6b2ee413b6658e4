#include <fmt/core.h>

#include <optional>

#include "anabranch/text.h"
#include "cli/commands.h"
#include "cli/page_file.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

List without_formulas(std::span<const Value> row) {
  List safe(row.begin(), row.end());
  for (Value& value : safe) {
    const bool is_text = value.is(ValueKind::kString) || value.is(ValueKind::kBytes);
    if (is_text && looks_like_formula(value.to_text())) value = "'" + value.to_text();
  }
  return safe;
}

EdgeSelector parse_edge_type(const std::string& text) {
  const std::vector<std::string> parts = split(text, ',');
  if (parts.size() == 1) return {parts[0]};
  if (parts.size() != 3) throw UsageError(fmt::format("--etype takes TYPE or FROM,TYPE,TO, not '{}'", text));
  return {parts[1], parts[0], parts[2]};
}

Map table_record(const TableInfo& table) {
  Map properties;
  for (const PropertyInfo& property : table.properties) properties.set(property.name, property.type.to_string());
  return {{"table", table.name},
          {"kind", table.is_edge ? "edge" : "node"},
          {"declared", table.is_declared},
          {"rows", count_value(table.rows)},
          {"key", List(table.key.begin(), table.key.end())},
          {"properties", std::move(properties)}};
}

}  // namespace

bool is_plan(std::span<const std::string> columns, std::span<const Value> row) {
  return columns.size() == 1 && columns[0] == "plan" && row[0].is(ValueKind::kString);
}

QueryResult run_cypher(GraphStore& store, const std::string& cypher, const Map& params, const Arguments& arguments,
                       Access access) {
  std::vector<std::string> names;
  std::optional<RowWriter> writer;
  const auto begin = [&](std::span<const std::string> columns) {
    names.assign(columns.begin(), columns.end());
    writer.emplace(arguments.format, names);
  };
  const auto add = [&](std::span<const Value> row) {
    if (arguments.format == Format::kTable && is_plan(names, row)) {
      // Its lines would be unreadable in one cell.
      for (const std::string& line : split(row[0].to_text(), '\n')) writer->add({line});
    } else {
      writer->add(arguments.escape_formulas ? std::span<const Value>(without_formulas(row)) : row);
    }
    return true;
  };
  const QueryOptions options{.ref = arguments.ref,
                             .timeout = arguments.timeout,
                             .read_only = access == Access::kRead,
                             .commit = arguments.commit};
  QueryResult result = store.execute(cypher, params, options, {begin, add});
  if (!writer) begin({});
  writer->finish();
  print_warnings(result.warnings);
  result.columns = std::move(names);
  return result;
}

std::string describe_stats(const QueryStats& stats) {
  const std::pair<std::uint64_t, std::string_view> counts[] = {
      {stats.nodes_created, "nodes created"},   {stats.nodes_deleted, "nodes deleted"},
      {stats.edges_created, "edges created"},   {stats.edges_deleted, "edges deleted"},
      {stats.properties_set, "properties set"}, {stats.labels_added, "labels added"},
      {stats.labels_removed, "labels removed"}};
  std::string text;
  for (const auto& [count, what] : counts) {
    if (count != 0) text += fmt::format(", {}: {}", what, count);
  }
  return text;
}

void run_init(const Arguments& arguments) {
  const std::string schema = arguments.file.empty() ? "" : read_text_file(arguments.file);
  GraphStore store = GraphStore::create(arguments.repo, schema, store_options(arguments, Access::kWrite));
  print_commit(store.head(), true, arguments.format);
}

void run_query(const Arguments& arguments) {
  const Map params = parse_params(arguments.params);
  GraphStore store = open_store(arguments, Access::kRead);
  if (arguments.html.empty()) {
    run_cypher(store, arguments.cypher, params, arguments, Access::kRead);
    return;
  }
  const QueryResult result =
      store.execute(arguments.cypher, params, {.ref = arguments.ref, .timeout = arguments.timeout, .read_only = true});
  print_warnings(result.warnings);
  write_page(arguments.html, to_html(result, arguments.cypher, page_options(arguments)));
}

void run_execute(const Arguments& arguments) {
  if (arguments.cypher.empty() == arguments.file.empty()) throw UsageError("execute takes either CYPHER or --file");
  const Map params = parse_params(arguments.params);
  const std::string cypher = arguments.file.empty() ? arguments.cypher : read_text_file(arguments.file);
  GraphStore store = open_store(arguments, arguments.ref ? Access::kRead : Access::kWrite);
  const std::string head = store.head();
  const QueryResult result = run_cypher(store, cypher, params, arguments, Access::kWrite);
  if (store.in_transaction()) {
    throw Error(ErrorKind::kQuery, "BEGIN has no COMMIT, so what follows it was rolled back; end the text with COMMIT");
  }
  if (!arguments.ref && result.ref != head)
    print_notice(fmt::format("committed {}{}", result.ref, describe_stats(result.stats)));
}

void run_neighbors(const Arguments& arguments) {
  const EdgeSelector edge = parse_edge_type(arguments.edge_type);
  GraphStore store = open_store(arguments, Access::kRead);
  const Ref ref = store.resolve(arguments.ref);
  const Value key = store.parse_key(arguments.name, arguments.key, ref);
  RowWriter writer(arguments.format, {"key"});
  for (const Value& neighbor : arguments.incoming ? store.in_neighbors(arguments.name, key, edge, ref)
                                                  : store.out_neighbors(arguments.name, key, edge, ref)) {
    writer.add({neighbor});
  }
  writer.finish();
}

void run_info(const Arguments& arguments) {
  GraphStore store = open_store(arguments, Access::kRead);
  const GraphInfo info = store.info(arguments.ref);
  Map summary{{"ref", info.ref}, {"branch", store.branch_name()}};
  if (const std::vector<std::string> graphs = store.list_graphs(info.ref); graphs.size() > 1) {
    summary.set("graph", info.graph);
    summary.set("graphs", List(graphs.begin(), graphs.end()));
  }
  if (arguments.format == Format::kJson) {
    List tables;
    for (const TableInfo& table : info.tables) tables.emplace_back(table_record(table));
    summary.set("tables", std::move(tables));
    summary.set("schema", info.schema_cypher);
    return print_record(summary, arguments.format);
  }
  if (arguments.format == Format::kTable) {
    print_record(summary, arguments.format);
    print_line("");
  }
  RowWriter writer(arguments.format, {"table", "kind", "declared", "rows"});
  for (const TableInfo& table : info.tables) {
    writer.add({table.name, table.is_edge ? "edge" : "node", table.is_declared, count_value(table.rows)});
  }
  writer.finish();
  if (arguments.format != Format::kTable || info.schema_cypher.empty()) return;
  print_line("");
  for (const std::string& line : split(info.schema_cypher, '\n')) {
    if (!line.empty()) print_line(harmless(line));
  }
}

void run_compact(const Arguments& arguments) {
  std::vector<std::string> tables = arguments.tables;
  if (!arguments.edge_type.empty()) tables.push_back(parse_edge_type(arguments.edge_type).type);
  print_record({{"ref", open_store(arguments, Access::kWrite).compact(tables)}}, arguments.format);
}

void run_expire(const Arguments& arguments) {
  DateTime before;
  try {
    before = parse_instant(arguments.before);
  } catch (const Error& error) {
    throw UsageError(fmt::format("--before: {}", error.what()));
  }
  const ExpiryReport report = open_store(arguments, Access::kWrite).expire(before, arguments.dry_run);
  print_notice(arguments.dry_run ? "a dry run: this is what would be dropped" : "dropped:");
  print_record({{"commits", count_value(report.commits)},
                {"files", count_value(report.files)},
                {"bytes", count_value(report.bytes)}},
               arguments.format);
}

void run_verify(const Arguments& arguments) {
  const VerifyReport report = open_store(arguments, Access::kRead).verify();
  print_record({{"status", "ok"},
                {"commits", count_value(report.commits)},
                {"files", count_value(report.files)},
                {"bytes", count_value(report.bytes)}},
               arguments.format);
}

}  // namespace anabranch::cli

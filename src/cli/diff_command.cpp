#include <fmt/core.h>

#include <algorithm>

#include "anabranch/text.h"
#include "cli/commands.h"
#include "cli/page_file.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

std::string literal(const Value* value) { return value == nullptr ? "null" : harmless(value->to_literal()); }

Map key_of(const TableChanges& table, const Map& row) {
  Map key;
  for (const std::string& name : table.key) {
    if (const Value* value = row.find(name)) key.set(name, *value);
  }
  return key;
}

Map without_nulls(const Map& row) {
  Map present;
  for (const auto& [name, value] : row) {
    if (!value.is_null()) present.set(name, value);
  }
  return present;
}

void print_sign(char sign, const Value& row) {
  print_line(paint(fmt::format("{} {}", sign, literal(&row)), sign == '+' ? Color::kGreen : Color::kRed));
}

void print_table(const TableChanges& table) {
  if (table.added.empty() && table.removed.empty() && table.updated.empty()) return;
  print_line(paint(
      fmt::format("{}: {} added, {} removed, {} updated", table.table.empty() ? "(no label)" : harmless(table.table),
                  table.added.size(), table.removed.size(), table.updated.size()),
      Color::kBold));
  for (const Map& row : table.added) print_sign('+', without_nulls(row));
  for (const Map& row : table.removed) print_sign('-', without_nulls(row));
  for (const RowUpdate& update : table.updated) {
    const Value key = key_of(table, update.after);
    print_line(paint("~ " + literal(&key), Color::kYellow) + ' ' + describe_update(update.before, update.after));
  }
}

Map nested(const std::vector<TableChanges>& tables) {
  Map all;
  for (const TableChanges& table : tables) {
    List updated;
    for (const RowUpdate& update : table.updated)
      updated.emplace_back(Map{{"before", update.before}, {"after", update.after}});
    all.set(table.table, Map{{"added", List(table.added.begin(), table.added.end())},
                             {"removed", List(table.removed.begin(), table.removed.end())},
                             {"updated", std::move(updated)}});
  }
  return all;
}

Map to_record(const Changes& changes) {
  Map record{{"nodes", nested(changes.nodes)},
             {"edges", nested(changes.edges)},
             {"schema", List(changes.schema.begin(), changes.schema.end())}};
  Map graphs;
  for (const Changes& named : changes.named_graphs) graphs.set(named.graph, to_record(named));
  if (!changes.named_graphs.empty()) record.set("graphs", std::move(graphs));
  return record;
}

/// Prints the rows that list(graph, add) gives for each graph. If a named one changed, a last column tells them apart.
template <class Diff, class ListRows>
void print_by_graph(const Diff& diff, std::vector<std::string> columns, Format format, const ListRows& list) {
  const bool has_several = !diff.named_graphs.empty();
  if (has_several) columns.emplace_back("graph");
  RowWriter writer(format, std::move(columns));
  const auto print_graph = [&](const Diff& part) {
    list(part, [&](List row) {
      if (has_several) row.emplace_back(part.graph);
      writer.add(row);
    });
  };
  print_graph(diff);
  std::ranges::for_each(diff.named_graphs, print_graph);
  writer.finish();
}

void list_changes(const Changes& changes, const std::function<void(List)>& add) {
  for (const std::string& statement : changes.schema) add({"schema", {}, {}, {}, {}, statement});
  for (const auto& [kind, tables] : {std::pair("node", &changes.nodes), {"edge", &changes.edges}}) {
    for (const TableChanges& table : *tables) {
      for (const Map& row : table.added) add({kind, table.table, "added", key_of(table, row), {}, row});
      for (const Map& row : table.removed) add({kind, table.table, "removed", key_of(table, row), row, {}});
      for (const auto& [before, after] : table.updated)
        add({kind, table.table, "updated", key_of(table, after), before, after});
    }
  }
}

void list_counts(const Difference& difference, const std::function<void(List)>& add) {
  for (const auto& [kind, tables] : {std::pair("node", &difference.nodes), {"edge", &difference.edges}}) {
    for (const TableDifference& table : *tables) {
      add({table.table, kind, count_value(table.added), count_value(table.removed), count_value(table.updated)});
    }
  }
}

void print_stat(const Difference& difference, Format format) {
  const auto print = format == Format::kTable ? print_line : print_notice;
  for (const std::string& statement : difference.schema) print(harmless(statement));
  for (const Difference& named : difference.named_graphs) {
    for (const std::string& statement : named.schema) print(harmless(fmt::format("in {}: {}", named.graph, statement)));
  }
  print_by_graph(difference, {"table", "kind", "added", "removed", "updated"}, format, list_counts);
}

void print_query_diff(const QueryDiff& diff, Format format) {
  const auto records = [&](const std::vector<List>& rows) {
    List all;
    for (const List& row : rows) {
      Map record;
      for (std::size_t i = 0; i < row.size(); ++i) record.set(diff.columns[i], row[i]);
      all.emplace_back(std::move(record));
    }
    return all;
  };
  if (format == Format::kJson)
    return print_record({{"added", records(diff.added)}, {"removed", records(diff.removed)}}, format);
  if (format == Format::kTable) {
    for (const Value& row : records(diff.added)) print_sign('+', row);
    for (const Value& row : records(diff.removed)) print_sign('-', row);
    return;
  }
  std::vector<std::string> columns = diff.columns;
  columns.insert(columns.begin(), "_change");
  RowWriter writer(format, std::move(columns));
  for (const auto& [change, rows] : {std::pair("added", &diff.added), {"removed", &diff.removed}}) {
    for (List row : *rows) {
      row.insert(row.begin(), change);
      writer.add(row);
    }
  }
  writer.finish();
}

}  // namespace

std::string describe_update(const Map& before, const Map& after) {
  Map names = after;
  for (const auto& entry : before) names.set(entry.first, {});
  std::string text;
  for (const auto& entry : names) {
    const std::string old_value = literal(before.find(entry.first));
    const std::string new_value = literal(after.find(entry.first));
    if (old_value == new_value) continue;
    text += fmt::format("{}{}: {} -> {}", text.empty() ? "" : ", ", harmless(entry.first),
                        paint(old_value, Color::kRed), paint(new_value, Color::kGreen));
  }
  return text;
}

void print_changes(const Changes& changes, Format format) {
  if (format == Format::kJson) return print_record(to_record(changes), format);
  if (format != Format::kTable)
    return print_by_graph(changes, {"kind", "table", "change", "key", "before", "after"}, format, list_changes);
  for (const std::string& statement : changes.schema) print_line(paint(harmless(statement), Color::kCyan));
  std::ranges::for_each(changes.nodes, print_table);
  std::ranges::for_each(changes.edges, print_table);
  for (const Changes& named : changes.named_graphs) {
    print_line(paint(fmt::format("In the graph {}:", harmless(named.graph)), Color::kCyan));
    print_changes(named, format);
  }
}

void run_diff(const Arguments& arguments) {
  const Map params = parse_params(arguments.params);
  const bool wants_page = !arguments.html.empty();
  if (wants_page && (arguments.stat || !arguments.cypher.empty()))
    throw UsageError("--html shows the whole change, so it takes no --stat or --query");
  GraphStore store = open_store(arguments, Access::kRead);
  if (wants_page)
    return write_page(arguments.html, store.diff_html(arguments.name, arguments.ref, page_options(arguments)));
  if (arguments.cypher.empty()) {
    if (arguments.stat) return print_stat(store.diff(arguments.name, arguments.ref), arguments.format);
    return print_changes(store.changes(arguments.name, arguments.ref), arguments.format);
  }
  const QueryDiff diff = store.diff_query(arguments.cypher, arguments.name, arguments.ref, params);
  if (!arguments.stat) return print_query_diff(diff, arguments.format);
  print_record({{"added", count_value(diff.added.size())}, {"removed", count_value(diff.removed.size())}},
               arguments.format);
}

}  // namespace anabranch::cli

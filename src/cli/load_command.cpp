#include <fmt/core.h>

#include <algorithm>

#include "cli/commands.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

// Shells differ on whether they expand the tilde in TABLE=~/file.
std::string expand_home(const std::string& path) {
  const std::string home(environment("HOME"));
  return path.starts_with("~/") && !home.empty() ? home + path.substr(1) : path;
}

std::vector<FileLoad> group_files(const LoadArguments& arguments) {
  std::vector<FileLoad> loads;
  std::string table;
  for (const std::string& word : arguments.files) {
    const std::size_t equals = word.find('=');
    if (equals != std::string::npos) table = word.substr(0, equals);
    const std::string path = word.substr(equals + 1);
    if (table.empty() || path.empty()) throw UsageError(fmt::format("load takes TABLE=FILE, not '{}'", word));
    auto load = std::ranges::find(loads, table, &FileLoad::table);
    if (load == loads.end()) load = loads.insert(load, {table, {}, arguments.file, arguments.upsert});
    load->paths.push_back(expand_home(path));
  }
  std::ptrdiff_t piped = 0;
  for (const FileLoad& load : loads) piped += std::ranges::count(load.paths, "-");
  if (piped > 1) throw UsageError("standard input can be read only once");
  return loads;
}

// The values of an option for one table: those that name it, or else those that name no table.
std::vector<std::string> values_for(const std::string& table, std::span<const std::string> given,
                                    std::span<const FileLoad> loads) {
  std::vector<std::string> own;
  std::vector<std::string> shared;
  for (const std::string& value : given) {
    const auto is_scope = [&](const FileLoad& load) { return value.starts_with(load.table + '='); };
    if (value.starts_with(table + '=')) own.push_back(value.substr(table.size() + 1));
    if (std::ranges::none_of(loads, is_scope)) shared.push_back(value);
  }
  return own.empty() ? shared : own;
}

// Each table of a load has its own: "bad.csv" becomes "bad.Part.csv".
std::string rejects_path(std::string path, std::string table) {
  std::ranges::replace(table, '/', '_');
  const std::size_t dot = path.find_last_of("./");
  return path.insert(dot != std::string::npos && path[dot] == '.' ? dot : path.size(), '.' + table);
}

std::vector<FileLoad> plan_loads(const LoadArguments& arguments) {
  std::vector<FileLoad> loads = group_files(arguments);
  for (FileLoad& load : loads) {
    const auto all = [&](const std::vector<std::string>& given) { return values_for(load.table, given, loads); };
    const auto last = [&](const std::vector<std::string>& given) {
      return all(given).empty() ? "" : all(given).back();
    };
    load.file.key = all(arguments.key);
    load.file.src = all(arguments.src);
    load.file.dst = all(arguments.dst);
    load.file.edge_key = last(arguments.edge_key);
    load.file.src_table = last(arguments.src_table);
    load.file.dst_table = last(arguments.dst_table);
    if (!load.file.rejects.empty() && loads.size() > 1) load.file.rejects = rejects_path(load.file.rejects, load.table);
  }
  return loads;
}

bool has_changes(const TableCounts& counts) {
  return counts.added + counts.updated + counts.removed + counts.created_nodes != 0;
}

void print_summary(const TableCounts& counts, const std::string& rejects) {
  std::string line = fmt::format("{}: {} added, {} updated, {} unchanged, {} removed, {} repeated keys",
                                 counts.table.empty() ? "(no label)" : counts.table, counts.added, counts.updated,
                                 counts.unchanged, counts.removed, counts.repeated_keys);
  if (counts.detached_edges != 0) line += fmt::format(", {} edges removed with their nodes", counts.detached_edges);
  if (counts.created_nodes != 0) line += fmt::format(", {} nodes created", counts.created_nodes);
  if (counts.skipped != 0) line += fmt::format(", {} skipped", counts.skipped);
  if (counts.rejected != 0) line += fmt::format(", {} rejected into {}", counts.rejected, rejects);
  print_line(harmless(line));
}

void print_result(const WriteResult& result, std::span<const FileLoad> loads, Format format) {
  if (format == Format::kTable) {
    for (const TableCounts& counts : result.tables) {
      const auto load = std::ranges::find(loads, counts.table, &FileLoad::table);
      print_summary(counts, load == loads.end() ? "" : load->file.rejects);
    }
    return print_line(
        fmt::format("{} {}", result.committed ? "committed" : "nothing changed; the head is still", result.ref));
  }
  RowWriter writer(format, {"table", "added", "updated", "unchanged", "removed", "repeated_keys", "detached_edges",
                            "skipped", "rejected", "ref", "committed"});
  for (const TableCounts& counts : result.tables) {
    List row{counts.table};
    for (const std::uint64_t count : {counts.added, counts.updated, counts.unchanged, counts.removed,
                                      counts.repeated_keys, counts.detached_edges, counts.skipped, counts.rejected}) {
      row.push_back(count_value(count));
    }
    row.insert(row.end(), {result.ref, result.committed});
    writer.add(row);
  }
  writer.finish();
}

}  // namespace

WriteResult write_and_tag(GraphStore& store, const std::function<WriteResult(Graph&, const CommitOptions&)>& write,
                          const std::string& tag, const CommitOptions& commit) {
  if (tag.empty()) return write(store, commit);
  GraphStore::open().tag(tag);  // An empty store in memory refuses the same names.
  const std::vector<NamedRef> branches = store.branches();
  if (std::ranges::count(branches, tag, &NamedRef::name) != 0) {
    throw Error(ErrorKind::kRef, fmt::format("'{}' is a branch, so nothing was loaded; choose another tag", tag));
  }
  const std::vector<NamedRef> tags = store.tags();
  const auto taken = std::ranges::find(tags, tag, &NamedRef::name);
  if (taken == tags.end()) {
    WriteResult result = write(store, commit);
    store.tag(tag, result.ref);
    return result;
  }
  if (taken->ref == store.head()) {
    Transaction trial = store.transaction();
    WriteResult result = write(trial, {});
    result.ref = taken->ref;
    const bool keeps_schema = trial.info().schema_cypher == store.info().schema_cypher;
    if (keeps_schema && std::ranges::none_of(result.tables, has_changes)) return result;
  }
  throw Error(ErrorKind::kRef,
              fmt::format("the tag '{}' already names {}, and a tag never moves, so nothing was loaded; "
                          "choose another, or delete it with `anabranch tag --delete`",
                          tag, short_ref(taken->ref)));
}

void print_load(GraphStore& store, const WriteResult& result, const std::string& old_schema,
                std::span<const FileLoad> loads, Format format) {
  print_warnings(result.warnings);
  for (const std::string& statement : split(store.info(result.ref).schema_cypher, '\n')) {
    if (old_schema.find(statement) == std::string::npos)
      (format == Format::kTable ? print_line : print_notice)(harmless(statement));
  }
  print_result(result, loads, format);
}

void run_load(const Arguments& arguments) {
  const std::vector<FileLoad> loads = plan_loads(arguments.load);
  GraphStore store = open_store(arguments, Access::kWrite);
  CommitOptions commit = arguments.commit;
  if (commit.message.empty()) {
    for (const FileLoad& load : loads) commit.message += (commit.message.empty() ? "Load " : ", ") + load.table;
  }
  const std::string old_schema = store.info().schema_cypher;
  const auto write = [&](Graph& graph, const CommitOptions& options) { return graph.load(loads, options); };
  print_load(store, write_and_tag(store, write, arguments.load.tag, commit), old_schema, loads, arguments.format);
}

}  // namespace anabranch::cli

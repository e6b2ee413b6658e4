#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "cli/commands.h"
#include "cli/commit_graph.h"
#include "cli/row_writer.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

using Names = std::multimap<std::string, std::string>;

Names by_commit(const std::vector<NamedRef>& refs) {
  Names names;
  for (const NamedRef& named : refs) names.emplace(named.ref, named.name);
  return names;
}

List names_of(const Names& names, const std::string& ref) {
  List found;
  for (auto [each, end] = names.equal_range(ref); each != end; ++each) found.emplace_back(each->second);
  return found;
}

// To the second, which is all that a reader needs.
std::string time_text(const DateTime& time) {
  std::string text = Value(LocalDateTime{time.seconds, 0}).to_text();
  return text + (std::ranges::count(text, ':') == 1 ? ":00Z" : "Z");
}

// A commit on one line, with the branches and tags that point at it.
std::string headline(const Revision& commit, const List& names = {}) {
  std::string text = paint(short_ref(commit.ref), Color::kYellow) + ' ' + paint(time_text(commit.time), Color::kDim);
  std::string joined;
  for (const Value& name : names) joined += (joined.empty() ? "" : ", ") + harmless(name.as_string());
  if (!joined.empty()) text += ' ' + paint('(' + joined + ')', Color::kCyan);
  text += ' ' + harmless(commit.message.empty() ? commit.operation : commit.message);
  return commit.author.empty() ? text : text + ' ' + paint('<' + harmless(commit.author) + '>', Color::kDim);
}

std::vector<std::string> commit_columns(std::initializer_list<std::string> more) {
  std::vector<std::string> columns{"ref", "parents", "time", "author", "message", "metadata", "operation"};
  columns.insert(columns.end(), more);
  return columns;
}

List commit_row(const Revision& commit, std::initializer_list<Value> more) {
  List row{commit.ref,      List(commit.parents.begin(), commit.parents.end()),
           commit.time,     commit.author,
           commit.message,  commit.metadata,
           commit.operation};
  row.insert(row.end(), more);
  return row;
}

// Newest first.
std::vector<Revision> commits_to_show(GraphStore& store, const Arguments& arguments) {
  if (!arguments.graph) {
    std::vector<Revision> commits = store.snapshots(arguments.ref, arguments.limit);
    std::ranges::reverse(commits);
    return commits;
  }
  std::vector<std::string> heads{store.resolve(arguments.ref)};
  if (!arguments.ref) {
    for (const NamedRef& branch : store.branches()) heads.push_back(branch.ref);
  }
  return store.ancestry(heads, arguments.limit);
}

Value row_value(const std::optional<Map>& row) { return row ? Value(*row) : Value(); }

std::string describe(const RowRevision& change) {
  if (change.before && change.after) return "~ " + describe_update(*change.before, *change.after);
  const std::string row = harmless(row_value(change.after ? change.after : change.before).to_literal());
  return change.after ? paint("+ " + row, Color::kGreen) : paint("- " + row, Color::kRed);
}

}  // namespace

void run_log(const Arguments& arguments) {
  GraphStore store = open_store(arguments, Access::kRead);
  const std::vector<Revision> commits = commits_to_show(store, arguments);
  const Names tags = by_commit(store.tags());
  const Names branches = by_commit(store.branches());
  if (arguments.format != Format::kTable) {
    RowWriter writer(arguments.format, commit_columns({"tags", "branches"}));
    for (const Revision& commit : commits)
      writer.add(commit_row(commit, {names_of(tags, commit.ref), names_of(branches, commit.ref)}));
    return writer.finish();
  }
  CommitGraph graph;
  for (const Revision& commit : commits) {
    List names = names_of(branches, commit.ref);
    for (const Value& tag : names_of(tags, commit.ref)) names.emplace_back("tag: " + tag.to_text());
    const std::string label = headline(commit, names);
    if (arguments.graph) {
      for (const std::string& line : graph.draw(commit, label)) print_line(line);
    } else {
      print_line(label);
    }
  }
}

void run_history(const Arguments& arguments) {
  GraphStore store = open_store(arguments, Access::kRead);
  const Value key = store.parse_key(arguments.name, arguments.key, arguments.ref);
  const std::vector<RowRevision> changes = store.history(arguments.name, key, arguments.ref);
  if (changes.empty()) print_notice(fmt::format("no commit has changed {} {}", arguments.name, key.to_literal()));
  if (arguments.format == Format::kTable) {
    for (const RowRevision& change : changes) print_line(headline(change.commit) + "\n  " + describe(change));
    return;
  }
  RowWriter writer(arguments.format, commit_columns({"before", "after"}));
  for (const RowRevision& change : changes)
    writer.add(commit_row(change.commit, {row_value(change.before), row_value(change.after)}));
  writer.finish();
}

void run_watch(const Arguments& arguments) {
  constexpr double kPollSeconds = 0.1;
  GraphStore store = open_store(arguments, Access::kRead);
  Watcher watcher = store.watch(arguments.ref);
  // An array would never be closed.
  RowWriter writer(arguments.format == Format::kCsv ? Format::kCsv : Format::kJsonLines, commit_columns({}));
  for (std::size_t seen = 0; seen != arguments.limit;) {
    if (is_interrupted()) return;
    const std::optional<Revision> commit = watcher.next(kPollSeconds);
    if (!commit) continue;
    ++seen;
    if (arguments.format == Format::kTable) {
      print_line(headline(*commit));
    } else {
      writer.add(commit_row(*commit, {}));
    }
    flush_output();
  }
}

}  // namespace anabranch::cli

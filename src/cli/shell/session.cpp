#include "cli/shell/session.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <chrono>

#include "anabranch/text.h"
#include "cli/commands.h"
#include "cli/page_file.h"
#include "cli/shell/completion.h"
#include "cli/shell/fitted_table.h"
#include "cli/shell/statement_text.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

constexpr int kDeepestScript = 16;

/// The program's commands that make sense on an open store.
constexpr std::string_view kProgramCommands =
    "branch compact diff expire export history import info load log merge neighbors restore revert tag verify watch";

std::size_t position_among(const std::string& word, const std::vector<std::string>& choices) {
  const auto found = std::ranges::find(choices, word);
  if (found != choices.end()) return static_cast<std::size_t>(found - choices.begin());
  std::string all;
  for (const std::string& choice : choices) all += (all.empty() ? "" : ", ") + choice;
  throw UsageError(fmt::format("'{}' is not one of {}{}", word, all, suggestion(word, choices)));
}

GraphStore open_for_shell(const Arguments& arguments) {
  if (arguments.in_memory) return GraphStore::open(Location::memory(), store_options(arguments, Access::kWrite));
  return open_store(arguments, arguments.store.read_only ? Access::kRead : Access::kWrite);
}

}  // namespace

struct Session::OwnCommand {
  std::string name;
  std::string usage;  ///< In capitals if it takes one word, in brackets if it may, and with "..." for a whole line.
  void (Session::*run)(const Words&);
  std::string summary;
};

const std::vector<Session::OwnCommand>& Session::own_commands() {
  static const std::vector<OwnCommand> commands{
      {"checkout", "REF", &Session::checkout, "Moves to a branch, or to any other version to read it"},
      {"schema", "", &Session::schema, "Shows the tables, their sizes and their DDL"},
      {"param", "[NAME=VALUE...]", &Session::set_param, "Sets $NAME, or lists the parameters"},
      {"message", "TEXT...", &Session::set_message, "Sets the message of the next commit"},
      {"format", "FORMAT", &Session::set_format, "table, csv, json or jsonl"},
      {"rows", "N|all", &Session::set_rows, "How many rows a table shows (40)"},
      {"timer", "on|off", &Session::set_timer, "Whether to say how long a statement took"},
      {"html", "FILE", &Session::draw, "Draws the last query's result on a page"},
      {"read", "FILE", &Session::read, "Runs a file of statements and commands"},
      {"help", "[COMMAND]", &Session::help, "Shows this, or a command's options"},
      {"quit", "", &Session::quit, "Leaves, as Ctrl-D and .exit do"}};
  return commands;
}

std::vector<std::string> Session::command_names() {
  std::vector<std::string> names = split(std::string(kProgramCommands), ' ');
  for (const OwnCommand& command : own_commands()) names.push_back(command.name);
  return names;
}

Session::Session(const Arguments& arguments, bool is_interactive)
    : settings_(arguments),
      store_(open_for_shell(arguments)),
      params_(parse_params(arguments.params)),
      is_interactive_(is_interactive),
      shows_time_(is_interactive) {
  if (arguments.ref) {
    pinned_name_ = *arguments.ref;
    settings_.ref = store_.resolve(arguments.ref);
  }
  store_.info(settings_.ref);  // Refuses a graph that is not there.
}

std::string Session::place() {
  std::string text = store_.branch_name();
  if (store_.graph_name() != "main") text += '/' + store_.graph_name();
  if (pinned()) text += " at " + (pinned_name_ == *pinned() ? short_ref(pinned_name_) : pinned_name_);
  return harmless(text) + (store_.in_transaction() ? "*" : "");
}

QueryOptions Session::query_options() const {
  return {.ref = settings_.ref, .timeout = settings_.timeout, .commit = settings_.commit};
}

QueryResult Session::print_on_screen(const std::string& cypher, std::string& summary) {
  std::vector<std::string> columns;
  std::vector<List> rows;
  std::size_t count = 0;
  const auto begin = [&](std::span<const std::string> names) { columns.assign(names.begin(), names.end()); };
  const auto add = [&](std::span<const Value> row) {
    if (++count <= most_rows_) rows.emplace_back(row.begin(), row.end());
    return true;
  };
  QueryResult result = store_.execute(cypher, params_, query_options(), {begin, add});
  result.columns = columns;
  if (rows.size() == 1 && is_plan(columns, rows[0])) {
    for (const std::string& line : split(rows[0][0].to_text(), '\n')) print_line(harmless(line));
  } else if (!columns.empty()) {
    print_fitted(columns, rows, terminal_width());
    summary = fmt::format("{} row{}", count, count == 1 ? "" : "s");
    if (count > rows.size()) summary += fmt::format(" ({} shown; see .rows)", rows.size());
  }
  flush_output();
  print_warnings(result.warnings);
  return result;
}

void Session::run_statement(const std::string& cypher) {
  const std::string head = pinned() ? *pinned() : store_.resolve(store_.branch_name());
  const auto start = std::chrono::steady_clock::now();
  std::string summary;
  const bool fits = is_interactive_ && output_is_terminal() && settings_.format == Format::kTable;
  const QueryResult result =
      fits ? print_on_screen(cypher, summary) : run_cypher(store_, cypher, params_, settings_, Access::kWrite);
  const std::chrono::duration<double, std::milli> taken = std::chrono::steady_clock::now() - start;

  if (!result.columns.empty()) last_query_ = cypher;
  if (!result.ref.empty() && result.ref != head) {
    summary += ", committed " + short_ref(result.ref);
    settings_.commit.message.clear();
  }
  summary += describe_stats(result.stats);
  if (shows_time_) {
    summary += taken.count() < 1000 ? fmt::format(", {:.1f} ms", taken.count())
                                    : fmt::format(", {:.2f} s", taken.count() / 1000);
  }
  if (!summary.empty()) print_notice(summary.starts_with(", ") ? summary.substr(2) : summary);
}

void Session::run_command(std::string_view line) {
  line = line.substr(line.find_first_not_of(" \t") + 1);
  line = line.substr(0, line.find_last_not_of(" \t\r;") + 1);
  const std::string name(line.substr(0, line.find_first_of(" \t")));
  const auto own = std::ranges::find(own_commands(), name == "exit" ? "quit" : name, &OwnCommand::name);
  if (own == own_commands().end()) {
    const std::vector<std::string> names = command_names();
    if (std::ranges::count(names, name) != 0) return run_program_command(split_words(line));
    const std::string hint = suggestion(name, names);
    throw UsageError(fmt::format("there is no command '.{}'{}", name, hint.empty() ? "; .help lists them" : hint));
  }
  const std::string_view rest = line.substr(std::min(line.find_first_not_of(" \t", name.size()), line.size()));
  const bool takes_line = own->usage.find("...") != std::string::npos;
  const Words words = takes_line && !rest.empty() ? Words{std::string(rest)} : split_words(rest);
  const std::size_t most = own->usage.empty() ? 0 : 1;
  if (words.size() > most || (words.size() < most && !own->usage.starts_with('['))) {
    throw UsageError(fmt::format("usage: .{} {}", own->name, own->usage));
  }
  (this->*own->run)(words);
  flush_output();
}

void Session::run_program_command(Words words) {
  const std::string name = words.front();
  words.insert(words.begin(), "anabranch");
  std::vector<const char*> pointers;
  for (const std::string& word : words) pointers.push_back(word.c_str());
  Arguments defaults{.repo = settings_.repo, .format = settings_.format, .commit = settings_.commit};
  defaults.store.branch = store_.branch_name();
  std::optional<Arguments> arguments = parse_arguments(static_cast<int>(pointers.size()), pointers.data(), defaults);
  if (!arguments) return flush_output();

  if (arguments->repo == settings_.repo) {
    const bool stays = arguments->store.branch == store_.branch_name();
    if (pinned() && stays && std::ranges::count(split("import load merge restore revert", ' '), name) != 0) {
      throw UsageError(fmt::format("a past version cannot change; first `.checkout {}`", store_.branch_name()));
    }
    const bool names_one = !arguments->name.empty() && !arguments->deletes;
    if (stays && !arguments->ref && (names_one || (name != "tag" && name != "branch"))) arguments->ref = pinned();
    const GraphStore on_branch = stays ? store_ : store_.checkout(arguments->store.branch);
    arguments->open =
        std::make_shared<GraphStore>(arguments->store.graph ? on_branch.graph(*arguments->store.graph) : on_branch);
  }
  const std::string head = store_.resolve(store_.branch_name());
  arguments->command(*arguments);
  flush_output();
  if (store_.resolve(store_.branch_name()) != head) settings_.commit.message.clear();
}

void Session::run_script(const std::string& text, const std::string& name) {
  StatementText pending;
  std::size_t number = 0;
  try {
    for (const std::string& line : split(text.ends_with('\n') ? text.substr(0, text.size() - 1) : text, '\n')) {
      ++number;
      if (is_interrupted()) throw Error(ErrorKind::kCancelled, "interrupted");
      if (!pending.is_started() && is_shell_command(line)) {
        run_command(line);
        if (has_quit_) return;
        continue;
      }
      pending.add_line(line);
      while (const std::optional<std::string> statement = pending.take_statement()) run_statement(*statement);
    }
    if (pending.is_started()) run_statement(pending.take_rest());
  } catch (const UsageError& error) {
    throw Error(ErrorKind::kInput, fmt::format("{}, line {}: {}", name, number, error.what()));
  } catch (const Error& error) {
    throw Error(error.kind(), fmt::format("{}, line {}: {}", name, number, error.what()));
  }
}

void Session::checkout(const Words& words) {
  if (store_.in_transaction()) throw UsageError("a transaction is open; COMMIT or ROLLBACK first");
  if (std::ranges::count(store_.branches(), words[0], &NamedRef::name) == 0) {
    settings_.ref = store_.resolve(words[0]);
    pinned_name_ = words[0];
    return;
  }
  store_ = store_.checkout(words[0]);
  settings_.ref.reset();
}

void Session::draw(const Words& words) {
  if (last_query_.empty()) throw UsageError("run a query first");
  QueryOptions options = query_options();
  options.read_only = true;
  write_page(words[0], to_html(store_.execute(last_query_, params_, options), last_query_));
}

void Session::help(const Words& words) {
  const bool is_own = !words.empty() && std::ranges::count(own_commands(), words[0], &OwnCommand::name) != 0;
  if (!words.empty() && !is_own) return run_program_command({words[0], "--help"});
  print_line("A statement ends with a semicolon. Tab completes, Ctrl-R searches, and Ctrl-C cancels.\n");
  for (const OwnCommand& command : own_commands()) {
    print_line(fmt::format("  .{:<22} {}", command.name + ' ' + command.usage, command.summary));
  }
  std::string line;
  print_line("\nThese work as on the command line, such as `.log -n 3` or `.diff main~1 --stat`:");
  for (const std::string& name : split(std::string(kProgramCommands), ' ')) {
    if (line.size() > 60) print_line(' ' + std::exchange(line, {}));
    line += " ." + name;
  }
  print_line(' ' + line);
}

void Session::quit(const Words& /*words*/) { has_quit_ = true; }

void Session::read(const Words& words) {
  if (scripts_open_ == kDeepestScript) throw UsageError("scripts are nested too deep; does one read itself?");
  const std::string text = read_text_file(words[0]);
  ++scripts_open_;
  try {
    run_script(text, words[0]);
  } catch (...) {
    --scripts_open_;
    throw;
  }
  --scripts_open_;
}

void Session::schema(const Words& /*words*/) { run_program_command({"info"}); }

void Session::set_format(const Words& words) {
  settings_.format = static_cast<Format>(position_among(words[0], {"table", "csv", "json", "jsonl"}));
}

void Session::set_message(const Words& words) { settings_.commit.message = words[0]; }

void Session::set_param(const Words& words) {
  for (const auto& [name, value] : parse_params(words)) params_.set(name, value);
  if (!words.empty()) return;
  for (const auto& [name, value] : params_) print_line(harmless(name + '=' + value.to_literal()));
}

void Session::set_rows(const Words& words) {
  const std::string& word = words[0];
  std::size_t count = SIZE_MAX;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), count);
  if (word != "all" && (error != std::errc() || end != word.data() + word.size() || count == 0)) {
    throw UsageError(fmt::format(".rows takes a positive number or all, not '{}'", word));
  }
  most_rows_ = count;
}

void Session::set_timer(const Words& words) { shows_time_ = position_among(words[0], {"on", "off"}) == 0; }

}  // namespace anabranch::cli

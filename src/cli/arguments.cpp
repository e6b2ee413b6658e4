#include "cli/arguments.h"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <charconv>
#include <cmath>

#include "anabranch/text.h"
#include "cli/commands.h"
#include "cli/terminal.h"

namespace anabranch::cli {
namespace {

using Setter = std::function<void(const std::string&)>;

template <class T>
T parse_positive(std::string_view option, std::string_view text) {
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || !(value > 0)) {
    throw UsageError(fmt::format("{} takes a positive number, not '{}'", option, text));
  }
  return value;
}

// "500000", "512M", "2GiB".
std::size_t parse_bytes(const std::string& text) {
  constexpr std::string_view kUnits = "KMGT";
  constexpr double kMost = 0x1p62;
  const std::size_t unit = text.find_first_of(kUnits);
  const std::string suffix = unit == std::string::npos ? "" : text.substr(unit + 1);
  if (!suffix.empty() && suffix != "B" && suffix != "iB")
    throw UsageError("--memory-limit takes bytes, or a size such as 512M");
  const int power = unit == std::string::npos ? 0 : 10 * static_cast<int>(kUnits.find(text[unit]) + 1);
  return static_cast<std::size_t>(
      std::min(std::ldexp(parse_positive<double>("--memory-limit", text.substr(0, unit)), power), kMost));
}

// Declares one command and its arguments.
class Command {
 public:
  Command(CLI::App& program, Arguments& arguments, const std::string& name, void (*run)(const Arguments&),
          const std::string& summary, const std::string& examples)
      : app_(program.add_subcommand(name, summary)), arguments_(arguments) {
    app_->footer("Examples:\n  " + examples);
    app_->callback([&arguments, run] { arguments.command = run; });
    group_ = "Common options";
    text("--repo", arguments.repo, "WHERE", "The store (else ANABRANCH_REPO, else the current folder)");

    text("--branch", arguments.store.branch, "NAME", "The branch (main)");
    last_->each([&arguments](const std::string& /*name*/) { arguments.has_branch = true; });
    choice("--format", arguments.format, {"table", "csv", "json", "jsonl"}, "How to print the result");
    number("--threads", arguments.store.threads, "N", "Threads to use (one for each core)");
    value("--memory-limit", "SIZE", "Such as 512M or 2G",
          [&arguments](const std::string& size) { arguments.store.memory_limit = parse_bytes(size); });
    group_ = "Options";
  }

  /// A name without dashes is a positional argument.
  Command& value(const std::string& name, const std::string& placeholder, const std::string& help, const Setter& set) {
    const auto take_all = [set](const CLI::results_t& given) {
      std::ranges::for_each(given, set);
      return true;
    };
    last_ = app_->add_option(name, take_all, help)->type_name(placeholder)->group(group_);
    return *this;
  }
  template <class Text>
  Command& text(const std::string& name, Text& out, const std::string& placeholder, const std::string& help) {
    return value(name, placeholder, help, [&out, name](const std::string& given) {
      // An unset shell variable must not stand for the default.
      if (given.empty() && name != "-m,--message") throw UsageError(fmt::format("{} is empty", name));
      out = given;
    });
  }
  Command& texts(const std::string& name, std::vector<std::string>& out, const std::string& placeholder,
                 const std::string& help) {
    value(name, placeholder, help, [&out](const std::string& given) { out.push_back(given); });
    last_->take_all();
    return last_->get_positional() ? greedy() : *this;
  }
  template <class T>
  Command& number(const std::string& name, std::optional<T>& out, const std::string& placeholder,
                  const std::string& help) {
    return value(name, placeholder, help,
                 [&out, name](const std::string& given) { out = parse_positive<T>(name, given); });
  }
  /// The words are in the order of the enumeration.
  template <class Enum>
  Command& choice(const std::string& name, Enum& out, const std::vector<std::string>& words, const std::string& help) {
    const std::string all = CLI::detail::join(words, "|");
    return value(name, all, help, [&out, name, words, all](const std::string& given) {
      const auto found = std::ranges::find(words, CLI::detail::to_lower(given));
      if (found == words.end())
        throw UsageError(fmt::format("{} takes {}, not '{}'{}", name, all, given, suggestion(given, words)));
      if constexpr (std::is_enum_v<Enum>) {
        out = static_cast<Enum>(found - words.begin());
      } else {
        out = *found;
      }
    });
  }
  Command& flag(const std::string& name, bool& out, const std::string& help) {
    last_ = app_->add_flag(name, out, help);
    return *this;
  }
  /// An option whose value may be left out, and is then `otherwise`.
  Command& flag_or_text(const std::string& name, std::vector<std::string>& out, std::string_view otherwise,
                        const std::string& help) {
    last_ = app_->add_flag(fmt::format("{}{{{}}}", name, otherwise), out, help);
    return *this;
  }
  /// Lets the last option take several words.
  Command& greedy() {
    last_->expected(1, -1)->allow_extra_args();
    return *this;
  }
  Command& required() {
    last_->required();
    return *this;
  }

  Command& reads() {
    return text("--ref", arguments_.ref, "REF", "A commit, tag, branch, main~3 or main@TIME (the head)");
  }
  Command& in_graph(const std::string& help = "The graph (main)") {
    return text("--graph", arguments_.store.graph, "NAME", help);
  }
  Command& writes() {
    text("-m,--message", arguments_.commit.message, "TEXT", "The commit's message");
    text("--author", arguments_.commit.author, "NAME", "The commit's author (else ANABRANCH_AUTHOR)");

    return *this;
  }
  Command& takes_params() {
    return texts("--param", arguments_.params, "NAME=VALUE", "A value for $NAME: JSON, a Cypher literal or plain text");
  }
  Command& runs_cypher() {
    return takes_params().in_graph().reads().number("--timeout", arguments_.timeout, "SECONDS",
                                                    "Gives up after this long");
  }
  Command& draws(const std::string& help) {
    text("--html", arguments_.html, "FILE", help);
    number("--limit", arguments_.limit, "ROWS", "The most rows on that page (5000)");
    last_->needs("--html");
    return *this;
  }
  Command& settles_conflicts() {
    flag("--ours", arguments_.ours, "Settles conflicts with this branch's values");
    flag("--theirs", arguments_.theirs, "Settles conflicts with the other side's values");
    last_->excludes("--ours");
    return *this;
  }

 private:
  CLI::App* app_;
  Arguments& arguments_;
  CLI::Option* last_ = nullptr;
  std::string group_;
};

void add_load(CLI::App& program, Arguments& a) {
  LoadArguments& load = a.load;
  Command(program, a, "load", run_load, "Load files into tables, as one commit",
          "anabranch load Part=parts.csv CONTAINS=contains.csv --prune --tag 2026-01\n"
          "  anabranch load Person=people.parquet --key id    # creates the table\n"
          "  anabranch load 'Order=orders/*.csv.gz' --date-order dmy --rejects bad.csv")
      .texts("FILES", load.files, "TABLE=FILE", "A file, folder or glob, or - for standard input")
      .required()
      .flag("--prune", load.upsert.prune, "Also deletes the rows that the files lack")
      .flag("--allow-empty", load.file.allow_empty, "Lets --prune empty a table")
      .flag("--replace", load.upsert.replace, "Clears the properties that the files lack")
      .text("--tag", load.tag, "NAME", "Tags the head afterwards, even if nothing changed")
      .texts("--key", load.key, "[TABLE=]COLUMN", "The column of a node's key; repeat it for a key of several")
      .texts("--src", load.src, "[TABLE=]COLUMN", "The column of an edge's source (src)")
      .texts("--dst", load.dst, "[TABLE=]COLUMN", "The column of an edge's target (dst)")
      .texts("--edge-key", load.edge_key, "[TABLE=]COLUMN", "The column that tells parallel edges apart")
      .texts("--src-table", load.src_table, "[TABLE=]NODES", "The table that the sources are in")
      .texts("--dst-table", load.dst_table, "[TABLE=]NODES", "The table that the targets are in")
      .choice("--on-missing", load.upsert.on_missing, {"error", "skip", "create"}, "For an edge whose end is absent")
      .choice("--unknown-columns", load.file.unknown_columns, {"error", "ignore", "add"},
              "For a column that the table lacks")
      .text("--rejects", load.file.rejects, "FILE", "Skips bad rows, and lists them in this CSV file")
      .choice("--input-format", load.file.format, {"csv", "json", "jsonl", "parquet", "arrow", "orc"},
              "Where the file does not show it")
      .text("--encoding", load.file.encoding, "NAME", "Such as windows-1251")
      .text("--delimiter", load.file.delimiter, "CHARACTER", "One character, or tab")
      .choice("--decimal", load.file.decimal, {".", ","}, "The decimal mark")
      .choice("--date-order", load.file.date_order, {"dmy", "mdy", "ymd"}, "How to read 03/04/2020")
      .in_graph()
      .writes();
}

void add_graph_commands(CLI::App& program, Arguments& a) {
  Command(program, a, "init", run_init, "Create a store", "anabranch init --repo parts --schema schema.cypher")
      .text("--schema", a.file, "FILE", "DDL for its tables")
      .in_graph("Also creates this graph, and declares the tables in it")
      .number("--chunk-size", a.store.chunk_size, "ROWS", "The rows in a chunk");
  add_load(program, a);
  Command(program, a, "query", run_query, "Ask any version a Cypher question",
          "anabranch query 'MATCH (p:Part {sku: $sku}) RETURN p.grams' --param sku=bike --ref 2026-01")
      .text("CYPHER", a.cypher, "", "A query that only reads")
      .required()
      .flag("--escape-formulas", a.escape_formulas, "Puts ' before text that a spreadsheet would run")
      .draws("Writes a page that also draws the nodes and edges")
      .runs_cypher();
  Command(program, a, "shell", run_shell, "Type statements and commands, with history and completion",
          "anabranch shell\n  anabranch shell --memory\n  anabranch shell --format csv < report.cypher")
      .flag("--memory", a.in_memory, "Uses a new store in memory")
      .flag("--read-only", a.store.read_only, "Refuses every write")
      .runs_cypher()
      .writes();
  Command(program, a, "execute", run_execute, "Run any Cypher, writes and DDL too",
          "anabranch execute \"MATCH (p:Part {sku: 'bike'}) SET p.grams = 8900\" -m 'Weigh it again'")
      .text("CYPHER", a.cypher, "", "One or more statements, which make one commit")
      .text("--file", a.file, "FILE", "Reads the statements from a file, or - for standard input")
      .runs_cypher()
      .writes();
  Command(program, a, "search", run_search, "Rank nodes by a vector, by words or by both, in any version",
          "anabranch search Doc --text 'body=river delta' -k 5\n"
          "  anabranch search Doc --vector 'embedding=[0.1, 0.7]' --where 'n.year > 2020' --column title")
      .text("TABLE", a.name, "", "The table or label")
      .required()
      .text("--vector", a.search.vector, "PROPERTY=VECTOR", "A JSON list, or @FILE that holds one")
      .text("--text", a.search.text, "PROPERTY=WORDS", "Any text; a phrase goes in double quotes")
      .number("-k,--limit", a.limit, "N", "The most rows (10)")
      .text("--where", a.search.where, "PREDICATE", "Cypher that the node n must pass")
      .texts("--column", a.search.columns, "NAME", "Shows only these columns, and the score")
      .flag("--exact", a.search.exact, "Compares with every vector")
      .runs_cypher();
  Command(program, a, "neighbors", run_neighbors, "List the keys of a node's neighbours",
          "anabranch neighbors --label Part --vertex wheel --etype Part,CONTAINS,Part --in")
      .text("--label", a.name, "TABLE", "The node's table")
      .required()
      .text("--vertex", a.key, "KEY", "The node's key")
      .required()
      .text("--etype", a.edge_type, "[FROM,]TYPE[,TO]", "The edges to follow")
      .required()
      .flag("--in", a.incoming, "Follows them backwards")
      .in_graph()
      .reads();
  Command(program, a, "info", run_info, "Show the tables of a version, with their sizes", "anabranch info --ref main~1")
      .in_graph()
      .reads();
}

void add_history_commands(CLI::App& program, Arguments& a) {
  Command(program, a, "log", run_log, "List commits, newest first", "anabranch log -n 5\n  anabranch log --graph")
      .flag("--graph", a.graph, "Draws all branches and their merges")
      .number("-n,--limit", a.limit, "N", "Shows only the newest")
      .reads();
  Command(
      program, a, "diff", run_diff, "Show what changed between two versions",
      "anabranch diff main~1\n  anabranch diff 2026-01 2026-04 --stat\n  anabranch diff 2026-01 --html change.html\n"
      "  anabranch diff 2026-01 --query 'MATCH (p:Part) WHERE p.grams > 500 RETURN p.sku'")
      .text("FROM", a.name, "", "The old version")
      .required()
      .text("TO,--ref", a.ref, "", "The new version (the head)")
      .flag("--stat", a.stat, "Shows only counts")
      .text("--query", a.cypher, "CYPHER", "Shows the rows that this query's answer gained and lost")
      .draws("Writes a page for reviewing the change, with a drawing")
      .in_graph("Only this graph")
      .takes_params();
  Command(program, a, "history", run_history, "List the commits that changed one node or edge",
          "anabranch history Part bike\n  anabranch history CONTAINS bike,wheel")
      .text("TABLE", a.name, "", "Its table")
      .required()
      .text("KEY", a.key, "", "Its key, with commas between the parts; for an edge, SRC,DST")
      .required()
      .in_graph()
      .reads();
  Command(program, a, "watch", run_watch, "Print commits as they arrive",
          "anabranch watch --ref 2026-01 --format jsonl")
      .text("--ref", a.ref, "REF", "Starts after this commit (the head)")
      .number("-n,--limit", a.limit, "N", "Stops after this many");
}

void add_ref_commands(CLI::App& program, Arguments& a) {
  Command(program, a, "tag", run_tag, "Name a version for good, or list the tags", "anabranch tag audited main~2")
      .text("NAME", a.name, "", "The tag")
      .text("REF", a.ref, "", "The version (the head)")
      .flag("-d,--delete", a.deletes, "Deletes the tag");
  Command(program, a, "branch", run_branch, "Make a branch, or list them", "anabranch branch lighter 2026-01")
      .text("NAME", a.name, "", "The branch")
      .text("REF", a.ref, "", "Where it starts (the head)")
      .flag("-d,--delete", a.deletes, "Deletes the branch, merged or not");
  Command(program, a, "merge", run_merge, "Merge a branch into this one",
          "anabranch merge lighter --dry-run\n  anabranch merge lighter --theirs")
      .text("SOURCE", a.name, "", "The branch to take changes from")
      .required()
      .settles_conflicts()
      .flag("--dry-run", a.dry_run, "Shows the conflicts or the changes, and commits nothing")
      .writes();
  Command(program, a, "restore", run_restore, "Commit an old version again", "anabranch restore 2026-01")
      .text("REF", a.name, "", "The version")
      .required()
      .writes();
  Command(program, a, "revert", run_revert, "Undo one commit", "anabranch revert main~3")
      .text("REF", a.name, "", "The commit")
      .required()
      .settles_conflicts()
      .writes();
}

void add_upkeep_commands(CLI::App& program, Arguments& a) {
  Command(program, a, "compact", run_compact, "Fold recent changes into the stored chunks",
          "anabranch compact\n  anabranch compact --etype Part,CONTAINS,Part")
      .texts("TABLE", a.tables, "", "Only these tables")
      .text("--etype", a.edge_type, "[FROM,]TYPE[,TO]", "Only this edge table")
      .in_graph("The graph that those tables are in (main)");
  Command(program, a, "expire", run_expire, "Drop old history, apart from heads and tags",
          "anabranch expire --before 2026-01-01 --dry-run")
      .text("--before", a.before, "TIME", "An ISO 8601 date or time, in UTC unless it has a zone")
      .required()
      .flag("--dry-run", a.dry_run, "Says how much would go");
  // NOLINTNEXTLINE(bugprone-unused-raii): making it declares the command.
  Command(program, a, "verify", run_verify, "Check every stored byte", "anabranch verify --repo parts");
  Command(program, a, "clone", run_clone,
          "Copy a store and its history, or what a copy lacks; with --branch, only that",
          "anabranch clone parts s3://backups/parts\n  anabranch clone theirs.db parts --branch main --as theirs")
      .text("FROM", a.repo, "", "A folder, a .db file, s3://bucket/prefix or lakefs://repo/branch/prefix")
      .required()
      .text("TO", a.clone_target, "", "An empty place, or another copy of that store")
      .required()
      .text("--as", a.name, "NAME", "The name that --branch gets there");
}

void add_transfer_commands(CLI::App& program, Arguments& a) {
  TransferArguments& t = a.transfer;
  Command(program, a, "import", run_import, "Bring in a whole graph, creating the store if need be",
          "anabranch import --nodes=Person=people.csv --relationships=KNOWS=knows.csv --id-type=integer\n"
          "  anabranch import --from graphar social/social.graph.yml")
      .texts("--nodes", t.nodes, "[Label:Label=]FILE", "Nodes, with a Neo4j or Neptune header")
      .greedy()
      .texts("--relationships", t.relationships, "[TYPE=]FILE", "Edges, with such a header")
      .greedy()
      .text("--delimiter", t.csv.delimiter, "CHARACTER", "One character, or tab")
      .text("--array-delimiter", t.csv.array_delimiter, "CHARACTER", "Between items and between labels (;)")
      .text("--quote", t.csv.quote, "CHARACTER", "Around a field (\")")
      .text("--encoding,--input-encoding", t.csv.encoding, "NAME", "Such as windows-1251")
      .choice("--id-type", t.id_type, {"string", "integer", "long"}, "How to read ids")
      .flag("--ignore-empty-strings", t.csv.ignore_empty_strings, "Reads \"\" as no value")
      .flag("--ignore-extra-columns", t.csv.ignore_extra_columns, "Drops fields beyond the header's")
      .flag("--trim-strings", t.csv.trim_strings, "Drops the spaces around text")
      .flag("--skip-duplicate-nodes", t.csv.skip_duplicate_nodes, "Keeps the first node with an id")
      .flag("--skip-bad-relationships", t.csv.skip_bad_relationships, "Leaves out edges with an unknown end")
      .flag("--multiline-fields", t.has_multiline_fields, "Not needed: quoted line breaks are always read")
      .choice("--from", t.format, {"icebug", "graphar", "duckdb", "parquet", "csv"}, "The format of PATH")
      .text("PATH", t.path, "", "A folder, a GraphAr graph's YAML file, or a DuckDB file")
      .text("--schema", a.file, "FILE", "For icebug and DuckDB: DDL that names the ends of each edge table")
      .text("--tag", a.load.tag, "NAME", "Tags the head afterwards")
      .in_graph("The graph to fill, which is created if need be (main, or all that PATH holds)")
      .writes();
  Command(program, a, "export", run_export, "Write any version out in an open format",
          "anabranch export --to parquet january --ref 2026-01\n  anabranch export --to icebug out "
          "--add-reverse-edges=CONTAINS")
      .choice("--to", t.format, {"icebug", "graphar", "parquet", "csv"}, "The format")
      .required()
      .text("PATH", t.path, "", "A new or empty folder")
      .required()
      .flag_or_text("--add-reverse-edges", t.reverse_edges, kAllTypes, "Mirrors all edges, or with =TYPE,... some")
      .flag("--escape-formulas", a.escape_formulas, "Puts ' before text that a spreadsheet would run")
      .in_graph("Only this graph")
      .reads();
}

void require_command(const CLI::App& program, const std::string& word) {
  std::vector<std::string> names{"--help", "-h", "--version", "help"};
  for (const CLI::App* command : program.get_subcommands({})) names.push_back(command->get_name());
  if (std::ranges::count(names, word) != 0) return;
  const std::string hint = suggestion(word, names);
  if (word.starts_with('-') && hint.empty())
    throw UsageError(fmt::format("options such as '{}' go after the command's name", word));
  throw UsageError(
      fmt::format("there is no command '{}'{}", word, hint.empty() ? "; `anabranch --help` lists them" : hint));
}

// Names an argument that the command does not take, which is the likely cause of any other complaint too.
void require_no_extras(const CLI::App& command) {
  const std::vector<std::string> extras = command.remaining();
  if (extras.empty()) return;
  if (!extras[0].starts_with('-')) {
    throw UsageError(
        fmt::format("{} takes no further argument '{}'; text with spaces needs quotes", command.get_name(), extras[0]));
  }
  std::vector<std::string> names;
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) names.push_back("--" + name);
  }
  const std::string name = extras[0].substr(0, extras[0].find('='));
  throw UsageError(fmt::format("{} has no option '{}'{}", command.get_name(), name, suggestion(name, names)));
}

}  // namespace

std::optional<Arguments> parse_arguments(int count, const char* const* words) {
  Arguments arguments;
  if (!environment("ANABRANCH_REPO").empty()) arguments.repo = environment("ANABRANCH_REPO");
  arguments.commit.author = environment("ANABRANCH_AUTHOR");
  return parse_arguments(count, words, std::move(arguments));
}

std::optional<Arguments> parse_arguments(int count, const char* const* words, Arguments arguments) {
  CLI::App program("A graph database in which every write is a commit.", "anabranch");
  program.require_subcommand(1);
  program.set_version_flag("--version", fmt::format("anabranch {}", version()));
  program.get_formatter()->column_width(36);
  for (const auto add :
       {add_graph_commands, add_history_commands, add_ref_commands, add_transfer_commands, add_upkeep_commands})
    add(program, arguments);
  program.footer("`anabranch COMMAND --help` shows a command's options, with examples.");

  if (count < 2) throw UsageError("a command is needed\n\n" + program.help());
  std::vector<std::string> given(words + 1, words + count);
  if (given[0] == "help") {
    given.erase(given.begin());
    given.emplace_back("--help");
  }
  require_command(program, given[0]);
  std::ranges::reverse(given);  // CLI11 takes them from the back.
  try {
    program.parse(given);
  } catch (const CLI::CallForHelp&) {
    print(program.help());
    return std::nullopt;
  } catch (const CLI::CallForVersion& request) {
    print_line(request.what());
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    for (const CLI::App* command : program.get_subcommands()) require_no_extras(*command);
    throw UsageError(fmt::format("{}; see `anabranch {} --help`", error.what(), words[1]));
  }
  return arguments;
}

}  // namespace anabranch::cli
